"""Market data from a table: one observation a row, whatever the layout."""

import math
import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any, TypeVar

import numpy as np
from attrs import Factory, frozen
from indexledger.handlers.files.market_data.layouts import FX, RATES, TICKS, WIDE, Layout, Schema, Strand, layout_of
from indexledger.handlers.files.market_data.stamps import check_evenings, check_zones
from indexledger.handlers.files.sheets import sheets
from indexledger.handlers.files.sheets.documents import Document, open_documents
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.sheets.sheets import Cell
from indexledger.handlers.files.tables import fast
from indexledger.handlers.files.tables.amounts import has_figures, is_missing, is_vendors_mark, unwrapped
from indexledger.handlers.files.tables.dates import Dates
from indexledger.handlers.files.tables.decimals import Decimals
from indexledger.handlers.files.tables.report import Reading
from indexledger.handlers.files.tables.tables import Column, SheetTable, read_table, table_in
from indexledger.ledger.events import fields
from indexledger.ledger.events.fields import LARGEST_EXPONENT, MOST_DIGITS, quoted
from indexledger.ledger.journal.entry import SourceFile
from indexledger.ledger.market_data.ticks import seconds, seconds_of
from indexledger.ledger.values.arrays import joined, picked
from indexledger.ledger.values.errors import Fault, Refused
from indexledger.ledger.values.numbers import Flags, Floats, Ints, show

T = TypeVar("T")
MOST_FAULTS = 1_000
UNITS = "units"
_EPOCH = date(1970, 1, 1).toordinal()


@frozen
class Observations:
    """A file's values, as equally long arrays. `name` points into `names`, where None is an unnamed series."""

    table: SheetTable
    file: SourceFile | None
    stem: str
    layout: Layout
    rows: Ints
    days: Ints
    seconds: Floats
    names: list[str | None]
    name: Ints
    values: dict[str, Floats]
    reading: Reading
    # For exchange rates, the currency that each of `names` is against.
    bases: list[str] = Factory(list)
    # The name of the row that each fault in a value is in, as it does not matter if that name is not asked for.
    faulty: dict[Fault, str] = Factory(dict)

    def strand(self, at: int | np.integer) -> Strand:
        return self.layout.strands[self.name[at] if len(self.layout.strands) > 1 else 0]

    def place(self, at: int | np.integer) -> str:
        return self.table.place(int(self.rows[at]))


def read_observations(source: Any, schema: Schema, options: ReadOptions) -> list[Observations]:
    """Reads a file, a data frame or rows. Faulty rows are left out, and listed in each table's `faults`."""
    if sheet := sheets.in_memory(source, schema.fields):
        return [_Reader(table_in(sheet, schema.header(options)), schema, options).read(None)]
    return [
        _Reader(_table(document, schema, options), schema, options).read(document)
        for document in open_documents(source)
    ]


def _table(document: Document, schema: Schema, options: ReadOptions) -> SheetTable:
    labels, numbers, clean = schema.fields[:2], schema.fields[2:], None
    if options == ReadOptions():
        clean = fast.clean_table(document, labels, numbers, labels[:1]) if schema is TICKS else None
        clean = clean or fast.clean_table(document, labels, numbers)
    if clean and all(clean.column(field) for field in schema.fields[:3]):
        return clean
    return read_table(document, schema.header(options), options)


