"""A feed: trades as text, a batch at a time, and the position that has been reached."""

import re
from collections.abc import Callable, Sequence
from typing import Protocol

from attrs import frozen
from indexledger.ledger.events.market import Mark
from indexledger.ledger.source import Fact

POLL_SECONDS = 0.1
"""The longest that a feed waits for a trade."""

BARE_TIME = re.compile(r"\d\d?:")

TickRow = Sequence[str] | str
"""A time, a name and a price. A row that has no such cells is the reason why, and a blank one is empty."""


@frozen
class Arrival:
    """Rows in the order of their coming. The feed is `drained` if it had no more, and has `ended` if it never will.

    `position` says where the feed stands after so many of them, and `place` names one for a message. `zone` is the
    one that the heading gives the times in, and `decimal` is the decimal mark, if that is settled.
    """

    rows: Sequence[TickRow] = ()
    position: Callable[[int], str] = lambda _: ""
    place: Callable[[int], str] = str
    drained: bool = False
    ended: bool = False
    zone: str = ""
    decimal: str | None = "."


class Feed(Protocol):
    """`name` is what a mark records. A feed that is `endless` is left once the day's last mark has gone out."""

    name: str
    resumes: bool
    endless: bool

    def resume(self, marks: Sequence[Fact[Mark]]) -> None:
        """Takes up after the trades that the day's marks hold."""

    def read(self) -> Arrival: ...

    def close(self) -> None: ...
