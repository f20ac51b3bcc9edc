"""The lines of a fund's or a provider's composition file, with nothing looked up yet."""

import math
import re
from collections import Counter
from contextlib import suppress
from datetime import date
from fractions import Fraction
from typing import Any

from attrs import evolve, frozen
from indexledger.handlers.files.market_data.downloads import keys
from indexledger.handlers.files.market_data.markets import MARKET_HEADINGS
from indexledger.handlers.files.market_data.unread import scale_in, warn_of
from indexledger.handlers.files.sheets import sheets
from indexledger.handlers.files.sheets.documents import open_documents
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.sheets.sheets import Cell, Row
from indexledger.handlers.files.sheets.spreadsheets import is_error
from indexledger.handlers.files.tables.amounts import has_figures, is_missing, unwrapped, without_currency
from indexledger.handlers.files.tables.dates import Dates, looks_like_date
from indexledger.handlers.files.tables.decimals import Decimals
from indexledger.handlers.files.tables.headings import key
from indexledger.handlers.files.tables.report import Reading
from indexledger.handlers.files.tables.tables import Column, Header, SheetTable, read_table, sheet_in, tables_in
from indexledger.ledger.events import fields
from indexledger.ledger.journal.entry import SourceFile
from indexledger.ledger.values.errors import Fault, Refused, some

# In the order in which they are tried.
_IDENTIFIERS = {
    "security": keys("security|code"),
    "isin": keys("isin|isin code|code isin|security isin|constituent isin"),
    "ticker": keys(
        "ticker|symbol|issuer ticker|holding ticker|stock ticker|ticker symbol|constituent ticker|Emittententicker|"
        "mnemo|mnemonic|identifier"
    ),
}
_AMOUNTS = {
    "shares": keys(
        "shares|index shares|number of shares|no. of shares|shares held|shares/par value|share quantity|quantity|"
        "nominal|nominale|units|aantal|aantal aandelen|Anzahl|Stück|quantité|nombre de titres"
    ),
    "weight": keys(
        "weight|weights|weighting|index weight|index weighting|portfolio weight|weight in index|percent of fund|"
        "% of fund|% of funds|% of net assets|% net assets|% of market value|holding percent|Gewichtung|gewicht|"
        "weging|poids|pondération"
    ),
}
_FACTORS = {
    "free_float": keys(
        "free float|free float factor|float|float factor|FF|IWF|flottant|investability weight|investability factor|"
        "investable weight factor|inclusion factor|foreign inclusion factor|FIF"
    ),
    "capping": keys("capping|capping factor|cap factor|capping coefficient|weighting cap factor|AWF"),
}
_PRICING = {
    "price": keys("price|close|closing price|close price|last price|local price|market price|koers|Kurs|cours"),
    "exchange_rate": keys("exchange rate|fx rate|fx"),
    "value": keys("market value|market cap|index market cap|index market value|marktwaarde|Marktwert|valeur de marché"),
}
_WHERE = {
    "market": MARKET_HEADINGS,
    "currency": keys(
        "market currency|local currency|trading currency|price currency|currency|ccy|valuta|Währung|devise"
    ),
    "country": keys("country|location|country code|land|pays|Standort"),
}
_LABELS = {
    "index": keys("index|index code"),
    "date": keys("date|as of|as of date|holdings date|effective date|datum"),
    "name": keys(
        "name|security name|company|company name|holding|holding name|holdings|constituent|constituent name|"
        "instrument|issuer|description|security description|naam|nom|libellé"
    ),
    "asset_class": keys(
        "asset class|asset type|security type|type of security|instrument type|type|Anlageklasse|beleggingscategorie|"
        "classe d'actifs"
    ),
}
_HEADINGS = _IDENTIFIERS | _AMOUNTS | _FACTORS | _PRICING | _WHERE | _LABELS
_OF_A_HOLDING = frozenset({"float", "ff", "capping", "capped", "ratio", "shares", "side", "new"})
_APART = "of another table"
_AS_OF = re.compile(r"(?i)\b(?:as of|as at|per|stand|au)\b:? *(.{6,30})")


@frozen
class Line:
    """One row of a composition file. `identifiers` are by kind, and `listing` has its market, currency and country.

    `terms` holds its figures, and `units` a unit of each one's last decimal.
    """

    place: str
    identifiers: dict[str, str]
    name: str
    asset_class: str
    index: str
    terms: dict[str, Fraction]
    faults: list[Fault]
    listing: dict[str, str]
    last_digits: dict[str, Fraction]  # what 1 in the last place of each figure is worth

    @property
    def label(self) -> str:
        return " ".join(dict.fromkeys(filter(None, [*self.identifiers.values(), self.name]))) or "a row without a name"


@frozen
class CompositionFile:
    """A composition file as read. `amount` is `shares` or `weight`, and `as_of` is the day that it states."""

    table: SheetTable
    file: SourceFile | None
    amount: str
    lines: list[Line]
    as_of: date | None
    reading: Reading


