"""Where the live day meets other entries, imports and restarts (RULES 9)."""

from pathlib import Path

import pytest

from indexledger import Refused
from tests.live_days import DAY, Pipe, Run, as_rows, lines_of, play, wait_until
from tests.made_up import D
from tests.support import close_to

X3 = "derived_index X3 kind=leverage underlying=I factor=3 interest=R threshold=90%"
DIP = "09:00:01 B 40", "09:01:00 A 45", "09:10:00 A 60"
AFTER_THE_DIP = close_to(550 * (1 + 3 * (1000 / 850 - 1)))


@pytest.fixture
def geared(shares):
    shares.add(X3)
    shares.rates(R=[0])
    return shares


def close_of(operator, index="X3", **closes):
    operator.closes(DAY, **({"A": [60], "B": [40]} | closes))
    assert operator.ledger.verify().ok
    return operator.levels(index)[-1]


def details(operator):
    return " ".join(row.detail for row in operator.ledger.check())


def test_trades_count_for_a_calendar_that_was_not_yet_in_use(geared):
    first = play(geared, lines_of(*DIP))
    geared.ledger.append(
        {"type": "amend", "target": geared.ledger.log(types=["index"])[0].id, "calendar": "XAMS"}, reason="r"
    )
    again = play(geared, lines_of("09:10:20 B 40"))
    assert list(again.levels()) == [list(first.levels())[-1], "09:10:15"]
    assert close_of(geared) == AFTER_THE_DIP


def test_trades_do_not_count_in_another_time_zone(operator):
    indices = "index I A:100 B:100 calendar=XAMS", "index J A:100 B:100 calendar=XNYS"
    operator.add("security A", "security B", *indices, X3, X3.replace("X3", "Y3").replace("=I", "=J"))
    operator.closes(A=[60] * 3, B=[40] * 3)
    operator.rates(R=[0])
    play(operator, lines_of("10:00:00 A 45", "10:10:00 A 60"), "I")
    assert list(play(operator, lines_of("09:30:00 A 60"), "J").levels("J")) == ["09:30:00"]
    assert (close_of(operator), operator.levels("Y3")[-1]) == (AFTER_THE_DIP, 1000)


@pytest.mark.parametrize(("traded", "level"), [("C 5", 700), ("B 40", 400 * (1 + 3 * (900 / 800 - 1)))])
def test_a_reset_reaches_the_close_only_on_a_day_with_the_indexs_own_ticks(geared, traded, level):
    geared.add("security C", "removal A after_close=D2 price=40")
    geared.closes(DAY, B=[45])
    play(geared, lines_of("09:00:01 C 5", "09:07:00 C 5", f"09:08:00 {traded}", "09:09:00 C 5"))
    assert geared.levels("X3")[-1] == close_to(level) and geared.ledger.verify().ok


def test_a_pipes_trades_are_recorded_when_an_entry_leaves_nothing_to_send(shares):
    with pytest.raises(Refused, match=r"no close|no level"), Run(shares.ledger, pipe := Pipe()).meanwhile() as run:
        pipe.send("09:00:01 A 61")
        run.wait_for("09:00:00")
        for code in "AB":
            shares.ledger.withdraw("prices", code, D[DAY - 1], reason="wrong")
        pipe.send("09:00:20 A 62", "09:00:40 A 63")
        wait_until(lambda: run.error)
    assert [row.value for row in shares.ledger.show("ticks")] == [61, 62, 63]


def test_trades_behind_a_mistimed_one_still_count_are_found_and_can_be_put_right(geared):
    geared.add("trading_hours weekdays date=D3 closes=09:20")
    geared.publish(DAY - 1)
    trades = "09:00:01 B 40", "09:01:00 A 48", "09:08:00 A 45", "09:15:00 A 60"
    play(geared, lines_of("19:00:00 B 40", *trades))
    assert close_of(geared) == AFTER_THE_DIP and "4 trades reached `live` over five minutes late" in details(geared)
    geared.ledger.import_ticks(
        "".join(["time,security,price\n", *lines_of(*trades)]).encode(), replace=True, reason="r"
    )
    assert geared.levels("X3")[-1] == close_to(640 * (1 + 3 * (1000 / 880 - 1))) and "late" not in details(geared)


