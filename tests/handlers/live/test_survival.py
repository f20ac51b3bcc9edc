"""Kills, second instances, lost connections and slow listeners."""

import os
import random
import signal
import subprocess
import sys
import threading
import time
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

import psycopg
import pytest
from indexledger.ledger.events.market import Mark
from indexledger.ledger.journal.database import Database, Unconfirmed
from indexledger.ledger.journal.sqlite_file import SQLiteFile

from indexledger import Refused
from tests.live_days import DAY, Pipe, Run, as_rows, every_kind, generated, lines_of, play, rows_in, wait_until
from tests.made_up import D
from tests.support import Operator, close_to

LIVE = [sys.executable, "-m", "indexledger", "live", "--on", str(D[DAY])]


def add(redis, lines, stream="trades"):
    with redis.client.pipeline() as pipeline:
        for line in lines:
            pipeline.xadd(stream, dict(zip(("time", "security", "price"), line.strip().split(","), strict=False)))
        pipeline.execute()


def levels_in(redis, stream="levels"):
    return [(f["time"], float(f["level"]), f["status"], f["index"]) for _, f in redis.client.xrange(stream)]


def marks_of(ledger):
    marks = (entry.after for entry in ledger.entries() if isinstance(entry.after, Mark))
    return [(mark.time, mark.after, mark.position, mark.digest, mark.names, mark.values.tolist()) for mark in marks]


@pytest.mark.parametrize("kills", [3, pytest.param(50, marks=pytest.mark.long)])
def test_kills_leave_the_same_trades_and_levels_as_none(any_operator, redis, kills):
    minutes = 10 + kills
    unharmed = every_kind(any_operator, f"{9 + minutes // 60:02}:{minutes % 60:02}").ledger.fork()
    add(redis, generated(kills, 20 * minutes, 60 * minutes + 30, late=0.05))
    expected = Run(unharmed, redis.url("trades"), clock="ticks").to_the_end().sent
    command = [*LIVE, "--ledger", any_operator.location, "--clock", "ticks", "--ticks", redis.url("trades")]
    command, dice, printed, reached = [*command, "--to", redis.url("levels")], random.Random(kills), [], set()
    for _ in range(kills):
        with subprocess.Popen([*command, "--pace", "600"], stdout=subprocess.PIPE, text=True) as process:
            lines = [process.stdout.readline() for _ in range(dice.randrange(2, 45))]
            time.sleep(dice.uniform(0, 0.04))
            process.kill()
            printed += rows_in("".join(line for line in (*lines, *process.stdout) if line.endswith("\n")))
        assert process.returncode == -signal.SIGKILL
        reached.add(any_operator.ledger.head().seq)
    printed += rows_in(subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout)
    assert len(reached) > kills / 2 and marks_of(any_operator.ledger) == marks_of(unharmed)
    assert set(printed) == set(levels_in(redis)) == set(expected)
    assert any_operator.ledger.verify().ok


def test_a_second_instance_is_refused_and_may_start_once_the_first_has_gone(any_operator):
    operator = any_operator.two_shares(A=[60] * 3, B=[40] * 3)
    with Run(operator.ledger, pipe := Pipe()).meanwhile() as first:
        pipe.send("09:00:01 A 61")
        first.wait_for("09:00:00")
        command = [*LIVE, "--ledger", operator.location, "--ticks", "-"]
        second = subprocess.run(command, input="", capture_output=True, text=True, check=False)
        assert (second.returncode, second.stdout) == (2, "") and "another `live` is running" in second.stderr
    assert play(operator, lines_of("09:00:15 B 40")).levels() == close_to({"09:00:00": 1000, "09:00:15": 1010})


def test_an_instance_that_has_lost_its_claim_stops_at_anothers_mark(shares):
    with (
        patch.object(SQLiteFile, "claiming", lambda *_: nullcontext(lambda: None)),
        pytest.raises(Refused, match="so this one stops"),
        Run(shares.ledger, pipe := Pipe()).meanwhile() as first,
    ):
        pipe.send("09:00:01 A 61")
        first.wait_for("09:00:00")
        play(shares, lines_of("09:00:15 A 50"))
        pipe.send("09:00:16 A 61")
        first.thread.join()
    assert list(first.levels()) == ["09:00:00"]


def test_a_commit_whose_answer_is_lost_is_not_repeated(shares):
    commit, unharmed, lines = Database.commit, shares.ledger.fork(), lines_of("09:00:01 A 61", "09:00:31 A 62")
    outcomes = iter([True, False, None, True, None])

    def losing(database, connection):
        if (arrives := next(outcomes, None)) is not False:
            commit(database, connection)
        if arrives is not None:
            raise Unconfirmed("the connection was lost")

    with patch.object(Database, "commit", losing):
        run = play(shares, lines)
    assert run.sent == Run(unharmed, lines).to_the_end().sent and marks_of(shares.ledger) == marks_of(unharmed)


