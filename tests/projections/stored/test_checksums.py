"""Nothing goes out from damaged projections, and there is always a way back."""

import os
import random
import shutil
from collections import Counter
from datetime import date, timedelta
from pathlib import Path
from unittest.mock import patch
from zipfile import ZipFile

import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.publishing.publications import publications
from indexledger.handlers.reading.view import viewing
from indexledger.ledger.journal.locations import database_at
from indexledger.ledger.values.errors import Refused
from indexledger.projections.stored import links, register_check, tables
from indexledger.projections.stored.checksums import RESULTS, sum_of_results
from sqlalchemy import and_, select

from tests.made_up import D
from tests.signers import four_eyes, signing
from tests.support import Operator, close_to

EVENTS = (
    "derived_index GR kind=gross_return underlying=I",
    "split A ex_date=D10 new=2 old=1",
    "dividend A ex_date=D5 amount=1",
    "dividend_true_up A ex_date=D5 date=D25 amount=2",
    "special_dividend B ex_date=D8 amount=3 id=OLD",
    "judgement I action=OLD ex_date=D25",
    "dividend B ex_date=D25 amount=1 id=AMENDED",
    "amend AMENDED amount=2",
    "removal B after_close=D24 id=VOID",
    "cancel VOID",
    "review I after_close=D28 A:50 B:70",
)


def spoiled(value, dice):
    match value:
        case bool():
            return not value
        case int() | float():
            return value + dice.choice((1, -1, 7))
        case date():
            return value + timedelta(dice.choice((1, -1, 100, -100)))
        case bytes():
            return value[:-1] + bytes([value[-1] ^ 1])
        case str():
            return value.replace("0", "1", 1) if "0" in value else f"{value}x"


def damage(operator, dice):
    """Drops a row of some table, or changes or empties one of its cells."""
    table = dice.choice([tables.register, *tables.metadata.sorted_tables])
    with database_at(operator.location).reading() as connection:
        row = dice.choice(connection.execute(select(table).order_by(*table.primary_key)).all())._mapping
    that = and_(*(column == row[column] for column in table.primary_key))
    column = dice.choice([each for each in table.c if row[each] is not None and not each.primary_key])
    value = None if column.nullable and dice.random() < 0.4 else spoiled(row[column], dice)
    print(table.name, dict(row), column.name, value)  # pytest shows this on failure
    operator.sql(
        table.delete().where(that) if dice.random() < 0.3 else table.update().where(that).values({column: value})
    )


def outcomes(maker, checker, name):
    """What each command that must not rest on damage gives, or None if it refuses."""

    def delivered():
        checker.ledger.deliver(D[24], name)
        return {path.name: path.read_bytes() for path in Path(name).glob("*.csv")}

    def pack():
        checker.ledger.evidence("I", f"{name}.zip")
        with ZipFile(f"{name}.zip") as made:
            return {each: made.read(each) for each in made.namelist() if each.endswith(".csv")}

    def dry(receipt):
        return list(receipt.impact), receipt.summary, receipt.proposal

    def evening():
        maker.closes(25, A=[31], B=[38])
        maker.publish(25)
        return [(row.index, row.level) for row in maker.ledger.fork().levels(start=D[25], published=True)]

    commands = {
        "deliver": delivered,
        "evidence": pack,
        "policy": lambda: dry(maker.add("split B ex_date=D27 new=2 old=1", dry_run=True)),
        "approve": lambda: dry(checker.ledger.approve("HELD", dry_run=True)),
        "close": evening,
    }
    found = {}
    for command, run in commands.items():
        try:
            found[command] = run()
        except Refused as refusal:
            found[command] = None
            assert {"damaged", "needs_rebuild"} & {fault.code for fault in refusal.faults}, refusal
    return found


@pytest.mark.damages
@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 1))))
def test_after_any_damage_each_command_gives_the_right_result_or_refuses(location, new_location, seed):
    made = Operator(location).two_shares(*EVENTS, A=[60] * 10 + [30] * 15, B=[40] * 25)
    made.publish(24)
    maker, checker = four_eyes(made, "split")
    maker.add("split A ex_date=D26 new=3 old=1 id=HELD")
    maker.ledger.export("whole.jsonl")
    dice, right, refused = random.Random(f"{seed}{location[:8]}"), outcomes(maker, checker, "right"), 0
    assert None not in right.values()
    for number in range(8):
        made.location = new_location()
        Ledger.restore("whole.jsonl", made.location)
        damage(made, dice)
        for command, found in outcomes(signing(made, "maker"), signing(made, "checker"), f"out{number}").items():
            assert found in (None, right[command]), command
            refused += found is None
    assert refused > 8


