"""Crashes, full disks, lost connections and crowds."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.ledger.journal.database import Database, Unconfirmed
from indexledger.ledger.journal.locations import database_at
from indexledger.ledger.journal.postgresql import PostgreSQL
from indexledger.ledger.values.errors import Refused

from tests.made_up import D, write_csv
from tests.support import Operator, by_day, results, run

SCRIPTS = Path(__file__).parents[1] / "scripts"
WRITER = """
import sys
from indexledger import Ledger
ledger = Ledger(sys.argv[1], actor=sys.argv[2])
for number in range(25):
    ledger.append([{"type": "dividend", "id": f"{sys.argv[2]}-{number}-{code}", "security": code,
                    "ex_date": "2024-03-05", "amount": "0.01"} for code in "AB"])
"""


def test_a_killed_writer_leaves_each_write_wholly_there_or_wholly_absent(location):
    done = subprocess.run([sys.executable, SCRIPTS / "kill_writers.py", location, "4"], capture_output=True, text=True)
    assert "4 kills" in done.stdout, done.stderr


@pytest.mark.long
def test_four_writers_and_a_reader_lose_nothing_and_double_nothing(any_operator):
    ledger = any_operator.two_shares("derived_index GR kind=gross_return underlying=I").ledger
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, any_operator.location, f"writer{n}"]) for n in range(4)]
    seen = set()
    while any(writer.poll() is None for writer in writers):
        # Each write adds two dividends of 0.1 point, so an odd count would be half a write.
        seen.add(round((any_operator.levels("GR")[1] - 1000) * 10))
    assert [writer.returncode for writer in writers] == [0] * 4
    assert len(seen) > 2 and all(count % 2 == 0 for count in seen)
    log = ledger.log()
    assert [row.seq for row in log] == list(range(1, 206))
    assert len({row.id for row in log}) == 205
    assert any_operator.levels("GR")[1] == pytest.approx(1020)
    assert ledger.verify().ok


def test_the_same_file_from_four_threads_is_recorded_once(any_operator):
    any_operator.two_shares()
    with ThreadPoolExecutor(4) as pool:
        receipts = list(pool.map(any_operator.add, ["split A ex_date=D9 new=2 old=1"] * 4))
    assert sorted(len(receipt.recorded) for receipt in receipts) == [0, 0, 0, 1]


def many_closes():
    return write_csv("date,security,close", by_day({"A": [60] * 300, "B": [40] * 300}))


def test_a_full_disk_gives_a_clear_error_and_records_nothing(operator):
    resource = pytest.importorskip("resource")
    before = results(operator.two_shares().ledger)

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    command = [
        sys.executable,
        "-B",
        "-m",
        "indexledger",
        "import",
        "prices",
        many_closes(),
        "--ledger",
        operator.location,
    ]
    done = subprocess.run(command, preexec_fn=limit_file_size, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "full" in done.stderr
    assert results(operator.ledger) == before
    assert operator.ledger.verify().ok


@pytest.mark.parametrize("table", ["journal", "projection_levels"])
def test_a_full_disk_on_postgres_gives_a_clear_error_and_records_nothing(new_postgres_url, table):
    """The server is made to report a full disk, early or late in the write."""
    operator = Operator(new_postgres_url()).two_shares()
    operator.sql(
        "CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS "
        "$$ BEGIN RAISE disk_full USING MESSAGE = 'could not extend file: No space left on device'; END $$",
        f"CREATE TRIGGER full_disk BEFORE INSERT ON {table} EXECUTE FUNCTION full_disk()",
    )
    assert "No space left on device" in operator.refusal(operator.ledger.import_prices, many_closes())
    assert operator.ledger.verify().ok


def cut_others(url):
    with database_at(url).reading() as connection:
        others = "datname = current_database() AND pid <> pg_backend_pid()"
        connection.exec_driver_sql(f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE {others}")


def test_a_connection_lost_in_a_write_gives_a_clear_error_and_records_nothing(new_postgres_url):
    operator = Operator(new_postgres_url()).two_shares()
    failing = Ledger(
        operator.location, progress=lambda task, *_: task == "Calculating" and cut_others(operator.location)
    )
    assert "the connection was lost" in operator.refusal(failing.import_prices, many_closes())
    assert operator.ledger.verify().ok


def test_a_connection_lost_in_the_commit_says_that_repeating_is_safe(new_postgres_url, monkeypatch):
    operator = Operator(new_postgres_url()).two_shares()
    with monkeypatch.context() as patch:
        patch.setattr(
            PostgreSQL,
            "commit",
            lambda self, connection: (cut_others(operator.location), Database.commit(self, connection)),
        )
        with pytest.raises(Unconfirmed, match="repeating it is safe"):
            operator.closes(4, A=[61])
    operator.closes(4, A=[61])
    assert (operator.ledger.levels("I")[-1].date, operator.ledger.head().seq) == (D[4], 5)


def test_a_writer_who_waits_too_long_is_told_so(any_operator, monkeypatch):
    for module in ("sqlite_file", "postgresql"):
        monkeypatch.setattr(f"indexledger.ledger.journal.{module}.LOCK_WAIT_SECONDS", 1)
    with database_at(any_operator.location).writing(), pytest.raises(Refused, match=r"another writer|lock timeout"):
        any_operator.add("security A")


def status_of(operator, *words, output):
    if output == "a closed pipe":
        reading, target = os.pipe()
        os.close(reading)
    else:
        target = os.open(output, os.O_WRONLY)
    command = [sys.executable, "-m", "indexledger", *words, "--ledger", operator.location]
    done = subprocess.run(command, stdout=target, stderr=subprocess.PIPE, text=True)
    os.close(target)
    assert "Traceback" not in done.stderr and "Exception" not in done.stderr
    return done.returncode


@pytest.mark.parametrize(("output", "of_a_read"), [("a closed pipe", 0), ("/dev/full", 2)])
def test_the_exit_status_tells_what_was_recorded_when_the_output_fails(operator, output, of_a_read):
    if output != "a closed pipe" and not Path(output).exists():
        pytest.skip(f"needs {output}")
    assert status_of(operator.two_shares(), "close", output=output) == 4
    assert len(operator.published()) == 4
    assert status_of(operator, "verify", output=output) == of_a_read


def test_a_commit_that_is_not_confirmed_exits_4(operator, monkeypatch):
    monkeypatch.setattr(Database, "commit", Mock(side_effect=Unconfirmed("the connection was lost")))
    operator.run("record", "security", "security=A", "currency=EUR", "country=NL", status=4)


def test_an_upgrade_keeps_an_auditors_rights_and_a_lack_of_them_is_no_finding(new_postgres_url):
    operator, role = Operator(new_postgres_url()).two_shares(), "upgraded_auditor"
    auditor = re.sub("//[^@]*@", f"//{role}@", operator.location)
    operator.sql(f"CREATE ROLE {role} LOGIN", f"GRANT SELECT ON journal, indexledger, projection_register TO {role}")
    assert "permission denied" in run("verify", "--ledger", auditor, status=2).stderr
    as_released = "DROP TABLE projection_checksums", "UPDATE indexledger SET value = '3.2' WHERE key = 'projections'"
    operator.sql(*as_released, f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}")
    operator.ledger.rebuild()
    assert Ledger(auditor).verify().ok and Ledger(auditor).levels(known_at="2999-01-01")


@pytest.mark.parametrize(("set_to", "used"), [("off", "on"), ("remote_apply", "remote_apply")])
def test_a_commit_is_made_at_least_as_durable_as_the_server_has_it(new_postgres_url, set_to, used):
    with database_at(f"{new_postgres_url()}&options=-csynchronous_commit%3D{set_to}").reading() as connection:
        assert connection.exec_driver_sql("SHOW synchronous_commit").scalar() == used


def test_a_killed_delivery_does_not_block_the_next_and_its_folder_is_synced(operator, monkeypatch):
    operator.two_shares().publish(3)
    with monkeypatch.context() as killed, pytest.raises(SystemExit):
        killed.setattr(os, "fsync", Mock(side_effect=SystemExit))
        killed.setattr("shutil.rmtree", Mock())
        operator.ledger.deliver(D[3], "out/today")
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    operator.ledger.deliver(D[3], "out/today")
    operator.ledger.export("export.jsonl")
    assert {Path(name).stat().st_ino for name in (".", "out", "out/today")} <= set(synced)


def test_a_backup_is_no_more_readable_than_its_ledger(any_operator):
    if not any_operator.location.startswith("postgres"):
        Path(any_operator.location).chmod(0o600)
    any_operator.ledger.backup("copy.db")
    assert Path("copy.db").stat().st_mode & 0o777 == 0o600