def read_composition(source: Any, options: ReadOptions, *, in_full: bool = False) -> CompositionFile:
    """Reads a file, a data frame or rows. A fault in a price or exchange rate counts only if it is read `in_full`."""
    if strays := [name for name in options.columns if name not in _HEADINGS]:
        raise Refused(f"--column: {', '.join(strays)} is not one of {', '.join(_HEADINGS)}")
    header, file = _header(options), None
    if sheet := sheets.in_memory(source):
        tables = tables_in(sheet, header)
    else:
        document, *more = open_documents(source)
        if more:
            raise Refused(Fault(f"holds {len(more) + 1} files, and a review is made of one", document.file.name))
        packed, file = document.is_parquet, document.file
        tables = (
            [read_table(document, header, options)]
            if packed
            else tables_in(sheet_in(document, header, options), header)
        )
    first, *others = [table for table in tables if len(table.lines)] or tables[:1]
    whole = _composition(first, file, options, in_full)
    for table in others:
        whole = _with(whole, table, options, in_full)
    return whole


def _with(whole: CompositionFile, table: SheetTable, options: ReadOptions, in_full: bool) -> CompositionFile:
    """Adds a further table if it goes on with the same composition, and else says that it is left out."""
    try:
        more = _composition(table, whole.file, options, in_full)
    except Refused as refusal:
        why = f"it cannot be read ({refusal.faults[0].cause})"
    else:
        if not (why := _why_apart(whole, more)):
            whole.table.faults += table.faults
            whole.table.warnings += table.warnings
            if table.above or more.reading.columns != whole.reading.columns:
                whole.table.warnings.append(f"the table from {table.place(0)} is taken as part of the one above it")
            rows = whole.reading.rows_taken + len(more.lines)
            if (
                more.reading.numbers != whole.reading.numbers
                and "comma" in more.reading.numbers + whole.reading.numbers
            ):
                marks = f"a {more.reading.numbers}, and the one above it with a {whole.reading.numbers}"
                whole.table.warnings.append(
                    f"the table from {table.place(0)} is read with {marks}; --decimal settles it"
                )
            return evolve(whole, lines=whole.lines + more.lines, reading=evolve(whole.reading, rows_taken=rows))
        if _shared_names(whole, more) and not table.above and more.reading.columns == whole.reading.columns:
            cause = f"the header is repeated above it, and {why}; take out the rows that stand twice"
            raise Refused(Fault(cause, table.place(0), code="duplicate"))
    whole.table.warnings.append(f"the table from {table.place(0)} is left out, as {why}; the one above it is taken")
    return evolve(
        whole,
        reading=evolve(whole.reading, skipped=Counter(whole.reading.skipped) + Counter({_APART: len(table.lines)})),
    )


def _why_apart(one: CompositionFile, other: CompositionFile) -> str:
    if one.amount != other.amount:
        return f"it has no {one.amount}" if other.amount == "weight" else "it has shares"
    if one.as_of and other.as_of not in (None, one.as_of):
        return f"it is dated {other.as_of}"
    if both := _shared_names(one, other):
        return f"it has {some(both)} too"
    first, second = (
        math.fsum(line.terms.get("weight", 0) for line in each.lines if line.identifiers) for each in (one, other)
    )
    whole = 100 if max(first, second) > 2 else 1
    return "the weights would add up to more than the whole" * (first + second > 1.05 * whole and first > 0.95 * whole)


def _shared_names(one: CompositionFile, other: CompositionFile) -> list[str]:
    """The securities that two tables of the same kind and day both list."""
    if one.amount != other.amount or (one.as_of and other.as_of not in (None, one.as_of)):
        return []
    held, more = (
        {(line.index, name) for line in each.lines if each.amount in line.terms for name in line.identifiers.values()}
        for each in (one, other)
    )
    return sorted(name for _, name in held & more if "total" not in name.casefold())


def _composition(table: SheetTable, file: SourceFile | None, options: ReadOptions, in_full: bool) -> CompositionFile:
    columns = _columns(table, options)
    amount = next(name for name in _AMOUNTS if name in columns)
    numeric = [name for name in (*_AMOUNTS, *_FACTORS, *_PRICING) if name in columns]
    needed = [name for name in numeric if name in (amount, *_FACTORS) or (in_full and name != "value")]
    others = (c for c in table.columns if all(is_missing(cell) or has_figures(cell) for cell in c.distinct))
    decimals = Decimals.of(
        (cell for name in needed for cell in columns[name].distinct),
        options.decimal,
        table.usual_decimal,
        table.locate,
        (unwrapped(cell)[0] for column in others for cell in column.distinct),
    )
    _refuse_mixed_percentages(table, columns[amount])
    lines = [_line(table, row, columns, numeric, needed, decimals) for row in range(len(table.lines))]
    known = {heading for headings in _HEADINGS.values() for heading in headings}
    # A second currency is the fund's own. A second factor is not for us to choose.
    spare = known.difference(*_FACTORS.values()) | {"notionalvalue", "accrualdate"}
    unread = (each for each in table.columns if each not in columns.values() and _bare(each) not in spare)
    warn_of(table, unread, telling=_OF_A_HOLDING)
    if scale := scale_in(columns[amount].heading):
        table.warnings.append(
            f"{table.sheet.name}: {columns[amount].heading} is taken as written, though it says {scale}"
        )
    headings = {name: column.heading for name, column in columns.items()}
    reading = Reading.of(table, "composition", headings, Dates.of([], options, table.locate), decimals, len(lines))
    return CompositionFile(table, file, amount, lines, _as_of(table, columns.get("date"), options), reading)


