"""A cell is read as it shows, or is refused by its place."""

import io
from datetime import date, time
from functools import cache
from pathlib import Path

import pytest
import xlsxwriter
import xlwt
from indexledger.handlers.files.market_data import layouts
from indexledger.ledger.values.errors import Refused

from tests.handlers.files.test_files import CLEAN, SHEET, read


def xls(rows, formats=None, from_1904=False):
    book, content = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    sheet, style = book.add_sheet("S"), cache(lambda form: xlwt.easyxf(num_format_str=form))
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            form = "dd/mm/yyyy" if isinstance(cell, date) else (formats or {}).get(column, "General")
            if str(cell).startswith("#"):
                sheet.row(at).set_cell_error(column, {"#N/A": 0x2A, "#REF!": 0x17}[cell])
            else:
                sheet.write(at, column, cell, style(form))
    book.save(content)
    return content.getvalue()


def xlsx(rows, from_1904):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"date_1904": from_1904, "default_date_format": "dd/mm/yyyy"}) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
    return content.getvalue()


@pytest.mark.parametrize("write", [xls, xlsx])
@pytest.mark.parametrize(("from_1904", "serial"), [(False, 45355), (True, 43893)])
def test_dates_count_from_the_workbooks_own_first_day(write, from_1904, serial):
    assert read(write(SHEET, from_1904=from_1904)) == CLEAN
    assert read(write([SHEET[2], [serial, "A", 5]], from_1904=from_1904)) == {("2024-03-04", "A"): 5}


def test_a_serial_that_is_text_in_a_1904_workbook_could_count_from_either():
    with pytest.raises(Refused, match=r"row 2: Date: .* counts days from 1904"):
        read(xlsx([SHEET[2], ["45355", "A", 5]], from_1904=True))


@pytest.mark.parametrize(("form", "value"), [("0.00%", 0.039), ("0.000%;[Red]-0.000%", 0.039), ('0.00"%"', 3.9)])
def test_a_percentage_in_xls_is_read_as_it_shows(form, value):
    content = xls([["date", "name", "rate"], [date(2024, 3, 4), 123, value]], {1: "0000", 2: form})
    assert read(content, schema=layouts.RATES) == {("2024-03-04", "0123"): 3.9}


def test_an_error_in_xls_is_no_blank(operator):
    with pytest.raises(Refused, match='row 2: A: "#REF!"'):
        read(xls([["date", "A", "B"], [date(2024, 3, 4), "#REF!", 5]]))
    headings = ["type", "index", "after_close", "security", "shares", "free_float"]
    Path("e.xls").write_bytes(xls([headings, ["review", "I", date(2024, 3, 5), "A", 5, "#N/A"]]))
    message = operator.two_shares().refusal(operator.ledger.append, "e.xls")
    assert "row 2: free_float: holds the spreadsheet error #N/A" in message


def test_a_ratio_that_xls_has_made_a_time_is_refused(operator):
    rows = [["type", "security", "ex_date", "ratio"], ["split", "A", date(2024, 3, 5), time(3, 2)]]
    Path("e.xls").write_bytes(xls(rows, {3: "hh:mm"}))
    assert "has made it a time" in operator.two_shares().refusal(operator.ledger.append, "e.xls")


def test_a_damaged_xls_is_refused():
    with pytest.raises(Refused, match="not a readable workbook"):
        read(xls(SHEET)[:700])
