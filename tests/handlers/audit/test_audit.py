"""Verify, export and restore, reconcile, the log and the agenda."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from freezegun import freeze_time
from indexledger.handlers.api.ledger import Ledger
from indexledger.ledger.journal.entry import Entry
from indexledger.ledger.journal.locations import database_at
from indexledger.ledger.journal.schema import journal
from indexledger.projections.stored import tables
from sqlalchemy import select

from tests.made_up import D, write_csv
from tests.support import results, run

CHECKER = Path(__file__).parents[3] / "scripts" / "check_export.py"


def fill(operator):
    """Entries 1 to 4 declare, 5 has the closes, 6 publishes, 7 withdraws, 8 settles and 9 restates."""
    operator.two_shares("split A ex_date=D9 new=2 old=1 reason='é \u2028 why' source=notice", A=[60, 61, 62, 63])
    operator.ledger.close(through=D[3])
    operator.ledger.withdraw("prices", "A", D[2], reason="cancelled")
    operator.ledger.rerun(commit=True)
    return operator


def stored(operator):
    with database_at(operator.location).reading() as connection:
        return {row.id: row for row in connection.execute(select(journal))}


def put(operator, seq, **columns):
    operator.sql(journal.update().where(journal.c.id == seq).values(**columns))


class TestVerify:
    def test_a_change_to_any_field_of_any_entry_is_caught_and_named(self, any_operator):
        fill(any_operator).unguard()
        for seq, row in stored(any_operator).items():
            entry = Entry.load(row.state)
            forged = [Entry.of(entry.record | {field: "x"}, bytes(entry.packed)) for field in entry.record]
            changes = [{"state": row.state[:65] + each.state[65:]} for each in forged]
            changes += [
                {"state": row.state[:-1] + b"x"},
                {"state": b"x" + row.state[1:]},
                {"topic": "x/1"},
                {"originator_version": 99},
            ]
            for change in changes:
                put(any_operator, seq, **change)
                assert any_operator.ledger.verify().first_bad_entry == seq, change
                put(any_operator, seq, **{name: getattr(row, name) for name in change})
        assert any_operator.ledger.verify().ok

    @pytest.mark.damages
    def test_an_entry_that_is_rehashed_breaks_the_link_to_the_next(self, any_operator):
        fill(any_operator).unguard()
        put(
            any_operator,
            4,
            state=Entry.of(Entry.load(stored(any_operator)[4].state).record | {"actor": "other"}, b"").state,
        )
        assert "entry 5 does not follow from the entry before it" in any_operator.run("verify", status=1).stdout
        assert "entry 5" in any_operator.run("rebuild", status=2).stderr

    @pytest.mark.damages
    def test_nothing_is_calculated_from_an_entry_that_was_edited_in_place(self, operator):
        fill(operator).unguard()
        operator.sql("UPDATE journal SET state = replace(state, '\"1000\"', '\"2000\"') WHERE id = 3")
        assert "entry 3 has been changed" in operator.run("levels", "--known-at", 9, status=2).stderr
        assert "entry 3 has been changed" in operator.run("verify", status=1).stdout

    @pytest.mark.damages
    def test_a_dropped_entry(self, any_operator):
        fill(any_operator).unguard()
        any_operator.sql("DELETE FROM journal WHERE id = 4")
        assert "entry 4 is missing" in any_operator.run("verify", status=1).stdout

    @pytest.mark.damages
    def test_two_swapped_entries(self, any_operator):
        fill(any_operator).unguard()
        for old, new in ((1, 99), (2, 1), (99, 2)):
            put(any_operator, old, id=new)
        assert any_operator.ledger.verify().first_bad_entry == 1

    def test_a_truncated_journal_is_found_by_its_projections_or_by_a_noted_hash(self, any_operator):
        earlier, head = fill(any_operator).ledger.head(known_at=5), any_operator.ledger.head()
        any_operator.unguard()
        any_operator.sql("DELETE FROM journal WHERE id > 6")
        any_operator.run("verify", status=1)
        assert "was once recorded" in any_operator.run("levels", status=2).stderr
        any_operator.run("rebuild", status=2)
        any_operator.run("rebuild", "--accept-loss")
        any_operator.run("verify", "--head", earlier.hash)
        assert "truncated or rewritten" in any_operator.run("verify", "--head", head.hash, status=1).stdout

    @pytest.mark.parametrize(
        "edit",
        [
            tables.levels.update().values(numbers=np.ones((4, 6)).tobytes()),
            tables.levels.delete(),
            tables.nights.update().values(divisor=10.000000000000002),
            tables.nights.update().values(composition='{"security":["A"],"shares":["1"]}'),
            tables.series.update().values(stopped="x"),
            tables.standing.update().values(published_through=D[0]),
            tables.register.update().where(tables.register.c.seq == 4).values(standing_type=None),
            "DROP TABLE projection_nights",
        ],
        ids=range(8),
    )
    def test_an_edited_projection_is_caught_and_a_rebuild_mends_it(self, any_operator, edit):
        fill(any_operator).sql(edit)
        assert "projection_" in any_operator.run("verify", status=1).stdout
        any_operator.run("rebuild")
        any_operator.run("verify")

    def test_a_publication_that_does_not_follow_from_what_was_known_is_caught_in_a_sound_chain(self, operator):
        operator.two_shares().ledger.close(through=D[3])
        operator.unguard()
        entry = Entry.load(stored(operator)[5].state)
        put(operator, 5, state=Entry.of(entry.record, (np.frombuffer(entry.packed) * 1.01).tobytes()).state)
        operator.run("rebuild")
        assert (
            "entry 5 gives I a level of 1010.0 on 2024-03-04, but what was known then gives 1000.0"
            in operator.run("verify", status=1).stdout
        )


class TestExport:
    def test_a_restored_ledger_has_the_same_hashes_and_results(self, operator, location):
        fill(operator).run("export", "journal.jsonl")
        target = location.replace("ledger.db", "copy.db")
        run("restore", "journal.jsonl", "--ledger", target)
        copy = Ledger(target)
        assert (copy.log(), results(copy), copy.verify().ok) == (operator.ledger.log(), results(operator.ledger), True)
        copy.export("again.jsonl")
        assert Path("again.jsonl").read_bytes() == Path("journal.jsonl").read_bytes()
        assert "a ledger already" in run("restore", "journal.jsonl", "--ledger", target, status=2).stderr

    @pytest.mark.parametrize(
        "damage",
        [
            lambda lines: lines[:-1],
            lambda lines: lines[1:],
            lambda lines: lines[:3] + lines[4:],
            lambda lines: [lines[0], lines[2], lines[1], *lines[3:]],
            lambda lines: [line.replace(b"61.0", b"61.5") for line in lines],
            lambda lines: [line.replace(b"tester", b"forger") for line in lines],
            lambda lines: [*lines[:-1], lines[-1][:50]],
            lambda lines: [*lines[:2], b"[]\n", *lines[2:]],
        ],
        ids=range(8),
    )
    def test_a_damaged_export_is_refused_whole_and_fails_the_independent_check(self, operator, damage):
        head = fill(operator).ledger.export("journal.jsonl")
        check = [sys.executable, "-I", CHECKER, "journal.jsonl", head.hash]
        assert (
            subprocess.run(check, capture_output=True, text=True).stdout
            == f"9 entries are sound, ending in {head.hash}\n"
        )
        Path("journal.jsonl").write_bytes(
            b"".join(damage(Path("journal.jsonl").read_bytes().splitlines(keepends=True)))
        )
        assert "journal.jsonl" in run("restore", "journal.jsonl", "--ledger", "copy.db", status=2).stderr
        assert not Path("copy.db").exists()
        assert subprocess.run(check, capture_output=True).returncode == 1

    def test_an_export_is_readable_and_cannot_overwrite_the_ledger(self, operator):
        fill(operator).run("export", "journal.jsonl")
        lines = [json.loads(line) for line in Path("journal.jsonl").read_bytes().splitlines()]
        assert lines[4]["payload"] == {"security": "A", "ex_date": "2024-03-15", "new": "2", "old": "1"}
        assert lines[5]["values"] == [[[60, 40], [61, 40], [62, 40], [63, 40]]]
        assert "is not written over" in operator.run("export", operator.location, status=2).stderr


def test_reconcile_points_to_where_a_break_begins_and_to_that_nights_entries(operator):
    operator.two_shares("special_dividend A ex_date=D2 amount=10 id=CA", A=[60, 60, 50, 50])
    theirs = write_csv("date,level", zip(D, [1000, 1000.004, 900, 900, 900], strict=False))
    rows = operator.rows("reconcile", "I", theirs, status=1)
    assert [(row["date"], row["difference"], row["begins"], row["entries"]) for row in rows] == [
        ("2024-03-06", "100.0", "true", "CA"),
        ("2024-03-07", "100.0", "false", ""),
    ]
    assert "1 day of theirs outside our period" in operator.run("reconcile", "I", theirs, "--tolerance", 100).stderr
    assert (
        "has no day on which" in operator.run("reconcile", "I", write_csv("date,level", [(D[50], 1)]), status=2).stderr
    )


@pytest.mark.parametrize(
    ("options", "ids"),
    [
        ("--security C", ["C", "SPIN", "FIX"]),
        ("--index I --type spin_off --type amend --type dividend", ["SPIN", "FIX"]),
        ("--type dividend", ["DIV"]),
        ("--actor night-operator", ["FIX"]),
        ("--id FIX", ["SPIN", "FIX"]),
        ("--from 2024-03-15 --to 2024-03-15", ["DIV"]),
        ("--recorded-from 2024-05-02 --recorded-to 2024-05-02", ["FIX"]),
        ("--last 1", ["FIX"]),
        ("--known-at 1", ["A"]),
    ],
)
def test_the_log_can_be_filtered(operator, options, ids):
    with freeze_time("2024-05-01"):
        operator.two_shares(
            *(f"security {code} id={code}" for code in "ABC"),
            "spin_off A ex_date=D2 child=C new=1 held=1 id=SPIN",
            "dividend B ex_date=D9 amount=1 id=DIV",
        )
    with freeze_time("2024-05-02 23:59"):
        operator.run(
            "record", "amend", "target=SPIN", "price=2", "id=FIX", "--reason", "late price", "--actor", "night-operator"
        )
    assert [row["id"] for row in operator.rows("log", *options.split())] == ids


def test_the_agenda_follows_a_suspension_until_it_is_dealt_with(operator):
    def due():
        return [(row.date, row.what, row.detail.startswith("overdue")) for row in operator.ledger.agenda()]

    operator.two_shares("suspension A date=D1", "dividend B ex_date=D2 amount=1", "split B ex_date=D30 new=2 old=1")
    assert due() == [(D[6], "reassess suspension", False), (D[30], "split", False)]
    operator.closes(4, B=[40] * 4)
    assert due()[0] == (D[6], "reassess suspension", True)
    operator.add("reassessment A date=D7 next_date=D20")
    assert due()[0] == (D[20], "reassess suspension", False)
    operator.add("removal A after_close=D9")
    assert [what for _, what, _ in due()] == ["removal", "split"]


def test_a_securitys_history_runs_across_indices(operator):
    operator.two_shares(
        "index J B:1", "review J after_close=D0 A:1", "split A ex_date=D2 new=2 old=1", "review I after_close=D2 B:1"
    )
    steps = [(D.index(row.date), row.index, row.step) for row in operator.ledger.security_history("A")]
    assert steps == [(0, "I", "base"), (1, "J", "review"), (2, "I", "split"), (2, "J", "split"), (3, "I", "review")]