class _Reader:
    def __init__(self, table: SheetTable, schema: Schema, options: ReadOptions) -> None:
        self.table, self.schema = table, schema
        self.layout = layout = layout_of(table, schema, options)
        self.data_rows = np.ones(len(table.lines), bool)
        self.faulty: dict[Fault, str] = {}
        self._named_by: Column | str | None = None
        time, from_1904 = layout.time, table.sheet.from_1904
        titles = (" ".join(map(str, row)) for row in table.above if schema is TICKS)
        zoned = " ".join([time.heading, *(text for text in titles if re.search("(?i)time|zone|tz", text))])
        self.dates = Dates.of(
            time.distinct, options, table.locate, layout.date_order, from_1904=from_1904, heading=zoned
        )
        (check_zones if schema is TICKS else check_evenings)(table, time, self.dates)
        numeric = [column for strand in layout.strands for column in (strand.values | strand.extras).values()]
        cells = (unwrapped(cell)[0] for column in numeric for cell in column.distinct)
        usual = layout.decimal or table.usual_decimal
        self.decimals = Decimals.of(cells, options.decimal, usual, table.locate, self._other_numbers())

    def _other_numbers(self) -> Iterator[Cell]:
        """The cells of the other columns that hold only numbers, as evidence of the decimal mark."""
        labels = {id(self.layout.time), *(id(strand.name) for strand in self.layout.strands)}
        for column in self.table.columns:
            if id(column) not in labels and all(is_missing(cell) or has_figures(cell) for cell in column.distinct):
                yield from (unwrapped(cell)[0] for cell in column.distinct)

    def read(self, document: Document | None) -> Observations:
        present = [self._present(strand) for strand in self.layout.strands]
        extras = [self._extras(strand) for strand in self.layout.strands]
        paying = [np.any([each > 0 for each in found.values()], axis=0) if found else False for found in extras]
        wanted = np.any(present, axis=0) if present else ~self.data_rows
        for rows in paying:
            wanted = wanted | rows
        self.table.skipped["without a value"] += int((~wanted).sum())
        self._named_by = None
        days, seconds = self._times(wanted)
        names: list[str | None] = []
        parts = []
        for strand, has_value, found, pays in zip(self.layout.strands, present, extras, paying, strict=True):
            self._named_by = strand.name
            values = {field: self._numbers(field, column, has_value) for field, column in strand.values.items()} | found
            values |= {UNITS: self._numbers(UNITS, strand.units, has_value)} if strand.units else {}
            self._named_by = None
            name = self._names(strand, has_value | pays, names)
            good = (~np.isnan(values[self.schema.value]) | pays) & (days > 0) & (name >= 0)
            rows = np.flatnonzero(good)
            parts.append((rows, picked(name, rows), {field: picked(each, rows) for field, each in values.items()}))
        if not parts:
            raise Refused(Fault("has no columns of values", self.table.sheet.name))
        rows, name = joined([part[0] for part in parts]), joined([part[1] for part in parts])
        values = {
            field: joined([found[field] if field in found else np.full(len(at), np.nan) for at, _, found in parts])
            for field in dict.fromkeys(field for *_, found in parts for field in found)
        }
        file, stem = (document.file, document.stem) if document else (None, "")
        reading = self._reading(int(wanted.sum()))
        when = joined([picked(days, at) for at, *_ in parts]), joined([picked(seconds, at) for at, *_ in parts])
        return Observations(
            self.table, file, stem, self.layout, rows, *when, names, name, values, reading, faulty=self.faulty
        )

    def _present(self, strand: Strand) -> Flags:
        """The rows that should have a value. Vendors mark a day without one, and leave all its prices out."""
        column = strand.values[self.schema.value]
        if column.numbers is not None:
            return self.data_rows
        absent = column.where(is_missing)
        if not self.layout.sparse:
            if strand.bars:
                absent &= column.where(is_vendors_mark) | np.all([bar.where(is_missing) for bar in strand.bars], axis=0)
            else:
                absent &= column.where(is_vendors_mark if isinstance(strand.name, Column) else lambda cell: cell != "")
        return ~absent

    def _extras(self, strand: Strand) -> dict[str, Floats]:
        self._named_by = strand.name
        return {field: self._numbers(field, column, self.data_rows) for field, column in strand.extras.items()}

    def _times(self, wanted: Flags) -> tuple[Ints, Floats]:
        def read(cell: Cell) -> tuple[int, float]:
            if self.schema is not TICKS:
                return self.dates.day(cell).toordinal(), 0.0
            at = self.dates.moment(cell)
            return date.toordinal(at), seconds(at)

        if (moments := (column := self.layout.time).moments) is not None:
            days, microseconds = np.divmod(moments.view(np.int64), 86_400 * 10**6)
            return days + _EPOCH, seconds_of(microseconds)
        found = np.array(self._each(column, read, (0, 0.0), wanted)).reshape(-1, 2)
        times = found[column.codes, 1] if self.schema is TICKS else np.broadcast_to(0.0, len(column.codes))
        return found[:, 0].astype(np.int64)[column.codes], times

    def _names(self, strand: Strand, wanted: Flags, names: list[str | None]) -> Ints:
        """Adds the strand's names to `names`, and points each row at its own."""
        if not isinstance(strand.name, Column):
            names.append(strand.name)
            return np.full(len(wanted), len(names) - 1)

        def enlist(cell: Cell) -> int:
            names.append(fields.code(cell))
            return len(names) - 1

        return np.array(self._each(strand.name, enlist, -1, wanted), np.int64)[strand.name.codes]

    def _numbers(self, field: str, column: Column, wanted: Flags) -> Floats:
        required = field in (self.schema.value, UNITS)

        def read(cell: Cell) -> float:
            if not required and is_missing(cell):
                return math.nan
            if field == "split" and isinstance(cell, str) and len(ratio := re.split(" ?[:/] ?", cell)) == 2:
                new, old = map(read, ratio)
                return new / old if old else -1.0
            number, sign, power = unwrapped(cell)
            # A letter rounds, which only a volume can bear. A sign on an exchange rate leaves open which way up it is.
            if (power and field not in ("volume", "turnover")) or (sign and self.schema in (FX, RATES)):
                number, power = cell, 0
            plain = self.decimals.plain(number)
            if power:
                return float(fields.number(plain) * 10**power)
            if self.schema is RATES and isinstance(plain, str):
                plain = plain.removesuffix("%")  # they are in percent anyway
            if (
                isinstance(plain, str)
                and len(plain) < MOST_DIGITS // 2
                and plain.isascii()
                and plain.replace(".", "", 1).isdigit()
            ):
                return float(plain)
            return float(fields.number(plain))

        values = column.numbers
        if values is None:
            values = np.array(self._each(column, read, math.nan, wanted), np.float64)[column.codes]
        size = np.abs(values)
        extreme = (size >= 10.0 ** (LARGEST_EXPONENT + 1)) | ((size < 10.0**-LARGEST_EXPONENT) & (size > 0))
        if self.schema is RATES:
            bad, rule = size > 100, "must be in percent, from -100 to 100"
        else:
            bad, rule = (values <= 0, "must be above zero") if required else (values < 0, "must be zero or more")
        self._complain(column, bad & wanted, lambda row: f"{rule}, not {show(values[row])}")
        self._complain(column, extreme & wanted, lambda row: f"{quoted(column[row])} is outside 1e-30 to 1e30")
        return np.where(wanted & ~bad & ~extreme, values, np.nan)

    def _each(self, column: Column, read: Callable[[Cell], T], instead: T, wanted: Flags) -> list[T]:
        """Reads each distinct cell, and lists a fault for each wanted row whose cell cannot be read."""
        results, causes = [], {}
        for code, cell in enumerate(column.distinct):
            try:
                results.append(read(cell))
            except ValueError as error:
                results.append(instead)
                causes[code] = str(error)
        if causes:
            self._complain(column, wanted & np.isin(column.codes, list(causes)), lambda row: causes[column.codes[row]])
        return results

    def _complain(self, column: Column, rows: Flags, cause: Callable[[int], str]) -> None:
        found = np.flatnonzero(rows)
        named, names = self._named_by, np.zeros(len(found), np.int64)
        if isinstance(named, Column):
            names = named.codes[found]
        # Past the limit each name keeps its first fault, so that none passes for sound.
        listed = np.union1d(found[:MOST_FAULTS], found[np.unique(names, return_index=True)[1]]).tolist()
        faults = [Fault(cause(row), self.table.place(row), column.heading) for row in listed]
        if named:
            each = (str(named[row] if isinstance(named, Column) else named) for row in listed)
            self.faulty |= {fault: name for fault, name in zip(faults, each, strict=True) if name}
        if len(found) > len(listed):
            faults.append(Fault(f"and {len(found) - len(listed):,} more rows", self.table.sheet.name, column.heading))
            self.faulty |= {faults[-1]: self.faulty[faults[0]]} if faults[0] in self.faulty else {}
        self.table.faults += faults

    def _reading(self, taken: int) -> Reading:
        layout, first = self.layout, self.layout.strands[0]
        columns = {self.schema.times[0]: layout.time.heading or "(no heading)"}
        if len(layout.strands) > 1:
            kind = "columns" if layout.name == WIDE else "Close columns"
            columns[self.schema.value] = f"{len(layout.strands)} {kind}, one a {self.schema.label}"
        else:
            columns |= {self.schema.label: first.name.heading} if isinstance(first.name, Column) else {}
            read = first.values | first.extras | {"base": first.base, UNITS: first.units}
            columns |= {field: column.heading for field, column in read.items() if column and column.heading}
        return Reading.of(self.table, layout.name, columns, self.dates, self.decimals, taken)
