"""A file reads as its clean twin does, or is refused with the option that settles it."""

import gzip
import io
import json
import random
import tracemalloc
import zipfile
from datetime import date, time
from decimal import Decimal
from pathlib import Path

import pandas
import polars
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from indexledger.handlers.files.events.event_files import EventFiles
from indexledger.handlers.files.market_data import layouts
from indexledger.handlers.files.market_data.observations import read_observations
from indexledger.handlers.files.sheets import limits
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.tables import fast
from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.events.base import terms_of
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.errors import Refused

from tests.made_up import D

CLEAN = {("2024-03-04", "NA"): 1234.5, ("2024-03-25", "0123"): 40.0}


def read(content, name="f.csv", schema=layouts.PRICES, **options):
    source = content
    if isinstance(content, str | bytes):
        source = Path(name)
        source.write_bytes(content.encode() if isinstance(content, str) else content)
    found = {}
    for file in read_observations(source, schema, ReadOptions(**options)):
        if file.table.faults:
            raise Refused(*file.table.faults)
        cells = zip(file.days, file.name, file.values[schema.value].tolist(), strict=True)
        found |= {(str(day_of(day)), file.names[name]): value for day, name, value in cells}
    return found


def workbook(sheets, formats=None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy", "nan_inf_to_errors": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                for column, cell in enumerate(row):
                    form = (formats or {}).get(column)
                    sheet.write(at, column, cell, book.add_format({"num_format": form}) if form and at else None)
    return content.getvalue()


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


PLAIN = "date,security,close\n2024-03-04,NA,1234.5\n2024-03-25,0123,40\n"
SHEET = [["Closes"], [], ["Date", "Ticker", "Close"], [date(2024, 3, 4), "NA", 1234.5], [date(2024, 3, 25), "0123", 40]]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r"),
        ("Clôture\n\n" + PLAIN + "\n,,\nSource: made up\n").encode("windows-1252"),
        "sep=;\r\n DATE ;Security; close \r\n04/03/2024;NA;1.234,5\r\n25/03/2024;0123;40\r\n",
        'Date,Symbol,Adj Close,Last,Close\n3/4/24,NA,1,2,"1,234.50"\n3/25/24,="0123",1,2,40\n',
        "date\tsecurity\tclose\t\n4 mrt 2024\tNA\t1\u202f234,5\t\nMarch 25th, 2024\t0123\t4e1\t\n",
        ",date,security,close\n0,45355,NA,1234.5\n1,45376.0,0123,40\n",
        "date,security,close\n2024-03-04 00:00:00+01:00,NA,1234.5\n2024-03-25T23:30:00-05:00,0123,40\n",
        "Date,NA,0123\n20240304,1234.5,N/A\n20240325,,40\n",
        "Price,Adj Close,Close,Close\nTicker,NA,NA,0123\nDate,,,\n2024-03-04,1,1234.5,\n2024-03-25,,,40\n",
        "Ticker,NA,0123\nPrice,Close,Close\nDate,,\n2024-03-04,1234.5,\n2024-03-25,,40\n",
        PLAIN + "2024-03-26,NA,null\n" + PLAIN,
        workbook({"Notes": [["Made up"]], "Data": SHEET}),
        gzip.compress(PLAIN.encode()),
        zipped(**{"a.csv": PLAIN, "__MACOSX/._a.csv": "\0"}),
    ],
    ids=range(17),
)
def test_an_ordinary_spelling_reads_like_the_clean_file(content):
    assert read(content) == CLEAN


