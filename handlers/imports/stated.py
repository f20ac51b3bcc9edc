"""Checks what a file says of its values against the ledger: their currency, market, ISIN and scale."""

import re
from datetime import date

import numpy as np
from attrs import evolve
from indexledger.handlers.files.market_data.layouts import ACTIONS, LEVELS, PRICES, YFINANCE, Strand
from indexledger.handlers.files.market_data.markets import MARKET_HEADINGS, markets_named
from indexledger.handlers.files.market_data.observations import Observations
from indexledger.handlers.files.market_data.pairs import pair_in
from indexledger.handlers.files.market_data.unread import holds_currencies, scale_in, warn_of
from indexledger.handlers.files.sheets.sheets import Row
from indexledger.handlers.files.tables.amounts import (
    currency_in,
    is_currency,
    is_missing,
    stands_for,
    unwrapped,
    without_currency,
)
from indexledger.handlers.files.tables.headings import key, names_action
from indexledger.handlers.files.tables.tables import Column
from indexledger.handlers.imports.datasets import Dataset
from indexledger.ledger.events.market import Fixings, InterestRates, Prices
from indexledger.ledger.facts import Facts
from indexledger.ledger.market_data.exchange_rates import pair_of
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.errors import Fault, some
from indexledger.ledger.values.numbers import Ints

_LABELLED = re.compile(r"(?i)\b(currency|ccy|crncy|devise|währung|valuta|moneda|units?)\b")
_PRICED_IN = re.compile(r"(?i)\b(in|en)\b|\(")
_ADJUSTED = re.compile(
    r"(?i)(?<![a-z])(?<!not )(?<!non-)(?<!not dividend )(?<!not split )"
    r"adj(\b|usted|\.|_|close)|closeadj|total return|bereinigt|ajust"
)
_PERCENT = re.compile(r"(?i)%|percent|pc(pa)?|pa|prozent")