def test_what_was_sent_stays_when_the_close_that_gave_the_eve_a_level_is_withdrawn(operator):
    operator.two_shares(A=[60] * 2, B=[40] * 2).closes(DAY, A=[61])
    run = play(operator, lines_of("09:00:01 A 62", "09:00:15 B 41"))
    operator.ledger.withdraw("prices", "A", D[DAY], reason="too early")
    assert as_rows(operator.ledger.intraday("I", D[DAY], published=True)) == run.sent
    assert operator.ledger.verify().ok


@pytest.mark.parametrize(
    ("ticks", "rate"),
    [
        (["09:00:05 EUR/USD 1.1", "09:00:05 USD/EUR 0.95"], 0.95),
        (["09:00:05 USD/EUR 0.95", "09:00:05 EUR/USD 1.1"], 1 / 1.1),
        (["09:00:01 EUR/USD 1.15", "09:00:02 EUR/USD 1.3", "09:00:03 USD/EUR 0.75"], 0.75),
        (["09:00:01 EUR/USD 1.15", "09:00:03 USD/EUR 1.15"], 1 / 1.15),
    ],
)
def test_a_pair_has_one_last_price_whichever_way_round_it_ticks(operator, ticks, rate):
    operator.add("security U currency=USD", "index I U:100", "tick_policy jump=20%")
    operator.fx("closing", USD=[1, 1, 1])
    operator.closes(U=[50] * 3)
    assert play(operator, lines_of(*ticks, "09:00:15 U 50")).levels()["09:00:15"] == close_to(1000 * rate)


def test_a_last_line_without_an_end_is_remarked_on(shares):
    Path("ticks.csv").write_text("".join(lines_of("09:00:01 A 60", "09:00:15 A 6")).strip())
    assert play(shares, "ticks.csv").has_told("line 2: has no line end")


def test_a_trade_that_was_imported_does_not_confirm_itself(geared):
    geared.add("tick_policy jump=20%")
    geared.ticks(DAY, *DIP)
    run = play(geared, lines_of(*DIP, "09:10:00 B 40"))
    assert set(run.levels().values()) == {1000} and close_of(geared) == 1000
    assert (run.summary.trades, run.summary.skipped) == (1, {"imported already": 3})


def test_a_fall_that_the_close_recovers_from_stays_a_finding(shares):
    shares.add("derived_index X7 kind=leverage underlying=I factor=7 interest=R")
    shares.rates(R=[0])
    shares.publish(DAY - 1)
    play(shares, lines_of(*DIP))
    assert close_of(shares, "X7") == 1000 and "fell to zero" in details(shares)


def test_a_restart_goes_on_to_the_last_recorded_trade(shares):
    with Run(shares.ledger, pipe := Pipe(), pace=1).meanwhile() as run:
        pipe.send("09:00:01 A 61", "09:00:50 A 62")
        run.wait_for("09:00:00")
    assert max(run.levels() | play(shares, []).levels()) == "09:00:45"


def test_it_says_so_and_gives_a_reason_once_its_day_is_published(shares):
    with Run(shares.ledger, pipe := Pipe()).meanwhile() as run:
        pipe.send("09:00:01 A 61")
        run.wait_for("09:00:00")
        shares.closes(DAY, A=[61], B=[40])
        shares.publish(DAY)
        pipe.send("09:00:40 A 62")
        run.wait_for("09:00:30")
    reasons = [row.reason for row in shares.ledger.log(types=["mark"])]
    assert run.has_told("has been published") and not reasons[0] and all(reasons[1:])
