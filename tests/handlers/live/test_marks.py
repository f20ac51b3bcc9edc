"""What goes out, what is recorded, and that the two agree with the replay (RULES 9)."""

from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import pytest
from indexledger.ledger.events.derived import KINDS

from indexledger import Ledger, ReadOptions
from tests.live_days import DAY, InBatches, Pipe, Run, as_rows, every_kind, generated, lines_of, play
from tests.made_up import D, write_csv
from tests.signers import four_eyes, rehashed
from tests.support import close_to


def names_of(ledger):
    return [row.index for row in ledger.series()]


@pytest.mark.parametrize("seed", range(3))
def test_live_imported_and_published_levels_are_equal_to_the_bit(operator, seed):
    imported, lines = every_kind(operator).ledger.fork(), generated(seed)
    run, names = play(operator, InBatches(lines, seed)), names_of(imported)
    imported.import_ticks("".join(["time,security,price\n", *lines]).encode())
    assert sorted(run.sent) == sorted(as_rows(imported.intraday(names, D[DAY])))
    assert sorted(run.sent) == sorted(as_rows(operator.ledger.intraday(names, D[DAY], published=True)))
    assert {status for _, _, status, _ in run.sent} >= {"pre-opening", "opening", "live", "frozen"}
    assert run.has_told("held back") and len(run.sent) == 121 * len(names)
    assert {row.kind for row in imported.series()} >= set(KINDS) - {"volatility_target"}


def test_late_trades_count_alike_live_and_in_the_replay_however_the_feed_is_cut(operator):
    other, lines = every_kind(operator).ledger.fork(), generated(7, late=0.1)
    run = play(operator, InBatches(lines, 1))
    assert run.summary.late > 20 and run.sent == Run(other, InBatches(lines, 2)).to_the_end().sent
    assert sorted(run.sent) == sorted(as_rows(other.intraday(names_of(other), D[DAY])))


def test_a_volatility_target_is_sent_too(operator):
    terms = "kind=volatility_target underlying=I target_volatility=8% cap=1.5 interest=R base_date=D70"
    operator.two_shares(f"derived_index V {terms}", A=[60 + n % 3 for n in range(73)], B=[40] * 73).rates(R=[3])
    run = play(operator, lines_of("09:00:01 A 66", "09:00:15 B 40", day=73), "V", on=D[73])
    operator.closes(73, A=[66], B=[40])
    assert run.levels("V")["09:00:15"] == close_to(operator.levels("V")[-1]) != operator.levels("V")[-2]


@pytest.mark.long
@pytest.mark.parametrize("day", [12, 15])
def test_real_minutes_in_random_batches_give_the_replay_to_the_bit(operator, shared, day):
    folder, on = shared / "data" / "us-minutes", f"2019-02-{day}"
    operator.ledger.append(folder / "events.toml")
    operator.ledger.import_prices(folder / "prices.csv")
    (index,) = names_of(operator.ledger)
    operator.add(f"derived_index X kind=leverage underlying={index} factor=-7 interest=R threshold=100.2%")
    operator.ledger.import_rates([("2019-02-11", "R", 2.4)])
    imported, lines = operator.ledger.fork(), (folder / "ticks.csv").read_text().splitlines(keepends=True)
    imported.import_ticks("".join(line for line in lines if line.startswith((on, "time"))).encode())
    run = play(operator, InBatches(lines, day), on=on)
    assert run.sent[:-2] == as_rows(imported.intraday([index, "X"], on))[:-2] and len(run.sent) == 2 * 1561
    assert run.has_told("reset") and operator.ledger.levels() == imported.levels()
    assert run.summary.trades + run.summary.skipped["of another day"] == len(lines) - 1
    assert operator.ledger.verify().ok


