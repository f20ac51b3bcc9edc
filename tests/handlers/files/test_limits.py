"""Each limit in docs/formats.md holds at its stated size. Below them, work grows in line with the input."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pyarrow
import pytest
import xlsxwriter
from indexledger.handlers.files.sheets import limits
from indexledger.ledger.market_data import identifiers
from indexledger.ledger.values.errors import Refused
from pyarrow import parquet

from tests.handlers.files.test_files import read
from tests.handlers.files.test_workbooks import xls, xlsx
from tests.made_up import D

HEADER = "date,security,close\n"
# A process of its own, so that what Arrow and the workbook reader allocate counts too.
CAPPED = """
import os, re, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
from indexledger import Ledger, Refused
try:
    print(getattr(Ledger(sys.argv[1]), sys.argv[2])(*sys.argv[3:]).summary)
except Refused as refusal:
    print(refusal.faults[0])
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) >> 10)
"""


def capped(operator, method, name, content, *terms):
    """What a write says, and its peak memory in MiB."""
    if sys.platform != "linux":
        pytest.skip("caps and measures memory as Linux does")
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    words = [sys.executable, "-c", CAPPED, operator.location, method, name, *map(str, terms)]
    *lines, peak = subprocess.run(words, capture_output=True, text=True, check=True).stdout.splitlines()
    return "\n".join(lines), int(peak)


def packed(**columns):
    content = io.BytesIO()
    parquet.write_table(pyarrow.table(columns), content, store_schema=False)
    return content.getvalue()


def repeated(value, rows):
    return pyarrow.DictionaryArray.from_arrays(np.zeros(rows, np.int8), [value])


def sheet_with(cells):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for row, column, value in cells:
            sheet.write(row, column, value)
    return content.getvalue()


def archive_of(mebibytes):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a", "w") as file,
    ):
        for _ in range(mebibytes):
            file.write(bytes(limits.MIB))
    return content.getvalue()


def nulls(rows, columns):
    return {f"S{n}": pyarrow.nulls(rows, pyarrow.float64()) for n in range(columns)}


PAST = {
    "archive": (lambda: archive_of(513), "512 MiB unpacked"),
    "packed text": (lambda: packed(security=repeated("x" * 9_000, 60_000)), "512 MiB unpacked"),
    "packed cells": (lambda: packed(**dict.fromkeys("abcd", repeated("x", 17_000_000))), "512 MiB unpacked"),
    "shared text": (lambda: sheet_with((row, 0, "x" * 30_000) for row in range(18_000)), "512 MiB unpacked"),
    "rows": (lambda: HEADER + "\n" * 20_000_000, "20,000,000 rows"),
    "packed rows": (lambda: packed(date=repeated("x", 20_000_001)), "20,000,000 rows"),
    "columns": (lambda: "date" + ",a" * 100_000, "100,000 columns"),
    "cells": (lambda: HEADER + ("," * 10_000 + "\n") * 10_000, "100,000,000 cells"),
    "packed cell count": (lambda: packed(**dict.fromkeys("abcdef", repeated("x", 17_000_000))), "100,000,000 cells"),
    "sheet": (lambda: sheet_with([(0, 0, "date"), (20_000, 999, 1)]), "20,000,000 cells a sheet"),
    "empty sheet": (lambda: sheet_with([(0, 0, "date"), (19_000, 999, 1)]), "mostly empty"),
    "empty fields": (lambda: HEADER + ("," * 1_000 + "\n") * 1_001, "mostly empty"),
    "short rows": (lambda: "date" + ",a" * 5_000 + "\n2024-03-04" * 5_000, "mostly empty"),
    "empty columns": (lambda: packed(date=repeated("x", 100_000), **nulls(100_000, 200)), "mostly empty"),
    "line": (lambda: HEADER + "a" * (4 * limits.MIB + 1) + "\n", "line 2: is past the limit of 4 MiB a line"),
    "field": (lambda: HEADER + f"2024-03-04,{'a' * 10_001},1\n", "more than 10,000 characters"),
    "packed field": (lambda: packed(security=["a" * 10_001]), "more than 10,000 characters"),
}


@pytest.mark.long
@pytest.mark.parametrize("case", PAST)
def test_past_a_limit_the_refusal_names_it_before_the_memory_is_spent(operator, case):
    content, cause = PAST[case]
    message, peak = capped(operator, "import_prices", "f", content())
    assert cause in message
    assert peak < 500


def test_a_year_that_is_mostly_empty_is_refused(operator):
    rows = "".join(f"{D[n % 200]},R{n},1\n" for n in range(100_001))
    message, peak = capped(operator, "import_rates", "f.csv", "date,name,rate\n" + rows)
    assert "by day and name in 2024: is mostly empty" in message
    assert peak < 500


@pytest.mark.parametrize("before", [0, 1, limits.LINE_BYTES // 2, limits.LINE_BYTES - 1])
def test_a_line_is_measured_exactly_wherever_it_starts(before):
    opening = b"a" * before + b"\r\n" + b"b" * limits.LINE_BYTES
    limits.of_lines(opening + b"\nc", "f")
    with pytest.raises(Refused, match="4 MiB a line"):
        limits.of_lines(opening + b"b\nc", "f")


@pytest.mark.parametrize(
    ("last", "past", "cause"),
    [
        (f"2024-03-04,{'A' * 120},1", f"2024-03-04,{'A' * 121},1", "longer than 120"),
        (f"2024-03-04,A,1.{'0' * 58}", f"2024-03-04,A,1.{'0' * 59}", "more than 60 digits"),
        ("2024-03-04,A,9e30", "2024-03-04,A,1e31", "outside 1e-30 to 1e30"),
        ("2024-03-04,A,1e-30", "2024-03-04,A,9e-31", "outside 1e-30 to 1e30"),
        ("1900-01-01,A,1", "1899-12-31,A,1", "outside 1900 to 2199"),
        ("2199-12-31,A,1", "2200-01-01,A,1", "outside 1900 to 2199"),
    ],
    ids=range(6),
)
def test_a_value_is_taken_up_to_its_limit(last, past, cause):
    day, name, close = last.split(",")
    assert read(HEADER + last) == {(day, name): float(close)}
    with pytest.raises(Refused, match=cause):
        read(HEADER + past)


DEEP = "a." * 4_000 + "a"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("e.toml", f"[[event]]\nx = {{{DEEP} = 1}}\n"),
        ("e.toml", f"[[event]]\nx = [{{b = 1, {DEEP} = 1}}]\n"),
        ("e.toml", f'[[event]]\nx = {{b = """a"b""", {DEEP} = 1}}\n'),
        ("e.toml", "[[event]]\nx = " + f"{{{'a.' * 15}a = " * 15 + "1" + "}" * 15),
        ("e.csv", f"type,figures\ncompany_data,{{{DEEP} = 1}}\n"),
        ("e.json", "[" * 21 + "]" * 21),
    ],
    ids=range(6),
)
def test_nesting_is_refused_however_it_is_written(operator, name, text):
    Path(name).write_text(text)
    assert "nested more than 20 deep" in operator.refusal(operator.ledger.append, name)


