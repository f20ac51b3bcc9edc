"""Reading back what was published and imported, and the pack that proves it."""

import json
import os
import shutil
import subprocess
from hashlib import sha256
from pathlib import Path

import openpyxl
import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.ledger.values.edition import EDITION

from tests import worlds
from tests.made_up import D
from tests.packs import check, unpacked
from tests.support import close_to, event


@pytest.fixture
def restated(operator):
    operator.two_shares(
        "security B currency=USD",
        "withholding_rate NL date=2020-01-01 rate=15%",
        "derived_index GR kind=gross_return underlying=I",
        "derived_index NR kind=net_return underlying=I",
        "derived_index DEC kind=decrement underlying=NR rate=5%",
        "split A ex_date=D1 new=2 old=1",
        "special_dividend B ex_date=D2 amount=4",
        "dividend B ex_date=D3 amount=1.5",
        A=[60, 31, 32, 33],
        B=[40, 41, 37, 36],
    )
    operator.fx(USD=[1.25, 1.25, 1.28, 1.24])
    operator.publish(3)
    operator.correct(2, A=34)
    operator.settle("restate")
    return operator


def test_both_levels_and_both_closes_of_a_restated_day_read_back(restated):
    old, new = restated.rows("publications", "I", "--on", D[2])
    assert (old["status"], new["status"], new["edition"]) == ("replaced", "standing", str(EDITION))
    assert [float(old["level"]), float(new["level"])] == [restated.levels(known_at=old["seq"])[2], restated.levels()[2]]
    restated.ledger.withdraw("prices", "A", D[3], reason="cancelled by the exchange")
    restated.add(f"cancel {restated.closes(4, A=[1]).recorded[0].id}", reason="the wrong file")
    rows = restated.rows("show", "prices", "A", "--from", D[2], "--all")
    assert [(float(row["value"]), row["status"]) for row in rows] == [
        (32, "replaced"),
        (34, "standing"),
        (33, "withdrawn"),
        (1, "cancelled"),
    ]
    assert rows[0]["until"] == rows[1]["seq"]
    assert [row.value for row in restated.ledger.show("prices", "A", start=D[2])] == [34]
    assert [row.value for row in restated.ledger.show("fx", "usd", end=D[0])] == [1.25]
    restated.ticks(1, "09:00:15 A 30.5")
    assert [(row.time, row.value) for row in restated.ledger.show("ticks")] == [("09:00:15", 30.5)]


def test_the_pack_passes_by_itself_and_says_what_it_takes_as_stated(restated):
    pack = unpacked(restated.ledger, "DEC", start=D[1], end=D[3])
    done = check(restated.ledger.head().hash)
    assert (done.returncode, done.stderr) == (0, "")
    assert "16 recomputed levels are as published" in done.stdout and "Taken as stated: no figure" in done.stdout
    assert "restate" in (pack / "notices.txt").read_text().lower()
    assert "the pack ends in" in check(restated.ledger.head(known_at=3).hash).stderr
    unpacked(restated.ledger, start=D[2])
    assert f"Taken as stated: the shares, factors and divisor of {D[1]}" in check().stdout


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("closes.csv", "34.0", "35.0"),
        ("rates.csv", "1.28", "1.29"),
        ("events.csv", '""4""', '""5""'),
        ("journal.jsonl", '"amount":"4"', '"amount":"5"'),
        ("journal.jsonl", "1.28", "1.29"),
        ("publications.csv", "1000.0", "1001.0"),
        ("holdings.csv", "200.0", "201.0"),
        ("holdings.csv", "37.0", "38.0"),
        ("adjustments.csv", "200.0", "201.0"),
        ("dividends.csv", "1.5", "1.6"),
        ("dividends.csv", "0.15", "0.16"),
        ("events.csv", "tester", "another"),
        ("publications.csv", "replaced", "standing"),
        ("dividends.csv", "0.78125", "0.78126"),
        ("adjustments.csv", "41.0", "42.0"),
        ("levels.csv", "1000.0,1.0", "1001.0,1.0"),
        ("days.csv", "9.2", "9.3"),
        ("levels.csv", "1000.0", "1001.0"),
    ],
)
def test_one_edited_digit_fails_it_even_with_the_manifest_made_to_fit(restated, file, old, new):
    pack = unpacked(restated.ledger)
    text, manifest = (pack / file).read_text(), json.loads((pack / "manifest.json").read_text())
    assert old in text
    (pack / file).write_text(text.replace(old, new, 1))
    assert "manifest" in check().stderr
    manifest["files"][file] = sha256((pack / file).read_bytes()).hexdigest()
    (pack / "manifest.json").write_text(json.dumps(manifest))
    done = check()
    assert done.returncode == 1 and done.stderr.startswith("FAILED") and "manifest" not in done.stderr


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 4))))
def test_it_recomputes_generated_histories(seed):
    ledger = worlds.make(seed).record(Ledger.init(":memory:"))
    for index in "XY":
        unpacked(ledger, index)
        assert check().stderr == ""


