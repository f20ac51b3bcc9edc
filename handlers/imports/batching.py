"""From observations to packed entries, leaving out what the ledger already holds."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from attrs import frozen
from indexledger.handlers.files.market_data.observations import MOST_FAULTS, Observations
from indexledger.handlers.files.sheets import limits
from indexledger.handlers.imports.datasets import Dataset
from indexledger.handlers.imports.naming import Named
from indexledger.ledger.events.market import Batch, Packed, Ticks
from indexledger.ledger.facts import Facts
from indexledger.ledger.journal.entry import SourceFile
from indexledger.ledger.market_data.ticks import TickHistory, instant_keys
from indexledger.ledger.source import Source
from indexledger.ledger.values.arrays import among, distinct, joined, picked
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.errors import Fault
from indexledger.ledger.values.numbers import Flags, Floats, Ints, show


@frozen
class _Rows:
    """The observations of all files together. `name` points into the sorted `names`."""

    files: Sequence[Observations]
    file: Ints
    at: Ints
    days: Ints
    seconds: Floats
    names: list[str]
    name: Ints
    values: dict[str, Floats]

    @classmethod
    def of(cls, files: Sequence[Observations], named: Named, dataset: Dataset) -> "_Rows":
        names = sorted({name for codes, _ in named for name in codes})
        position = {name: at for at, name in enumerate(names)}
        kept = [
            np.flatnonzero((which >= 0) & ~np.isnan(file.values[dataset.schema.value]))
            for file, (_, which) in zip(files, named, strict=True)
        ]

        def gathered(arrays: Sequence[Any]) -> Any:
            return joined([picked(array, rows) for array, rows in zip(arrays, kept, strict=True)])

        given = [field for field in dataset.schema.values if any(field in file.values for file in files)]
        return cls(
            files,
            np.repeat(np.arange(len(files)), [len(rows) for rows in kept]),
            joined(kept),
            gathered([file.days for file in files]),
            gathered([file.seconds for file in files]),
            names,
            gathered([np.array([*map(position.__getitem__, codes), -1])[which] for codes, which in named]),
            {
                dataset.stored(field): gathered(
                    [file.values[field] if field in file.values else np.full(len(file.days), np.nan) for file in files]
                )
                for field in given
            },
        )

    def place(self, row: int | np.integer) -> str:
        return self.files[int(self.file[row])].place(self.at[row])

    def grouped(self, keys: Ints) -> list[Ints]:
        """The rows that share each key, in the order of the keys."""
        is_sorted = (keys[1:] >= keys[:-1]).all()
        order = np.arange(len(keys)) if is_sorted else keys.argsort(kind="stable")
        ordered = keys if is_sorted else keys[order]
        return np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1) if len(keys) else []


class Batcher:
    """Makes entries of what the ledger does not hold yet, counts the rest, and lists what clashes."""

    def __init__(self, source: Source, dataset: Dataset, replace: bool) -> None:
        self._source, self._dataset, self._replace = source, dataset, replace
        self.faults: list[Fault] = []
        self.new = self.replaced = self.held = 0
        self.others = Counter[str]()  # by field: the volumes and turnovers recorded for closes that were there

    def entries(self, files: Sequence[Observations], named: Named) -> list[tuple[Packed, SourceFile | None]]:
        if not files:
            return []
        rows = _Rows.of(files, named, self._dataset)
        return list(self._ticks(rows) if self._dataset.event is Ticks else self._batches(rows))

    def _batches(self, rows: _Rows) -> Iterator[tuple[Batch, SourceFile | None]]:
        """The batches to record, one for each file and calendar year."""
        if not len(rows.days):
            return
        first = int(rows.days.min())
        years = np.array([day_of(day).year for day in range(first, rows.days.max() + 1)], np.int64)
        held = {field: self._dataset.held(self._source, field) for field in rows.values}
        for group in rows.grouped(years[rows.days - first]):
            days, row = distinct(rows.days[group])
            used, column = distinct(rows.name[group])
            names, cells = [rows.names[at] for at in used.tolist()], row * len(used) + column
            file = rows.files[int(rows.file[group[0]])]
            place = f"{file.table.sheet.name}, by day and name in {day_of(days[0]).year}"
            limits.filled_enough(len(group), len(days) * len(names), place, limits.SHEET_CELLS)
            news: dict[int, dict[str, tuple[Ints, Ints]]] = defaultdict(dict)
            main, has_main = next(iter(rows.values)), np.zeros(len(days) * len(names), bool)
            for field, values in rows.values.items():
                given = ~np.isnan(values[group])
                which, where = (group, cells) if given.all() else (group[given], cells[given])
                new = self._news(rows, field, which, where, held[field].on(days, names).ravel())
                which, where = which[new], where[new]
                if field != main:
                    self.others[field] += int((~has_main[where]).sum())
                elif len(rows.values) > 1:
                    has_main[where] = True
                for own in rows.grouped(rows.file[which]):
                    news[int(rows.file[which[own[0]]])][field] = which[own], where[own]
            for number in sorted(news):
                yield self._batch(rows, days, names, news[number]), rows.files[number].file

    def _news(self, rows: _Rows, field: str, which: Ints, cells: Ints, held: Floats) -> Flags:
        """Which of the rows say something that the ledger does not hold. Lists those that clash."""
        values = rows.values[field][which]
        order = np.arange(len(which))
        first = np.full(len(held), len(which))
        np.minimum.at(first, cells, order)
        first, old = first[cells], held[cells]

        def about(at: int) -> str:
            return f"{rows.names[rows.name[which[at]]]} on {day_of(rows.days[which[at]])}"

        for at in np.flatnonzero(values != values[first])[:MOST_FAULTS].tolist():
            cause = (
                f"{about(at)} is {show(values[at])} here and {show(values[first[at]])} "
                f"in {rows.place(which[first[at]])}"
            )
            self.faults.append(Fault(cause, rows.place(which[at]), field, code="duplicate"))
        new: Flags = (first == order) & (values != old)
        clashes = new & ~np.isnan(old)
        for at in () if self._replace else np.flatnonzero(clashes)[:MOST_FAULTS].tolist():
            cause = (
                f"{about(at)} is {float(values[at])!r} here and {float(old[at])!r} in the ledger; "
                "to correct it, give --replace and --reason"
            )
            self.faults.append(Fault(cause, rows.place(which[at]), field, code="conflict"))
        if field == next(iter(rows.values)):
            self.held += int((~new).sum())
            self.replaced += int(clashes.sum())
            self.new += int(new.sum() - clashes.sum())
        return new

    def _batch(self, rows: _Rows, days: Ints, names: list[str], news: dict[str, tuple[Ints, Ints]]) -> Batch:
        width = len(names)
        places = [np.divmod(cells, width) for _, cells in news.values()]
        on, of = np.zeros(len(days), bool), np.zeros(width, bool)
        for day, name in places:
            on[day], of[name] = True, True
        values, row, column = np.full((len(news), on.sum(), of.sum()), np.nan), on.cumsum() - 1, of.cumsum() - 1
        for layer, (field, (which, _)), (day, name) in zip(values, news.items(), places, strict=True):
            layer[row[day], column[name]] = rows.values[field][which]
        return self._dataset.batch_of(
            days=tuple(map(day_of, days[on])),
            names=tuple(names[at] for at in np.flatnonzero(of)),
            fields=tuple(news),
            values=values,
        )

    def _ticks(self, rows: _Rows) -> Iterator[tuple[Ticks, SourceFile | None]]:
        """One entry for each file and day. All of a name's trades at one instant are compared as one."""
        recorded, position = TickHistory(Facts(self._source)), {name: at for at, name in enumerate(rows.names)}
        keys, prices = instant_keys(rows.name, rows.seconds), rows.values["price"]
        for group in rows.grouped(rows.days):
            tape = recorded.on(day := day_of(rows.days[group[0]]))
            name = np.array([position.get(each, -1) for each in tape.names], np.int64)[tape.name]
            # Replacing a trade that came too late for its mark makes it count at its own time.
            is_moved = (tape.times > tape.own) & self._replace
            held = instant_keys(name, tape.own), np.where(is_moved, np.nan, tape.prices)
            earlier = np.empty(0, np.int64)
            for own in (group[part] for part in rows.grouped(rows.file[group])):
                own = own[keys[own].argsort(kind="stable")]
                if len(new := self._new_ticks(rows, own, keys[own], *held, earlier)):
                    used, column = distinct(rows.name[new])
                    values = np.column_stack([rows.seconds[new], column, prices[new]])
                    ticks = Ticks(date=day, names=tuple(rows.names[at] for at in used), values=values)
                    yield ticks, rows.files[int(rows.file[own[0]])].file
                    kept, earlier = ~among(held[0], keys[new]), np.append(earlier, keys[new])
                    held = np.append(held[0][kept], keys[new]), np.append(held[1][kept], prices[new])

    def _new_ticks(self, rows: _Rows, own: Ints, keys: Ints, held: Ints, held_prices: Floats, earlier: Ints) -> Ints:
        """Those of a file's ticks that are to be recorded. `earlier` are the instants of this import's other files."""
        order = held.argsort(kind="stable")
        held, old = held[order], np.append(held_prices[order], np.nan)
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        counts, first = np.diff(starts, append=len(keys)), held.searchsorted(keys[starts])
        had = held.searchsorted(keys[starts], "right") - first
        against = old[np.minimum(np.arange(len(keys)) + (first - starts).repeat(counts), len(held))]
        same = (had == counts) & np.logical_and.reduceat(against == rows.values["price"][own], starts)
        clashes = (had > 0) & ~same & (among(keys[starts], earlier) | (not self._replace))
        for at in np.flatnonzero(clashes)[:MOST_FAULTS].tolist():
            cause = (
                f"{rows.names[rows.name[own[starts[at]]]]} has other ticks at that time, "
                f"at {show(old[first[at] + had[at] - 1])}; to correct recorded ones, give --replace and --reason"
            )
            self.faults.append(Fault(cause, rows.place(own[starts[at]]), "price", code="conflict"))
        new = ~same & ~clashes
        self.held += int(counts[same].sum())
        self.new += int(counts[had == 0].sum())
        self.replaced += int(counts[new & (had > 0)].sum())
        return own.compress(new.repeat(counts))
