"""Differences between levels, and their settlement."""

import datetime as dt
from typing import Annotated

from attrs import frozen
from indexledger.handlers.results.journal import LogEntry
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Receipt
from indexledger.ledger.values.numbers import Places


@frozen
class Difference:
    """`causes` are the entries since the last publication that reach this series by this day."""

    date: dt.date
    index: str
    published: Annotated[float | None, Places(4)]
    recalculated: Annotated[float | None, Places(4)]
    difference_bp: Annotated[float | None, Places(4)]
    causes: tuple[str, ...]


@frozen
class Notice:
    seq: int
    recorded_at: dt.datetime
    actor: str
    index: str
    first: dt.date
    last: dt.date
    decision: str
    proposed: str | None
    grounds: str
    entries: tuple[str, ...]
    notice: str


@frozen
class Break:
    """A figure of ours and someone else's. `points` is the part of our level less theirs that it explains.

    For a composition, `security` and `field` say which figure it is.
    """

    date: dt.date
    ours: Annotated[float | None, Places(4)]
    theirs: Annotated[float | None, Places(4)]
    difference: Annotated[float | None, Places(4)]
    begins: bool
    entries: tuple[str, ...]
    security: str | None = None
    field: str | None = None
    points: Annotated[float | None, Places(4)] = None


@frozen
class Recommendation:
    """The policy's advice for an index and the series built on it. `decision` is None if a person must decide."""

    index: str
    series: tuple[str, ...]
    first: dt.date
    last: dt.date
    decision: str | None
    grounds: str
    causes: Table[LogEntry]
    # The older edition that published these levels, if today's calculates them differently.
    edition: int | None = None


@frozen(kw_only=True)
class Rerun:
    differences: Table[Difference]
    proposals: tuple[Recommendation, ...]
    notices: tuple[str, ...] = ()
    receipt: Receipt | None = None

    @property
    def recommendations(self) -> tuple[Recommendation, ...]:
        """The same as `proposals`, which keeps its released name."""
        return self.proposals


@frozen
class Revised:
    date: dt.date
    index: str
    before: Annotated[float | None, Places(4)]
    after: Annotated[float | None, Places(4)]
    difference_bp: Annotated[float | None, Places(4)]
    causes: tuple[str, ...]


@frozen
class Comparison:
    """The levels known at entry `since` that have changed, and the entries that changed them."""

    since: int
    levels: Table[Revised]
    causes: Table[LogEntry]
