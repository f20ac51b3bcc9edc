"""Which columns of a table hold which market data: long, wide, one series a file, or yfinance's stack."""

import re
from collections.abc import Mapping

import numpy as np
from attrs import Factory, evolve, frozen
from indexledger.handlers.files.market_data.downloads import Download, download_with, keys
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.sheets.sheets import HEADER_WITHIN, Row
from indexledger.handlers.files.tables.amounts import currency_in, has_figures, is_missing, without_currency
from indexledger.handlers.files.tables.dates import looks_like_date
from indexledger.handlers.files.tables.headings import is_remark, key, names_action, series_key
from indexledger.handlers.files.tables.tables import Column, Header, SheetTable
from indexledger.handlers.files.tables.zones import without_zone
from indexledger.ledger.events.fields import ISIN_FORM
from indexledger.ledger.values.errors import Fault, Refused, counted

# The headings that anyone might use, the likeliest first. Those of one vendor are in `downloads`.
_DAYS = keys(
    "date|datetime|day|trade date|trading day|DTYYYYMMDD|time period|datum|timestamp|time|"
    "observation date|dates|as of date|effective date|ex date|data|fecha"
)
_CLOSES = keys(
    "close|closing price|close price|close/last|slot|clôture|Schluss|Schlusskurs|cierre|chiusura|fechamento|"
    "last|last price|price|PX_LAST|dernier|último"
)
_TICKERS = keys("security|code|isin|ticker|symbol")
_RATES = keys("rate|OBS_VALUE|value")
_BASES = keys("base|base ccy|base code|base cur|base currency|currency denom|from|from currency|source currency")
_COUNTED = keys(
    "currency|ccy|pair|counter currency|quote currency|quote ccy|quote|to|to currency|target|target currency|"
    "currency code|iso code|ticker|symbol"
)
_UNITS = keys("unit|units|nominal|amount|quantity|qty|per|multiplier|currency units|no. of units")
_CURRENCIES = keys(
    "currency|ccy|cur|curr|crncy|currency code|trading currency|price currency|quote currency|local currency|"
    "market currency|index currency|devise|Währung|valuta|munt|moneda|divisa"
)
_AS_TRADED = {
    "close": keys(
        "closeunadj|close unadjusted|unadjusted close|unadj close|raw close|close raw|uClose|"
        "close as traded|as traded close|original close|close original"
    ),
    "volume": keys("volumeunadj|volume unadjusted|unadjusted volume|unadj volume|raw volume|volume raw|uVolume"),
}
_BARS = keys("open|high|low|open price|high price|low price")
ADJUSTED = keys("adj close|adjusted close")
_EXTRAS = {
    "dividend": keys("dividends|ex-dividend|dividend|dividend amount|cash dividend"),
    "split": keys("stock splits|split ratio|splits|split|stock split"),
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
        known = {*times, *self.names, *_BARS, *map(key, options.columns.values())}.union(*self.values.values())

        def score(row: Row, below: Row) -> int:
            if any(map(looks_like_date, row)):
                return 0
            bare = (key(without_zone(str(cell))) for cell in row)
            found = [name if name in times else key(cell) for cell, name in zip(row, bare, strict=True) if cell != ""]
            if found[:1] in (["price"], ["ticker"]) and below and key(below[0]) in ("price", "ticker"):
                return 1_000
            if download_with(set(found)) or (len(row) > 1 and row[0] == "" and series_key(row[1])):
                return 500
            unnamed = bool(found) and any(a == "" and looks_like_date(b) for a, b in zip(row, below, strict=False))
            if not (unnamed or (len(found) > 1 and not set(times).isdisjoint(found))):
                return 0
            return 10 * len(known.intersection(found)) + min(len(found), 8) + any(map(looks_like_date, below))

        expected = ",".join(self.fields[:3])
        return Header(score, f"headings such as {expected}; --column {self.times[0]}=HEADING names another")


PRICES = Schema(
    "security", _TICKERS, {"close": _CLOSES, "volume": ("volume", "numberofshares", "vol"), "turnover": ("turnover",)}
)
FX = Schema("currency", _COUNTED, {"rate": (*_RATES, *_CLOSES)})
RATES = Schema("name", ("name",), {"rate": (*_RATES, *_CLOSES)})
LEVELS = Schema("index", ("index", *_TICKERS), {"level": ("level", *_CLOSES, "value", "obsvalue")})
DIVISORS = Schema("index", LEVELS.names, {"divisor": keys("divisor|new divisor|index divisor|diviseur|Teiler")})
TICKS = Schema(
    "security", (*_TICKERS, "index"), {"price": ("price", "last", "level")}, ("time", "timestamp", "datetime")
)


@frozen
class Strand:
    """Columns that go together. `name` is a column of names, one name, or None if the file has none.

    `extras` are a vendor's dividends and splits. `others` holds every column, by key. An exchange rate is against
    `base`, and is the price of so many `units`.
    """

    name: Column | str | None
    values: dict[str, Column]
    others: dict[str, Column] = Factory(dict)
    extras: dict[str, Column] = Factory(dict)
    bars: list[Column] = Factory(list)
    currency: Column | None = None
    base: Column | None = None
    units: Column | None = None

    @property
    def read(self) -> list[Column]:
        columns = self.name, *self.values.values(), *self.extras.values(), self.currency, self.base, self.units
        return [each for each in columns if isinstance(each, Column)]


@frozen
class Layout:
    """Which columns hold which data. If it is `sparse`, a blank is a day without a value, and no mistake."""

    name: str
    time: Column
    strands: list[Strand]
    sparse: bool = False
    chosen: bool = False
    date_order: str | None = None
    decimal: str | None = None
    caution: str = ""
    vendor: Download | None = None

    def unread(self, strand: Strand) -> list[Column]:
        """The columns of a strand that say more than what is read, and than what its vendor's layout always has."""
        usual = self.vendor.known_by if self.vendor else ()
        read = self.time, *strand.read, *strand.bars
        return [each for name, each in strand.others.items() if each not in read and name not in usual]


ACTIONS, WIDE, YFINANCE = "dividends and splits", "wide", "yfinance"
_ANYONES = Download(name="", date="", close="")


def layout_of(table: SheetTable, schema: Schema, options: ReadOptions) -> Layout:
    """Works out a table's layout, and takes out the rows that are no data."""
    if _has_stacked_header(table, schema):
        if options.columns:
            table.warnings.append(f"{table.sheet.name}: --column is not used, as each ticker has its own headings")
        return _stacked(table, schema)
    vendor = (schema is not TICKS and download_with({column.key for column in table.columns})) or _ANYONES
    _skip_other_rows(table, vendor)
    _skip_multiples(table)
    if not table.column(*schema.names) and schema.label not in options.columns:
        _skip_metadata(table, _time(table, schema, options, vendor))
    time = _time(table, schema, options, vendor)
    if schema is TICKS:
        time = _with_its_day(table, time)
    chosen = {field: table.chosen(name) for field, name in options.columns.items() if field != schema.times[0]}
    told = schema.value in chosen
    names = chosen.pop(schema.label, None) or table.column(*keys(vendor.names), *schema.names, *vendor.heading("name"))
    values = _values(table, schema, vendor, chosen)
    others = {column.key: column for column in table.columns if column.heading}
    strand = _strand(names or _isin_above(table), values, others, schema, vendor)
    if schema is FX:
        base = chosen.pop("base", None) or table.column(*_BASES)
        units = (each for each in map(table.column, _UNITS) if each and each not in strand.read)
        counts = next((each for each in units if any(map(has_figures, each.distinct))), None)
        strand = evolve(strand, base=base, units=chosen.pop("units", None) or counts, currency=None)
    if schema.value not in values:
        return _without_values(table, time, strand, chosen, schema)
    if chosen:
        raise Refused(f"--column: {', '.join(chosen)} is not one of {', '.join(schema.fields)}")
    for column in table.columns:
        if not column.heading and column is not time and column is not table.columns[0] and not column.blank:
            row = next(row for row in range(len(table.lines)) if column[row] != "")
            raise Refused(Fault("has a value in a column without a heading", table.place(row)))
    sparse = vendor.sparse or schema is DIVISORS or (not names and schema in (FX, RATES, LEVELS) and not strand.bars)
    layout = Layout(vendor.name or ("long" if names else "one series"), time, [strand], sparse, told)
    if table.sheet.delimiter == vendor.delimiter:
        layout = evolve(layout, date_order=vendor.date_order, decimal=vendor.decimal)
    return evolve(layout, caution=vendor.caution, vendor=vendor if vendor.name else None)


def _values(table: SheetTable, schema: Schema, vendor: Download, chosen: dict[str, Column]) -> dict[str, Column]:
    """The column of each value, which is taken off `chosen`. A figure as traded goes before the one beside it."""
    values, told = {}, set(chosen)
    bare = str if schema in (FX, RATES) else without_currency
    for field, headings in schema.values.items():
        own = keys(vendor.close) if field == schema.value else vendor.heading(field)
        if column := chosen.pop(field, None) or table.qualified(bare, *_AS_TRADED.get(field, ()), *own, *headings):
            values[field] = column
    if (volume := values.get("volume")) and "volume" not in told and currency_in(volume.heading):
        advice = "if it is the value traded, name it with --column turnover=HEADING"
        table.warnings.append(f"{table.sheet.name}: {values.pop('volume').heading} is no number of shares; {advice}")
    as_traded = {field for field, column in values.items() if column.key in _AS_TRADED.get(field, ())}
    if as_traded == {"close"} and table.column("close") and "volume" in values.keys() - told:
        table.warnings.append(
            f"{table.sheet.name}: {values.pop('volume').heading} is left out, as it may be adjusted like the close "
            f"beside {values['close'].heading}; if it is as traded, name it with --column volume=HEADING"
        )
    return values


def _time(table: SheetTable, schema: Schema, options: ReadOptions, vendor: Download) -> Column:
    if heading := options.columns.get(schema.times[0]):
        return table.chosen(heading)
    unnamed = [column for column in table.columns if not column.heading]
    dated = (column for column in unnamed if any(map(looks_like_date, column.distinct[:HEADER_WITHIN])))
    time = table.qualified(without_zone, *keys(vendor.date), *schema.times) or next(dated, next(iter(unnamed), None))
    if time is None:
        advice = f"give --column {schema.times[0]}=HEADING"
        raise Refused(Fault(f"has no column for the {schema.times[0]}; {advice}", table.sheet.name))
    return time


def _with_its_day(table: SheetTable, time: Column) -> Column:
    day = table.column("date")
    if not day or day is time or any(map(looks_like_date, time.distinct)):
        return time
    moments = [f"{day[row]} {time[row]}" for row in range(len(table.lines))]
    table.columns.append(Column.of(f"{day.heading} and {time.heading}", moments))
    return table.columns[-1]


def _skip_other_rows(table: SheetTable, vendor: Download) -> None:
    for heading, wanted in vendor.rows.items():
        if column := table.column(key(heading)):
            values = wanted.split("|")
            other = np.array([str(cell) not in values for cell in column.distinct], bool)[column.codes]
            table.skip(other, f"whose {column.heading} is not {' or '.join(filter(None, values))}")


def _skip_multiples(table: SheetTable) -> None:
    """Takes out SDMX's rows with a unit multiplier, which publishers use both for the value and for what it prices."""
    if (column := table.column("unitmult")) and (rows := column.where(lambda cell: str(cell) not in ("", "0"))).any():
        why = f"whose {column.heading} is not 0"
        table.warnings.append(f"{table.sheet.name}: {counted(int(rows.sum()), 'row')} left out, {why}")
        table.skip(rows, why)


def _skip_metadata(table: SheetTable, time: Column) -> None:
    """Takes out the title, unit and source that statistical offices put between the header and the first date."""
    for row in range(min(len(table.lines), HEADER_WITHIN)):
        label = str(time[row])
        if re.search(r"\d", label):
            notes = [tuple(str(column[above]) for above in range(row)) for column in table.columns]
            table.skip(np.arange(len(table.lines)) < row, "of metadata")
            table.columns = [evolve(column, notes=own) for column, own in zip(table.columns, notes, strict=True)]
            return
        if is_missing(label) and any(has_figures(column[row]) for column in table.columns):
            return  # a value that has lost its date


def _strand(
    name: Column | str | None, values: dict[str, Column], others: dict[str, Column], schema: Schema, vendor: Download
) -> Strand:
    bare = {key(without_currency(column.heading)): column for column in others.values()} | others

    def first(*headings: str) -> Column | None:
        return next((bare[heading] for heading in headings if heading in bare), None)

    extras = {
        field: column
        for field, headings in (_EXTRAS.items() if schema is PRICES else ())
        if (column := first(*vendor.heading(field), *headings)) and column is not values.get(schema.value)
    }
    bars = [bare[heading] for heading in keys(vendor.bars) or _BARS if heading in bare]
    return Strand(name, values, others, extras, bars, first(*_CURRENCIES))


def _isin_above(table: SheetTable) -> str | None:
    cells = (str(cell) for row in table.above for cell in row)
    return next((cell for cell in cells if ISIN_FORM.fullmatch(cell)), None)


def _without_values(
    table: SheetTable, time: Column, strand: Strand, chosen: dict[str, Column], schema: Schema
) -> Layout:
    """The layout of a table that has no column headed close, rate or level."""
    if table.column(*ADJUSTED):
        cause = "has adjusted closes only; the ledger needs closes as traded, and adjusts them itself"
        raise Refused(Fault(cause, table.sheet.name))
    rest = [column for column in _value_columns(table, time, schema) if column is not strand.name]
    if strand.extras and not chosen and all(names_action(c.heading) or c is strand.currency for c in rest):
        none = Column("", [""], np.zeros(len(table.lines), np.int64))
        return Layout(ACTIONS, time, [evolve(strand, values={schema.value: none})], sparse=True)
    # One of Open, High and Low alone may be a ticker.
    if not (isinstance(strand.name, Column) or strand.values or len(strand.bars) > 1):
        return _wide(table, time, chosen, schema, strand)
    advice = f"if another column holds it, give --column {schema.value}=HEADING"
    raise Refused(Fault(f"has no column for the {schema.value}; {advice}", table.sheet.name))


def _value_columns(table: SheetTable, time: Column, schema: Schema) -> list[Column]:
    def holds_none(column: Column) -> bool:
        if not column.heading:
            return column.blank or column is table.columns[0]  # a data frame's row numbers
        if column.key == "timeperiod":  # the ECB gives each date twice
            return True
        # NOTE and TIME may be tickers.
        aside = is_remark(column.heading) or column.key in schema.times
        return aside and (column.blank or not all(is_missing(c) or has_figures(c) for c in column.distinct))

    return [column for column in table.columns if column is not time and not holds_none(column)]


def _wide(table: SheetTable, time: Column, chosen: dict[str, Column], schema: Schema, shared: Strand) -> Layout:
    columns = (column for column in _value_columns(table, time, schema) if column not in (shared.base, shared.units))
    named = list(chosen.items()) or [(series_key(column.heading) or column.heading, column) for column in columns]
    if any(not name for name, _ in named):
        raise Refused(Fault("has values in a column without a heading", table.sheet.name))
    # Beside the columns that were chosen, one of words cannot be another series, and may say what they are.
    words = {each.key: each for each in table.columns if chosen and not any(map(has_figures, each.distinct))}
    strands = [
        Strand(name, {schema.value: column}, {} if at else words, base=shared.base, units=shared.units)
        for at, (name, column) in enumerate(named)
    ]
    return Layout(WIDE, time, strands, sparse=True, chosen=bool(chosen))


def _has_stacked_header(table: SheetTable, schema: Schema) -> bool:
    if len(table.columns) < 2 or not len(table.lines) or table.columns[-1].numbers is not None:
        return False
    first, *rest = table.columns
    if first.key in ("price", "ticker"):
        return key(first[0]) in ("price", "ticker")
    tickers = all(re.search("[A-Z]", str(column[0])) and not is_missing(column[0]) for column in rest)
    return first.key in schema.times and first[0] == "" and tickers and "close" in (column.key for column in rest)


def _stacked(table: SheetTable, schema: Schema) -> Layout:
    """yfinance's header: a row of fields and a row of tickers, in either order, and perhaps one with `Date`."""
    first, *columns = table.columns
    labels = [(c.heading, str(c[0])) if first.key == "ticker" else (str(c[0]), c.heading) for c in columns]
    third = len(table.lines) > 1 and key(first[1]) in schema.times
    heading = str(first[1]) if third else first.heading if first.key in schema.times else ""
    table.skip(np.arange(len(table.lines)) < 1 + third, "of the header")
    time, *columns = table.columns
    by_ticker: dict[str, dict[str, Column]] = {}
    for (ticker, field), column in zip(labels, columns, strict=True):
        if key(field) in by_ticker.setdefault(ticker, {}):
            raise Refused(Fault(f"has two columns headed {field} for {ticker}; keep one", table.sheet.name))
        by_ticker[ticker][key(field)] = evolve(column, heading=f"{field} {ticker}")
    strands = []
    for ticker, found in by_ticker.items():
        values = {
            field: found[name] for field, names in schema.values.items() for name in reversed(names) if name in found
        }
        if schema.value not in values:
            raise Refused(Fault(f"has no Close for {ticker}", table.sheet.name))
        strands.append(_strand(ticker, values, found, schema, _ANYONES))
    return Layout(YFINANCE, evolve(time, heading=heading), strands, sparse=True)