def test_a_mark_goes_out_once_a_later_trade_has_come_and_takes_those_at_its_own_time(shares):
    with Run(shares.ledger, pipe := Pipe()).meanwhile() as run:
        pipe.send("09:00:01 A 61", "09:00:15 B 41")
        run.wait_for("09:00:00")
        assert list(run.levels()) == ["09:00:00"]
        pipe.send("09:00:15 B 42", "09:00:44 A 70")
        pipe.close()
        run.thread.join()
    assert run.levels() == close_to({"09:00:00": 1000, "09:00:15": 1030, "09:00:30": 1030})
    assert [row.value for row in shares.ledger.show("ticks")] == [61, 70, 41, 42]


def test_a_late_trade_counts_from_just_after_the_last_mark_and_replaces_nothing(shares):
    run = play(shares, lines_of("09:00:05 A 61", "09:00:16 B 40", "09:00:05 A 65", "09:00:30 B 40"))
    assert run.levels() == close_to({"09:00:00": 1000, "09:00:15": 1010, "09:00:30": 1050})
    assert run.sent == as_rows(shares.ledger.intraday("I", D[DAY]))
    assert [row.value for row in shares.ledger.show("ticks", "A")] == [61, 65] and run.summary.late == 1


def test_an_exchange_rate_moves_from_its_tick_on(operator):
    operator.add("security U currency=USD", "index I U:100", "derived_index C kind=currency underlying=I currency=USD")
    operator.fx(USD=[1.25] * 3)
    operator.closes(U=[50] * 3)
    run = play(operator, lines_of("09:00:10 U 55", "09:00:20 EUR/USD 1.1", "09:00:45 USD/EUR 1"))
    assert list(run.levels().values()) == close_to([1000, 1100, 1250, 1375])
    assert list(run.levels("C").values()) == close_to([1000, 1100, 1100, 1100])


def test_an_entry_counts_from_the_next_mark_and_what_was_sent_stays(any_operator):
    operator = any_operator.two_shares(A=[60] * 3, B=[40] * 3)
    with Run(operator.ledger, pipe := Pipe()).meanwhile() as run:
        pipe.send("09:00:01 A 30", "09:00:01 B 40", "09:00:16 B 40")
        run.wait_for("09:00:15")
        operator.add("split A ex_date=D3 new=2 old=1", "derived_index GR kind=gross_return underlying=I", "security N")
        pipe.send("09:00:29 N 5", "09:00:31 B 40")
        run.wait_for("09:00:30")
    assert run.levels() == close_to({"09:00:00": 1000, "09:00:15": 700, "09:00:30": 1000})
    assert list(run.levels("GR")) == ["09:00:30"] and not run.summary.skipped
    operator.correct(2, B=44)
    operator.ledger.withdraw("ticks", "A", D[DAY], at="09:00:01", reason="cancelled")
    operator.add(f"cancel {operator.ledger.log(types=['derived_index'])[0].id}")
    published = operator.ledger.intraday(["I", "GR"], D[DAY], published=True)
    assert sorted(as_rows(published)) == sorted(run.sent) and not published.warnings
    assert operator.ledger.verify().ok and operator.ledger.intraday("I", D[DAY])[0].level == close_to(1040)


def test_hours_that_change_during_the_day_move_the_last_mark(shares):
    with Run(shares.ledger, pipe := Pipe()).meanwhile() as run:
        pipe.send("09:00:46 A 61")
        run.wait_for("09:00:45")
        shares.add("trading_hours weekdays date=D3 closes=09:00:50")
        pipe.send("09:00:49 A 62", "09:01:20 A 70")
        pipe.close()
        run.thread.join()
    assert list(run.levels().items())[-1] == ("09:00:50", close_to(1020)) and run.summary.trades == 3
    assert shares.ledger.verify().ok


