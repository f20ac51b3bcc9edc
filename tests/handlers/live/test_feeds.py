"""Files and pipes as people have them."""

import gzip
import io
import subprocess
import sys
from pathlib import Path

import pandas
import pytest

from indexledger import ReadOptions
from tests.live_days import DAY, InBatches, lines_of, play, rows_in
from tests.made_up import D
from tests.support import close_to

LINES = ["time,security,price\n", *lines_of("09:00:01 A 61.5", "09:00:16 B 41", "09:00:30 A 62")]
TEXT = "".join(LINES)
LEVELS = close_to({"09:00:00": 1000, "09:00:15": 1015, "09:00:30": 1030})


def saved(write):
    write(pandas.read_csv(io.StringIO(TEXT), parse_dates=["time"]), file := io.BytesIO(), index=False)
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r").replace(",", "\t").encode("utf-16"),
        ("sep=;\n" + TEXT.replace(",", ";").replace(".", ",").replace("2024-03-07T", "07-03-2024 ") + ";;\n").encode(),
        TEXT.replace("2024-03-07T", "3/7/2024 ").replace(",", ", ").encode(),
        TEXT.replace("2024-03-07T", "").encode(),
        "".join(LINES[1:]).encode(),
        TEXT.replace("time", "date,time").replace("T", ",").encode(),
        "\n".join('"' + '","'.join(line.strip().upper().split(",")[::-1]) + '"\n' for line in LINES).encode(),
        "".join([*LINES[:2], "# made up\n", *LINES[:1], *LINES[2:]]).encode(),
        gzip.compress(TEXT.encode()),
        saved(pandas.DataFrame.to_excel),
        saved(pandas.DataFrame.to_parquet),
    ],
    ids=range(12),
)
def test_an_ordinary_file_reads_like_a_clean_one(shares, data):
    Path("ticks").write_bytes(data)
    run = play(shares, "ticks")
    assert (run.levels(), run.told) == (LEVELS, [])


@pytest.mark.parametrize(
    ("day", "order", "told"),
    [("2024-03-06", None, "is of 2024-03-06"), ("", None, "date: is empty"), ("03/07/2024", "dmy", "is of 2024-07-03")],
)
def test_a_trade_whose_own_date_is_not_the_live_day_is_left(shares, day, order, told):
    lines = ["date,time,security,price\n", f"{day},09:00:00,A,66\n", f"{D[DAY]:%d/%m/%Y},09:00:00,B,41\n"]
    run = play(shares, lines, options=ReadOptions(date_order=order))
    assert run.levels() == close_to({"09:00:00": 1010}) and told in run.told[0]


def test_a_date_under_another_heading_is_not_overlooked(shares):
    lines = ["Handelstag,time,security,price\n", "2024-03-06,09:00:00,A,66\n", f"{D[DAY]},09:00:00,B,41\n"]
    run = play(shares, lines)
    assert run.levels() == {} and "Handelstag may be its day" in run.told[-1]
    for columns in ({"date": "Tag"}, {"prise": "price"}):
        assert "--column" in shares.refusal(
            shares.ledger.live,
            on=D[DAY],
            ticks=io.BytesIO("".join(lines).encode()),
            options=ReadOptions(columns=columns),
        )
    assert play(shares, lines, options=ReadOptions(columns={"date": "Handelstag"})).levels() == close_to(
        {"09:00:00": 1010}
    )


@pytest.mark.parametrize(("heading", "row"), [("date", f"{D[DAY]}T09:00:00,B,41"), ("size", "09:00:00,B,41,20240306")])
def test_a_further_column_that_does_not_date_a_trade_leaves_it_alone(shares, heading, row):
    assert play(shares, [f"time,security,price,{heading}\n", f"{row}\n"]).levels() == close_to({"09:00:00": 1010})


def test_a_line_end_that_is_cut_in_two_does_not_shift_the_lines(shares):
    for seed in range(6):
        told = []
        lines = [line.replace("\n", "\r\n") for line in (*LINES[:2] * 1, *["\n"] * 40, "oops\n")]
        shares.ledger.fork().live(on=D[DAY], ticks=InBatches(lines, seed), tell=told.append)
        assert told == ["the pipe, line 43: has fewer cells than the 3 expected; skipped"]


