"""What says that a mark is due: the trades' own times, or the time of day. Times are seconds since midnight."""

import time
from datetime import date, datetime
from threading import Event
from zoneinfo import ZoneInfo

import numpy as np
from indexledger.ledger.market_data.ticks import seconds

_GRACE_SECONDS = 0.25  # for a trade that is on its way
_MARKS_AT_A_TIME = 20  # are calculated together, when so many are due


class TicksClock:
    """A mark is due once a later trade has come. With a `pace`, the day goes no more than so many times as fast."""

    is_wall = False

    def __init__(self, pace: float | None = None) -> None:
        self._pace, self.marks_at_a_time = pace, 1 if pace else _MARKS_AT_A_TIME
        self._began: tuple[float, float] | None = None

    def now(self) -> float:
        """No trade can be later than this."""
        return np.inf

    def wait_for(self, mark: float, stop: Event) -> None:
        if self._pace:
            first, began = self._began = self._began or (mark, time.monotonic())
            stop.wait(began + (mark - first) / self._pace - time.monotonic())


class WallClock:
    """A mark is due once its time has passed, and the feed has been read that far."""

    is_wall, marks_at_a_time = True, _MARKS_AT_A_TIME

    def __init__(self, day: date, zone: ZoneInfo) -> None:
        self._day, self._zone = day, zone

    def now(self) -> float:
        moment = datetime.now(self._zone)
        return (moment.date() - self._day).days * 86_400 + seconds(moment) - _GRACE_SECONDS

    def wait_for(self, mark: float, stop: Event) -> None:
        """It is past already."""