def test_the_journal_grows_with_the_trades_and_not_with_the_series(shares):
    few = shares.ledger.fork()
    shares.add(*(f"derived_index GROSS{n} kind=gross_return underlying=I" for n in range(100)))
    sizes = []
    for ledger in (few, shares.ledger):
        Run(ledger, lines_of("09:00:01 A 61", "09:01:01 A 62")).to_the_end()
        ledger.export(path := f"{len(sizes)}.jsonl")
        sizes.append(len(open(path).readlines()[-2]))  # noqa: PTH123, SIM115
    assert sizes[1] < sizes[0] + 10


def test_a_reset_on_a_day_that_has_its_closes_reaches_the_stored_close(operator):
    every_kind(operator).closes(DAY, A=[30], B=[39], U=[50])
    operator.external(DAY + 1, E=[500])
    before, lines = operator.levels("LONG")[-1], generated(1)
    play(operator, lines[:300], "GR")
    assert operator.ledger.verify().ok
    play(operator, lines[300:], "GR")
    assert operator.levels("LONG")[-1] != before and operator.ledger.verify().ok


def test_a_published_day_needs_a_reason(operator):
    operator.two_shares().publish(DAY)
    assert "give --reason" in operator.refusal(play, operator, lines_of("09:00:01 A 61"))
    assert play(operator, lines_of("09:00:01 A 61"), reason="a rehearsal").summary.marks == 1


def test_marks_are_signed_and_cannot_wait_for_approval(shares):
    maker, checker = four_eyes(shares, "split")
    assert "not one of its signers" in shares.refusal(play, shares, lines_of("09:00:16 A 61"))
    play(maker, lines_of("09:00:16 A 61"))
    assert "4 signatures" in {step.check: step.detail for step in maker.ledger.verify().checks}["signatures"]
    checker.ledger.approve(maker.add("approval_policy types=ticks").proposal)
    assert "lists ticks" in maker.refusal(play, maker, lines_of("09:00:46 A 61"))


def test_a_mark_cannot_be_cancelled(shares):
    play(shares, lines_of("09:00:16 A 61"))
    assert "withdraw ticks" in shares.refusal(shares.add, f"cancel {shares.ledger.log(last=1)[0].id}")


@pytest.mark.damages
def test_verify_and_intraday_say_when_a_mark_does_not_give_its_digest(shares):
    noted = shares.ledger.head().hash
    play(shares, lines_of("09:00:01 A 61", "09:00:16 A 62"))
    assert "2 marks" in shares.ledger.verify(since=noted).checks[-1].detail
    shares.ledger.export("journal.jsonl")

    def edit(lines):
        lines[-2]["values"][0][2] = 61.5

    seq = rehashed("journal.jsonl", edit)[-2].seq
    forged = Ledger.restore("journal.jsonl", ":memory:")
    assert [(found.ok, found.first_bad_entry) for found in (forged.verify(), forged.verify(since=noted))] == [
        (False, seq)
    ] * 2
    assert "not the levels that were sent" in forged.intraday("I", D[DAY], published=True).warnings[0]
    assert Run(forged, []).to_the_end().sent == []
    with patch("indexledger.projections.replay.mark_proof.EDITION", 4):
        assert forged.verify().ok and any("edition 3 sent them" in step.detail for step in forged.verify().checks)


@pytest.mark.damages
def test_nothing_is_sent_from_a_damaged_divisor(shares):
    shares.sql("UPDATE projection_nights SET divisor = divisor * 1.01")
    assert "rebuild" in shares.refusal(play, shares, lines_of("09:00:16 A 61"))


def test_a_series_that_cannot_trade_is_refused_if_named_and_else_left_out_aloud(shares):
    shares.add("external_index E")
    assert "E has no levels" in shares.refusal(play, shares, [], "I", "E")
    assert "has no level on" in shares.refusal(play, shares, [], on=D[9])
    run = play(shares, lines_of("09:00:00 A 61"))
    assert run.has_told("E is not being sent") and [row[3] for row in run.sent] == ["I"]


