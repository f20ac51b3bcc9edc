"""Results in every format, and the command line itself."""

import csv
import io
import json
import re
import subprocess
import sys
from datetime import date
from pathlib import Path

import pyarrow.parquet
import pytest
from indexledger.handlers.api.catalogue import catalogue
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli.commands import app
from indexledger.handlers.results.output.terminal import print_table
from indexledger.ledger.events import APPENDABLE, fields
from python_calamine import CalamineWorkbook

import indexledger
from tests.made_up import D
from tests.support import run

HOSTILE = "=cmd|' /C calc'!A0 \x1b[2J[red]x[/red]"


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_every_format_carries_full_precision_and_real_types(operator):
    rows = operator.two_shares(
        "derived_index GR kind=gross_return underlying=I", A=[60.07, 61.13, 59.99, 60.01]
    ).ledger.levels()
    expected = [(row.date, row.index, row.level, row.divisor) for row in rows]
    for suffix in ("csv", "json", "xlsx", "parquet"):
        operator.run("levels", "--output", f"out.{suffix}")
    from_csv = [
        (date.fromisoformat(d), i, float(a), float(b) if b else None)
        for d, i, a, b, _ in list(csv.reader(Path("out.csv").read_text().splitlines()))[1:]
    ]
    from_json = [
        (date.fromisoformat(r["date"]), r["index"], r["level"], r["divisor"])
        for r in json.loads(Path("out.json").read_text())
    ]
    from_xlsx = [
        (d, i, a, b or None)
        for d, i, a, b, _ in CalamineWorkbook.from_path("out.xlsx").get_sheet_by_index(0).to_python()[1:]
    ]
    from_parquet = [tuple(row.values())[:4] for row in pyarrow.parquet.read_table("out.parquet").to_pylist()]
    assert (
        from_csv == from_json == from_xlsx == from_parquet == [row[:4] for row in rows.to_polars().rows()] == expected
    )
    assert rows.to_pandas()["level"].tolist() == [row.level for row in rows]


def test_every_read_works_in_every_format(demo):
    reads = [
        "series",
        "holdings DEMO --on 2023-12-29",
        "divisors DEMO",
        "explain DEMOVOL --on 2023-12-29",
        "log",
        "head",
        "agenda",
        "notices",
    ]
    reads += [
        "securities",
        "securities ALFA",
        "rerun",
        "intraday DEMO --on 2023-11-14",
        "review CALM --month 2023-12 --universe",
    ]
    for words in reads:
        for suffix in ("txt", "csv", "json", "xlsx", "parquet"):
            run(*words.split(), "--output", f"out.{suffix}", "--ledger", demo.name)
            assert Path(f"out.{suffix}").stat().st_size
    for table in (demo.log(), demo.holdings("DEMO", "2023-12-29"), demo.rerun().differences):
        assert list(table.to_pandas().columns) == table.to_polars().columns == table.columns


