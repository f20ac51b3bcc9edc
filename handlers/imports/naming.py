"""Whose data a row is: the security, currency, rate or index that a file's name for it means."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import cache, cached_property

import numpy as np
from attrs import evolve, frozen
from indexledger.handlers.files.market_data.layouts import WIDE, YFINANCE
from indexledger.handlers.files.market_data.observations import Observations
from indexledger.handlers.files.market_data.pairs import pair_in, units_in, with_fixings
from indexledger.handlers.files.tables.headings import is_figure, names_figure, series_key, titles_figures
from indexledger.handlers.files.tables.report import Reading
from indexledger.handlers.files.tables.tables import Column
from indexledger.handlers.imports.datasets import Dataset
from indexledger.ledger.events import fields
from indexledger.ledger.events.indices import ExternalIndex
from indexledger.ledger.events.market import ExternalLevels, Fixings, InterestRates, Prices, Ticks
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import EURO, pair_name, pair_of
from indexledger.ledger.market_data.identifiers import CODE, TICKER, Ambiguous, Directory, Suggestions
from indexledger.ledger.market_data.ticks import is_pair
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.errors import Fault, Refused, counted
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
    """Which names to take. `only` says whose data a file holds or, if it holds several names, whose to take."""

    only: str | None = None
    skip_unknown: bool = False


class Naming:
    def __init__(self, market: Market, dataset: Dataset, selection: Selection) -> None:
        self._market, self._facts, self._dataset, self._selection = market, market.facts, dataset, selection
        self._skipped: dict[int, Counter[str]] = {}
        self._picked: dict[int, str] = {}

    @cached_property
    def _directory(self) -> Directory:
        return Directory.of(self._facts)

    def find(self, name: str, day: date | None) -> str:
        """The ledger's own name. Raises ValueError if there is none."""
        event = self._dataset.event
        if event is Fixings:
            return with_fixings(name)
        if event is InterestRates:
            return fields.code(name).upper()
        if event is Ticks and is_pair(name) and not (self._directory.candidates(name) or name in self._externals):
            return "/".join(map(with_fixings, name.split("/")))
        if event is Prices or (event is Ticks and (self._directory.candidates(name) or name not in self._externals)):
            if event is Ticks and name in self._externals:
                raise ValueError(f"{name} is both a security and an external index")
            return self._security(name, day)
        if name in self._externals:
            return self._externals[name]
        advice = self._suggestions.of(name) or "; declare it with an external_index event"
        raise ValueError(f"{name} is not an external index{advice}")

    def recorded(self, name: str, day: date) -> str:
        """The name that a value is recorded under. An exchange rate may be named as a pair, such as `USD/RUB`."""
        if self._dataset.event is Fixings:
            return pair_name(*map(with_fixings, pair_of(name)))
        return self.find(name, day)

    @cached_property
    def _externals(self) -> dict[str, str]:
        """The series that can have imported values. The ledger's own can inherit levels, and have no ticks."""
        own = self._facts.series.values() if self._dataset.event is ExternalLevels else ()
        declared = [fact.event for fact in (*self._facts.all(ExternalIndex), *own)][::-1]
        return {name: each.index for each in declared for name in (each.isin, each.index) if name}

    @cached_property
    def _suggestions(self) -> Suggestions:
        return Suggestions(set(self._externals.values()))

    def _security(self, name: str, day: date | None) -> str:
        ticker, _, suffix = name.rpartition(".")
        if not self._directory.candidates(name) and suffix in _SUFFIXES and self._directory.candidates(ticker):
            code = self._directory.find(ticker if ":" in ticker else f"{TICKER}:{ticker}", day)
            if self._facts.security_on(code, day or date.max).market == _SUFFIXES[suffix]:
                return code
        return self._directory.find(name, day)

    def resolve(self, file: Observations) -> tuple[list[str], Ints]:
        """The names, and which of them each observation belongs to, or -1. Faults go to the file's table."""
        skipped = self._skipped[id(file)] = Counter()
        given, which = self._by_day(file)
        counts = np.bincount(which, minlength=len(given))
        only, used = self._only(file), [given[at] for at in np.flatnonzero(counts)]
        single = len({name for name, _ in used} | {name for name in file.faulty.values() if not pair_in(name)}) == 1
        if (
            single
            and only != EURO
            and {file.bases[at] for at in np.flatnonzero(counts) if file.bases} == {only}
            and used[0][0]
        ):
            only = None  # a lone pair, such as dollars per pound, is a rate of either currency
        picked = self._pick(file, only, used) if only and not single else None
        first = np.full(len(given), len(which))
        codes: list[str] = []
        position = np.full(len(given), -1)
        for at in np.flatnonzero(counts).tolist():
            name, day = given[at]
            try:
                code = self._meant(file, name, day, only if single or (picked and name == picked) else None)
            except ValueError as error:
                if (not single if only else self._selection.skip_unknown) and not isinstance(error, Ambiguous):
                    skipped[f"unknown {self._dataset.schema.label}"] += int(counts[at])
                else:
                    if first[at] == len(which):  # found for all names at once, as there may be many
                        np.minimum.at(first, which, np.arange(len(which)))
                    more = f" ({counted(int(counts[at]), 'row')})" if counts[at] > 1 else ""
                    fault = Fault(f"{error}{more}", file.place(first[at]), self._dataset.schema.label, "unknown_name")
                    file.table.faults.append(evolve(fault, code="ambiguous") if isinstance(error, Ambiguous) else fault)
                continue
            if only and code != only:
                skipped[f"not of {only}"] += int(counts[at])
            elif file.bases and code == file.bases[at]:
                self._check_base(file, which == at, code)
                skipped[f"of {'the euro' if code == EURO else code} itself"] += int(counts[at])
            else:
                position[at] = len(codes)
                codes.append(pair_name(file.bases[at], code) if file.bases else code)
        which = position[which]
        if self._dataset.event is ExternalLevels:
            self._leave_out_calculated_days(file, codes, which)
        if self._dataset.event in (Prices, Ticks) and codes:
            self._check_title(file, codes)
        self._forgive_others(file, only if not single else None)
        return codes, which

    def _forgive_others(self, file: Observations, only: str | None) -> None:
        """Takes back the faults in the values of names that were not asked for."""

        @cache
        def why_not(name: str) -> str | None:
            if id(file) in self._picked or (file.bases and (pair_in(name) or units_in(name) > 1)):
                return None
            try:
                return f"not of {only}" if self.find(name, None) != only and only else None
            except Ambiguous:
                return None
            except ValueError:
                skips = only or (self._selection.skip_unknown and not self._selection.only)
                return f"unknown {self._dataset.schema.label}" if skips else None

        forgiven = {fault: why for fault, name in file.faulty.items() if (why := why_not(name))}
        file.table.faults[:] = [fault for fault in file.table.faults if fault not in forgiven]
        self._skipped[id(file)].update({fault.place: why for fault, why in forgiven.items()}.values())

    def reading(self, file: Observations) -> Reading:
        """The file's report, with the values that were left out by name."""
        skipped, reading = self._skipped[id(file)], file.reading
        if id(file) in self._picked:
            reading = evolve(reading, columns=reading.columns | {self._dataset.schema.value: self._picked[id(file)]})
        if len(file.layout.strands) > 1:
            return evolve(reading, skipped=reading.skipped | {f"values {why}": count for why, count in skipped.items()})
        return evolve(reading, skipped=reading.skipped | skipped, rows_taken=reading.rows_taken - skipped.total())

    def _only(self, file: Observations) -> str | None:
        if not (name := self._selection.only):
            return None
        days = [day_of(file.days.min()), day_of(file.days.max())] if len(file.days) else []
        try:
            found = [self.find(name, day) for day in days] or [self.find(name, None)]
            if found[0] != found[-1]:
                raise ValueError(f"{name} is {found[0]} on {days[0]} and {found[-1]} on {days[-1]}; give a code")
        except ValueError as error:
            raise Refused(f"--{self._dataset.selector}: {error}", code="unknown_name") from None
        return found[0]

    def _pick(self, file: Observations, only: str, used: list[tuple[str | None, date | None]]) -> str | None:
        """Among statistical series of several terms, the one whose key has the term that the rate is named for."""
        if self._dataset.event is not InterestRates or not (term := re.search(r"(\d+)([DWMY])$|^([DWMY])(\d+)$", only)):
            return None
        part = f"{term[1] or term[4]}{term[2] or term[3]}"
        fitting = {name for name, _ in used if name and series_key(name) and part in re.split("[._]", name)}
        if len(fitting) != 1 or any((name or "").upper() == only for name, _ in used):
            return None
        self._picked[id(file)] = name = fitting.pop()
        return name

    def _by_day(self, file: Observations) -> tuple[list[tuple[str | None, date | None]], Ints]:
        """Each name once, or once for each day if several securities have gone by it."""
        given: list[tuple[str | None, date | None]] = [(name, None) for name in file.names]
        column, shared = file.layout.strands[0].name, {}
        heading = column.key if isinstance(column, Column) else TICKER if file.layout.name == YFINANCE else ""
        meant = {"code": f"{CODE}:", "ticker": f"{TICKER}:", "symbol": f"{TICKER}:"}.get(heading, "")
        for at, name in enumerate(file.names if self._dataset.event in (Prices, Ticks) else ()):
            spelled = name or file.stem
            if any(len(self._directory.candidates(each)) > 1 for each in (spelled, spelled.rpartition(".")[0])):
                shared[at] = meant + name if name and self._directory.candidates(meant + name) else name
        if not shared:
            return given, file.name
        rows, which = np.isin(file.name, list(shared)), file.name.copy()
        pairs, position = np.unique(np.column_stack([file.name[rows], file.days[rows]]), axis=0, return_inverse=True)
        which[rows] = len(given) + position.ravel()
        given += [(shared[at], day_of(day)) for at, day in pairs.tolist()]
        return given, which

    def _meant(self, file: Observations, name: str | None, day: date | None, only: str | None) -> str:
        """The ledger's name for a file's name. The user's `only` stands, unless the file plainly says otherwise."""
        if name is None and not only:
            try:
                if self._dataset.event in (Fixings, InterestRates):
                    raise ValueError(file.stem)
                return self.find(file.stem.removesuffix("_historical_price"), day)
            except Ambiguous:
                raise
            except ValueError:
                option = self._dataset.selector
                raise ValueError(
                    f"the file has no such column, and its name is of no known {option}; give --{option}"
                ) from None
        if not only:
            return self.find(name or "", day)
        try:
            found = self.find(name, day) if name else only
        except ValueError:
            self._check_lone_column(file, name or "")
            return only
        if found != only and self._dataset.event is not InterestRates:
            raise ValueError(f"the file is of {found}, not of {only}")
        if found != only:
            self._check_lone_column(file, name or "")
        return only

    def _check_lone_column(self, file: Observations, heading: str) -> None:
        """Refuses a lone column of an unknown name if its heading says that it holds something else."""
        other = names_figure if self._dataset.event in (Prices, Ticks) else is_figure
        if file.layout.name == WIDE and not file.layout.chosen and other(heading):
            raise ValueError(f"the column {heading} does not look like {self._dataset.noun}s")

    def _check_base(self, file: Observations, rows: Flags, base: str) -> None:
        for at in np.flatnonzero(rows & (file.values["rate"] != 1))[:1]:
            cause = (
                f"rates are units of currency per {'euro' if base == EURO else base}, so that of {base} can only be 1"
            )
            file.table.faults.append(Fault(f"{cause}; --base names another base", file.place(at), "rate"))

    def _leave_out_calculated_days(self, file: Observations, codes: list[str], which: Ints) -> None:
        """Of a series of the ledger's own, only the levels before its base date are inherited."""
        for at, code in enumerate(codes):
            if isinstance(self._facts.series[code].event, ExternalIndex):
                continue
            base = self._market.base_day(code)
            if count := int((later := (which == at) & (file.days >= base.toordinal())).sum()):
                which[later] = -1
                self._skipped[id(file)]["that the ledger calculates"] += count
                file.table.warnings.append(
                    f"{file.table.sheet.name}: {counted(count, 'level')} of {code} left out, as the ledger calculates "
                    f"it from its base date, {base}; `indexledger reconcile` compares them"
                )

    def _check_title(self, file: Observations, codes: list[str]) -> None:
        """Refuses a file without telling headings, if its name or notes say that it holds no closes."""
        if file.layout.name != WIDE or file.layout.chosen:
            return
        titles = filter(titles_figures, (file.stem, *(str(cell) for row in file.table.above for cell in row)))
        notes = (note for strand in file.layout.strands for column in strand.values.values() for note in column.notes)
        for title in (*titles, *filter(is_figure, notes)):
            if title not in (*codes, *file.names):
                cause = f"{title} does not sound like closes; if the file holds them, give --column SECURITY=HEADING"
                file.table.faults.append(Fault(cause, file.table.sheet.name))
                return
