"""Backups, damage, and databases that are not set up as ours are."""

import math
import os
import random
import shutil
import sqlite3
import threading
from contextlib import closing, suppress
from datetime import timedelta
from fractions import Fraction
from pathlib import Path

import psycopg
import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.publishing.publications import publications
from indexledger.handlers.results.output.formats import to_json
from indexledger.handlers.results.table import Table
from indexledger.ledger.journal.entry import Entry
from indexledger.ledger.values.errors import Refused

from indexledger.events import Split
from tests import worlds
from tests.made_up import D, write_csv
from tests.support import Operator, event, results, run


class TestBackup:
    def test_it_is_of_one_instant_while_others_write(self, any_operator):
        ledger = any_operator.two_shares().ledger
        writer = threading.Thread(
            target=lambda: [any_operator.add(f"security X{n}", f"security Y{n}") for n in range(15)]
        )
        writer.start()
        heads = [ledger.backup(f"{n}.db") for n in range(4)]
        writer.join()
        for n, head in enumerate(heads):
            assert Ledger(f"{n}.db").head() == head == ledger.head(known_at=head.seq)
            assert len(Ledger(f"{n}.db").securities()) % 2 == 0

    def test_it_has_the_entries_that_are_still_in_the_log_and_so_has_a_link(self, operator, monkeypatch):
        Path("links").mkdir()
        Path("links/ledger.db").symlink_to(operator.location)
        monkeypatch.setattr(os, "access", lambda path, mode: "links" not in Path(path).parts)
        with closing(sqlite3.connect(operator.location)) as reader:
            reader.execute("SELECT * FROM journal").fetchall()
            head = operator.add("security A").head
            assert Ledger(shutil.copy(operator.location, "plain.db")).head().seq == 0
            operator.run("backup", "backup.db")
            assert Ledger("backup.db").head() == Ledger("links/ledger.db").head() == head

    @pytest.mark.damages
    def test_it_is_whole_or_absent_and_never_over_a_file(self, operator):
        operator.two_shares()
        assert "exists" in operator.refusal(operator.ledger.backup, operator.location)
        operator.unguard()
        operator.sql("DELETE FROM journal WHERE id = 4")
        assert "truncated" in operator.run("backup", "backup.db", status=2).stderr
        assert "truncated" in operator.run("verify", status=1).stdout
        assert not list(Path().glob("*backup*"))


class TestSince:
    def test_it_passes_across_corrections_and_counts_only_what_is_new(self, any_operator):
        any_operator.two_shares("derived_index GR kind=gross_return underlying=I", A=[60, 61, 62, 63, 64], B=[40] * 5)
        noted = any_operator.publish(1).head.hash
        any_operator.publish(2)
        any_operator.late("special_dividend A ex_date=D1 amount=2")
        any_operator.settle("absorb")
        any_operator.publish(3)
        any_operator.correct(3, A=65)
        any_operator.add("derived_index NEW kind=decrement underlying=GR rate=1%", reason="r")
        found = any_operator.ledger.verify(since=noted)
        assert found.ok and "4 levels in 3 publications" in found.checks[-1].detail
        assert "truncated or rewritten" in any_operator.run("verify", "--since", "f" * 64, status=1).stdout

    @pytest.mark.damages
    def test_it_finds_a_level_that_was_published_wrong(self, operator, monkeypatch):
        def a_point_more(figures, precision):
            days, level, divisor, _ = figures["I"]
            return publications({"I": (days, level + 1, divisor, level + 1)}, precision)

        noted = operator.two_shares("split A ex_date=D2 new=2 old=1").publish(1).head.hash
        monkeypatch.setattr("indexledger.handlers.publishing.closing.publications", a_point_more)
        operator.publish(3)
        assert "1601.0" in operator.run("verify", "--since", noted, status=1).stdout

    def test_it_reads_no_more_after_a_longer_history(self, monkeypatch):
        def entries_read(days):
            operator = Operator(f"{days}.db").two_shares(A=[60], B=[40])
            for day in range(days + 1):
                noted = operator.ledger.head().hash
                when = str(D[0] + timedelta(weeks=14 * day + 1))
                operator.ledger.import_prices(write_csv("date,security,close", [(when, "A", 60), (when, "B", 40)]))
                operator.ledger.close(through=when, allow_stale=True, reason="a test")
            with monkeypatch.context() as patched:
                loaded, load = [], Entry.load
                patched.setattr(Entry, "load", lambda state: loaded.append(state) or load(state))
                assert operator.ledger.verify(since=noted).ok
            return len(loaded)

        assert entries_read(16) <= entries_read(4) + 2