@pytest.mark.damages
def test_a_settlement_refuses_any_damage_to_the_rows_of_its_causes(operator):
    operator.two_shares("special_dividend A ex_date=D2 amount=1 id=SD", A=[60] * 4, B=[40] * 4).publish(3)
    first = operator.ledger.head().seq + 1
    operator.add("amend target=SD amount=2", reason="a slip")
    operator.add("amend target=SD amount=3", "special_dividend B ex_date=D2 amount=1", reason="another")
    operator.closes(4, A=[60], B=[40])  # a register that lacks only its last row is renewed unasked
    (origin,) = (row.seq for row in operator.ledger.log() if row.id == "SD")
    register, other = tables.register, {"until": 1, "origin": 2, "standing_type": "split", "first_day": D[30]}
    for seq in (origin, *range(first, first + 3)):
        edits = [register.update().values({name: value}) for name, value in (*other.items(), ("last_day", D[200]))]
        edits += [register.update().values(until=None)] * (seq <= first)
        for number, edit in enumerate((register.delete(), *edits)):
            damaged = Operator(f"{seq}-{number}.db")
            shutil.copy(operator.location, damaged.location)
            damaged.sql(edit.where(register.c.seq == seq))
            with pytest.raises(Refused) as refusal:
                damaged.ledger.rerun(commit=True, decision="restate")
            assert refusal.value.faults[0].code in ("damaged", "needs_rebuild"), (seq, number)
    assert operator.ledger.rerun(commit=True, decision="restate").receipt.recorded


def wrong_divisor(operator):
    operator.sql(tables.nights.update().values(divisor=tables.nights.c.divisor * 1.01))


def test_a_wrong_divisor_stops_the_evening_until_a_rebuild(any_operator):
    any_operator.two_shares().publish(2)
    head = any_operator.ledger.head().hash
    any_operator.publish(3)
    wrong_divisor(any_operator)
    assert "divisors and holdings of I are damaged" in any_operator.refusal(any_operator.closes, 4, A=[60], B=[40])
    assert not any_operator.ledger.verify(since=head).ok
    any_operator.ledger.rebuild()
    any_operator.closes(4, A=[60], B=[40])
    assert any_operator.levels() == [1000] * 5


def test_what_an_evening_checks_does_not_grow_with_history(tmp_path):
    def rows_checked(quarters):
        operator, days = Operator(tmp_path / f"{quarters}.db"), 65 * quarters
        actions = (f"dividend A ex_date=D{day} amount=1" for day in range(5, days, 5))
        operator.two_shares(*actions, A=[60] * days, B=[40] * days).publish(days - 1)
        with (
            patch.object(register_check, "sum_of", wraps=register_check.sum_of) as registered,
            patch.object(links, "_after", wraps=links._after) as linked,
        ):
            operator.closes(days, A=[60], B=[40])
            operator.publish(days)
        return sum(len(call.args[0]) for call in registered.call_args_list) + linked.call_count

    assert 0 < rows_checked(5) < 1.2 * rows_checked(2)


def test_a_level_that_did_not_follow_from_the_journal_is_restated_and_then_noted(operator):
    operator.two_shares().publish(3)
    wrong_divisor(operator)
    with patch.object(links, "_after", return_value=0):  # as if the checksums had been forged to match
        operator.sql(tables.series.update().values(levels_checksum=0, nights_checksum=0))
        with patch.object(register_check, "checked_sums", stored_sums):
            operator.closes(4, A=[60], B=[40])
            operator.publish(4)
    operator.ledger.rebuild()
    assert operator.published()[4] == close_to(1000 / 1.01)
    assert "does not pass" in operator.refusal(operator.ledger.backup, "early.db")
    assert "must be restated" in operator.refusal(operator.settle, "forward")
    operator.settle()
    verified = operator.ledger.verify()
    assert verified.ok and "has restated it" in next(row.detail for row in verified.checks if row.check == "restated")
    assert operator.ledger.backup("copy.db") and operator.published()[4] == 1000


def stored_sums(connection):
    sums = {(type_, quarter): total for type_, quarter, total in connection.execute(select(tables.checksums))}
    return Counter(sums | {RESULTS: sum_of_results(connection)})