def test_dots_in_text_are_no_nesting(operator):
    terms = 'type = "security"\nsecurity = "A"\ncurrency = "EUR"\ncountry = "NL"\n'
    Path("e.toml").write_text(f'[[event]]\n{terms}reason = """\n{"So. " * 30}"""\n')
    assert operator.ledger.append("e.toml").summary == "1 new event"


def test_unknown_names_do_not_each_search_all_known_ones(operator, monkeypatch):
    searches = []
    monkeypatch.setattr(identifiers, "nearest", lambda name, known: searches.append(name) or "")
    operator.add(*(f"security SEC{n}" for n in range(200)))
    message = operator.refusal(operator.add, *(f"split SEX{n} ex_date=D1 new=2 old=1" for n in range(200)))
    assert "unknown security SEX199" in message
    for write in (operator.closes, operator.external):
        assert "SEX199" in operator.refusal(write, **{f"SEX{n}": [1] for n in range(200)})
    assert len(searches) == 3 * 20


# A usual file holds a year of 40 shares, or 200 events or constituents. These hold ten times as much,
# or nearly all the rows that XLS allows.
CODES = [f"S{n}" for n in range(2_000)]
CLOSES = [(str(day), code, 40 + n / 100) for n, day in enumerate(D[:250]) for code in CODES[:400]]
WIDE = [["date", *CODES[:400]], *([str(day)] + [40.5] * 400 for day in D[:250])]
EVENTS = [{"type": "dividend", "security": code, "ex_date": "2024-03-06", "amount": "0.5"} for code in CODES]


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def toml(events):
    return "".join("[[event]]\n" + "".join(f'{name} = "{value}"\n' for name, value in e.items()) for e in events)


