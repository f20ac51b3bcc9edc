"""Trading days, and the calendar arithmetic that the rule books use. Arrays hold days as ordinals."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from datetime import date, time, timedelta
from functools import cache, cached_property

import numpy as np
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import Ints

DAY = timedelta(days=1)
HOW_TO_EXTEND = "amend its `last` and `closed` to extend it"
LONGEST_CLOSURE = 14 * DAY
"""How far to look for an event that a closed market has moved to a later night."""
EARLIEST = date(1900, 1, 1)
LATEST = date(2199, 12, 31)
WEEKDAYS = "weekdays"
EURONEXT_HOURS = (time(9), time(17, 30))
_FRIDAY = 4


class Calendar:
    """A market's trading days from `first` to `last`: weekdays, less `closed`, plus `opened`."""

    def __init__(
        self,
        name: str = WEEKDAYS,
        first: date = EARLIEST,
        last: date = LATEST,
        closed: Iterable[date] = (),
        opened: Iterable[date] = (),
    ) -> None:
        self.name, self.first, self.last = name, first, last
        days = np.arange(first.toordinal(), last.toordinal() + 1)
        trading = (days - 1) % 7 <= _FRIDAY
        for exceptions, state in ((closed, False), (opened, True)):
            trading[[(day - first).days for day in exceptions if self.covers(day)]] = state
        self._days = days[trading]
        self._sorted = self._days.data
        self._before: dict[date, date] = {}
        self._shifted: dict[tuple[date, int], date] = {}

    def covers(self, day: date) -> bool:
        return self.first <= day <= self.last

    @property
    def extent(self) -> str:
        return f"calendar {self.name} is recorded only to {self.last}"

    @property
    def ends(self) -> str:
        """Says where the recorded calendar ends, and how to extend it."""
        return f"{self.extent}; {HOW_TO_EXTEND}"

    @cached_property
    def last_open(self) -> date:
        return self.on_or_before(self.last)

    def is_open(self, day: date) -> bool:
        return len(self.between(day, day)) == 1

    def between(self, first: date, last: date) -> Ints:
        """The trading days from `first` to `last`, both included."""
        start = bisect_left(self._sorted, first.toordinal())
        return self._days[start : bisect_right(self._sorted, last.toordinal())]

    def on_or_before(self, day: date) -> date:
        return self.shift(day, 0)

    def on_or_after(self, day: date) -> date:
        return self._at(bisect_left(self._sorted, day.toordinal()), day)

    def before(self, day: date) -> date:
        if day not in self._before:  # every index asks about the same days
            self._before[day] = self._at(bisect_left(self._sorted, day.toordinal()) - 1, day - DAY)
        return self._before[day]

    def after(self, day: date) -> date:
        return self.shift(day, 1)

    def shift(self, day: date, count: int) -> date:
        """`count` trading days from the last trading day on or before `day`."""
        if (key := (day, count)) not in self._shifted:
            self._shifted[key] = self._at(bisect_right(self._sorted, day.toordinal()) - 1 + count, day)
        return self._shifted[key]

    def back(self, days: Ints, count: int) -> Ints:
        """`count` trading days before each of `days`, or the first recorded one."""
        return self._days[np.maximum(np.searchsorted(self._days, days) - count, 0)]

    def rolling_on_to(self, day: date) -> date:
        """The first ex-date that takes effect on a trading day, as one on a closed day rolls on."""
        return min(day, self.back_from(day, 1) + DAY)

    def back_from(self, day: date, count: int) -> date:
        """`count` trading days before a day, or the first recorded one."""
        return date.fromordinal(self._sorted[max(bisect_left(self._sorted, day.toordinal()) - count, 0)])

    def _at(self, position: int, near: date) -> date:
        if not (self.first <= near <= self.last and 0 <= position < len(self._days)):
            raise Incalculable(
                f"calendar {self.name} is recorded from {self.first} to {self.last}, "
                f"which does not settle the trading days around {near}; amend its `first`, "
                "`last` and `closed` to extend it"
            )
        return date.fromordinal(self._sorted[position])


def nth_weekday(year: int, month: int, nth: int, weekday: int) -> date:
    """A month's nth given weekday, where -1 is the last and -2 the penultimate. Monday is weekday 0."""
    if nth < 0:
        return nth_weekday(year + month // 12, month % 12 + 1, 1, weekday) + timedelta(weeks=nth)
    first = date(year, month, 1)
    return first + timedelta(days=(weekday - first.weekday()) % 7, weeks=nth - 1)


def friday(year: int, month: int, nth: int) -> date:
    return nth_weekday(year, month, nth, _FRIDAY)


def quarter_of(day: date) -> int:
    """The number of a day's quarter, counted through the years. Arrays are loaded and stored by the quarter."""
    return day.year * 4 + (day.month - 1) // 3


@cache
def quarter_start(quarter: int) -> date:
    return date(quarter // 4, quarter % 4 * 3 + 1, 1)


@cache
def quarter_end(quarter: int) -> date:
    return quarter_start(quarter + 1) - DAY


def quarters(first: date, last: date) -> range:
    return range(quarter_of(first), quarter_of(last) + 1)


def day_of(ordinal: float | np.integer) -> date:
    return date.fromordinal(int(ordinal))
