"""Which columns of a table hold which market data: long, wide, one series a file, or yfinance's stack."""

import re
from collections.abc import Mapping

from attrs import Factory, frozen
from indexledger.handlers.files.dates import looks_like_date
from indexledger.handlers.files.options import ReadOptions
from indexledger.handlers.files.sheets import Row
from indexledger.handlers.files.tables import Column, Header, Table, key
from indexledger.ledger.values.errors import Fault, Refused

_DAYS = (
    "date",
    "datetime",
    "day",
    "tradedate",
    "tradingday",
    "dtyyyymmdd",
    "timeperiod",
    "datum",
    "timestamp",
    "time",
)
_CLOSES = (
    "close",
    "closingprice",
    "closeprice",
    "closelast",
    "slot",
    "cloture",
    "clôture",
    "last",
    "lastprice",
    "price",
)
_TICKERS = ("security", "code", "isin", "ticker", "symbol")
ADJUSTED = ("adjclose", "adjustedclose")
BARS = ("open", "high", "low")
EXTRAS = {
    "dividend": ("dividends", "exdividend", "dividend"),
    "split": ("stocksplits", "splitratio", "splits"),
}


@frozen
class Schema:
    """The headings that a kind of data goes by, the product's own first. The first value is required."""

    label: str
    names: tuple[str, ...]
    values: Mapping[str, tuple[str, ...]]
    times: tuple[str, ...] = _DAYS

    @property
    def value(self) -> str:
        return next(iter(self.values))

    @property
    def fields(self) -> tuple[str, ...]:
        return self.times[0], self.label, *self.values

    def header(self, options: ReadOptions) -> Header:
        times = (*self.times, key(options.columns.get(self.times[0], self.times[0])))
        known = {*times, *self.names, *BARS, *map(key, options.columns.values())}.union(*self.values.values())

        def score(row: Row, below: Row) -> int:
            keys = [key(cell) for cell in row if cell != ""]
            if any(map(looks_like_date, row)):
                return 0
            if keys[:1] in (["price"], ["ticker"]) and below and key(below[0]) in ("price", "ticker"):
                return 1_000
            unnamed = bool(keys) and any(a == "" and looks_like_date(b) for a, b in zip(row, below, strict=False))
            if not (unnamed or (len(keys) > 1 and not set(times).isdisjoint(keys))):
                return 0
            return 10 * len(known.intersection(keys)) + min(len(keys), 8) + any(map(looks_like_date, below))

        expected = ",".join(self.fields[:3])
        return Header(score, f"headings such as {expected}; --column {self.times[0]}=HEADING names another")


PRICES = Schema(
    "security",
    _TICKERS,
    {"close": _CLOSES, "volume": ("volume", "numberofshares", "vol"), "turnover": ("turnover",)},
)
FX = Schema("currency", ("currency", "ccy"), {"rate": ("rate", "obsvalue", "value")})
RATES = Schema("name", ("name",), {"rate": ("rate", "obsvalue", "value")})
LEVELS = Schema("index", ("index", *_TICKERS), {"level": ("level", *_CLOSES, "value")})
TICKS = Schema(
    "security", (*_TICKERS, "index"), {"price": ("price", "last", "level")}, ("time", "timestamp", "datetime")
)


@frozen
class Strand:
    """Columns that go together. `name` is a column of names, one name, or None if the file has none."""

    name: Column | str | None
    values: dict[str, Column]
    others: dict[str, Column] = Factory(dict)


@frozen
class Layout:
    """`sparse` means that a blank is a day without a value, and not a mistake."""

    name: str
    time: Column
    strands: list[Strand]
    sparse: bool = False
    header_rows: int = 0
    date_order: str | None = None
    decimal: str | None = None


