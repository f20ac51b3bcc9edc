import json
import os
import shutil
import sqlite3
import tempfile
import traceback
from datetime import UTC, datetime
from pathlib import Path
from typing import ClassVar

import pytest
from attrs import frozen
from freezegun import freeze_time
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.reading.levels import levels
from indexledger.handlers.reading.view import viewing
from indexledger.ledger.events import TYPES
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.payloads import from_payload
from indexledger.ledger.journal.entry import stream_id
from indexledger.ledger.journal.locations import database_at
from indexledger.ledger.journal.schema import FORMAT
from indexledger.ledger.journal.store import Journal
from indexledger.ledger.values.calendars import EARLIEST, LATEST
from indexledger.ledger.values.errors import Refused

from tests.support import Operator, results, run


def test_entries_are_numbered_without_gaps_and_say_who_why_and_on_what_notice(any_operator):
    any_operator.add("security A reason=own", "security B", reason="given", source="notice 1")
    any_operator.refusal(any_operator.add, "security C", "split Z ex_date=D1 new=2 old=1")
    any_operator.add("security C")
    found = [(row.seq, row.actor, row.reason, row.source) for row in any_operator.ledger.log()]
    assert found == [(1, "tester", "own", "notice 1"), (2, "tester", "given", "notice 1"), (3, "tester", None, None)]


def test_the_time_of_recording_never_goes_back(operator):
    for code, moment in (("A", "2024-03-04 12:00"), ("B", "2024-03-04 11:00"), ("C", "2024-03-04 13:00")):
        with freeze_time(moment):
            operator.add(f"security {code}")
    noon = datetime(2024, 3, 4, 12, tzinfo=UTC)
    assert [row.recorded_at for row in operator.ledger.log()] == [
        noon,
        noon.replace(microsecond=1),
        noon.replace(hour=13),
    ]
    moments = ("2024-03-04T11:59", "2024-03-04T13:00+01:00", "2024-03-04T12:30Z", "2024-03-04")
    assert [operator.ledger.head(known_at=moment).seq for moment in moments] == [0, 1, 2, 3]


def test_both_databases_give_the_same_hashes(operator, new_postgres_url):
    other = Operator(new_postgres_url())
    Path("closes.csv").write_text("date,security,close\n2024-03-04,A,1.5\n")
    with freeze_time("2024-03-04"):
        for each in (operator, other):
            each.add("security A name=Société", "index I A:1")
            each.ledger.import_prices("closes.csv")
    assert operator.ledger.head() == other.ledger.head()


@pytest.mark.parametrize("statement", ["UPDATE journal SET topic = 'x'", "DELETE FROM journal"])
def test_the_database_refuses_to_change_the_journal(any_operator, statement):
    any_operator.add("security A")
    with pytest.raises(Refused, match="append-only"):
        any_operator.sql(statement)


def test_nor_does_it_replace_or_truncate(any_operator):
    any_operator.add("security A")
    with pytest.raises(Refused, match="append-only"):
        any_operator.sql(
            "TRUNCATE journal"
            if "postgres" in any_operator.location[:8]
            else "REPLACE INTO journal SELECT * FROM journal"
        )


def test_an_action_and_its_amendments_are_on_its_securitys_stream(operator):
    operator.add("security A", "security B", "split A ex_date=D1 new=2 old=1 id=S", "amend S new=3")
    with database_at(operator.location).reading() as connection:
        stream = list(Journal(connection).events.get(stream_id("security:A")))
    assert [(each.originator_version, each.entry.record["topic"]) for each in stream] == [
        (1, "security/1"),
        (2, "split/1"),
        (3, "amend/1"),
    ]


def test_the_recorder_answers_as_the_librarys_interface_says(any_operator):
    any_operator.add("security A", "security B", "split A ex_date=D1 new=2 old=1 id=S", "amend S new=3")
    with database_at(any_operator.location).reading() as connection:
        journal = Journal(connection)
        notified = journal.recorder.select_notifications
        assert [each.id for each in journal.notification_log.select(start=2, limit=2)] == [2, 3]
        assert [each.id for each in notified(1, 9, stop=3, inclusive_of_start=False)] == [2, 3]
        assert [(each.id, each.originator_id) for each in notified(None, 9, topics=["split/1"])] == [
            (3, stream_id("security:A"))
        ]
        latest = journal.events.get(stream_id("security:A"), gt=1, lte=3, desc=True, limit=1)
        assert [each.entry.seq for each in latest] == [4]


def test_a_write_inside_another_ledgers_transaction_goes_to_its_own_ledger(operator):
    other = Operator("other.db")
    with database_at(operator.location).writing() as connection:
        Journal(connection).last()
        other.add("security A")
    assert (operator.ledger.head().seq, other.ledger.head().seq) == (0, 1)


def test_the_environment_cannot_redirect_the_event_store(operator, monkeypatch):
    monkeypatch.setenv("PERSISTENCE_MODULE", "eventsourcing.popo")
    monkeypatch.setenv("JOURNAL_SQLALCHEMY_URL", "sqlite:///elsewhere.db")
    operator.add("security A")
    assert operator.ledger.head().seq == 1
    assert not Path("elsewhere.db").exists()