@pytest.mark.parametrize(
    ("content", "cause", "options", "expected"),
    [
        ("date,security,close\n01/02/2024,A,1\n", "--date-order", {"date_order": "mdy"}, ("2024-01-02", 1)),
        ("date,security,close\n25/03/24,A,1\n", "--date-order", {"date_order": "dmy"}, ("2024-03-25", 1)),
        ("date;security;close\n2024-03-04;A;1.234\n", "--decimal", {"decimal": ","}, ("2024-03-04", 1234)),
        ('date,security,close\n2024-03-04,A,"1,234"\n', "--decimal", {"decimal": ","}, ("2024-03-04", 1.234)),
        (
            "date,security,slotkoers\n2024-03-04,A,1\n",
            "--column",
            {"columns": {"close": "Slot koers"}},
            ("2024-03-04", 1),
        ),
        (
            "date,security,close\n2024-03-03 23:00:00+00:00,A,1\n",
            "--timezone",
            {"timezone": "Europe/Paris"},
            ("2024-03-04", 1),
        ),
        (
            workbook({"One": SHEET, "Two": [SHEET[2], ["2024-03-04", "A", 1]]}),
            "--sheet",
            {"sheet": "two"},
            ("2024-03-04", 1),
        ),
    ],
    ids=range(7),
)
def test_an_ambiguous_file_is_refused_with_the_option_that_settles_it(content, cause, options, expected):
    with pytest.raises(Refused, match=cause):
        read(content)
    assert read(content, **options) == {(expected[0], "A"): expected[1]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("date,security,close\n13/01/2024,A,1\n01/13/2024,A,1\n", "write all dates in one order"),
        ("date;security;close\n2024-03-04;A;1,5\n2024-03-05;A;1.5\n", "use one mark throughout"),
        ("Date,Open,Adj Close\n2024-03-04,1,1\n", "adjusted closes only"),
        ("date,security,close,Close\n2024-03-04,A,1,2\n", "2 columns headed"),
        ("date,security,close,volume\n2024-03-04,A,40,5,\n2024-03-05,A,40,\n", "line 2: has 5 fields"),
        ("date,security,close,\n2024-03-04,A,40,5\n", "without a heading"),
        ('date,security,close\n2024-03-04,"A,1\n2024-03-05,A,1\n', "line 2: has a quote that is not closed"),
        ("2024-03-04,A,1\n", "has no header row"),
        ("", "is empty"),
        (
            workbook({"S": [SHEET[2], [date(2024, 4, 3), "A", 1], ["25/03/2024", "A", 1]]}),
            "may have swapped day and month",
        ),
    ],
    ids=range(10),
)
def test_what_could_be_misread_is_refused(content, cause):
    with pytest.raises(Refused, match=cause):
        read(content)


def test_a_rate_that_a_workbook_shows_as_a_percentage_is_not_a_hundred_times_too_small():
    content = workbook({"S": [["date", "name", "rate"], [D[0], "R", 0.039]]}, {2: "0.00%"})
    assert read(content, schema=layouts.RATES) == {("2024-03-04", "R"): 3.9}


def test_frames_and_parquet_read_like_the_clean_file():
    columns = {"date": [date(2024, 3, 4), date(2024, 3, 25)], "security": ["NA", "0123"], "close": [1234.5, 40]}
    long = pandas.DataFrame(columns).astype({"date": "datetime64[ns]"})
    wide = (
        long.pivot(index="date", columns="security", values="close").rename_axis(None).tz_localize("Europe/Amsterdam")
    )
    stacked = pandas.concat({"Close": wide, "Adj Close": wide / 2}, axis=1)
    for frame in (long, wide, stacked, polars.DataFrame(columns, strict=False)):
        assert read(frame) == CLEAN
    assert read(long.to_parquet(), "f.parquet") == read(wide.to_parquet(), "f.parquet") == CLEAN
    narrow = long.assign(close=40.1).astype({"close": "float32"})
    assert set(read(narrow).values()) == set(read(narrow.to_parquet(), "f.parquet").values()) == {40.1}


