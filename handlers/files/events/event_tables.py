"""Events from a table: one a row, with blank cells for unused fields, or one constituent a row."""

import re
from datetime import date
from fractions import Fraction
from functools import cache
from typing import Any, get_args

from indexledger.handlers.files.events.given import field_name
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.sheets.sheets import Cell, Row
from indexledger.handlers.files.sheets.spreadsheets import is_error
from indexledger.handlers.files.tables.dates import Dates
from indexledger.handlers.files.tables.decimals import Decimals
from indexledger.handlers.files.tables.headings import is_remark, key
from indexledger.handlers.files.tables.report import Reading
from indexledger.handlers.files.tables.tables import Column, Header, SheetTable
from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.events.base import terms_of
from indexledger.ledger.events.indices import Constituent
from indexledger.ledger.values.errors import Fault, Refused
from indexledger.ledger.values.rounding import Written

Placed = tuple[str, dict[str, Any]]

_EQUITY_LIST = {"name", "isin", "symbol", "market"}
_MARKETS = {
    "amsterdam": "XAMS",
    "brussels": "XBRU",
    "dublin": "XDUB",
    "lisbon": "XLIS",
    "milan": "XMIL",
    "oslo": "XOSL",
    "paris": "XPAR",
}
# What tells one composition from the next, when their rows are mixed in one table.
_COMPOSED = {"index": ("index",), "review": ("index", "after_close"), "amend": ("target",)}


@cache
def field_types() -> dict[str, Any]:
    """Maps each field's name to its type. That is the same in every event, so a column has one type."""
    envelope = dict.fromkeys(("type", "id", "reason", "source", "ratio"), str)
    return envelope | {
        term.name: term.type for cls in (*APPENDABLE.values(), Constituent) for term in terms_of(cls).values()
    }


def _type_of(name: str) -> Any:
    kind = Fraction if name.startswith("figures.") else field_types().get(name)
    return Fraction if kind is Written or Fraction in get_args(kind) else kind  # the latter may be a name


def event_header(options: ReadOptions) -> Header:
    known = {key(name) for name in (*field_types(), *options.columns.values())}

    def score(row: Row, below: Row) -> int:
        keys = set(map(key, row))
        fits = key(options.columns.get("type", "type")) in keys or keys >= _EQUITY_LIST
        return len(keys & known) if fits else 0

    return Header(score, "a column headed type, beside the events' fields; `indexledger template` writes one")


def events_in(table: SheetTable, options: ReadOptions) -> tuple[list[Placed], Reading]:
    """The rows that can be read. The faults of the others are added to the table's."""
    columns = _by_field(table, options)

    def cells(*kinds: type) -> list[Cell]:
        return [cell for name, column in columns.items() if _type_of(name) in kinds for cell in column.distinct]

    listed = "type" not in columns
    dates = Dates.of([] if listed else cells(date), options, table.locate, from_1904=table.sheet.from_1904)
    decimals = Decimals.of([] if listed else cells(Fraction, int), options.decimal, table.usual_decimal, table.locate)
    if listed:
        rows, headings = _securities(table), {"security": "Symbol", "country": "the ISIN's first letters"}
        return rows, Reading.of(table, "Euronext equity list", headings, dates, decimals, len(rows))
    rows = []
    for row in range(len(table.lines)):
        fields: dict[str, Any] = {}
        faults = len(table.faults)
        for name, column in columns.items():
            if (cell := column[row]) != "":
                try:
                    fields[name] = _value(name, cell, dates, decimals)
                except ValueError as error:
                    table.faults.append(Fault(str(error), table.place(row), name))
        if len(table.faults) == faults and fields:
            rows.append((table.place(row), fields))
        elif len(table.faults) == faults:
            table.skipped["comment"] += 1
    headings = {name: column.heading for name, column in columns.items()}
    return _composed(rows, table), Reading.of(table, "one event a row", headings, dates, decimals, len(rows))


def _by_field(table: SheetTable, options: ReadOptions) -> dict[str, Column]:
    spelled = {key(name): name for name in field_types()}
    spelled |= {table.chosen(heading).key: field_name(name) for name, heading in options.columns.items()}
    columns: dict[str, Column] = {}
    for column in table.columns:
        numbering = column is table.columns[0] and all(str(cell).isdecimal() for cell in column.distinct)
        if not column.heading and (column.blank or numbering):
            continue
        if column.key not in spelled and is_remark(column.heading):
            continue
        name = spelled.get(column.key) or field_name(column.heading) or "(no heading)"
        if name in columns:
            raise Refused(Fault(f"has two columns for {name}; keep one", table.sheet.name))
        columns[name] = column
    return columns


def _value(name: str, cell: Cell, dates: Dates, decimals: Decimals) -> object:
    kind = _type_of(name)
    if is_error(cell):
        raise ValueError(f"holds the spreadsheet error {cell}")
    if kind is date:
        return dates.day(cell)
    if name in ("ratio", "new") and isinstance(cell, str) and ":" in cell:
        return ":".join(str(decimals.plain(part.strip())) for part in cell.split(":"))
    if isinstance(cell, float) and kind is Fraction:
        return f"{cell:.15g}"  # all that a spreadsheet shows: its 0.1 + 0.2 is 0.3
    return decimals.plain(cell) if kind in (Fraction, int) else cell


def _composed(rows: list[Placed], table: SheetTable) -> list[Placed]:
    """Gathers constituents' rows into their events. A row that gives only a constituent continues the one above."""
    events: list[Placed] = []
    by_identity: dict[tuple[object, ...], dict[str, Any]] = {}
    above: dict[str, Any] | None = None
    for place, fields in rows:
        kind = field_name(fields.get("type", ""))
        if (
            not (kind in ("index", "review") or (kind in ("amend", "") and fields.keys() & {"shares", "weight"}))
            or "constituents" in fields
        ):
            events.append((place, fields))
            above = None
            continue
        line = {name: fields.pop(name) for name in terms_of(Constituent) if name in fields}
        identity = (kind, *(fields.get(name) for name in _COMPOSED.get(kind, ())))
        continues = above is not None and (not kind or (None in identity and kind == field_name(above.get("type"))))
        event = above if continues else by_identity.get(identity)
        if event is None:
            event = by_identity[identity] = {"constituents": []}
            events.append((place, event))
        for name, value in fields.items():
            if event.setdefault(name, value) != value and name != "type":
                table.faults.append(
                    Fault(f"is {value} here and {event[name]} in another row of the same event", place, name)
                )
        event["constituents"] += [line] if line else []
        above = event
    for event in by_identity.values():
        if field_name(event.get("type")) == "index" and not event["constituents"]:
            del event["constituents"]  # its first review sets them
    return events


def _securities(table: SheetTable) -> list[Placed]:
    """Euronext's list of equities. It gives no country, so that of the ISIN is taken."""
    found = {name: table.column(name) for name in _EQUITY_LIST} | {
        "currency": table.column("tradingcurrency", "currency")
    }
    rows = []
    for row in range(len(table.lines)):
        cells = {name: str(column[row]) for name, column in found.items() if column}
        if not (cells["isin"] or cells["symbol"]):
            table.skipped["without a security"] += 1
            continue
        cities = (_MARKETS[word] for word in re.findall(r"[a-z]+", cells["market"].casefold()) if word in _MARKETS)
        terms = {
            "type": "security",
            "security": cells["symbol"],
            "country": cells["isin"][:2],
            "market": next(cities, None),
        }
        rows.append((table.place(row), terms | {name: cells.get(name) for name in ("name", "isin", "currency")}))
    return rows
