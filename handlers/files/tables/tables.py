"""Finds the table in a sheet: its header, and the rows under it that are data."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
from attrs import Factory, define, evolve, frozen
from indexledger.handlers.files.sheets import limits, parquet, sheets, workbooks
from indexledger.handlers.files.sheets.documents import Document
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.sheets.sheets import HEADER_WITHIN, Cell, Row, Sheet, tidy
from indexledger.handlers.files.tables.headings import key, series_key
from indexledger.ledger.values.errors import Fault, Refused, nearest
from indexledger.ledger.values.numbers import Flags, Floats, Ints
from numpy.typing import NDArray


@frozen
class Header:
    """How to recognise a header. `score` rates a row, given the next one, and is 0 for a row that is no header."""

    score: Callable[[Row, Row], int]
    expected: str

    def find(self, rows: Sequence[Row]) -> tuple[int, int]:
        """The best score among the opening rows, and where it is."""
        opening = [[tidy(cell) for cell in row] for row in rows[:HEADER_WITHIN]]
        scores = [self.score(row, below) for row, below in zip(opening, [*opening[1:], []], strict=False)]
        best = max(scores, default=0)
        return best, scores.index(best) if best else 0


@frozen(slots=False, eq=False)
class Column:
    """A column, with each distinct cell held once. A fast parser gives `numbers` or `moments` in their place."""

    heading: str
    distinct: list[Cell]
    codes: Ints
    numbers: Floats | None = None
    notes: tuple[str, ...] = ()
    moments: NDArray[np.datetime64] | None = None

    @classmethod
    def of(cls, heading: Cell, cells: Sequence[Cell]) -> "Column":
        # By type as well, since True == 1.
        seen: dict[Any, int] = {}
        codes = [
            seen.setdefault(cell if type(cell) is str else (type(cell), str(cell), cell), len(seen)) for cell in cells
        ]
        distinct = [tidy(found if isinstance(found, str) else found[-1]) for found in seen]
        return cls(str(heading), distinct, np.array(codes, np.int64))

    @cached_property
    def key(self) -> str:
        return key(self.heading)

    def __getitem__(self, row: int) -> Cell:
        return float(self.numbers[row]) if self.numbers is not None else self.distinct[self.codes[row]]

    def where(self, holds: Callable[[Cell], object]) -> Flags:
        """The rows whose cell passes a test."""
        return np.array([bool(holds(cell)) for cell in self.distinct], bool)[self.codes]

    def keeping(self, rows: Flags) -> "Column":
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Column(self.heading, [self.distinct[at] for at in used.tolist()], codes)

    @property
    def blank(self) -> bool:
        return self.numbers is None and all(cell == "" for cell in self.distinct)


@define
class SheetTable:
    """The table in a sheet. `above` holds the title rows, and `skipped` counts the rows left out, by reason."""

    sheet: Sheet
    columns: list[Column]
    lines: Ints
    above: list[Row] = Factory(list)
    skipped: Counter[str] = Factory(Counter)
    faults: list[Fault] = Factory(list)
    warnings: list[str] = Factory(list)

    def skip(self, rows: Flags, reason: str) -> None:
        """Takes rows out, so that they have no say in how the rest is read."""
        if rows.any():
            self.skipped[reason] += int(rows.sum())
            self.columns, self.lines = [column.keeping(~rows) for column in self.columns], self.lines[~rows]

    def place(self, row: int) -> str:
        return self.sheet.place(int(self.lines[row]))

    def locate(self, cell: Cell) -> str:
        """Where a value first appears."""
        rows = [int((c.codes == c.distinct.index(cell)).argmax()) for c in self.columns if cell in c.distinct]
        return self.place(min(rows)) if rows else self.sheet.name

    def column(self, *keys: str) -> Column | None:
        """The column under the first of these headings that the table has."""
        for wanted in keys:
            found = [column for column in self.columns if column.key == wanted]
            if len(found) > 1:
                raise Refused(Fault(f"has {len(found)} columns headed {found[0].heading}; keep one", self.sheet.name))
            if found:
                return found[0]
        return None

    def qualified(self, bare: Callable[[str], str], *keys: str) -> Column | None:
        """As `column`, where a heading may also be that of one column only, once `bare` has taken a remark off."""
        for wanted in keys:
            if column := self.column(wanted):
                return column
            if found := [each for each in self.columns if key(bare(each.heading)) == wanted]:
                return found[0] if len(found) == 1 else self.column(*keys)
        return None

    def chosen(self, heading: str) -> Column:
        """The column that `--column` names, by its heading or its series' key."""
        keyed = (column for column in self.columns if series_key(column.heading) == heading.strip().upper())
        if column := self.column(key(heading)) or next(keyed, None):
            return column
        advice = nearest(heading, (column.heading for column in self.columns))
        raise Refused(Fault(f"has no column {heading}{advice}", self.sheet.name, "--column"))

    @property
    def usual_decimal(self) -> str | None:
        """The decimal mark that the format implies, if any. With semicolons or tabs, it may be either."""
        return "." if self.sheet.delimiter in (None, ",") else None


def read_table(document: Document, header: Header, options: ReadOptions) -> SheetTable:
    if document.is_parquet:
        return _packed_table(document, header)
    return table_in(sheet_in(document, header, options), header)


