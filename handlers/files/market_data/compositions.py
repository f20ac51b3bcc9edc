"""The lines of a fund's or a provider's composition file, with nothing looked up yet."""

import re
from contextlib import suppress
from datetime import date
from fractions import Fraction
from typing import Any

from attrs import frozen
from indexledger.handlers.files.market_data.downloads import keys
from indexledger.handlers.files.sheets import sheets
from indexledger.handlers.files.sheets.documents import open_documents
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.sheets.sheets import Cell, Row
from indexledger.handlers.files.sheets.spreadsheets import is_error
from indexledger.handlers.files.tables.amounts import has_figures, is_missing, unwrapped
from indexledger.handlers.files.tables.dates import Dates, looks_like_date
from indexledger.handlers.files.tables.decimals import Decimals
from indexledger.handlers.files.tables.headings import key
from indexledger.handlers.files.tables.report import Reading
from indexledger.handlers.files.tables.tables import Column, Header, SheetTable, read_table, table_in
from indexledger.ledger.events import fields
from indexledger.ledger.journal.entry import SourceFile
from indexledger.ledger.values.errors import Fault, Refused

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
    "free_float": keys("free float|free float factor|float|float factor|FF|IWF|flottant"),
    "capping": keys("capping|capping factor|cap factor|capping coefficient"),
}
_PRICING = {
    "price": keys("price|close|closing price|close price|last price|local price|market price|koers|Kurs|cours"),
    "exchange_rate": keys("exchange rate|fx rate|fx"),
}
_LABELS = {
    "index": keys("index|index code"),
    "name": keys(
        "name|security name|company|company name|holding|holding name|holdings|constituent|constituent name|"
        "instrument|issuer|description|security description|naam|nom|libellé"
    ),
    "asset_class": keys(
        "asset class|asset type|security type|type of security|instrument type|type|Anlageklasse|beleggingscategorie|"
        "classe d'actifs"
    ),
}
_HEADINGS = _IDENTIFIERS | _AMOUNTS | _FACTORS | _PRICING | _LABELS
_AS_OF = re.compile(r"(?i)\b(?:as of|as at|per|stand|au)\b:? *(.{6,30})")


@frozen
class Line:
    """One row of a composition file. `identifiers` are by kind, and `terms` holds its shares or weight, and factors.

    Read in full, `terms` also has its price, its exchange rate, and a weight beside shares.
    """

    place: str
    identifiers: dict[str, str]
    name: str
    asset_class: str
    index: str
    terms: dict[str, Fraction]
    faults: list[Fault]

    @property
    def label(self) -> str:
        return " ".join(dict.fromkeys(filter(None, [*self.identifiers.values(), self.name]))) or "a row without a name"


@frozen
class CompositionFile:
    """A composition file as read. `amount` is `shares` or `weight`, and `as_of` is the day in its title."""

    table: SheetTable
    file: SourceFile | None
    amount: str
    lines: list[Line]
    as_of: date | None
    reading: Reading


def read_composition(source: Any, options: ReadOptions, *, in_full: bool = False) -> CompositionFile:
    if strays := [name for name in options.columns if name not in _HEADINGS]:
        raise Refused(f"--column: {', '.join(strays)} is not one of {', '.join(_HEADINGS)}")
    if sheets.is_frame(source):
        table, file = table_in(sheets.frame(source), _header(options)), None
    else:
        document, *more = open_documents(source)
        if more:
            raise Refused(Fault(f"holds {len(more) + 1} files, and a review is made of one", document.file.name))
        table, file = read_table(document, _header(options), options), document.file
    columns = _columns(table, options)
    amount = next(name for name in _AMOUNTS if name in columns)
    if not in_full:
        columns = {
            name: each
            for name, each in columns.items()
            if name == amount or name not in (*_AMOUNTS, *_PRICING, "index")
        }
    numeric = [name for name in (*_AMOUNTS, *_FACTORS, *_PRICING) if name in columns]
    others = (c for c in table.columns if all(is_missing(cell) or has_figures(cell) for cell in c.distinct))
    decimals = Decimals.of(
        (cell for name in numeric for cell in columns[name].distinct),
        options.decimal,
        table.usual_decimal,
        table.locate,
        (unwrapped(cell)[0] for column in others for cell in column.distinct),
    )
    _refuse_mixed_percentages(table, columns[amount])
    lines = [_line(table, row, columns, numeric, decimals) for row in range(len(table.lines))]
    headings = {name: column.heading for name, column in columns.items()}
    reading = Reading.of(table, "composition", headings, Dates.of([], options, table.locate), decimals, len(lines))
    return CompositionFile(table, file, amount, lines, _as_of(table, options), reading)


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


def _line(table: SheetTable, row: int, columns: dict[str, Column], numeric: list[str], decimals: Decimals) -> Line:
    place, terms, faults = table.place(row), {}, []
    for name in numeric:
        cell = columns[name][row]
        try:
            if is_error(cell):
                raise ValueError(f"holds the spreadsheet error {cell}")
            if cell != "" and (name in _FACTORS or not is_missing(cell)):
                terms[name] = _number(name, columns[name], decimals.plain(cell))
        except ValueError as error:
            faults.append(Fault(str(error), place, columns[name].heading))
    texts = {name: str(column[row]) for name, column in columns.items()}
    # NA is a ticker, so only marks without letters stand for none.
    identifiers = {kind: texts[kind] for kind in _IDENTIFIERS if re.search(r"\w", texts.get(kind, ""))}
    name, asset_class, index = (texts.get(label, "") for label in ("name", "asset_class", "index"))
    return Line(place, identifiers, name, asset_class, index, terms, faults)


def _number(name: str, column: Column, cell: Cell) -> Fraction:
    spelled = f"{cell:.15g}" if isinstance(cell, float) else str(cell)  # all that a spreadsheet shows
    if name == "weight":  # they are scaled to add up to 1, so their unit does not matter
        return fields.number(spelled.removesuffix("%"))
    if name in _FACTORS and "%" in column.heading and "%" not in spelled:
        spelled += "%"
    if name == "price":
        spelled = str(unwrapped(spelled)[0])
    return fields.number(spelled, percent=name in _FACTORS)


def _as_of(table: SheetTable, options: ReadOptions) -> date | None:
    for row in table.above:
        cells = [cell for cell in row if cell != ""]
        stated = _AS_OF.search(" ".join(map(str, cells)))
        if stated and looks_like_date(stated[1]):
            with suppress(Refused, ValueError):  # it serves only for a warning
                return Dates.of([stated[1]], options, table.locate).day(stated[1])
    return None