@pytest.mark.parametrize(
    "last",
    [
        "",
        "2024-03-26,NA,-1\n",
        "2024-03-26,NA,inf\n",
        "2024-03-26,NA,\n",
        "2024-03-26,NA,1,5\n",
        "\n26/03/2024,NA,1\n",
        "2024-03-26,NA,1e99\n",
    ],
)
def test_the_fast_path_gives_what_the_general_reader_gives(monkeypatch, last):
    def outcome():
        try:
            return read(PLAIN + last)
        except Refused as refusal:
            return [(fault.place, fault.field) for fault in refusal.faults]

    general = outcome()
    monkeypatch.setattr(fast, "WORTH_IT_FROM", 0)
    assert outcome() == general


@pytest.mark.parametrize(
    ("when", "is_fast"),
    [
        ("2024-03-05T09:00:01", True),
        ("2024-03-04 17:29:59.999999", True),
        ("2024-03-04T09:00:00.123456789", True),
        ("2024-03-04", False),
        ("2024-03-04T09", False),
        ("2024-03-04T09:01", False),
        ("2024-03-04T09:01+01:00", False),
        ("2024-03-04T09:00:00Z", False),
        ("2024-03-04T09:00:60", False),
        ("2024-02-30T09:00:00", False),
        ("2608-09-19T09:00:00", False),
        ("1440-01-01T09:00:00", False),
        ("", False),
    ],
)
def test_times_read_at_once_are_those_that_the_general_reader_gives(monkeypatch, when, is_fast):
    def outcome():
        try:
            (file,) = read_observations("ticks.csv", layouts.TICKS, ReadOptions())
        except Refused as refusal:
            return False, str(refusal)
        return file.layout.time.moments is not None, (file.days.tolist(), file.seconds.tolist(), file.table.faults)

    Path("ticks.csv").write_text(f"time,security,price\n2024-03-04T09:00:00.1,A,1\n{when},A,2\n")
    _, general = outcome()
    monkeypatch.setattr(fast, "WORTH_IT_FROM", 0)
    assert outcome() == (is_fast, general)


DATE_FORMS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%m-%d-%Y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%y/%m/%d",
    "%d-%b-%y",
    "%B %d, %Y",
    "%Y%m%d",
    "%Y/%m/%d 17:35",
    "serial",
]