def test_a_rebuild_keeps_the_sign_of_a_lost_end(any_operator):
    any_operator.two_shares().publish(3)
    any_operator.unguard()
    any_operator.sql("DELETE FROM journal WHERE id = 5", "UPDATE indexledger SET value = '0' WHERE key = 'projections'")
    assert "--accept-loss" in any_operator.run("rebuild", status=2).stderr
    assert "truncated" in any_operator.run("record", "removal", "security=A", f"after_close={D[9]}", status=2).stderr
    any_operator.run("verify", status=1)
    any_operator.run("rebuild", "--accept-loss", "--actor", "night shift", "--reason", "a disk\nfailed")
    any_operator.publish(3)
    any_operator.ledger.rebuild()
    (noted,) = (row for row in any_operator.rows("verify") if row["check"] == "loss")
    assert "entry 5 was once recorded" in noted["detail"] and noted["detail"].endswith("by night shift: a disk failed")


def published_wrongly(operator, level=1.0, divisor=1.0):
    """Day 4 of I and GR goes out with its level or its divisor scaled, as from forged checksums."""

    def scaled(figures, precision):
        wrong = {name: (days, own * level, d * divisor, own * level) for name, (days, own, d, _) in figures.items()}
        return publications(wrong, precision)

    operator.two_shares("derived_index GR id=GR kind=gross_return underlying=I").publish(3)
    operator.closes(4, A=[60], B=[40])
    with patch("indexledger.handlers.publishing.closing.publications", scaled):
        operator.publish(4)


@pytest.mark.parametrize("then", ["goes forward with a correction", "is cancelled", "has only a wrong divisor"])
def test_an_unfounded_publication_that_no_difference_shows_can_be_restated(operator, then):
    published_wrongly(operator, **{"divisor" if "divisor" in then else "level": 1.01})
    if "forward" in then:
        operator.correct(2, A=60.001)
        operator.settle("forward")
    elif "cancelled" in then:
        operator.late("cancel GR")
        operator.settle()
    assert "--decision restate" in operator.run("verify", status=1).stdout
    assert "did not follow from the journal" in operator.settle("restate").notices[0]
    assert operator.ledger.verify().ok and operator.ledger.backup("copy.db")
    assert [(row.level, row.divisor) for row in operator.ledger.levels("I", published=True)][4] == (1000, 10)
    assert operator.published("GR")[4:] == ([] if "cancelled" in then else [close_to(1000)])


def test_a_refused_backup_exits_2(operator):
    published_wrongly(operator, level=1.01)
    assert "is recorded" not in operator.run("backup", "copy.db", status=2).stderr


@pytest.mark.damages
@pytest.mark.parametrize("accepted", [True, False])
def test_every_copy_keeps_the_sign_of_a_lost_end(operator, accepted):
    operator.two_shares().publish(3)
    operator.unguard()
    operator.sql("DELETE FROM journal WHERE id > 4")
    if accepted:
        operator.run("rebuild", "--accept-loss")
        operator.ledger.backup("backup.db")
    operator.ledger.export("journal.jsonl")
    for copy in [Ledger.restore("journal.jsonl", "restored.db"), *[Ledger("backup.db")] * accepted]:
        assert ["entry 5 was once recorded" in row.detail for row in copy.verify().checks if row.check == "loss"] == [
            True
        ]


def test_a_row_that_has_lost_its_number_is_no_lost_end(operator):
    operator.two_shares().sql(tables.register.update().where(tables.register.c.seq == 2).values(seq=1002))
    operator.run("rebuild")
    assert [row.check for row in operator.ledger.verify().checks] == ["chain", "publications", "projections"]


def test_the_notice_of_an_unfounded_publication_has_the_published_decimals(operator):
    operator.add("publication_policy decimals=1")
    published_wrongly(operator, divisor=1.01)
    assert " 1,000.0  " in operator.settle("restate").notices[0]


@pytest.mark.damages
def test_the_latest_rows_are_checked_before_they_are_decoded(operator):
    operator.two_shares("dividend A id=PAY ex_date=D2 amount=1").add("amend PAY id=FIX amount=2")
    operator.sql("UPDATE projection_register SET origin = seq WHERE id = 'FIX'")
    with viewing(database_at(operator.location), checked=True) as view, pytest.raises(Refused, match="are damaged"):
        view.facts.source.latest("dividend", 1)