def _bare(column: Column) -> str:
    return key(without_currency(column.heading)) or column.key


def _header(options: ReadOptions) -> Header:
    known = {name: {*headings, key(options.columns.get(name, name))} for name, headings in _HEADINGS.items()}

    def score(row: Row, below: Row) -> int:
        cells = set(map(key, row))
        found = {name for name, headings in known.items() if not headings.isdisjoint(cells)}
        return len(found) if found & _IDENTIFIERS.keys() and found & _AMOUNTS.keys() else 0

    return Header(
        score,
        "a column of ISINs or tickers, and one of shares or weights; "
        "--column security=HEADING, with --column shares=HEADING or --column weight=HEADING, names others",
    )


def _columns(table: SheetTable, options: ReadOptions) -> dict[str, Column]:
    chosen = {name: table.chosen(heading) for name, heading in options.columns.items()}
    columns = {}
    for name, headings in _HEADINGS.items():
        # To name one identifier, or one amount, is to rule out the others.
        rivals = next((group for group in (_IDENTIFIERS, _AMOUNTS) if name in group), {})
        if name in _PRICING or name in _WHERE:  # these serve only for checks, so a second column is no fault
            found = (each for heading in headings for each in table.columns if _bare(each) == heading)
            column = chosen.get(name) or next(found, None)
        else:
            column = chosen.get(name) or (None if chosen.keys() & rivals.keys() else table.column(*headings))
        if column:
            columns[name] = column
    if columns.keys() >= _AMOUNTS.keys() and all(map(is_missing, columns["shares"].distinct)):
        del columns["shares"]
    return columns


def _refuse_mixed_percentages(table: SheetTable, column: Column) -> None:
    """Refuses bare numbers among percentages: beside 5%, 0.05 may be 5% or 0.05%."""
    signed = {
        str(cell).endswith("%"): cell for cell in column.distinct if has_figures(cell) and re.search("[1-9]", str(cell))
    }
    if len(signed) > 1:
        cause = f"{signed[False]} has no percent sign, and {signed[True]} has; write all alike"
        raise Refused(Fault(cause, table.locate(signed[False]), column.heading))


def _line(
    table: SheetTable, row: int, columns: dict[str, Column], numeric: list[str], needed: list[str], decimals: Decimals
) -> Line:
    place, terms, units, faults = table.place(row), {}, {}, []
    for name in numeric:
        cell = columns[name][row]
        try:
            if is_error(cell):
                raise ValueError(f"holds the spreadsheet error {cell}")
            if cell != "" and (name in _FACTORS or not is_missing(cell)):
                plain = decimals.plain(unwrapped(cell)[0] if name in _PRICING and not unwrapped(cell)[2] else cell)
                terms[name] = _number(name, columns[name], plain)
                units[name] = Fraction(1, 10 ** len(re.sub(r"^[^.]*\.?|\D.*", "", str(plain))))
        except ValueError as error:
            faults += [Fault(str(error), place, columns[name].heading)] * (name in needed)
    texts = {name: str(column[row]) for name, column in columns.items()}
    # NA is a ticker, so only marks without letters stand for none.
    identifiers = {kind: texts[kind] for kind in _IDENTIFIERS if re.search(r"\w", texts.get(kind, ""))}
    name, asset_class, index = (texts.get(label, "") for label in ("name", "asset_class", "index"))
    listing = {kind: texts[kind] for kind in _WHERE if not is_missing(texts.get(kind, ""))}
    index = "" if index.isdigit() else index  # a data frame's row numbers
    return Line(place, identifiers, name, asset_class, index, terms, faults, listing, units)


def _number(name: str, column: Column, cell: Cell) -> Fraction:
    spelled = f"{cell:.15g}" if isinstance(cell, float) else str(cell)  # all that a spreadsheet shows
    if name == "weight":  # they are scaled to add up to 1, so their unit does not matter
        return fields.number(spelled.removesuffix("%"))
    if name in _FACTORS and "%" in column.heading and "%" not in spelled:
        spelled += "%"
    return fields.number(spelled, percent=name in _FACTORS)


def _as_of(table: SheetTable, dated: Column | None, options: ReadOptions) -> date | None:
    if dated and (cells := list(filter(looks_like_date, dated.distinct))):
        with suppress(Refused, ValueError):
            days = sorted(set(map(Dates.of(cells, options, table.locate).day, cells)))
            table.warnings += [f"{table.sheet.name} has rows of {some(map(str, days))}"] * (len(days) > 1)
            return days[-1]
    for row in table.above:
        cells = [cell for cell in row if cell != ""]
        stated = _AS_OF.search(" ".join(map(str, cells)))
        if stated and looks_like_date(stated[1]):
            with suppress(Refused, ValueError):  # it serves only for a warning
                return Dates.of([stated[1]], options, table.locate).day(stated[1])
    return None