class TestZones:
    @pytest.fixture
    def markets(self, operator):
        calendars = {"AMS": "XAMS", "PAR": "XPAR", "NY": "XNYS"}
        operator.add("security A", *(f"index {name} calendar={mic} A:100" for name, mic in calendars.items()))
        operator.closes(A=[60] * 3)
        return operator

    def test_each_zone_runs_its_own(self, markets):
        assert "one time zone" in markets.refusal(play, markets, [])
        with Run(markets.ledger, pipe := Pipe(), "NY").meanwhile() as new_york:
            pipe.send("09:30:01 A 30")
            new_york.wait_for("09:30:00")
            europe = play(markets, lines_of("09:00:00 A 66"), options=ReadOptions(timezone="Europe/Paris"))
        assert [row[1:] for row in europe.sent] == [(close_to(1100), "opening", name) for name in ("AMS", "PAR")]
        assert new_york.levels("NY") == {"09:30:00": 1000} and europe.has_told("NY: not sent")
        assert {round(row.level) for row in markets.ledger.intraday("AMS", D[DAY])} == {1100}
        assert markets.ledger.verify().ok

    def test_a_time_in_utc_is_converted_to_the_exchanges(self, markets):
        assert play(markets, lines_of("14:30:00Z A 66"), "NY").levels("NY") == close_to({"09:30:00": 1100})

    def test_a_half_day_ends_early(self, operator):
        operator.add("security A", "index I calendar=XAMS base_date=2024-12-23 A:100")
        operator.ledger.import_prices([("2024-12-23", "A", 60)])
        operator.add("trading_hours XAMS date=2024-12-24 opens=14:00")
        run = play(operator, ["2024-12-24T17:00:00,A,66\n"], on="2024-12-24")
        assert (list(run.levels())[-1], run.summary.outside_hours) == ("14:05:00", 1)


def test_the_wall_clock_sends_marks_without_trades_and_a_trade_from_the_future_hurries_none(operator):
    now = datetime.now(UTC)
    zone = f"Etc/GMT{now.hour - 12:+}"  # where it is about noon
    now = now.replace(hour=12, microsecond=0, tzinfo=None)
    day, eve, opens = now.date(), now.date() - timedelta(days=1), now - timedelta(seconds=28)
    days = {"first": eve, "last": day, "opened": [each for each in (eve, day) if each.weekday() > 4]}
    operator.ledger.append(
        {"type": "calendar", "calendar": "OWN"} | {name: value for name, value in days.items() if value}
    )
    operator.add("security A", f"index I calendar=OWN base_date={eve} A:100")
    operator.add(f"trading_hours OWN opens={opens.time()} closes={(opens + timedelta(seconds=32)).time()}")
    operator.ledger.import_prices([(eve, "A", 60)])
    trades = [(now + timedelta(hours=1), "A", 6), (opens + timedelta(seconds=1), "A", 66)]
    file = write_csv("time,security,price", trades)
    assert "give --timezone" in operator.refusal(play, operator, file, on=day, clock="wall")
    run = play(operator, file, on=day, clock="wall", options=ReadOptions(timezone=zone))
    assert list(run.levels().values()) == close_to([1000, 1100, 1100, 1100]) and not run.summary.late
    last = operator.ledger.log(types=["mark"], last=1)[0].recorded_at
    assert (last.minute, last.second) >= ((due := opens + timedelta(seconds=32)).minute, due.second) or due.minute == 59


@pytest.mark.damages
def test_a_mark_does_not_vouch_for_results_that_were_damaged_since_the_one_before(shares):
    with Run(shares.ledger, pipe := Pipe()).meanwhile() as run:
        pipe.send("09:00:01 A 61")
        run.wait_for("09:00:00")
        shares.sql("UPDATE projection_series SET stopped = 'damage'")
        pipe.send("09:00:16 A 61")
        run.wait_for("09:00:15")
    assert "damaged" in shares.refusal(shares.publish, 2)
