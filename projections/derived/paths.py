"""A series' levels through one trading day."""

from collections.abc import Callable
from datetime import date
from enum import IntEnum

from attrs import frozen
from indexledger.ledger.values.numbers import Flags, Floats, Ints
from indexledger.projections.stored.history import History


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


@frozen
class Path:
    """Levels at every tick and every publication time, in seconds since midnight.

    `previous` is the close that the day carries on from. `root` is the day's row of the
    price index at the bottom, for its dividends.
    """

    times: Floats
    published: Flags
    levels: Floats
    phases: Ints
    previous: float
    root: History


Paths = Callable[[str, date], Path | None]
"""Gives a series' path on a day, or None if the day has no ticks for it."""
