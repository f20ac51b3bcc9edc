"""The sheets of an Excel workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from xml.etree import ElementTree

from indexledger.handlers.files import limits
from indexledger.handlers.files.documents import Document
from indexledger.handlers.files.sheets import Cell, Sheet
from indexledger.ledger.values.errors import Refused, nearest

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)", re.DOTALL)
_REFERENCE = re.compile(rb"""\br=["']([A-Za-z]+)(\d+)["']""")
_PERCENT_FORMATS = {"9", "10"}


def sheets(document: Document, wanted: str | None) -> list[Sheet]:
    """The sheet that is named, or else all visible ones."""
    try:
        return list(_read(document, wanted))
    except (Refused, KeyboardInterrupt):
        raise
    except BaseException as error:  # the reader's panics are not Exceptions
        raise document.refuse(f"is not a readable workbook ({error})") from None


def _read(document: Document, wanted: str | None) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(document.data))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    if wanted is not None:
        names = [name for name in book.sheet_names if name.casefold() == wanted.casefold()]
        if not names:
            advice = nearest(wanted, book.sheet_names) or f"; it has {', '.join(book.sheet_names)}"
            raise document.refuse(f"has no sheet {wanted}{advice}")
    for name in names:
        errors, formatted = _inspect(document, name) if document.data.startswith(b"PK") else ({}, {})
        found = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        rows: list[list[Cell]] = [[_whole(cell) for cell in row] for row in found]
        for (row, column), form in formatted.items():
            if form == "%" and type(value := rows[row][column]) in (int, float):
                rows[row][column] = f"{Decimal(str(value)).scaleb(2):f}%"
            elif type(rows[row][column]) is int:
                rows[row][column] = str(rows[row][column]).zfill(len(form))
        for (row, column), shown in errors.items():
            rows += [[] for _ in range(len(rows), row + 1)]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = shown
        yield Sheet(f"{document.name}[{name}]", "workbook", rows, range(1, len(rows) + 1))


def _whole(cell: Cell) -> Cell:
    """A workbook keeps every number as a float, which would make the code 7203 into 7203.0."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53 else cell


def _inspect(document: Document, name: str) -> tuple[dict[tuple[int, int], str], dict[tuple[int, int], str]]:
    """What the reader hides: errors, which it shows as blanks, and numbers shown as percentages or as 0123.

    It also sizes the sheet, which the reader would allocate whole however few of its cells are filled.
    """
    with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        xml, styles = archive.read(_part(archive, name)), _telling_styles(archive)
    errors, formatted, height, width = {}, {}, 0, 0
    for cell in _CELL.finditer(xml):
        attributes, content = cell.groups()
        if not content or not (reference := _REFERENCE.search(attributes)):
            continue
        row, column = int(reference[2]) - 1, -1
        for letter in reference[1].upper():
            column = (column + 1) * 26 + letter - ord("A")
        height, width = max(height, row + 1), max(width, column + 1)
        value = re.search(rb"v>([^<]+)<", content)
        if b't="e"' in attributes:
            errors[row, column] = value[1].decode() if value else "#ERROR"
        elif not value and re.search(rb"<(\w+:)?f[ >]", content) and b't="str"' not in attributes:
            errors[row, column] = "#UNCALCULATED"
        elif value and styles and (style := re.search(rb'\bs="(\d+)"', attributes)) and int(style[1]) in styles:
            formatted[row, column] = styles[int(style[1])]
    limits.within(height * width, limits.SHEET_CELLS, "cells a sheet", f"{document.name}[{name}]")
    return errors, formatted


def _part(archive: zipfile.ZipFile, name: str) -> str:
    listed = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    link = next(
        value for sheet in listed if sheet.get("name") == name for key, value in sheet.items() if key.endswith("}id")
    )
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _telling_styles(archive: zipfile.ZipFile) -> dict[int, str]:
    """The styles that change what a number says: `%`, or a run of zeros that pads a code."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles, formats = ElementTree.fromstring(archive.read("xl/styles.xml")), dict.fromkeys(_PERCENT_FORMATS, "%")
    for custom in styles.iterfind(".//{*}numFmts/{*}numFmt"):
        form = re.sub(r'"[^"]*"|\\.', "", custom.get("formatCode", ""))  # a quoted % does not scale
        if "%" in form or re.fullmatch("00+", form):
            formats[custom.attrib["numFmtId"]] = "%" if "%" in form else form
    used = (style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {at: formats[number] for at, number in enumerate(used) if number in formats}
