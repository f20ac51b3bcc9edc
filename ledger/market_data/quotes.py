"""Dated values by name, such as closes or fixings, merged from their batches a quarter at a time."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import date
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from indexledger.ledger.events.market import WITHDRAWN, Batch
from indexledger.ledger.source import Fact, Source
from indexledger.ledger.values.calendars import EARLIEST, day_of, quarter_end, quarter_of, quarter_start, quarters
from indexledger.ledger.values.columns import Columns
from indexledger.ledger.values.numbers import Floats, Ints

_QUARTERS_KEPT = 18  # a stretch, whose nights come first and then its days


class Quote(NamedTuple):
    day: date
    value: float


class Block(NamedTuple):
    """A quarter: one row for each calendar day, one column for each name, and a last column of NaN."""

    start: int
    columns: Columns
    values: Floats

    def column(self, name: str) -> Floats:
        return self.values[:, self.columns.at.get(name, -1)]

    def pick(self, days: Ints, names: Sequence[str]) -> Floats:
        return self.values[days - self.start, self.columns.find(names)]

    def take(self, days: Ints, columns: slice | Ints) -> Floats:
        rows = days - self.start
        if isinstance(columns, slice):
            return self.values[rows, columns]
        if len(columns) * 4 < self.values.shape[1]:
            return self.values[rows[:, None], columns]
        return self.values.take(rows, axis=0).take(columns, axis=1)  # whole rows are much quicker to take


class Quotes:
    """One field of one type of batch. A later batch overrides an earlier one."""

    def __init__(self, source: Source, cls: type[Batch], field: str) -> None:
        self._source, self._type, self._field = source, cls.TYPE, field
        self._blocks: dict[int, Block] = {}
        self._merged, self._one_pass = set[int](), True
        self._columns = lru_cache(maxsize=4)(Columns)  # most quarters have the same names

    @cached_property
    def span(self) -> tuple[date, date] | None:
        """The first and the last day of the batches. All values lie between them."""
        return self._source.span(self._type)

    @cached_property
    def last_day(self) -> date | None:
        """The last day with a value that stands. Unlike `span`, it ignores withdrawn values."""
        for block in map(self.block, reversed(quarters(*self.span))) if self.span else ():
            if len(rows := np.flatnonzero(~np.isnan(block.values).all(axis=1))):
                return day_of(block.start + rows[-1])
        return None

    def block(self, quarter: int) -> Block:
        if (block := self._blocks.get(quarter)) is None:
            # One pass through history lets go of what is behind it. Once a second begins, all is kept.
            if self._one_pass and quarter not in self._merged:
                self._merged.add(quarter)
                self._blocks.pop(quarter - _QUARTERS_KEPT, None)
            block = self._blocks[quarter] = self._merge(quarter)
        return block

    def keep_all(self) -> None:
        """Keeps every quarter in memory, for a caller that will pass through history many times."""
        self._one_pass = False

    def _counted(self, fact: Fact[Batch]) -> Batch:
        """The part of a batch that counts."""
        return fact.event

    def _merge(self, quarter: int) -> Block:
        first, last = quarter_start(quarter), quarter_end(quarter)
        batches = [self._counted(fact) for fact in self._source.select(self._type, first, last, None)]
        batches = [batch for batch in batches if self._field in batch.fields]
        names = _union(batch.names for batch in batches)
        values = np.full(((last - first).days + 1, len(names) + 1), np.nan)
        block = Block(first.toordinal(), self._columns(names), values)
        for batch in batches:
            start, stop = bisect_left(batch.days, first), bisect_right(batch.days, last)
            rows = np.array([day.toordinal() - block.start for day in batch.days[start:stop]], np.int64)
            given = batch.values[batch.fields.index(self._field), start:stop]
            cells = (rows, slice(-1)) if batch.names == names else np.ix_(rows, block.columns.find(batch.names))
            values[cells] = given if batch is batches[0] else np.where(np.isnan(given), values[cells], given)
        if any(batch.withdraws for batch in batches):
            values[values == WITHDRAWN] = np.nan
        return block

    def on(self, days: Ints, names: Sequence[str]) -> Floats:
        """The values dated exactly on each of the sorted days, or NaN."""
        parts, places = [], dict[Columns, slice | Ints]()
        for block, part in self._spanning(days):
            if block.columns not in places:
                places[block.columns] = block.columns.places(names)
            parts.append(block.take(days[part], places[block.columns]))
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, len(names))), *parts])

    def each(self, days: Ints, names: Sequence[str]) -> Floats:
        """For each of the sorted days, the value of the name in the same place, or NaN."""
        parts = (block.pick(days[part], names[part]) for block, part in self._spanning(days))
        return np.concatenate([np.empty(0), *parts])

    def _spanning(self, days: Ints) -> Iterator[tuple[Block, slice]]:
        start, ordinals = 0, days.data
        while start < len(days):
            block = self.block(quarter_of(date.fromordinal(ordinals[start])))
            stop = bisect_left(ordinals, block.start + len(block.values), start)
            yield block, slice(start, stop)
            start = stop

    def last(self, name: str, day: date, since: date = EARLIEST) -> Quote | None:
        """The last known value on or before a day. It is looked for back to the quarter of `since`."""
        if self.span is None:
            return None
        ordinal = day.toordinal()
        for quarter in reversed(quarters(max(since, self.span[0]), min(day, self.span[1]))):
            block = self.block(quarter)
            if (at := block.columns.at.get(name)) is not None:
                row = ordinal - block.start
                if row < len(block.values) and not math.isnan(value := block.values.item(row, at)):
                    return Quote(day, value)
                column = block.values[: row + 1, at]
                if len(rows := np.flatnonzero(column == column)):
                    return Quote(day_of(block.start + rows[-1]), float(column[rows[-1]]))
        return None

    def first(self, name: str, since: date) -> Quote | None:
        """The first value on or after a day."""
        if self.span is None:
            return None
        for quarter in range(quarter_of(max(since, self.span[0])), quarter_of(self.span[1]) + 1):
            block = self.block(quarter)
            rows = np.flatnonzero(~np.isnan(block.column(name)))
            if len(rows := rows[rows >= since.toordinal() - block.start]):
                return Quote(day_of(block.start + rows[0]), float(block.column(name)[rows[0]]))
        return None

    def last_known(self, name: str, days: Ints, since: date = EARLIEST) -> tuple[Floats, Ints]:
        """For each of the sorted days, the last known value (or NaN) and the day that it is dated."""
        every_day = np.arange(days[0], days[-1] + 1)
        values, dated = self.on(every_day, [name])[:, 0], every_day.copy()
        if np.isnan(values[0]) and (earlier := self.last(name, day_of(days[0]), since)):
            values[0], dated[0] = earlier.value, earlier.day.toordinal()
        rows = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))[days - days[0]]
        return values[rows], dated[rows]


def _union(groups: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    distinct = set(groups)
    return distinct.pop() if len(distinct) == 1 else tuple(sorted(set().union(*distinct)))


def hold_the_same(one: Source, other: Source, batch: Batch) -> bool:
    """Whether two sources agree wherever a batch gives a value."""
    given = ~np.isnan(batch.values)
    return np.array_equal(values_at(one, batch)[given], values_at(other, batch)[given], equal_nan=True)


def values_at(source: Source, batch: Batch) -> Floats:
    """What a source holds in the places of a batch's values."""
    days = np.array([day.toordinal() for day in batch.days])
    return np.array([Quotes(source, type(batch), field).on(days, batch.names) for field in batch.fields])


class Version(NamedTuple):
    """A value as one entry gave it. WITHDRAWN takes the one before back."""

    day: date
    name: str
    value: float
    seq: int


def versions(
    batches: Iterable[Fact[Batch]], field: str, names: Container[str] | None, first: date, last: date
) -> Iterator[Version]:
    """Every value that these entries give in a period, replaced ones too, in the order of recording."""
    for _, seq, batch in (fact for fact in batches if field in fact.event.fields):
        rows = slice(bisect_left(batch.days, first), bisect_right(batch.days, last))
        columns = [at for at, name in enumerate(batch.names) if names is None or name in names]
        values = batch.values[batch.fields.index(field), rows][:, columns]
        for row, column in zip(*np.nonzero(~np.isnan(values)), strict=True):
            yield Version(batch.days[rows.start + row], batch.names[columns[column]], float(values[row, column]), seq)