def test_a_bad_tick_is_counted_and_reported_and_makes_no_mark_due(shares):
    prices = ("0", "-1", "nan", "inf", "1e400", "6_0", "", "61,5", '"61', "５")  # noqa: RUF001
    bad = [f"{D[DAY]}T17:00:00,A,{price}\n" for price in prices]
    bad += [
        f"{D[DAY]},A,1\n",
        f"{D[DAY]}T25:00:00,A,1\n",
        "\0\x1b[2J,A,1\n",
        f"{D[DAY]}T17:00:00Z,A,1\n",
        "x" * 50_000 + "\n",
    ]
    others = [*lines_of("17:00:00 AA 1", "17:00:00 AA 2"), *lines_of("17:00:00 A 1", day=DAY + 1)]
    Path("t.csv").write_text("".join([*LINES[:2], *bad, *others, *LINES[2:]]))
    done = shares.run("live", "--on", D[DAY], "--ticks", "t.csv")
    assert {time[11:]: level for time, level, _, _ in rows_in(done.stdout)} == LEVELS
    assert "3 trades. Ticks skipped: 15 malformed, 1 of another day, 2 of an unknown name." in done.stderr
    assert "t.csv, line 18: unknown security AA; did you mean A?" in done.stderr and "\x1b" not in done.stderr


def test_a_number_that_could_be_read_two_ways_is_not_guessed(shares):
    lines = [f"{D[DAY]}T09:00:00;A;61,500\n"]
    assert play(shares, lines).has_told("ambiguous")
    assert play(shares, lines, options=ReadOptions(decimal=",")).levels() == close_to({"09:00:00": 1015})


def test_a_column_that_is_not_read_is_named(shares):
    assert play(shares, [line.replace("\n", ",EUR\n") for line in LINES]).has_told("EUR: not read")


@pytest.mark.parametrize(("text", "cause"), [("", "is empty"), ("date,close\n1,2\n", "has no header row")])
def test_a_file_that_is_not_of_ticks_is_refused(shares, text, cause):
    Path("t.csv").write_text(text)
    assert cause in shares.refusal(play, shares, "t.csv")
    assert "cannot be read" in shares.refusal(play, shares, "missing.csv")


def test_a_file_resumes_where_it_was_even_grown_or_renamed(shares):
    Path("t.csv").write_text("".join(LINES[:3]).rstrip())
    first = play(shares, "t.csv")
    Path("u.csv").write_text(TEXT)
    second = play(shares, "u.csv")
    assert second.sent[0] == first.sent[-1] and first.levels() | second.levels() == LEVELS
    head = shares.ledger.head()
    assert play(shares, "t.csv").sent == play(shares, "u.csv").sent == second.sent[-1:]
    assert shares.ledger.head() == head and len(shares.ledger.show("ticks")) == 3


def test_a_file_whose_read_lines_have_changed_is_refused(shares):
    Path("t.csv").write_text(TEXT)
    play(shares, "t.csv")
    Path("t.csv").write_text(TEXT.replace("61.5", "61.6"))
    assert "counted twice" in shares.refusal(play, shares, "t.csv")


def test_a_pipes_input_is_all_new(shares):
    command = [sys.executable, "-m", "indexledger", "live", "--on", str(D[DAY]), "--ticks", "-"]
    runs = [subprocess.run(command, input=TEXT, capture_output=True, text=True, check=True) for _ in range(2)]
    assert (
        runs[0].stdout.startswith("time,level,status,index\n")
        and rows_in(runs[1].stdout) == rows_in(runs[0].stdout)[-1:]
    )
    assert len(shares.ledger.show("ticks")) == 6 and "3 of them late" in runs[1].stderr


def test_levels_go_out_to_their_decimals_and_names_stay_text(operator):
    operator.add("security A", "index 'index==I,\"x\"' A:100", "publication_policy decimals=2")
    operator.closes(A=[60] * 3)
    text = play(operator, lines_of("09:00:00 A 66")).output.getvalue()
    assert text.splitlines()[1] == '2024-03-07T09:00:00,1100.00,opening,"\'=I,""x"""'
    assert text == operator.run("intraday", '=I,"x"', "--on", D[DAY], "--published", "--format", "csv").stdout