def test_users_text_stays_text_in_a_spreadsheet_and_in_the_terminal(operator):
    operator.add("security A", reason=HOSTILE)
    assert operator.rows("log")[0]["reason"] == "'=cmd|' /C calc'!A0 \\x1b[2J[red]x[/red]"
    assert json.loads(operator.run("log", "--format", "json").stdout)[0]["reason"] == HOSTILE
    operator.run("log", "--output", "log.xlsx")
    assert any(
        str(cell).startswith("=cmd")
        for cell in CalamineWorkbook.from_path("log.xlsx").get_sheet_by_index(0).to_python()[1]
    )

    print_table(operator.ledger.log(), terminal := Terminal())
    for shown in (operator.run("log").stdout, terminal.getvalue(), operator.run("levels", HOSTILE, status=2).stderr):
        assert "\x1b[2J" not in shown and "\\x1b[2J[red]x[/red]" in shown


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["levels", "II"], "there is no index II; did you mean I?"),
        (["levels", "--from", "04/03/2024"], "write it as YYYY-MM-DD"),
        (["levels", "--from", D[2], "--to", D[1]], "before it starts"),
        (["levels", "--known-at", 99], "the journal ends at 4"),
        (["levels", "--known-at", "yesterday"], "neither an entry's seq nor a time"),
        (["levels", "I", "--known-at", 1], "there is no index I at entry 1"),
        (["levels", "--output", "no/such.csv"], "there is no folder"),
        (["levels", "--output", "x.pdf"], "does not say which format"),
        (["levels", "--output", "ledger.db", "--format", "csv"], "is not written over"),
        (["holdings", "I", "--on", D[9]], "it stops at 2024-03-07"),
        (["explain", "I", "--on", "2024-01-01"], "it begins on 2024-03-04"),
        (["log", "--type", "splt"], "did you mean split?"),
        (["review", "F", "--month", "2024-03"], "there is no family F"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(operator, words, cause):
    assert cause in operator.two_shares().run(*words, status=2).stderr


@pytest.mark.parametrize("width", [60, 80, 120])
def test_a_table_fits_the_terminal_with_every_figure_whole(demo, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    for table, figure in (
        (demo.series(), "1,316.83"),
        (demo.divisors("DEMO"), "244,912,873.521715"),
        (demo.log(last=6), str(demo.head().seq)),
        (demo.explain("DEMO", "2023-12-27"), "1,294.06"),
    ):
        print_table(table, terminal := Terminal())
        lines = re.sub("\x1b\\[[0-9;]*m", "", terminal.getvalue()).splitlines()
        assert max(map(len, lines)) <= width and figure in "\n".join(lines)


def test_every_command_has_help_with_an_example():
    commands = [[name] for name in app.commands if name != "import"] + [
        ["import", name] for name in app.commands["import"].commands
    ]
    for words in commands:
        assert f"indexledger {' '.join(words)}" in run(*words, "--help").stdout.partition("Example")[2]


def test_a_stored_read_imports_neither_the_event_store_nor_the_calendars(operator):
    script = "import sys, indexledger; indexledger.Ledger().holdings('I', '2024-03-05'); print(*sys.modules)"
    operator.two_shares()
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded
    assert not {"eventsourcing", "exchange_calendars", "pandas", "rich", "sqlalchemy.orm"} & set(loaded)


@pytest.mark.parametrize(
    ("module", "words", "extra"),
    [
        ("pyarrow", "levels --output x.parquet", "arrow"),
        ("fastapi", "serve", "web"),
        ("psycopg", "levels --ledger postgresql:///x", "postgres"),
    ],
)
def test_a_missing_extra_gives_the_command_that_installs_it(operator, module, words, extra):
    script = f"import sys; sys.modules[{module!r}] = None; from indexledger.handlers.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", script, *words.split()], capture_output=True, text=True)
    assert (done.returncode, f'pip install "indexledger[{extra}]"' in done.stderr) == (2, True)


def test_the_public_names_exist():
    assert all(getattr(indexledger, name) for name in indexledger.__all__)


def test_the_demo_shows_the_main_job_and_never_touches_a_real_ledger(operator):
    operator.add("security A")
    assert "holds entries already" in operator.run("demo", status=2).stderr
    result = run("demo")
    assert ("1,290.90" in result.stdout, "1,294.06" in result.stdout, "warning" in result.stderr) == (True, True, False)
    recorded = {entry.type for entry in Ledger("demo.db").log()}
    assert APPENDABLE.keys() - recorded <= {
        "external_index",
        "cessation",
        "confirmed_close",
        "company_data",
        "shareholding",
        "constituent_change",
        "stated_figure",
        "trading_hours",
        "revision",
        "correction_policy",
        "dividend_true_up",
        "check_policy",
        "publication_policy",
        "source_policy",
        "tick_policy",
        "client",
        "acknowledgement",
        "signer",
        "approval_policy",
    }
    assert operator.ledger.head().seq == 1


class TestCatalogue:
    def test_it_holds_every_row_of_the_books_tables(self, shared):
        books = "".join(path.read_text() for path in (shared / "rulebooks").iterdir())
        rows = [line.split("\t") for line in books.splitlines() if line.count("\t") >= 6]
        tabled = {
            cell: row
            for row in rows
            for cell in row
            if len(cell) == 12 and cell[:2].isalpha() and cell[-1].isdigit() and " " not in cell
        }
        assert {entry.isin for entry in catalogue()} == tabled.keys()
        assert all(
            entry.mnemonic in tabled[entry.isin] and str(entry.factor or entry.mnemonic) in tabled[entry.isin]
            for entry in catalogue()
        )

    def test_contradictions_are_flagged_and_every_isin_is_valid(self):
        assert {entry.mnemonic: entry.flag for entry in catalogue() if entry.flag} == {
            "BE3LN": "the table names it X3 but gives it factor 5",
            "PSI3L": "the table names it GR but gives it a price underlying",
        }
        assert len({fields.isin(entry.isin) for entry in catalogue()}) == 87

    def test_the_event_file_can_be_appended(self, operator):
        operator.run("catalogue", "--external", "--output", "all.toml")
        operator.run("append", "all.toml")
        assert len(operator.ledger.series()) == 97
        operator.run("catalogue", "ASCXN", "--output", "one.toml")
        assert "constituents: is empty" in operator.run("append", "one.toml", status=2).stderr
