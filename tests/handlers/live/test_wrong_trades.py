"""One bad trade must not end an index (RULES 9)."""

import pytest

from tests.live_days import DAY, lines_of, play
from tests.made_up import D
from tests.support import close_to

X7 = "derived_index X7 kind=leverage underlying=I factor=7 interest=R threshold=90%"
COLLAPSE = "09:00:01 A 60", "09:00:01 B 40", "09:01:00 A 6", "09:01:01 A 60"


@pytest.fixture
def geared(operator):
    operator.two_shares(X7).rates(R=[0])
    operator.publish(DAY - 1)
    return operator


def findings(operator):
    return [(row.subject, row.detail) for row in operator.ledger.check()]


def test_a_collapse_is_found_stops_a_strict_close_and_is_undone_by_a_withdrawal(geared):
    geared.ticks(DAY, *COLLAPSE)
    assert geared.levels("X7")[-1] == 0.001 and [subject for subject, _ in findings(geared)] == ["X7", "X7"]
    assert "fell to zero" in geared.refusal(geared.publish, DAY, strict=True)
    refusal = geared.refusal(geared.ledger.withdraw, "ticks", "A", D[DAY], at="09:01:02", reason="cancelled")
    assert "its nearest is at 09:01:01" in refusal
    geared.run("withdraw", "ticks", "A", "--on", D[DAY], "--at", "09:01:00", "--reason", "cancelled")
    assert geared.levels("X7")[-1] == 1000 and not findings(geared)


@pytest.mark.parametrize("is_live", [False, True])
def test_a_tick_policy_holds_it_back_and_says_so(geared, is_live):
    geared.add("tick_policy jump=20%")
    if is_live:
        assert play(geared, lines_of(*COLLAPSE)).has_told("A, 09:01:00: a trade at 6 is held back")
    else:
        geared.ticks(DAY, *COLLAPSE)
    ((subject, detail),) = findings(geared)
    assert (geared.levels("X7")[-1], subject) == (1000, "A") and "held back" in detail
    assert len(geared.ledger.show("ticks")) == 4


@pytest.mark.parametrize(
    ("prices", "counting"),
    [
        ([72, 57.6], [72, 57.6]),  # exactly 20% is not beyond
        ([73, 74, 75], [60, 74, 75]),
        ([73, 40, 39], [60, 60, 39]),  # the other side starts afresh
        ([73, 61, 80], [60, 61, 61]),
    ],
)
def test_the_next_trade_on_the_same_side_counts(shares, prices, counting):
    shares.add("tick_policy jump=20%")
    run = play(shares, lines_of(*(f"09:00:{15 * n:02} A {price}" for n, price in enumerate(prices))))
    assert list(run.levels().values()) == close_to([400 + 10 * price for price in counting])


def test_the_first_trade_is_measured_from_the_adjusted_opening_price(shares):
    shares.add("tick_policy jump=20%", "split A ex_date=D3 new=2 old=1")
    run = play(shares, lines_of("09:00:00 A 60", "09:00:15 A 31"))
    assert list(run.levels().values()) == close_to([1000, 1020])


def test_a_reset_a_suspension_and_a_fall_are_told_and_found_before_the_close(shares):
    shares.add(X7, X7.replace("X7", "S") + " on_threshold=suspend")
    shares.rates(R=[0])
    shares.publish(DAY - 1)
    run = play(shares, lines_of(*COLLAPSE, "09:06:20 A 60"))
    for words in ("X7, 09:01:00: frozen", "S, 09:01:00: suspended", "X7, 09:06:00: fell to zero"):
        assert run.has_told(words) and any(words in detail for _, detail in findings(shares))


def test_an_undated_policy_needs_a_reason_once_a_day_with_ticks_is_published(geared):
    geared.ticks(DAY - 1, "09:00:01 A 60")
    assert "give --reason" in geared.refusal(geared.add, "tick_policy jump=20%")
    geared.add("tick_policy jump=20% date=D3")
