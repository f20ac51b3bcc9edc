"""Rows of cells from delimited text, a data frame or Python's own rows, with nothing interpreted yet."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import islice
from typing import Any

from attrs import frozen
from indexledger.handlers.files.sheets import limits
from indexledger.handlers.files.sheets.documents import Document, is_file
from indexledger.ledger.events.fields import LONGEST_TEXT
from indexledger.ledger.values.errors import Fault, Refused

Cell = str | int | float | Decimal | bool | date | time | timedelta
"""A blank cell is the empty string."""
Row = Sequence[Cell]

HEADER_WITHIN = 60
DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}


@frozen
class Sheet:
    """Rows of cells. `lines` numbers them as the user's editor would, and `blank` counts the empty rows left out."""

    name: str
    form: str
    rows: Sequence[Row]
    lines: Sequence[int]
    unit: str = "row"
    delimiter: str | None = None
    from_1904: bool = False
    blank: int = 0

    def place(self, line: int) -> str:
        return f"{self.name}, {self.unit} {line}"


def tidy(cell: Cell) -> Cell:
    """A cell without its padding, and without the wrappings that keep text as text in a spreadsheet."""
    if not isinstance(cell, str):
        return cell
    cell = cell.strip().strip("\ufeff\u200b").strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if re.match("'[=+@-]", cell) else cell


def delimited(document: Document, encoding: str | None, score: Callable[[Sequence[Row]], int]) -> Sheet:
    """Splits text on the delimiter that gives the most convincing header."""
    limits.of_lines(document.data, document.name)
    text, encoding = document.text(encoding)
    declared = re.match(r'"?sep=(.)"?\r?\n', text, re.IGNORECASE)
    candidates = [declared[1]] if declared and declared[1] in DELIMITERS else list(DELIMITERS)
    openings = {each: _opening_rows(text[: limits.LINE_BYTES], each) for each in candidates}
    widest = max((len(row) for rows in openings.values() for row in rows), default=0)
    limits.within(widest, limits.COLUMNS, "columns", document.name)
    delimiter = max(candidates, key=lambda each: score(openings[each]))
    marks = text.count(delimiter)
    limits.within(marks, limits.CELLS, "cells", document.name)
    if marks > limits.SMALL_TABLE:  # counted no further than is needed to pass
        filled = islice(re.finditer(rf"[^{re.escape(delimiter)}\r\n]+", text), marks // limits.CELLS_PER_FILLED + 1)
        limits.filled_enough(sum(1 for _ in filled), marks, document.name)
    reader, rows, lines, line, blank = _reader(text, delimiter, strict=True), list[Row](), [], 1, 0
    try:
        for row in reader:
            if row and max(map(len, row)) > LONGEST_TEXT:
                raise csv.Error("field larger than field limit")
            if any(row) or len(rows) < HEADER_WITHIN:
                rows.append(row)
                lines.append(line)
            else:
                blank += 1
            line = reader.line_num + 1
    except csv.Error as error:
        too_long = f"has a field of more than {LONGEST_TEXT:,} characters, or a quote that is never closed"
        cause = (
            too_long if "field limit" in str(error) else "has a quote that is not closed, or text after a closing quote"
        )
        raise Refused(Fault(cause, f"{document.name}, line {line}")) from None
    form = f"{encoding}, {DELIMITERS[delimiter]}-separated"
    return Sheet(document.name, form, rows, lines, "line", delimiter, blank=blank)


def _reader(text: str, delimiter: str, *, strict: bool) -> Any:
    if strict and '" ' in text:  # padding after a closing quote is harmless
        text = re.sub(rf'(?m)((?:^|{re.escape(delimiter)}) *"[^"\r\n]*") +(?={re.escape(delimiter)}|\r?$)', r"\1", text)
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _opening_rows(text: str, delimiter: str) -> list[Row]:
    try:
        return list(islice(_reader(text, delimiter, strict=False), HEADER_WITHIN))
    except csv.Error:
        return []


def is_frame(source: object) -> bool:
    return type(source).__module__.partition(".")[0] in ("pandas", "polars") and hasattr(source, "columns")


def in_memory(source: Any, headings: Sequence[str] = ()) -> Sheet | None:
    """A data frame or rows as a sheet, or None for a file. `headings` are those of rows that start with a date."""
    if is_frame(source):
        return _frame(source)
    if is_file(source) or not isinstance(source, Iterable) or getattr(source, "shape", None) == ():
        return None
    rows = [_by_name(row) for row in ([source] if isinstance(source, Mapping) else source)]
    if all(isinstance(row, Mapping) for row in rows):
        names = dict.fromkeys(name for row in rows for name in row)
        return _from_columns("rows", "Python", [(str(name), [row.get(name) for row in rows]) for name in names])
    for number, row in enumerate(rows, 1):
        if is_file(row) or isinstance(row, Mapping) or not isinstance(row, Iterable):
            cause = f"is a {type(row).__name__}; rows must be all mappings, or all sequences of cells"
            raise Refused(Fault(cause, f"rows, row {number}"))
    cells: list[Row] = list(map(as_cells, rows))
    if headings and cells[0] and str(cells[0][0])[:1].isdigit():
        return Sheet("rows", "Python", [headings[: len(cells[0])], *cells], range(len(cells) + 1))
    return Sheet("rows", "Python", cells, range(1, len(cells) + 1))


def _by_name(row: Any) -> Any:
    """A named tuple or a database's row as a mapping."""
    return row._asdict() if hasattr(row, "_asdict") else dict(row) if hasattr(row, "keys") else row


def _frame(source: Any) -> Sheet:
    """A pandas or Polars frame. A pandas index counts as columns unless it only numbers the rows."""
    if not hasattr(source, "reset_index"):
        narrow = [name for name, kind in source.schema.items() if str(kind) == "Float32"]
        source = source.cast(dict.fromkeys(narrow, str)).cast(dict.fromkeys(narrow, float))
        return _from_columns("frame", "Polars", list(source.to_dict(as_series=False).items()))
    numbered = source.index.names == [None] and source.index.dtype.kind in "iu"
    source = source.reset_index(drop=numbered)
    if not numbered and source.columns[0] == "index" and source.columns.nlevels == 1:
        source = source.rename(columns={"index": "date"})
    columns = []
    for name, column in source.items():
        widened = column.astype(str).astype(float) if column.dtype == "float32" else column
        columns.append((name, widened.astype(object).where(column.notna(), None).tolist()))
    return _from_columns("frame", "pandas", columns)


def _from_columns(name: str, form: str, columns: list[tuple[Any, list[Any]]]) -> Sheet:
    labels = [label if isinstance(label, tuple) else (label,) for label, _ in columns]
    headers: list[Row] = [list(map(str, level)) for level in zip(*labels, strict=True)]
    if len(headers) == 2:  # yfinance's two levels, as its own CSV would have them
        headers = [["Price", *headers[0][1:]], ["Ticker", *headers[1][1:]], ["Date", *[""] * (len(labels) - 1)]]
    rows = [*headers, *zip(*(as_cells(values) for _, values in columns), strict=True)]
    return Sheet(name, form, rows, range(1 - len(headers), len(rows)))


def as_cells(values: Iterable[Any]) -> list[Cell]:
    def cell(value: Any) -> Cell:
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return ""
        return value if isinstance(value, Cell) else str(value)

    return list(map(cell, values))
