"""Dated values by name, such as closes or fixings, merged from their batches a quarter at a time."""

import math
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import date
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from indexledger.ledger.events.market import WITHDRAWN, Batch, Quoted
from indexledger.ledger.market_data.source_policies import SourcePolicies
from indexledger.ledger.source import Fact, Source, Supposing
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
    """One field of one type of batch. A vendor's later batch overrides its earlier one, and a policy ranks vendors."""

    def __init__(self, source: Source, cls: type[Batch], field: str) -> None:
        self._source, self._type, self._field = source, cls, field
        self.policies = SourcePolicies(source, cls.TYPE)
        self._choices: dict[int, tuple[list[str | None], dict[str, int], Ints]] = {}
        self._blocks: dict[int, Block] = {}
        self._merged, self._one_pass = set[int](), True
        self._columns = lru_cache(maxsize=4)(Columns)  # most quarters have the same names

    @cached_property
    def span(self) -> tuple[date, date] | None:
        """The first and the last day of the batches. All values lie between them."""
        return self._source.span(self._type.TYPE)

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

    def _batches(self, quarter: int) -> list[Batch]:
        found = self._source.select(self._type.TYPE, quarter_start(quarter), quarter_end(quarter), None)
        return list(map(self._counted, found))

    def _merge(self, quarter: int) -> Block:
        batches = self._batches(quarter)
        if not any(map(vendor_of, batches)):
            batches = [batch for batch in batches if self._field in batch.fields]
            return _merged(batches, self._field, quarter, self._columns(_union(batch.names for batch in batches)))
        offered, chosen = self.offers(quarter, batches)
        blocks = list(offered.values())
        values = np.full_like(blocks[0].values, np.nan)
        for number, block in enumerate(blocks):
            np.copyto(values, block.values, where=chosen == number)
        return blocks[0]._replace(values=values)

    def offers(self, quarter: int, batches: list[Batch] | None = None) -> tuple[dict[str | None, Block], Ints]:
        """A quarter's values by vendor, and in each place which of those counts, or -1."""
        batches = self._batches(quarter) if batches is None else batches
        columns, by_vendor = self._columns(_union(batch.names for batch in batches)), dict[str | None, list[Batch]]()
        for batch in batches:
            by_vendor.setdefault(vendor_of(batch), []).append(batch)

        def merged(field: str) -> dict[str | None, Block]:
            return {vendor: _merged(own, field, quarter, columns) for vendor, own in by_vendor.items()}

        offered, first, last = merged(self._field), quarter_start(quarter), quarter_end(quarter)
        field = self._type.deciding(self._field) if issubclass(self._type, Quoted) else self._field
        deciding, vendors = offered if field == self._field else merged(field), list(offered)
        chosen = np.full(((last - first).days + 1, len(columns.names) + 1), -1)
        for since, until, policy in self.policies.periods(first, last):
            rows = slice((since - first).days, (until - first).days + 1)
            for vendor in (each for each in (*reversed(policy.vendors), None) if each in offered):
                chosen[rows][~np.isnan(deciding[vendor].values[rows])] = vendors.index(vendor)
        return offered, chosen

    def whose(self, name: str, day: date) -> str | None:
        """The vendor whose value counts on a day. None stands for the operator, or for no value at all."""
        if not self.policies:
            return None
        if (quarter := quarter_of(day)) not in self._choices:
            offered, chosen = self.offers(quarter)
            self._choices[quarter] = [*offered, None], next((each.columns.at for each in offered.values()), {}), chosen
        vendors, columns, chosen = self._choices[quarter]
        return vendors[chosen.item((day - quarter_start(quarter)).days, columns.get(name, -1))]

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


class OneVendor(Quotes):
    """The values of one vendor, or with None the operator's own, whether or not they count."""

    def __init__(self, source: Source, cls: type[Batch], field: str, vendor: str | None) -> None:
        super().__init__(source, cls, field)
        self._vendor = vendor

    def _merge(self, quarter: int) -> Block:
        own = [
            each for each in self._batches(quarter) if vendor_of(each) == self._vendor and self._field in each.fields
        ]
        return _merged(own, self._field, quarter, self._columns(_union(batch.names for batch in own)))


def vendor_of(batch: Batch) -> str | None:
    return batch.vendor if isinstance(batch, Quoted) else None


def _merged(batches: list[Batch], field: str, quarter: int, columns: Columns) -> Block:
    first, last, batches = quarter_start(quarter), quarter_end(quarter), [b for b in batches if field in b.fields]
    values = np.full(((last - first).days + 1, len(columns.names) + 1), np.nan)
    for batch in batches:
        start, stop = bisect_left(batch.days, first), bisect_right(batch.days, last)
        rows = np.array([day.toordinal() - first.toordinal() for day in batch.days[start:stop]], np.int64)
        given = batch.values[batch.fields.index(field), start:stop]
        cells = (rows, slice(-1)) if batch.names == columns.names else np.ix_(rows, columns.find(batch.names))
        values[cells] = given if batch is batches[0] else np.where(np.isnan(given), values[cells], given)
    if any(batch.withdraws for batch in batches):
        values[values == WITHDRAWN] = np.nan
    return Block(first.toordinal(), columns, values)


def _union(groups: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    distinct = set(groups)
    return distinct.pop() if len(distinct) == 1 else tuple(sorted(set().union(*distinct)))


def hold_the_same(one: Source, other: Source, batch: Batch, *, of_its_vendor: bool = False) -> bool:
    """Whether two sources agree wherever a batch gives a value."""
    ours, theirs = (
        values_at(each, batch, of_its_vendor=of_its_vendor)[~np.isnan(batch.values)] for each in (one, other)
    )
    return np.array_equal(ours, theirs, equal_nan=True)


def values_at(source: Source, batch: Batch, *, of_its_vendor: bool = False) -> Floats:
    """The values that count in the places of a batch's, or else those of its own vendor."""
    days = np.array([day.toordinal() for day in batch.days])
    quotes = partial(OneVendor, vendor=vendor_of(batch)) if of_its_vendor else Quotes
    return np.array([quotes(source, type(batch), field).on(days, batch.names) for field in batch.fields])


def first_changed(source: Source, batch: Batch) -> date | None:
    """The first day on which recording a batch would change what counts. Without vendors that is its first."""
    if not (vendor_of(batch) or SourcePolicies(source, batch.TYPE)):
        return batch.day
    old, new = values_at(source, batch), values_at(Supposing(source, {"": Fact("", sys.maxsize, batch)}), batch)
    changed = ((old != new) & ~(np.isnan(old) & np.isnan(new))).any(axis=(0, 2))
    return batch.days[changed.argmax()] if changed.any() else None


class Version(NamedTuple):
    """A value as one entry gave it. WITHDRAWN takes the one before back."""

    day: date
    name: str
    value: float
    seq: int
    vendor: str | None = None


def versions(
    batches: Iterable[Fact[Batch]], field: str, names: Container[str] | None, first: date, last: date
) -> Iterator[Version]:
    """Every value that these entries give in a period, replaced ones too, in the order of recording."""
    for _, seq, batch in (fact for fact in batches if field in fact.event.fields):
        rows = slice(bisect_left(batch.days, first), bisect_right(batch.days, last))
        columns = [at for at, name in enumerate(batch.names) if names is None or name in names]
        values = batch.values[batch.fields.index(field), rows][:, columns]
        for row, column in zip(*np.nonzero(~np.isnan(values)), strict=True):
            day, name = batch.days[rows.start + row], batch.names[columns[column]]
            yield Version(day, name, float(values[row, column]), seq, vendor_of(batch))