def layout_of(table: Table, schema: Schema, options: ReadOptions) -> Layout:
    chosen = {field: table.chosen(heading) for field, heading in options.columns.items()}
    if (
        table.columns[0].key in ("price", "ticker")
        and len(table.lines)
        and key(table.columns[0][0]) in ("price", "ticker")
    ):
        return _stacked(table, schema)
    unnamed = (c for c in table.columns if not c.heading and any(map(looks_like_date, c.distinct[:1])))
    time = chosen.pop(schema.times[0], None) or table.column(*schema.times) or next(unnamed)
    if (
        schema is TICKS
        and (day := table.column("date"))
        and day is not time
        and not any(map(looks_like_date, time.distinct))
    ):
        time = Column.of(
            f"{day.heading} and {time.heading}", [f"{day[row]} {time[row]}" for row in range(len(table.lines))]
        )
        table.columns.append(time)
    names = chosen.pop(schema.label, None) or table.column(*schema.names)
    values = {field: chosen.pop(field, None) or table.column(*keys) for field, keys in schema.values.items()}
    if values[schema.value] is None:
        if table.column(*ADJUSTED):
            raise Refused(
                Fault(
                    "has adjusted closes only; the ledger needs closes as traded, and adjusts them itself",
                    table.sheet.name,
                )
            )
        if names is None and not any(values.values()) and not table.column(*BARS):
            return _wide(table, time, chosen, schema)
        advice = f"if another column holds it, give --column {schema.value}=HEADING"
        raise Refused(Fault(f"has no column for the {schema.value}; {advice}", table.sheet.name))
    if chosen:
        raise Refused(f"--column: {', '.join(chosen)} is not one of {', '.join(schema.fields)}")
    for column in table.columns:
        if not column.heading and column is not time and column is not table.columns[0] and not column.blank:
            row = next(row for row in range(len(table.lines)) if column[row] != "")
            raise Refused(Fault("has a value in a column without a heading", table.place(row)))
    others = {column.key: column for column in table.columns if column.heading}
    strand = Strand(names or _isin_above(table), {field: column for field, column in values.items() if column}, others)
    if table.column("numberofshares") and table.column("numberoftrades"):
        dots_only = not any("," in str(cell) for cell in strand.values[schema.value].distinct)
        order = "dmy" if table.sheet.delimiter == ";" else None  # as downloaded, and not saved again
        return Layout(
            "Euronext history", time, [strand], date_order=order, decimal="." if dots_only and order else None
        )
    return Layout("long" if names else "one series", time, [strand])


def _isin_above(table: Table) -> str | None:
    cells = (str(cell) for row in table.above for cell in row)
    return next((cell for cell in cells if re.fullmatch("[A-Z]{2}[A-Z0-9]{9}[0-9]", cell)), None)


def _wide(table: Table, time: Column, chosen: dict[str, Column], schema: Schema) -> Layout:
    columns = [column for column in table.columns if column is not time and not (column.blank and not column.heading)]
    if columns and not columns[0].heading and columns[0] is table.columns[0]:
        del columns[0]  # a data frame's row numbers
    named = list(chosen.items()) or [(column.heading, column) for column in columns]
    if any(not name for name, _ in named):
        raise Refused(Fault("has values in a column without a heading", table.sheet.name))
    return Layout("wide", time, [Strand(name, {schema.value: column}) for name, column in named], sparse=True)


def _stacked(table: Table, schema: Schema) -> Layout:
    """yfinance's header: a row of fields and a row of tickers, in either order, and then `Date`."""
    time, *columns = table.columns
    by_ticker: dict[str, dict[str, Column]] = {}
    for column in columns:
        ticker, field = (column.heading, column[0]) if time.key == "ticker" else (column[0], column.heading)
        by_ticker.setdefault(str(ticker), {})[key(field)] = Column(f"{field} {ticker}", column.distinct, column.codes)
    strands = []
    for ticker, found in by_ticker.items():
        values = {
            field: found[name] for field, keys in schema.values.items() for name in reversed(keys) if name in found
        }
        if schema.value not in values:
            raise Refused(Fault(f"has no Close for {ticker}", table.sheet.name))
        strands.append(Strand(ticker, values, found))
    header_rows = 2 if len(table.lines) > 1 and key(time[1]) in schema.times else 1
    return Layout("yfinance", time, strands, sparse=True, header_rows=header_rows)
