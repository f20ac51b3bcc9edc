"""The sheets of an XLS workbook, read with xlrd, which alone tells of their errors and number formats."""

import io
from collections.abc import Iterator
from datetime import time
from typing import Any

from indexledger.handlers.files.sheets import limits
from indexledger.handlers.files.sheets.documents import Document
from indexledger.handlers.files.sheets.sheets import Cell, Sheet
from indexledger.handlers.files.sheets.spreadsheets import as_shown, chosen_sheets, telling_format, whole


def sheets(document: Document, wanted: str | None) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=document.data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    known = {number: telling_format(form.format_str or "") for number, form in book.format_map.items()}
    formats = [known.get(style.format_key) for style in book.xf_list]
    for name in chosen_sheets(document, {sheet.name: not sheet.visibility for sheet in book.sheets()}, wanted):
        sheet, place = book.sheet_by_name(name), f"{document.name}[{name}]"
        limits.within(sheet.nrows * sheet.ncols, limits.SHEET_CELLS, "cells a sheet", place)
        rows = [[_cell(cell, formats, book.datemode) for cell in sheet.row(at)] for at in range(sheet.nrows)]
        yield Sheet(place, "workbook", rows, range(1, len(rows) + 1), from_1904=bool(book.datemode))


def _cell(cell: Any, formats: list[str | None], datemode: int) -> Cell:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, datemode)
        found: Cell = moment.time() if cell.value < 1 else moment.date() if moment.time() == time() else moment
        return found
    return as_shown(whole(cell.value), formats[cell.xf_index])
