"""A series' levels over a run of trading days, and how far they go."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from attrs import Factory, frozen
from indexledger.ledger.index.adjustments import Night
from indexledger.ledger.values.calendars import DAY, Calendar, day_of, quarter_of, quarter_start, quarters
from indexledger.ledger.values.notes import Note
from indexledger.ledger.values.numbers import Floats, Ints

_DAY, _LEVEL, _PREVIOUS, _DIVISOR, _GROSS, _NET = range(6)
_NO_DAYS = np.empty((0, _NET + 1))


@frozen(slots=False, eq=False)
class History:
    """One row a day. Only a price index has the last three columns.

    `previous` is the close that the day carries on from. It is the day before's level, unless
    a split of the level or an absorbed correction came between them.
    """

    table: Floats = _NO_DAYS
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, *columns: Floats | Ints, notes: Iterable[Note] = ()) -> "History":
        """From days, levels, previous closes and, for a price index, divisors and gross and net XD."""
        return cls(np.array(columns, np.float64).T, tuple(sorted(set(notes))))

    def __len__(self) -> int:
        return len(self.table)

    def __add__(self, later: "History") -> "History":
        if len(self.table) and len(later.table):
            return History(np.concatenate([self.table, later.table]), self.notes + later.notes)
        return self if len(self.table) else later

    @cached_property
    def days(self) -> Ints:
        return self.dated.astype(np.int64)

    @property
    def dated(self) -> Floats:
        """The days, as they are stored."""
        return self.table[:, _DAY]

    @property
    def level(self) -> Floats:
        return self.table[:, _LEVEL]

    @property
    def previous(self) -> Floats:
        return self.table[:, _PREVIOUS]

    @property
    def divisor(self) -> Floats:
        return self.table[:, _DIVISOR] if self.table.shape[1] > _DIVISOR else np.full(len(self), np.nan)

    @property
    def gross(self) -> Floats:
        return self.table[:, _GROSS]

    @property
    def net(self) -> Floats:
        return self.table[:, _NET]

    @property
    def first_day(self) -> date:
        return day_of(self.table.item(0, _DAY))

    @property
    def last_day(self) -> date:
        return day_of(self.table.item(-1, _DAY))

    def position(self, day: date) -> int:
        """How many rows come before a day."""
        return bisect_left(self.table[:, _DAY].data, day.toordinal())

    def before(self, day: date) -> "History":
        if not self.notes and (not len(self.table) or self.table.item(-1, _DAY) < day.toordinal()):
            return self
        return History(self.table[: self.position(day)], self.notes and tuple(n for n in self.notes if n.day < day))

    def between(self, first: date, last: date) -> "History":
        days = self.table[:, _DAY].data
        rows = self.table[bisect_left(days, first.toordinal()) : bisect_right(days, last.toordinal())]
        return History(rows, self.notes and tuple(note for note in self.notes if first <= note.day <= last))

    def plus_dividends(self, day: date, gross: float, net: float, notes: Iterable[Note]) -> "History":
        table = self.table.copy()
        table[self.position(day), [_GROSS, _NET]] += gross, net
        return History(table, tuple(sorted({*self.notes, *notes})))

    def by_quarter(self) -> Iterator[tuple[int, bytes, Sequence[Note]]]:
        """The rows as little-endian doubles, with every NaN spelled alike: processors differ in its sign."""
        if not len(self.table):
            return
        table = np.array(self.table, "<f8", order="C")
        table[np.isnan(table)] = np.nan
        spanned, notes = quarters(self.first_day, self.last_day), defaultdict(list)
        for note in self.notes:
            notes[quarter_of(note.day)].append(note)
        edges = self.days.searchsorted(_starts(spanned)).tolist() if len(spanned) > 1 else [0]
        for quarter, start, stop in zip(spanned, edges, [*edges[1:], len(table)], strict=True):
            if start < stop:
                yield quarter, table[start:stop].tobytes(), notes.get(quarter, ())


@lru_cache(maxsize=16)
def _starts(spanned: range) -> Ints:
    return np.array([quarter_start(quarter).toordinal() for quarter in spanned])


class Status(NamedTuple):
    """How far a series goes. `stopped` says why it goes no further, and `ended` that by the rules it never will."""

    first_day: date | None = None
    last_day: date | None = None
    stopped: str | None = None
    ended: bool = False


class Standing(NamedTuple):
    """How far a series is published, and the first day on which a difference is open."""

    published_through: date
    differs_from: date | None = None


@frozen
class Run:
    """A series' results from some day on, and why they go no further, if there is a reason."""

    history: History = Factory(History)
    nights: Sequence[Night] = ()
    stopped: str | None = None
    ended: bool = False

    def ceasing(self, after_close: date, calendar: Calendar, start: date) -> "Run":
        """The run cut off at a close, if the series gets that far."""
        reached = self.history.last_day if self.history else start - DAY
        if reached < calendar.on_or_before(after_close):
            return self
        nights = [night for night in self.nights if night.day <= after_close]
        return Run(self.history.before(after_close + DAY), nights, f"it ceased after the close of {after_close}", True)