@pytest.mark.parametrize("decision", ["forward", "absorb"])
def test_it_holds_across_a_level_that_was_left_standing_and_a_true_up(restated, decision):
    restated.late("special_dividend A ex_date=D2 amount=1")
    assert "rerun" in restated.refusal(restated.ledger.evidence, "I", "pack.zip")
    restated.settle(decision)
    restated.add("dividend_true_up B ex_date=D3 date=D5 amount=2")
    restated.closes(4, A=[33, 34], B=[36, 35])
    restated.publish(5)
    unpacked(restated.ledger)
    assert "as a recorded settlement says" in check().stdout
    assert_recalculates(restated.ledger, "I")


def assert_recalculates(ledger, index):
    if not (office := shutil.which("soffice")):
        pytest.skip("needs LibreOffice")
    book = openpyxl.load_workbook(unpacked(ledger, index) / "workbook.xlsx")
    assert {cell.data_type for row in book["Levels"]["F3:F4"] + book["Levels"]["I3:K4"] for cell in row} == {"f"}
    book.save("bare.xlsx")  # without the values that came with the formulas
    profile = f"-env:UserInstallation={Path('office').absolute().as_uri()}"
    subprocess.run(
        [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "bare.xlsx"],
        check=True,
        capture_output=True,
    )
    found = openpyxl.load_workbook("out/bare.xlsx", data_only=True)
    headings, *rows = found["Levels"].values
    columns = dict(zip(headings, map(list, zip(*rows, strict=True)), strict=True))
    assert columns["divisor"] == close_to([row.divisor for row in ledger.levels(index)])
    for name in (heading.removesuffix(" level") for heading in headings if heading.endswith(" level")):
        assert columns[f"{name} level"] == close_to([row.level for row in ledger.levels(name)])
    return found


@pytest.mark.long
def test_the_workbook_recalculates_three_years_of_every_action(demo):
    assert_recalculates(demo, "DEMO")
    assert check().stderr == ""


@pytest.mark.parametrize("file", ["closes.csv", "publications.csv", "levels.csv", "dividends.csv", "holdings.csv"])
def test_a_missing_row_fails_it(restated, file):
    pack = unpacked(restated.ledger)
    manifest = json.loads((pack / "manifest.json").read_text())
    del manifest["files"][file]
    (pack / "manifest.json").write_text(json.dumps(manifest))
    (pack / file).write_text("\n".join((pack / file).read_text().splitlines()[:-1]))
    assert check().stderr.startswith("FAILED")


def test_users_text_stays_text(operator):
    code = "=1+1"
    index = event("index I A:1") | {"constituents": [{"security": code, "shares": 1}]}
    operator.ledger.append(event("security A") | {"security": code}, index)
    operator.closes(**{code: [10, 11, 12]})
    assert assert_recalculates(operator.ledger, "I")["Holdings"]["B2"].value == code
    assert check().stderr == "" and f"'{code}" in Path("pack/holdings.csv").read_text()
