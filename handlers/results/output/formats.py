"""Tables for programs and spreadsheets, at full precision."""

import io
import json
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

from indexledger.handlers.extras import need
from indexledger.handlers.results.output.csv_text import csv_bytes, plain
from indexledger.handlers.results.table import Table
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.rounding import ToDecimals

_SHEET_ROWS = 1_048_576


def to_csv(table: Table[Any]) -> bytes:
    columns = table.to_columns()
    if ToDecimals in map(type, levels := table.column("level") if "level" in columns else ()):
        # A level that has been rounded keeps its trailing zeros, and any other its full precision.
        pairs = zip(levels, columns["level"], strict=True)
        columns["level"] = [own if type(own) is ToDecimals and own.is_rounded else full for own, full in pairs]
    return csv_bytes(table.columns, list(columns.values()))


def json_rows(table: Table[Any]) -> list[dict[str, object]]:
    names = table.columns
    return [{name: plain(getattr(row, name)) for name in names} for row in table]


def to_json(table: Table[Any]) -> bytes:
    rows = (json.dumps(row, allow_nan=False) for row in json_rows(table))
    return ("[" + ",".join(f"\n{row}" for row in rows) + "\n]\n").encode()


class CellFormula(NamedTuple):
    """A spreadsheet formula of the product's own. `value` is for a viewer that does not calculate."""

    text: str
    value: float | str = ""


SheetCells = tuple[Sequence[str], Sequence[Sequence[object]]]
"""Headings, and a column for each."""


def xlsx_bytes(
    headings: Sequence[str], columns: Sequence[Sequence[object]], dress: Callable[[Any, Any], None] | None = None
) -> bytes:
    return workbook_bytes({"Sheet1": (headings, columns)}, dress)


def workbook_bytes(sheets: Mapping[str, SheetCells], dress: Callable[[Any, Any], None] | None = None) -> bytes:
    """Real dates and numbers. Text is written as text, whatever it looks like."""
    import xlsxwriter

    if (rows := max((len(columns[0]) for _, columns in sheets.values() if columns), default=0)) >= _SHEET_ROWS:
        raise Refused(
            f"{rows:,} rows do not fit in a worksheet; narrow the dates, or write CSV or Parquet", code="too_large"
        )
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        day, moment = (book.add_format({"num_format": form}) for form in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"))
        for name, (headings, columns) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for at, (heading, column) in enumerate(zip(headings, columns, strict=True)):
                shown = (
                    "0" * 16 if isinstance(cell, CellFormula) else str(cell or "") for cell in (heading, *column[:200])
                )
                sheet.write_string(0, at, heading, bold)
                sheet.set_column(at, at, min(max(map(len, shown)) + 2, 60))
                for row, cell in enumerate(column, 1):
                    _write_cell(sheet, row, at, cell, day, moment)
            if dress:
                dress(book, sheet)
    return content.getvalue()


def _write_cell(sheet: Any, row: int, at: int, cell: object, day: Any, moment: Any) -> None:
    if isinstance(cell, datetime):
        sheet.write_datetime(row, at, (cell.astimezone(UTC) if cell.tzinfo else cell).replace(tzinfo=None), moment)
    elif isinstance(cell, date):
        sheet.write_datetime(row, at, cell, day)
    elif isinstance(cell, bool):
        sheet.write_boolean(row, at, cell)
    elif isinstance(cell, int | float):
        sheet.write_number(row, at, _Unrounded(cell))
    elif isinstance(cell, CellFormula):
        sheet.write_formula(row, at, cell.text, None, cell.value)
    elif cell:
        sheet.write_string(row, at, cell)


class _Unrounded(float):
    """A float that keeps all its digits. XlsxWriter would format it to 16, and it can need 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self))


def to_xlsx(table: Table[Any]) -> bytes:
    return xlsx_bytes(table.columns, list(table.to_columns().values()))


def to_parquet(table: Table[Any]) -> bytes:
    arrow, parquet = (
        need(module, "writing Parquet", "indexledger[arrow]") for module in ("pyarrow", "pyarrow.parquet")
    )
    kinds = {float: arrow.float64(), int: arrow.int64(), bool: arrow.bool_(), date: arrow.date32(), str: arrow.string()}
    types, content = table.types(), io.BytesIO()
    columns = {name: arrow.array(values, kinds.get(types[name])) for name, values in table.to_columns().items()}
    parquet.write_table(arrow.table(columns), content)
    return content.getvalue()


FORMATS: dict[str, Callable[[Table[Any]], bytes]] = {
    "csv": to_csv,
    "json": to_json,
    "xlsx": to_xlsx,
    "parquet": to_parquet,
}