DAMAGE = (
    "NULL",
    "0",
    "-1",
    "''",
    "'x'",
    "x'00'",
    "{c} + 1",
    "{c} || ' '",
    "CAST({c} AS BLOB)",
    "CAST({c} AS TEXT)",
    "substr({c}, 2)",
    "replace({c}, '-', '')",
)


def everything(ledger):
    """The figures, without any warning that they had to be replayed."""
    tables = ledger.levels(), ledger.levels(published=True), ledger.levels(known_at=ledger.head().seq - 2)
    return [*tables, ledger.holdings("I"), ledger.divisors("I"), ledger.log(), ledger.series(), ledger.securities()]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 2))))
def test_seeded_damage_to_any_table_is_found_or_harmless(operator, seed):
    operator.two_shares(
        "split A ex_date=D1 new=2 old=1 id=S", "derived_index GR kind=gross_return underlying=I"
    ).publish(2)
    operator.late("amend S new=3")
    operator.unguard()
    dice, sound, outcomes = random.Random(seed), everything(operator.ledger), set()
    for _ in range(60):
        with (
            closing(sqlite3.connect(shutil.copy(operator.location, "damaged.db"))) as database,
            suppress(sqlite3.IntegrityError),
            database,
        ):
            table = dice.choice(
                [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
            )
            column = dice.choice([row[1] for row in database.execute(f"PRAGMA table_info({table})")])
            (row,) = dice.choice(database.execute(f"SELECT rowid FROM {table}").fetchall())
            change = f'UPDATE {table} SET "{column}" = ' + dice.choice(DAMAGE).format(c=f'"{column}"')
            statement = f"{change if dice.random() < 0.85 else f'DELETE FROM {table}'} WHERE rowid = {row}"
            database.execute(statement)
        try:
            passes = Ledger("damaged.db").verify().ok
        except Refused:
            passes = False
        assert not passes or everything(Ledger("damaged.db")) == sound, statement
        outcomes.add(passes)
    assert outcomes == {True, False}


def test_verify_finds_a_damaged_index_and_a_rebuild_renews_it(operator):
    operator.two_shares("split A ex_date=D1 new=2 old=1")
    with closing(sqlite3.connect(operator.location, isolation_level=None)) as database:
        name = "projection_register_by_day"
        (text,) = database.execute("SELECT sql FROM sqlite_master WHERE name = ?", [name]).fetchone()
        database.executescript(f"DROP INDEX {name}; {text} WHERE standing_type <> 'split'; PRAGMA writable_schema = ON")
        database.execute("UPDATE sqlite_master SET sql = ? WHERE name = ?", [text, name])
    assert "damaged" in operator.run("verify", status=1).stdout
    operator.ledger.rebuild()
    assert operator.ledger.verify().ok


def test_postgresql_gives_the_same_bits_however_it_is_set_up_and_keeps_other_tables(postgres):
    settings = ["extra_float_digits = 0", "DateStyle = 'SQL, DMY'", "TimeZone = 'Asia/Tokyo'", "bytea_output = escape"]
    settings += ["default_transaction_isolation = serializable", "synchronous_commit = off"]
    with psycopg.connect(postgres("postgres"), autocommit=True) as server:
        try:
            server.execute("CREATE DATABASE odd TEMPLATE template0 ENCODING 'UTF8' LC_COLLATE 'en_US.UTF-8'")
        except psycopg.Error:
            pytest.skip("needs the locale en_US.UTF-8")
        for setting in settings:
            server.execute(f"ALTER DATABASE odd SET {setting}")
    with psycopg.connect(postgres("odd"), autocommit=True) as database:
        database.execute("CREATE TABLE projection_sales AS SELECT 1 AS amount")
        ledgers = [worlds.make(1).record(Ledger.init(place)) for place in (postgres("odd"), ":memory:")]
        for ledger in ledgers:
            ledger.append(
                [event(f"derived_index {name} kind=gross_return underlying=X") for name in ("a", "B", "_c", "é")]
            )
            ledger.rebuild()
        assert database.execute("SELECT amount FROM projection_sales").fetchall() == [(1,)]
    assert results(ledgers[0]) == results(ledgers[1]) and ledgers[0].verify().ok


@pytest.mark.parametrize(
    "spelling",
    [
        " {}",
        '"{}"',
        "jdbc:{}",
        "x{}",
        "postgresql//u:S3cret@/a",
        "postgresql:/u:S3cret@/a",
        "user:S3cret@/a",
        "postgresql://u:S3cret/x?y=1@/a?host={folder}",
    ],
)
def test_a_password_in_a_mistyped_url_is_not_printed(spelling, tmp_path):
    url = spelling.format(f"postgresql://u:S3cret@/a?host={tmp_path}", folder=tmp_path)
    for command in ("head", "init"):
        assert "S3cret" not in run(command, "--ledger", url, status=2).stderr


def test_control_and_direction_characters_are_spelled_out_in_a_report(operator):
    operator.two_shares().ledger.append(
        event("derived_index G kind=gross_return underlying=I") | {"name": "a\u202eb\x1bc"}
    )
    operator.ledger.report("G", "report.html")
    assert r"a\u202eb\x1bc" in Path("report.html").read_text()


def test_a_chain_of_amendments_is_read_in_line_with_its_length(monkeypatch):
    def entries_read(count):
        ledger = Ledger.init(":memory:")
        ledger.append(event("security A"), event("dividend A ex_date=D1 amount=1 id=E"))
        for number in range(count):
            ledger.append(event(f"amend E amount={number + 2}"), reason="r")
        with monkeypatch.context() as patched:
            read, original = [], Entry.event
            patched.setattr(Entry, "event", lambda entry: read.append(entry) or original(entry))
            ledger.rebuild(), ledger.log()
        return len(read)

    assert entries_read(40) < 5 * entries_read(10)


EXTREMES = ("1e30", "1e-30", "9" * 30, f"1.{1003:054}", "1")


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 6))))
def test_numbers_within_the_limits_never_end_in_a_defect(operator, seed):
    dice, days = random.Random(seed), 40
    built = [
        "derived_index GR kind=gross_return underlying=I",
        "derived_index L kind=leverage underlying=GR factor=9 interest=R",
    ]
    operator.two_shares(
        "security C", *built, A=[60] + [dice.choice((None, 60, 1e-9, 1e9))] * days, B=[40] * (days + 1)
    ).rates(R=[2])
    forms = [
        "split A new={} old={}",
        "bonus_issue A new={} held={}",
        "rights_issue A new={} held={} price={}",
        "dividend A amount={}",
        "spin_off A child=C new={} held={} price={}",
    ]
    forms, numbers = (
        dice.sample(forms, dice.randint(1, 2)),
        [dice.choices(EXTREMES, k=3) for _ in range(dice.randint(1, 2))],
    )
    lines = [f"{dice.choice(forms).format(*dice.choice(numbers))} ex_date=D{day}" for day in range(1, days)]
    ledger = operator.ledger
    steps = (
        lambda: operator.add(*lines),
        ledger.check,
        ledger.close,
        ledger.agenda,
        lambda: ledger.holdings("I"),
        lambda: ledger.holdings("I", open=True),
        lambda: ledger.explain("I", D[20]),
    )
    for step in steps:
        with suppress(Refused):
            to_json(found) if isinstance(found := step(), Table) else None
    assert all(math.isfinite(row.level) for row in ledger.levels()) and ledger.verify().ok


def test_exact_shares_may_have_thousands_of_digits(operator):
    ratios = [Fraction(f"1.{1001 + 2 * n:054}") for n in range(90)]
    days = [D[1] + timedelta(weeks=n) for n in range(90)]
    operator.two_shares().ledger.append(
        [Split(security="A", ex_date=day, new=ratio, old=1) for day, ratio in zip(days, ratios, strict=True)]
    )
    operator.ledger.import_prices(write_csv("date,security,close", [(days[-1], "A", 60)]))
    assert operator.ledger.index("I").composition["A"].shares == 100 * math.prod(ratios)