def sheet_in(document: Document, header: Header, options: ReadOptions) -> Sheet:
    """The delimited text, or the one sheet of a workbook that has such a header."""
    if not document.is_workbook:
        return sheets.delimited(document, options.encoding, lambda rows: header.find(rows)[0])
    every = workbooks.sheets(document, options.sheet)
    fitting = [sheet for sheet in every if header.find(sheet.rows)[0]] or every[:1]
    if len(fitting) != 1:
        names = ", ".join(sheet.name.removeprefix(document.name) for sheet in fitting)
        raise document.refuse(
            f"has data on several sheets, {names}; name one with --sheet" if names else "has no sheets"
        )
    return fitting[0]


def tables_in(sheet: Sheet, header: Header) -> list[SheetTable]:
    """Each table of a sheet that has several, one below the other. The short rows above a header are its title."""
    rows, first = [[tidy(cell) for cell in row] for row in sheet.rows], header.find(sheet.rows)[1]
    headers = [
        at for at, row in enumerate(rows) if header.score(row, []) and (at >= first or _has_number(rows[at + 1]))
    ]
    starts = [0]
    for above, start in pairwise(headers):
        while (
            start - 1 > above and sum(cell != "" for cell in rows[start - 1]) <= 2 and not _has_number(rows[start - 1])
        ):
            start -= 1
        starts.append(start)
    return [
        table_in(evolve(sheet, rows=sheet.rows[a:b], lines=sheet.lines[a:b], blank=0 if a else sheet.blank), header)
        for a, b in pairwise([*starts, len(rows)])
    ]


def _has_number(row: Row) -> bool:
    return any(re.fullmatch(r"[-+]?[\d.,' ]*\d ?%?", str(cell)) for cell in row)


def _packed_table(document: Document, header: Header) -> SheetTable:
    """Reads Parquet by column, since making rows of it would take many times the memory."""
    columns = [Column(*each) for each in parquet.columns(document)]
    height = len(columns[0].codes) if columns else 0
    opening: list[Row] = [[column.heading for column in columns]]
    opening += [[column[0] for column in columns]] if height else []
    sheet = Sheet(document.name, "Parquet", opening, (0, 1))
    table_in(sheet, header)  # refuses one without the headings
    table, blank = SheetTable(sheet, columns, np.arange(1, height + 1)), np.ones(height, bool)
    for column in columns:
        blank &= column.where(lambda cell: cell == "")
    table.skip(blank, "blank")
    return table


def table_in(sheet: Sheet, header: Header) -> SheetTable:
    score, at = header.find(sheet.rows)
    if not score:
        empty = not any(cell != "" for row in sheet.rows[:HEADER_WITHIN] for cell in map(tidy, row))
        raise Refused(Fault("is empty" if empty else f"has no header row: expected {header.expected}", sheet.name))
    headings = [tidy(cell) for cell in sheet.rows[at]]
    table = SheetTable(sheet, [], np.empty(0, np.int64), [[tidy(cell) for cell in row] for row in sheet.rows[:at]])
    table.skipped["above the header"] = sum(any(cell != "" for cell in row) for row in table.above)
    table.skipped["blank"] = sheet.blank
    rows, lines = _data_rows(table, headings, at + 1)
    limits.within(len(headings), limits.COLUMNS, "columns", sheet.name)
    limits.within(len(rows) * len(headings), limits.CELLS, "cells", sheet.name)
    limits.filled_enough(sum(map(len, rows)), len(rows) * len(headings), sheet.name)
    columns = list(zip_longest(*rows, fillvalue=""))
    columns += [("",) * len(rows)] * (len(headings) - len(columns))
    table.columns = [Column.of(heading, cells) for heading, cells in zip_longest(headings, columns, fillvalue="")]
    table.lines = np.array(lines, np.int64)
    return table


def _data_rows(table: SheetTable, headings: list[Cell], start: int) -> tuple[list[Row], list[int]]:
    sheet, rows, lines, remarks = table.sheet, [], [], 0
    header = [heading for heading in headings if heading != ""]
    for row, line in zip(sheet.rows[start:], sheet.lines[start:], strict=False):
        first = row[0] if row else ""
        if not (isinstance(first, str) and first[:1].isdigit()):  # most rows start with a date
            filled = [cell for cell in map(tidy, row) if cell != ""]
            if not filled or str(filled[0]).startswith("# ") or (len(filled) == 1 and str(filled[0]).startswith("#")):
                table.skipped["comment" if filled else "blank"] += 1
                continue
            if filled == header:
                table.skipped["repeated header"] += 1
                continue
            remarks = remarks + 1 if len(filled) == 1 and re.match(r"[^\W\d_]+[ :][^\d]", str(filled[0])) else 0
        else:
            remarks = 0
        rows.append(row)
        lines.append(line)
    if remarks:
        table.skipped["note under the table"] += remarks
        del rows[-remarks:], lines[-remarks:]
    return _without_overlong(table, len(headings), rows, lines)


def _without_overlong(table: SheetTable, width: int, rows: list[Row], lines: list[int]) -> tuple[list[Row], list[int]]:
    widths = set(map(len, rows))
    if max(widths, default=0) <= width:
        return rows, lines
    # An unquoted 40,5 before a blank last cell also looks like a trailing comma.
    blank_last = any(len(row) == width and tidy(row[-1]) == "" for row in rows)
    suspect = table.sheet.delimiter == "," and blank_last
    kept_rows, kept_lines = [], []
    for row, line in zip(rows, lines, strict=True):
        if len(row) > width and (suspect or any(tidy(cell) != "" for cell in row[width:])):
            advice = "; a number with a comma needs quotes" if table.sheet.delimiter == "," else ""
            table.faults.append(
                Fault(f"has {len(row)} fields, but the header has {width}{advice}", table.sheet.place(line))
            )
        else:
            kept_rows.append(row[:width])
            kept_lines.append(line)
    return kept_rows, kept_lines