def folder():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for code in CODES[:400]:
            archive.writestr(f"{code}.csv", text([["Date", "Close"], *([day, 40.5] for day in D[:250])]))
    return content.getvalue()


def series(label, name):
    return text([["date", label, "value"], *([day, name(n), 1.5] for n in range(400) for day in D[:250])])


def letters(n):
    return "A" + chr(65 + n // 26) + chr(65 + n % 26)


TICKS = [[f"2024-03-04T10:{n // 60:02}:{n % 60:02}", code, 40] for n in range(250) for code in CODES[:400]]
LARGE = {
    "clean.csv": ("import_prices", lambda: HEADER + text(CLOSES), "100,000 new closes"),
    "spelled.csv": ("import_prices", lambda: text([["Date", "Ticker", "Close"], *CLOSES], ";"), "100,000 new closes"),
    "wide.csv": ("import_prices", lambda: text(WIDE), "100,000 new closes"),
    "wide.xlsx": ("import_prices", lambda: xlsx(WIDE, False), "100,000 new closes"),
    "wide.xls": ("import_prices", lambda: xls([["date", "security", "close"], *CLOSES[:60_000]]), "60,000 new closes"),
    "many.zip": ("import_prices", folder, "100,000 new closes"),
    "long.parquet": (
        "import_prices",
        lambda: packed(**dict(zip(("date", "security", "close"), zip(*CLOSES, strict=True), strict=True))),
        "100,000 new closes",
    ),
    "fx.csv": ("import_fx", lambda: series("currency", letters), "100,000 new fixings"),
    "rates.csv": ("import_rates", lambda: series("name", letters), "100,000 new rates"),
    "levels.csv": ("import_levels", lambda: series("index", letters), "100,000 new levels"),
    "ticks.csv": ("import_ticks", lambda: text([["time", "security", "price"], *TICKS]), "100,000 new ticks"),
    "events.toml": ("append", lambda: toml(EVENTS), "2,000 new events"),
    "events.json": ("append", lambda: json.dumps(EVENTS), "2,000 new events"),
    "events.jsonl": ("append", lambda: "\n".join(map(json.dumps, EVENTS)), "2,000 new events"),
    "events.csv": ("append", lambda: text([EVENTS[0], *(each.values() for each in EVENTS)]), "2,000 new events"),
    "fund.csv": ("import_holdings", lambda: text([["Ticker", "Shares"], *([c, 5] for c in CODES)]), "1 new event"),
}


@pytest.mark.long
@pytest.mark.parametrize("name", LARGE)
def test_every_reader_takes_ten_times_a_usual_file_under_a_cap(operator, name):
    method, content, summary = LARGE[name]
    operator.add(*(f"security {code}" for code in CODES), "index I S0:1")
    operator.add(*(f"external_index {letters(n)}" for n in range(400 if method == "import_levels" else 1)))
    message, peak = capped(operator, method, name, content(), *(["I", D[1]] if method == "import_holdings" else []))
    assert message == summary
    assert peak < 500
