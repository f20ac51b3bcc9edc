"""A ledger stored by any release opens, whole, in this one."""

import csv
import io
import json
import lzma
import re
import tomllib
from hashlib import sha256
from pathlib import Path

import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.results.output.formats import to_csv
from indexledger.ledger.events import TYPES
from indexledger.ledger.journal.schema import FORMAT
from indexledger.ledger.values.edition import EDITION

from tests.made_up import write_csv
from tests.support import event, run, said

FOLDERS = sorted(Path(__file__).with_name("fixtures").glob("format-*"))
OLDER = Path(__file__).with_name("fixtures") / "edition-1"
ADDED_UP = OLDER.with_name("edition-2")
each_format = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def thawed(folder):
    path = Path(f"{folder.name}.db")
    path.write_bytes(lzma.decompress((folder / "ledger.db.xz").read_bytes()))
    return Ledger(path)


def rows(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def _but_for_its_mark(row):
    """Format 1's release did not mark a restated day."""
    return row | {"notes": re.sub(r"(; )?restated by entry \d+, from [\d,.]+", "", row["notes"]).removeprefix("; ")}


def assert_as_frozen(ledger, folder):
    for name in ("calculated", "published"):
        expected = rows(lzma.decompress((folder / f"{name}.csv.xz").read_bytes()))
        found = rows(to_csv(ledger.levels(published=name == "published")))
        assert [_but_for_its_mark({column: row[column] for column in expected[0]}) for row in found] == list(
            map(_but_for_its_mark, expected)
        )
    head = (folder / "head.txt").read_text().strip()
    assert ledger.head().hash == head
    assert ledger.verify(head=head).ok


@each_format
def test_it_gives_the_same_levels_as_stored_and_when_rebuilt(folder):
    ledger = thawed(folder)
    assert_as_frozen(ledger, folder)
    ledger.rebuild()
    assert_as_frozen(ledger, folder)


@each_format
def test_it_moves_to_either_database_and_takes_new_entries(folder, location):
    thawed(folder).export("export.jsonl")
    ledger = Ledger.restore("export.jsonl", location)
    assert_as_frozen(ledger, folder)
    before = ledger.head().seq
    if ledger.signers():  # whose private keys are not kept
        ledger = ledger.fork(known_at=(before := ledger.log(types=["signer"])[0].seq - 1))
    ledger.append({"type": "security", "security": "LATER", "currency": "EUR", "country": "NL"})
    assert ledger.head().seq == before + 1
    assert ledger.verify().ok


def test_every_type_of_entry_is_frozen():
    assert {entry.type for folder in FOLDERS for entry in thawed(folder).log()} == set(TYPES)


def digest(ledger):
    """Of every level and divisor, the last holdings, and each drawn review as it would be drawn today."""
    rows = [(row.date, row.index, row.level, row.divisor) for row in ledger.levels()]
    for series in (row for row in ledger.series() if row.kind == "price"):
        rows += [(row.security, row.shares, row.capping) for row in ledger.holdings(series.index, series.date)]
    for family, month in sorted({(row.family, row.month) for row in ledger.recorded_reviews() if row.family}):
        rows += [(row.security, row.shares, row.capping) for row in ledger.review(family, month).constituents]
    return sha256(repr(rows).encode()).hexdigest()[:16]


@pytest.mark.parametrize("folder", [*FOLDERS, OLDER, ADDED_UP], ids=lambda folder: folder.name)
def test_no_result_changes_unless_the_edition_rises(folder):
    results = tomllib.loads((folder.parent / "results.toml").read_text())
    assert digest(thawed(folder)) == results[f"edition-{EDITION}"][folder.name]


class TestAnOlderEdition:
    @pytest.fixture
    def ledger(self):
        return thawed(OLDER)

    def test_its_wrong_level_is_flagged_as_that_and_restated_and_the_old_head_still_holds(self, ledger):
        head, published = (OLDER / "head.txt").read_text().strip(), list(ledger.levels(published=True))
        found = ledger.verify(head=head)
        assert ([check.check for check in found.checks if not check.ok], found.first_bad_entry) == (["edition"], None)
        ledger.rebuild()
        assert list(ledger.levels(published=True)) == published
        assert {row.causes for row in ledger.rerun().differences} == {(f"edition {EDITION}",)}
        assert "under edition 1" in run("rerun", "--ledger", ledger.name, status=1).stdout
        assert "under edition 1" in ledger.rerun(decision="restate", commit=True).notices[0]
        assert ledger.verify(head=head).ok
        assert {round(row.level, 2) for row in published} >= {969.27}
        assert {round(row.level, 2) for row in ledger.levels(published=True)} >= {1013.01}

    @pytest.mark.parametrize("decision", ["forward", "absorb"])
    def test_once_settled_it_is_noted_and_is_not_the_cause_of_a_later_difference(self, ledger, decision):
        ledger.rerun(decision=decision, commit=True)
        ledger.append(event("special_dividend OTHER ex_date=2024-03-27 amount=1 id=LATE"), reason="a test")
        assert {row.causes for row in ledger.rerun().differences} == {("LATE",)}
        found = ledger.verify()
        assert found.ok and "nothing is left to settle" in found.checks[2].detail

    def test_an_entry_of_a_lower_edition_than_one_before_it_is_a_fault(self, ledger, monkeypatch):
        ledger.rerun("CAP", decision="restate", commit=True)
        with monkeypatch.context() as older:
            older.setattr("indexledger.handlers.publishing.settling.EDITION", 1)
            seq = ledger.rerun(decision="restate", commit=True).receipt.recorded[0].seq
        assert ledger.verify().first_bad_entry == seq

    def test_the_first_write_raises_the_format_and_a_read_does_not(self, ledger):
        def stored():
            ledger.export("export.jsonl")
            return json.loads(Path("export.jsonl").read_text().splitlines()[0])["format"]

        assert stored() == 1
        ledger.append(event("security LATER"))
        assert stored() == FORMAT


def test_rights_and_bonus_issues_that_edition_2_compounded_are_flagged_and_restated():
    ledger, head = thawed(ADDED_UP), (ADDED_UP / "head.txt").read_text().strip()
    assert 1116 in {round(row.level) for row in ledger.levels(published=True)}
    found = ledger.verify(head=head)
    assert ([check.check for check in found.checks if not check.ok], found.first_bad_entry) == (["edition"], None)
    assert "under edition 2" in ledger.rerun(decision="restate", commit=True).notices[0]
    assert {round(row.level, 9) for row in ledger.levels(published=True)} == {1000}
    assert ledger.verify(head=head).ok


def test_a_calendar_of_format_1_gets_its_half_day_with_that_days_ticks():
    ledger = thawed(OLDER)
    receipt = ledger.import_ticks(write_csv("time,security,price", [("2024-12-24T15:00:00", "OTHER", 10)]))
    assert "09:00 to 14:05" in said(receipt)
