"""Whose data a row is: the security, currency, rate or index that a file's name for it means."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import cached_property

import numpy as np
from attrs import evolve, frozen
from indexledger.handlers.commands.datasets import Dataset
from indexledger.handlers.files.observations import Observations
from indexledger.handlers.files.report import Reading
from indexledger.ledger.events import fields
from indexledger.ledger.events.indices import ExternalIndex
from indexledger.ledger.events.market import ExternalLevels, Fixings, InterestRates, Prices, Ticks
from indexledger.ledger.facts import Facts
from indexledger.ledger.market_data.exchange_rates import EURO, major
from indexledger.ledger.market_data.identifiers import Directory
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.errors import Fault, Refused, counted, nearest
from indexledger.ledger.values.numbers import Flags, Ints

Named = Sequence[tuple[list[str], Ints]]
"""For each file, what `Naming.resolve` gives."""

# Yahoo's suffixes, for a ticker such as AD.AS.
_SUFFIXES = {
    "AS": "XAMS",
    "BR": "XBRU",
    "IR": "XDUB",
    "L": "XLON",
    "LS": "XLIS",
    "MI": "XMIL",
    "OL": "XOSL",
    "PA": "XPAR",
}


@frozen
class Selection:
    """`only` says whose data a file holds or, if it holds that of several, whose to take."""

    only: str | None = None
    skip_unknown: bool = False


class Naming:
    def __init__(self, facts: Facts, dataset: Dataset, selection: Selection) -> None:
        self._facts, self._dataset, self._selection = facts, dataset, selection
        self._skipped: dict[int, Counter[str]] = {}

    @cached_property
    def _directory(self) -> Directory:
        return Directory.of(self._facts)

    def find(self, name: str, day: date | None) -> str:
        """The ledger's own name. Raises ValueError if there is none."""
        event = self._dataset.event
        if event is Fixings:
            if (currency := fields.currency(name)) != major(currency)[0]:
                raise ValueError(f"{currency} is a hundredth of GBP and has no rate of its own; give that of GBP")
            return currency
        if event is InterestRates:
            return fields.code(name).upper()
        if event is Prices or (event is Ticks and (self._directory.candidates(name) or not self._external(name))):
            if event is Ticks and self._external(name):
                raise ValueError(f"{name} is both a security and an external index")
            return self._security(name, day)
        if found := self._external(name):
            return found
        known = [fact.event.index for fact in self._facts.all(ExternalIndex)]
        raise ValueError(
            f"{name} is not an external index{nearest(name, known) or '; declare it with an external_index event'}"
        )

    def _external(self, name: str) -> str | None:
        return next(
            (f.event.index for f in self._facts.all(ExternalIndex) if name in (f.event.index, f.event.isin)),
            None,
        )

    def _security(self, name: str, day: date | None) -> str:
        ticker, _, suffix = name.rpartition(".")
        if not self._directory.candidates(name) and suffix in _SUFFIXES and self._directory.candidates(ticker):
            code = self._directory.find(ticker, day)
            if self._facts.security_on(code, day or date.max).market == _SUFFIXES[suffix]:
                return code
        return self._directory.find(name, day)

    def resolve(self, file: Observations) -> tuple[list[str], Ints]:
        """The names, and which of them each observation belongs to, or -1. Faults go to the file's table."""
        skipped = self._skipped[id(file)] = Counter()
        given, which = self._by_day(file)
        counts = np.bincount(which, minlength=len(given))
        only, used = self._only(file), [given[at] for at in np.flatnonzero(counts)]
        single = len({name for name, _ in used}) == 1
        codes: list[str] = []
        position = np.full(len(given), -1)
        for at in np.flatnonzero(counts).tolist():
            name, day = given[at]
            try:
                code = self._meant(file, name, day, only if single else None)
            except ValueError as error:
                if not single if only else self._selection.skip_unknown:
                    skipped[f"unknown {self._dataset.schema.label}"] += int(counts[at])
                else:
                    more = f" ({counted(int(counts[at]), 'row')})" if counts[at] > 1 else ""
                    file.table.faults.append(
                        Fault(f"{error}{more}", file.place((which == at).argmax()), self._dataset.schema.label)
                    )
                continue
            if only and code != only:
                skipped[f"not of {only}"] += int(counts[at])
            elif code == EURO and self._dataset.event is Fixings:
                self._check_euro(file, which == at)
                skipped["of the euro itself"] += int(counts[at])
            else:
                position[at] = len(codes)
                codes.append(code)
        which = position[which]
        self._check_currency(file, codes, which)
        return codes, which

    def reading(self, file: Observations) -> Reading:
        """The file's report, with the values that were left out by name."""
        skipped, reading = self._skipped[id(file)], file.reading
        if len(file.layout.strands) > 1:
            return evolve(reading, skipped=reading.skipped | {f"values {why}": count for why, count in skipped.items()})
        return evolve(reading, skipped=reading.skipped | skipped, rows_taken=reading.rows_taken - skipped.total())

    def _only(self, file: Observations) -> str | None:
        try:
            return self._selection.only and self.find(
                self._selection.only, day_of(file.days.max()) if len(file.days) else None
            )
        except ValueError as error:
            raise Refused(f"--{self._dataset.schema.label}: {error}") from None

    def _by_day(self, file: Observations) -> tuple[list[tuple[str | None, date | None]], Ints]:
        """Each name once, or once for each day if several securities have gone by it."""
        given: list[tuple[str | None, date | None]] = [(name, None) for name in file.names]
        which = file.name
        for at, name in enumerate(file.names if self._dataset.event in (Prices, Ticks) else ()):
            name = name or file.stem
            if any(len(self._directory.candidates(each)) > 1 for each in (name, name.rpartition(".")[0])):
                rows, which = file.name == at, which.copy()
                days, position = np.unique(file.days[rows], return_inverse=True)
                which[rows] = len(given) + position
                given += [(file.names[at], day_of(day)) for day in days]
        return given, which

    def _meant(self, file: Observations, name: str | None, day: date | None, only: str | None) -> str:
        """The user's word stands, unless the file plainly says that it is of something else."""
        if name is None and not only:
            try:
                if self._dataset.event in (Fixings, InterestRates):
                    raise ValueError(file.stem)
                return self.find(file.stem.removesuffix("_historical_price"), day)
            except ValueError:
                option = "index" if self._dataset.event is ExternalLevels else self._dataset.schema.label
                raise ValueError(
                    f"the file has no such column, and its name is of no known {option}; give --{option}"
                ) from None
        if not only:
            return self.find(name or "", day)
        try:
            found = self.find(name, day) if name else only
        except ValueError:
            return only
        if found != only and self._dataset.event is not InterestRates:
            raise ValueError(f"the file is of {found}, not of {only}")
        return only

    def _check_euro(self, file: Observations, rows: Flags) -> None:
        for at in np.flatnonzero(rows & (file.values["rate"] != 1))[:1]:
            file.table.faults.append(
                Fault(
                    "rates are units of currency per euro, so that of EUR can only be 1",
                    file.place(at),
                    "rate",
                )
            )

    def _check_currency(self, file: Observations, codes: list[str], which: Ints) -> None:
        """Pence are never taken for pounds."""
        column = file.layout.strands[0].others.get("currency") if self._dataset.event is Prices else None
        if not column:
            return
        changes = sorted(fact.event.date.toordinal() for each in self._facts.currency_changes.values() for fact in each)
        keys = np.column_stack([which, column.codes[file.rows], np.searchsorted(changes, file.days, "right")])
        distinct, first = np.unique(keys, axis=0, return_index=True)
        for (position, cell, _), at in zip(distinct.tolist(), first, strict=True):
            if position >= 0 and (stated := str(column.distinct[cell])):
                currency = self._facts.currency(codes[position], day_of(file.days[at]))
                if major(stated if "GB" in stated.upper() else stated.upper()) != major(currency):
                    cause = f"is {stated}, but {codes[position]} is quoted in {currency}"
                    file.table.faults.append(Fault(cause, file.place(at), column.heading))