class FileCheck:
    """One file's statements. `codes` and `which` say whose each observation is."""

    def __init__(self, facts: Facts, dataset: Dataset, file: Observations, codes: list[str], which: Ints) -> None:
        self._facts, self._dataset, self._file, self._codes, self._which = facts, dataset, file, codes, which
        self._table = file.table

    def check(self) -> None:
        """Adds its faults and warnings to the file's table."""
        file, strands, unread = self._file, self._file.layout.strands, list[Column]()
        order = file.name.argsort(kind="stable") if len(strands) > 1 else None
        bounds = file.name.searchsorted(np.arange(len(strands) + 1), sorter=order)
        for number, strand in enumerate(strands):
            own = np.arange(len(self._which)) if order is None else order[bounds[number] : bounds[number + 1]]
            if len(own := own[self._which[own] >= 0]):
                self._check_headings(strand, own)
                unread += [each for each in file.layout.unread(strand) if not self._check_column(strand, each, own)]
        warn_of(self._table, unread, known=bool(file.layout.vendor))
        self._table.warnings[:] = dict.fromkeys(self._table.warnings)

    def _check_headings(self, strand: Strand, own: Ints) -> None:
        values, event = strand.values[self._dataset.schema.value], self._dataset.event
        if event is Fixings:
            self._check_file_name()
        if event is Fixings or self._file.layout.name == ACTIONS:
            return
        headings = [] if self._is_name(strand, own) else [column.heading for column in strand.values.values()]
        titles = [self._title(row, values) for row in self._table.above]
        for text in (*headings, *values.notes, *(titles if event is InterestRates else ())):
            self._check_scale(text, "")
        if event is InterestRates:
            return
        for text in filter(_ADJUSTED.search, (*headings[:1], *values.notes, *titles) if event is Prices else ()):
            self._warn(f"{text} speaks of adjusted prices; the ledger needs closes as traded")
        signs = Column.of(values.heading, [unwrapped(cell)[1] for cell in values.distinct])
        if not signs.blank:
            self._check_currency(evolve(signs, codes=signs.codes[values.codes]), own, sure=True)
        if strand.currency:
            self._check_currency(strand.currency, own, sure=True)
        # The name of an index or a company may have a currency in it, which is reason only for a warning.
        for text in (*headings[:1], *values.notes, *titles):
            sure = is_currency(text) or bool(_LABELLED.search(text)) or (text in headings and _is_plain(text))
            if (stated := currency_in(text)) and (sure or text in headings or _PRICED_IN.search(text)):
                self._check_currency(Column(text, [stated], np.zeros(len(self._table.lines), np.int64)), own, sure=sure)
        if (turnover := strand.values.get("turnover")) and headings and (stated := currency_in(turnover.heading)):
            everywhere = np.zeros(len(self._table.lines), np.int64)
            self._check_currency(Column(turnover.heading, [stated], everywhere), own, sure=False)

    def _check_file_name(self) -> None:
        pair, codes = pair_in(self._file.stem), set(self._codes)
        if pair and pair.counted and pair.unit and len(codes) == 1 and self._file.names == [None]:
            held = pair_of(codes.pop())[1]
            if held not in (pair.counted, pair.unit):
                self._warn(f"its name is of {pair.unit}/{pair.counted}, and its rates are taken as those of {held}")

    def _is_name(self, strand: Strand, own: Ints) -> bool:
        """Whether the values are headed by their series' own name, which says nothing more, even if it is PEN."""
        code, heading = self._codes[self._which[own[0]]], strand.values[self._dataset.schema.value].heading
        ticker = getattr(self._facts.securities.get(code), "ticker", None)
        return self._file.layout.name == YFINANCE or heading in (code, ticker)

    def _title(self, row: Row, values: Column) -> str:
        """A row above the header as text. One that gives several currencies has one for each column."""
        cells = list(map(str, row))
        if sum(map(is_currency, cells)) > 1:
            return "".join(cells[self._table.columns.index(values) :][:1]) if values in self._table.columns else ""
        return " ".join(filter(None, cells))

    def _check_scale(self, text: str, column: str) -> None:
        if not (scale := scale_in(text)):
            return
        if self._dataset.event is InterestRates and scale.casefold().startswith(("bp", "basis")):
            cause = f"{text} speaks of basis points; rates must be in percent"
            self._table.faults.append(Fault(cause, self._table.sheet.name, column))
        else:
            self._warn(f"the figures are taken as written, though {text} says {scale}")

    def _check_column(self, strand: Strand, column: Column, own: Ints) -> bool:
        """Checks a column that is not read for its values, and says whether it could."""
        event = self._dataset.event
        if event is Fixings:
            # SDMX says once more which currency is counted.
            found = self._cells(column, own) if holds_currencies(column) else ()
            return bool(found) and all(code.endswith(cell) for code, _, cell, _ in found)
        if event is InterestRates:
            for cell in column.distinct if column.key.startswith("unit") else ():
                self._check_scale(str(cell), column.heading)
            return holds_currencies(column) or all(_PERCENT.fullmatch(str(cell)) for cell in column.distinct)
        if holds_currencies(column):
            if not names_action(column.heading):
                self._check_currency(column, own, sure=False)
            return not names_action(column.heading) or "dividend" in strand.extras
        if column.key in MARKET_HEADINGS:
            self._check_market(column, own)
        elif column.key == "isin":
            self._check_isin(column, own)
        return column.key in MARKET_HEADINGS

    def _check_currency(self, column: Column, own: Ints, *, sure: bool) -> None:
        facts = self._facts
        for code, day, stated, at in self._cells(column, own):
            is_security = self._dataset.event is Prices or code not in facts.series
            if is_security and code not in facts.securities:
                continue
            currency = facts.currency(code, day) if is_security else facts.currency_of(code)
            if stands_for(stated, currency):
                continue
            cause = f"is {stated}, but {code} is quoted in {currency}"
            if not sure:
                self._warn(f"{column.heading} {cause}; the values are taken as {currency}")
                return
            self._table.faults.append(Fault(cause, self._file.place(at), column.heading))

    def _check_market(self, column: Column, own: Ints) -> None:
        elsewhere = [
            f"{code} ({stated}, not {market})"
            for code, day, stated, _ in self._cells(column, own)
            if code in self._facts.securities and (market := self._facts.security_on(code, day).market)
            if (named := markets_named(stated)) and market not in (stated, *named)
        ]
        if elsewhere:
            self._warn(f"{column.heading} is not the ledger's market for {some(elsewhere)}; is it the same security?")

    def _check_isin(self, column: Column, own: Ints) -> None:
        for code, _, stated, at in self._cells(column, own):
            if code in self._facts.securities and re.fullmatch("[A-Z]{2}[A-Z0-9]{10}", stated):
                known = {
                    self._facts.security_on(code, day).isin for day in (date.min, date.max, day_of(self._file.days[at]))
                }
                if known != {None} and stated not in known:
                    cause = f"is {stated}, but {code} has the ISIN {some(sorted(filter(None, known)))}"
                    self._warn(f"{column.heading} {cause}; is it the same security?")

    def _cells(self, column: Column, own: Ints) -> list[tuple[str, date, str, int]]:
        """What a column says of each name, once between any two changes of currency, and where it first does."""
        file, changes = self._file, self._facts.currency_changes.values()
        days = sorted(fact.event.date.toordinal() for each in changes for fact in each)
        periods = np.searchsorted(days, file.days[own], "right")
        keys = (self._which[own] * len(column.distinct) + column.codes[file.rows[own]]) * (len(days) + 1) + periods
        return [
            (self._codes[self._which[at]], day_of(file.days[at]), stated, at)
            for at in own[np.unique(keys, return_index=True)[1]].tolist()
            if not is_missing(stated := str(column[file.rows[at]]))
        ]

    def _warn(self, text: str) -> None:
        self._table.warnings.append(f"{self._table.sheet.name}: {text}")


def _is_plain(heading: str) -> bool:
    """Whether a heading is one for a value with its currency, and no more."""
    bare = key(without_currency(heading))
    return not bare or any(bare in headings for schema in (PRICES, LEVELS) for headings in schema.values.values())