def test_it_rides_out_the_loss_of_postgresql_and_keeps_its_claim(new_postgres_url, postgres):
    operator = Operator(url := new_postgres_url()).two_shares(A=[60] * 3, B=[40] * 3)
    name = url.partition("@/")[2].partition("?")[0]
    with (
        psycopg.connect(postgres("postgres"), autocommit=True) as server,
        Run(operator.ledger, pipe := Pipe()).meanwhile() as run,
    ):
        pipe.send("09:00:01 A 61")
        run.wait_for("09:00:00")
        server.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        server.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s", [name])
        pipe.send("09:00:16 A 62")
        wait_until(lambda: run.has_told("trying again"))
        assert list(run.levels()) == ["09:00:00"]
        server.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        run.wait_for("09:00:15")
        assert "another `live`" in operator.refusal(play, operator, [])
    assert run.has_told("is back") and run.sent == as_rows(operator.ledger.intraday("I", D[DAY], published=True))


def test_it_rides_out_the_loss_of_redis(shares, redis):
    add(redis, [*lines_of("09:00:01 A 61"), "09:00:02,A\n"])
    with Run(shares.ledger, redis.url("trades"), to=redis.url("levels"), clock="ticks").meanwhile() as run:
        wait_until(lambda: levels_in(redis))
        redis.stop()
        wait_until(lambda: run.has_told("trying again"))
        redis.start()
        add(redis, lines_of("09:00:31 A 62"))
        wait_until(lambda: len(levels_in(redis)) == 3)
    assert levels_in(redis) == run.sent and run.has_told("has no field price") and not run.has_told("lost too")


def test_a_stream_that_was_down_is_made_whole_by_the_next_run(shares, redis):
    with Run(shares.ledger, pipe := Pipe(), to=redis.url("levels")).meanwhile() as run:
        pipe.send("09:00:01 A 61")
        wait_until(lambda: levels_in(redis))
        redis.stop()
        pipe.send("09:00:46 A 62")
        run.wait_for("09:00:45")
    assert run.has_told("lacks the levels from 09:00:15")
    redis.start()
    play(shares, [], to=redis.url("levels"))
    assert levels_in(redis) == run.sent


def test_a_stream_that_was_trimmed_past_its_position_is_reported(shares, redis):
    shares.add("trading_hours weekdays date=D3 closes=09:01")
    add(redis, lines_of("09:00:00 A 61", "09:00:01 A 62"))
    with Run(shares.ledger, redis.url("trades"), clock="ticks").meanwhile() as run:
        run.wait_for("09:00:00")
    add(redis, lines_of("09:01:01 A 63"))
    redis.client.xtrim("trades", 1, approximate=False)
    assert play(shares, redis.url("trades"), clock="ticks").has_told("may be lost too")


def test_a_streams_password_is_never_shown(shares, redis):
    redis.client.config_set("requirepass", "se@cret/1")
    for url in (
        redis.url("t").replace("//", "//:wrong-secret@"),
        "redis://:wrong-secret@127.0.0.1/0",
        "rediz://:wrong-secret@h",
    ):
        assert "wrong-secret" not in shares.refusal(play, shares, url, clock="ticks")
    play(shares, lines_of("09:00:00 A 61"), to=redis.url("levels").replace("//", "//:se@cret/1@"))
    assert len(levels_in(redis)) == 1


def test_a_slow_listener_holds_up_nothing_and_misses_nothing(shares):
    class Stalled:
        may_go_on, text = threading.Event(), b""

        def write(self, data):
            self.may_go_on.wait()
            self.text += data[:10]
            return len(data[:10])

        def flush(self):
            pass

    with Run(
        shares.ledger, lines_of("09:00:01 A 61", "09:05:00 A 62"), output=(listener := Stalled())
    ).meanwhile() as run:
        wait_until(lambda: len(marks_of(shares.ledger)) == 21)
        listener.may_go_on.set()
        run.thread.join()
    assert rows_in(listener.text.decode()) == as_rows(shares.ledger.intraday("I", D[DAY], published=True))
    assert run.has_told("is not keeping up")


def test_it_says_when_the_feed_goes_quiet_and_when_it_is_back(shares):
    with (
        patch("indexledger.handlers.live.service.QUIET_SECONDS", 0.3),
        Run(shares.ledger, pipe := Pipe()).meanwhile() as run,
    ):
        pipe.send("09:00:01 A 61")
        wait_until(lambda: run.has_told("since the one of 09:00:01"))
        pipe.send("09:00:02 A 61")
        wait_until(lambda: run.has_told("the feed is back"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_with_the_pipes_trades_on_record(shares, number):
    with subprocess.Popen([*LIVE, "--ticks", "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        os.write(process.stdin.fileno(), "".join(lines_of("09:00:01 A 61", "09:00:02 A 62")).encode())
        process.stdout.readline()
        process.send_signal(number)
        assert process.wait() == 0
    assert len(shares.ledger.show("ticks")) == 2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_output_that_fails_is_told_by_the_exit_status(shares):
    with Path("/dev/full").open("w") as full:
        text = "".join(lines_of("09:00:31 A 61")).encode()
        done = subprocess.run([*LIVE, "--ticks", "-"], input=text, stdout=full, stderr=subprocess.PIPE, check=False)
    assert done.returncode == 4 and len(marks_of(shares.ledger)) == 4