def test_a_newer_format_is_refused_by_name(operator):
    operator.sql(f"UPDATE indexledger SET value = '{FORMAT + 1}' WHERE key = 'format'")
    for words in (["levels"], ["rebuild"], ["verify"], ["record", "security"]):
        assert f"format {FORMAT + 1}, from a newer version" in operator.run(*words, status=2).stderr


@pytest.mark.parametrize("topic", ["split/2", "teleport/1"])
def test_a_newer_event_is_refused_by_name(topic):
    with pytest.raises(Refused, match=f"{topic} entry, from a newer version"):
        from_payload(topic, {})


def test_an_older_event_is_upcast_on_reading(monkeypatch):
    @frozen(kw_only=True)
    class Renamed(Event):
        TYPE: ClassVar = "renamed"
        VERSION: ClassVar = 2
        after: str

        @classmethod
        def upcast(cls, payload, version):
            return {"after": payload["before"]}

    monkeypatch.setitem(TYPES, "renamed", Renamed)
    assert from_payload("renamed/1", {"before": "x"}) == Renamed(after="x")


def test_projections_of_another_version_are_replayed_by_readers_and_renewed_by_writers(any_operator):
    expected = results(any_operator.two_shares().ledger)
    any_operator.sql("UPDATE indexledger SET value = '0' WHERE key = 'projections'", "DROP TABLE projection_levels")
    assert any_operator.levels() == [1000] * 4
    assert "out of date" in any_operator.run("levels").stderr
    any_operator.add("security Z")
    assert results(any_operator.ledger) == expected


@pytest.mark.parametrize(
    "words", [["levels"], ["head"], ["rebuild"], ["verify"], ["export", "x.jsonl"], ["record", "security"], ["serve"]]
)
def test_no_command_creates_a_ledger_by_accident(words):
    assert "ledger nowhere.db does not exist" in run(*words, "--ledger", "nowhere.db", status=2).stderr
    assert not list(Path().iterdir())


def test_init_leaves_whatever_is_there_alone(operator):
    Path("notes.txt").write_text("some notes that are long enough to be no database" * 9)
    with sqlite3.connect("other.db") as connection:
        connection.execute("CREATE TABLE theirs (x)")
    for place, cause in (
        (operator.location, "a ledger already"),
        ("notes.txt", "not a ledger"),
        ("other.db", "holds other data"),
        ("no/folder.db", "cannot create"),
    ):
        assert cause in run("init", "--ledger", place, status=2).stderr
    assert Path("notes.txt").read_text().startswith("some notes")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_read_only_file_in_a_read_only_folder_can_be_read_and_verified(operator):
    expected = results(operator.two_shares().ledger, known_at=4)
    assert operator.ledger.verify().ok  # loads every module, which the unprivileged child may not be able to
    operator.refusal(operator.add, "split")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(shutil.copy(operator.location, folder))
        path.chmod(0o444)
        Path(folder).chmod(0o555)
        reader, writer = os.pipe()
        if (child := os.fork()) == 0:
            try:
                if os.geteuid() == 0:  # root may write anywhere
                    os.setuid(65534)
                ledger = Ledger(path)
                with pytest.raises(Refused) as refused:
                    ledger.append({"type": "security", "security": "Z", "currency": "EUR", "country": "NL"})
                os.write(writer, json.dumps([results(ledger), ledger.verify().ok, str(refused.value)]).encode())
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(0)
        os.close(writer)
        found, verified, refusal = json.loads(os.fdopen(reader).read())
        os.waitpid(child, 0)
        assert (found, verified, [each.name for each in Path(folder).iterdir()]) == (expected, True, ["ledger.db"])
        assert "read-only" in refusal


def test_a_role_that_can_only_select_can_read_and_verify(new_postgres_url):
    operator = Operator(new_postgres_url()).two_shares()
    role = f"auditor_{os.getpid()}"
    operator.sql(f"CREATE ROLE {role} LOGIN", f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}")
    auditor = Ledger(operator.location.replace("//postgres@", f"//{role}@"))
    assert role in auditor.name
    assert results(auditor) == results(auditor, known_at=4) == results(operator.ledger)
    assert auditor.verify().ok
    with pytest.raises(Refused, match="permission denied"):
        auditor.rebuild()


def test_a_reader_keeps_one_state_while_a_writer_commits(any_operator):

    any_operator.two_shares()
    with viewing(database_at(any_operator.location)) as view:
        any_operator.correct(1, A=70)
        any_operator.ledger.rebuild()
        assert [row.level for row in levels(view, ["I"], EARLIEST, LATEST)] == [1000] * 4


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:s3cr3t@/db?host={nowhere}",
        "postgres://me:s3%63r3t@/db?host={nowhere}",
        "postgresql+psycopg://me:s3cr3t@x/y@/db?host={nowhere}",
        "postgresql://me@/db?host={nowhere}&password=s3cr3t",
        "postgresql://me:s3cr3t@/db?host={nowhere}&nonsense",
        "mysql://me:s3cr3t@localhost/db",
        "host={nowhere} password=s3cr3t",
    ],
)
def test_no_password_reaches_a_message(url, tmp_path):
    for command in ("init", "levels"):
        output = run(command, "--ledger", url.format(nowhere=tmp_path), status=2).output
        assert "error: " in output
        assert "cr3t" not in output and "63r3t" not in output