@settings(max_examples=400)
@given(
    table=st.dictionaries(
        st.tuples(st.dates(date(1990, 1, 1), date(2040, 1, 1)), st.sampled_from(["A", "NA", "0123", "Société"])),
        st.builds(lambda digits, places: Decimal(digits).scaleb(-places), st.integers(1, 10**8), st.integers(0, 4)),
        min_size=1,
        max_size=5,
    ),
    date_form=st.sampled_from(DATE_FORMS),
    delimiter=st.sampled_from(",;\t"),
    marks=st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "windows-1252"]),
    title=st.sampled_from(["", "Closing prices\n\n"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    newline=st.sampled_from(["\n", "\r\n"]),
)
def test_any_ordinary_spelling_reads_back_equal_or_is_refused_as_ambiguous(
    table, date_form, delimiter, marks, encoding, title, case, newline
):
    if (delimiter, marks) == (",", (",", ".")):
        delimiter = ";"  # no program writes 1.234 for 1234 between commas
    rows = [[case(name) for name in ("date", "security", "close")]]
    for (day, code), close in table.items():
        spelled = str((day - date(1899, 12, 30)).days) if date_form == "serial" else day.strftime(date_form)
        rows.append([spelled, code, f"{close:,f}".translate({ord("."): marks[0], ord(","): marks[1]})])
    lines = (delimiter.join(f'"{cell}"' if delimiter in cell else cell for cell in row) for row in rows)
    try:
        found = read((title + "\n".join(lines)).replace("\n", newline).encode(encoding))
    except Refused as refusal:
        assert "is ambiguous" in str(refusal)
    else:
        assert found == {(str(day), code): float(close) for (day, code), close in table.items()}


EVENTS = [{"type": "split", "security": "A", "ex_date": "2024-03-06", "new": 3, "old": 2}]
SAMPLES = {
    "p.csv": PLAIN.replace("NA", "A").replace("0123", "B").encode(),
    "p.xlsx": workbook({"S": SHEET}),
    "p.zip": zipped(a=PLAIN),
    "p.parquet": pandas.read_csv(io.StringIO(PLAIN)).to_parquet(),
    "e.toml": (
        b'[[event]]\ntype = "review"\nindex = "I"\nafter_close = 2024-03-06\n'
        b'constituents = [{ security = "A", shares = 1.5 }]\n'
    ),
    "e.json": json.dumps(EVENTS).encode(),
    "e.csv": b"type,security,ex_date,ratio,target,reason\nsplit,A,06/13/2024,3:2,,\ncancel,,,,prices#4,why\n",
}


@pytest.mark.parametrize("name", SAMPLES)
def test_mangled_bytes_are_read_or_refused_and_never_crash(operator, name):
    ledger, dice, refused = operator.two_shares().ledger, random.Random(name), 0
    for _ in range(120):
        data = bytearray(SAMPLES[name])
        for _ in range(dice.randint(1, 3)):
            at = dice.randrange(len(data))
            data[at : at + dice.choice([0, 1, 1, 9])] = dice.choice(
                [b"", dice.randbytes(1), b'"', b"\n", b",", b"[", b"9" * 30, b"-", b"\0"]
            )
        Path(name).write_bytes(data)
        try:
            (ledger.import_prices if name[0] == "p" else ledger.append)(name, dry_run=True)
        except Refused:
            refused += 1
    assert refused > 30


@pytest.mark.parametrize(
    "value",
    [
        None,
        True,
        [],
        [[]],
        {},
        {"a": 1},
        [{"security": []}],
        "",
        "\0",
        "\ud800",
        10**5000,
        -1,
        1.5,
        float("nan"),
        time(3, 2),
        D[0],
    ],
    ids=range(16),
)
def test_no_value_in_any_field_crashes_the_parser(operator, value):
    events = [
        {"type": name} | dict.fromkeys([*terms_of(cls), "id", "reason", "ratio"], value)
        for name, cls in APPENDABLE.items()
    ]
    assert "event 1" in operator.refusal(operator.ledger.append, [*events, {"type": value}])


def sparse_workbook():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "date")
        sheet.write(1_000_000, 16_000, 1)
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.zip", lambda: zipped(a="0" * 2**24), "limit of 8 MiB unpacked"),
        ("a.gz", lambda: gzip.compress(b"0" * 2**24), "limit of 8 MiB unpacked"),
        ("a.xlsx", sparse_workbook, "cells a sheet"),
        ("a.csv", lambda: b"type\n" * 2_000, "limit of 1,000 rows"),
        ("a.csv", lambda: b"type,id\nsplit," + b"x" * 20_000, "more than 10,000 characters"),
        ("a.json", lambda: b"[" * 100_000, "nested more than 20 deep"),
        ("a.toml", lambda: b"a = " + b"[" * 100_000, "nested more than 20 deep"),
        ("a.toml", lambda: b"a." * 100_000 + b"a = 1", "nested more than 20 deep"),
        ("a.json", lambda: b'{"type": "split", "new": ' + b"9" * 9_000 + b"}", "too many digits"),
    ],
    ids=range(9),
)
def test_past_a_limit_a_file_is_refused_in_little_memory(monkeypatch, name, content, cause):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 8 * limits.MIB)
    monkeypatch.setattr(limits, "ROWS", 1_000)
    Path(name).write_bytes(content())
    files = EventFiles(ReadOptions())
    tracemalloc.start()
    files.add(name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cause in str(files.faults[0])
    assert peak < 6 * limits.MIB


def test_a_file_that_is_too_large_is_refused_unread():
    with Path("huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(Refused, match="limit of 1,024 MiB a file"):
        read(Path("huge.csv"))


TABLE = [
    [
        "Type",
        "Index",
        "Security",
        "Currency",
        "Country",
        "Rulebook",
        "Calendar",
        "Base date",
        "Base level",
        "Shares",
        "Free float",
        "Ex-date",
        "Ratio",
        "Amount",
    ],
    ["security", "", "NA", "EUR", "NA"],
    ["index", "I", "NA", "EUR", "", "aex", "weekdays", D[0], 1000, 1500, "75%"],
    ["", "", "7203", "", "", "", "", "", "", 200],
    ["security", "", "7203", "GBp", "GB"],
    ["bonus issue", "", "NA", "", "", "", "", "", "", "", "", D[9], "3:2"],
    ["dividend", "", 7203, "", "", "", "", "", "", "", "", D[15], "", 0.1 + 0.2],
]
TWIN = [
    "security NA country=NA",
    "security 7203 currency=GBp country=GB",
    "index I NA:1500:0.75 7203:200",
    "bonus_issue NA ex_date=D9 new=3 held=2",
    "dividend 7203 ex_date=D15 amount=0.3",
]


def dutch(cell):
    return (
        f"{cell:%d-%m-%Y}"
        if isinstance(cell, date)
        else "0,3"
        if isinstance(cell, float)
        else "1.500"
        if cell == 1500
        else str(cell)
    )


@pytest.mark.parametrize("name", ["events.xlsx", "events.csv"])
def test_events_in_a_table_are_the_same_events(operator, name):
    Path(name).write_bytes(
        workbook({"S": TABLE})
        if name.endswith("xlsx")
        else "\n".join(";".join(map(dutch, row)) for row in TABLE).encode()
    )
    assert "6 rows taken" in operator.run("append", name).stdout
    assert operator.add(*TWIN).summary == "0 new events, 5 recorded already"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (
            ["split", "A", D[1], time(3, 2), ""],
            "row 2 (split A): ratio: 03:02:00 is not a ratio: a spreadsheet has made it a time",
        ),
        (["dividend", "A", D[1], "", float("nan")], "row 2: amount: holds the spreadsheet error #NUM!"),
    ],
)
def test_what_a_spreadsheet_has_spoiled_is_refused(operator, row, cause):
    Path("e.xlsx").write_bytes(workbook({"S": [["type", "security", "ex_date", "ratio", "amount"], row]}, {3: "hh:mm"}))
    assert cause in operator.two_shares().refusal(operator.ledger.append, "e.xlsx")


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "toml"])
def test_every_type_has_a_template_that_the_reader_knows(operator, suffix):
    for name in APPENDABLE:
        operator.run("template", name, "--output", f"{name}.{suffix}")
        if name == "check_policy":  # it needs no field, so its template is an event as it stands
            assert operator.ledger.append(f"{name}.{suffix}", dry_run=True).summary == "1 new event"
            continue
        message = operator.refusal(operator.ledger.append, f"{name}.{suffix}")
        assert f"({name}" in message and "is not a field" not in message


def test_another_code_page_is_not_taken_for_windows_1252(operator):
    Path("e.csv").write_bytes("type,security,currency,country,name\nsecurity,A,EUR,BG,Пример\n".encode("cp1251"))
    assert "give --encoding" in operator.refusal(operator.ledger.append, "e.csv")
    operator.run("append", "e.csv", "--encoding", "cp1251")
    assert operator.ledger.securities()[0].name == "Пример"


def test_dates_in_json_are_decided_for_the_whole_file_too(operator):
    Path("e.json").write_text(json.dumps([EVENTS[0] | {"ex_date": "06/03/2024"}]))
    assert "--date-order" in operator.two_shares().refusal(operator.ledger.append, "e.json")
    operator.run("append", "e.json", "--date-order", "dmy")
    assert not operator.ledger.append(EVENTS).recorded


def test_a_code_that_a_workbook_pads_with_zeros_keeps_them():
    assert read(workbook({"S": [SHEET[2], [D[0], 123, 5]]}, {1: "0000"})) == {("2024-03-04", "0123"): 5}
