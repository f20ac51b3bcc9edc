"""The sheets of an Excel workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import pairwise
from xml.etree import ElementTree

from attrs import define
from indexledger.handlers.files.sheets import limits, old_workbooks
from indexledger.handlers.files.sheets.documents import Document
from indexledger.handlers.files.sheets.sheets import Cell, Sheet
from indexledger.handlers.files.sheets.spreadsheets import as_shown, chosen_sheets, telling_format, whole
from indexledger.ledger.values.errors import Refused

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)", re.DOTALL)
_REFERENCE = re.compile(rb"""\br=["']([A-Za-z]+)(\d+)["']""")
_STYLE = re.compile(rb'\bs="(\d+)"')
_PERCENT_FORMATS = {"9", "10"}

_Marked = dict[tuple[int, int], str]


def sheets(document: Document, wanted: str | None) -> list[Sheet]:
    """The sheet that is named, or else all visible ones."""
    try:
        return list((_read if document.data.startswith(b"PK") else old_workbooks.sheets)(document, wanted))
    except (Refused, KeyboardInterrupt):
        raise
    except BaseException as error:  # the reader's panics are not Exceptions
        raise document.refuse(f"is not a readable workbook ({error})") from None


def _read(document: Document, wanted: str | None) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(document.data))
    visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in book.sheets_metadata}
    with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        listing = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        survey = _Survey(_telling_styles(archive), _shared_lengths(archive))
        found = {
            name: survey.inspect(archive.read(_part(archive, listing, name)), f"{document.name}[{name}]")
            for name in chosen_sheets(document, visible, wanted)
        }
    from_1904 = any(each.get("date1904") in ("1", "true") for each in listing.iterfind("{*}workbookPr"))
    for name, (errors, formatted) in found.items():
        cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        rows: list[list[Cell]] = [[whole(cell) for cell in row] for row in cells]
        for (row, column), form in formatted.items():
            rows[row][column] = as_shown(rows[row][column], form)
        for (row, column), shown in errors.items():
            rows += [[] for _ in range(len(rows), row + 1)]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = shown
        yield Sheet(f"{document.name}[{name}]", "workbook", rows, range(1, len(rows) + 1), from_1904=from_1904)


@define
class _Survey:
    """Sizes the sheets, which the reader would allocate whole however few of their cells are filled."""

    styles: dict[int, str]
    shared: list[int]
    cells: int = 0
    filled: int = 0
    text: int = 0

    def inspect(self, xml: bytes, place: str) -> tuple[_Marked, _Marked]:
        """Finds what the reader hides: errors, which it gives as blanks, and formats such as 15% or 0123."""
        errors, formatted, height, width = {}, {}, 0, 0
        for cell in _CELL.finditer(xml):
            attributes, content = cell.groups()
            if not content or not (reference := _REFERENCE.search(attributes)):
                continue
            row, column = int(reference[2]) - 1, -1
            for letter in reference[1].upper():
                column = (column + 1) * 26 + letter - ord("A")
            height, width, self.filled = max(height, row + 1), max(width, column + 1), self.filled + 1
            value = re.search(rb"v>([^<]+)<", content)
            if b't="e"' in attributes:
                errors[row, column] = value[1].decode() if value else "#ERROR"
            elif not value and re.search(rb"<(\w+:)?f[ >]", content) and b't="str"' not in attributes:
                errors[row, column] = "#UNCALCULATED"
            elif value and b't="s"' in attributes:
                self.text += sum(self.shared[int(value[1]) : int(value[1]) + 1])
            elif value and self.styles and (style := _STYLE.search(attributes)) and int(style[1]) in self.styles:
                formatted[row, column] = self.styles[int(style[1])]
        self.cells += height * width
        limits.within(height * width, limits.SHEET_CELLS, "cells a sheet", place)
        limits.filled_enough(self.filled, self.cells, place)
        limits.within(self.text, limits.UNPACKED_BYTES, "unpacked", place)
        return errors, formatted


def _shared_lengths(archive: zipfile.ZipFile) -> list[int]:
    """The lengths of a workbook's shared texts, each of which is unpacked for every cell that shows it."""
    xml = archive.read("xl/sharedStrings.xml") if "xl/sharedStrings.xml" in archive.namelist() else b""
    starts = [match.start() for match in re.finditer(rb"<(?:\w+:)?si[\s/>]", xml)]
    return [end - start for start, end in pairwise([*starts, len(xml)])]


def _part(archive: zipfile.ZipFile, listing: ElementTree.Element, name: str) -> str:
    listed = listing.iterfind(".//{*}sheet")
    link = next(
        value for sheet in listed if sheet.get("name") == name for key, value in sheet.items() if key.endswith("}id")
    )
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _telling_styles(archive: zipfile.ZipFile) -> dict[int, str]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles, formats = ElementTree.fromstring(archive.read("xl/styles.xml")), dict.fromkeys(_PERCENT_FORMATS, "%")
    for custom in styles.iterfind(".//{*}numFmts/{*}numFmt"):
        if form := telling_format(custom.get("formatCode", "")):
            formats[custom.attrib["numFmtId"]] = form
    used = (style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {at: formats[number] for at, number in enumerate(used) if number in formats}
