"""A series' levels through a stretch of one trading day."""

from collections.abc import Callable, Iterable
from datetime import date
from enum import IntEnum
from typing import NamedTuple

from indexledger.ledger.values.numbers import Flags, Floats, Ints


class Phase(IntEnum):
    PRE_OPENING = 0
    OPENING = 1
    LIVE = 2
    FROZEN = 3
    SUSPENDED = 4
    CLOSING = 5

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


class Path(NamedTuple):
    """Levels at the marks and, where a reset depends on them, at every trade. Times are in seconds since midnight.

    `moments` numbers them, and only a mark's phase has a meaning.
    """

    moments: Ints
    times: Floats
    marks: Flags
    levels: Floats
    phases: Ints

    def at_marks(self) -> "Path":
        return Path._make(column[self.marks] for column in self)

    def of(self, levels: Floats, phases: Ints | None = None) -> "Path":
        """Another series' path through the same moments."""
        return Path(self.moments, self.times, self.marks, levels, self.phases if phases is None else phases)


Paths = Callable[[str, date], Iterable[Path]]
"""Gives a series' path through a day, a stretch at a time, or nothing if the day has no ticks for it."""
