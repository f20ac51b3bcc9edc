"""Constituent changes, weights, and changes of currency, where they meet the rest of a night."""

from fractions import Fraction
from pathlib import Path

import pytest

from tests.made_up import D
from tests.support import NO_CLOSE, close_to, event, said

REPLACES = "constituent_change I after_close=D1 security=C replaces=B"


def test_a_replacement_at_equal_value_leaves_the_divisor_and_follows_a_later_split(operator):
    operator.two_shares(f"{REPLACES} free_float=0.3", C=[7] * 4, A=[60, 30, 30, 30])
    operator.add("split A ex_date=D1 new=2 old=1")
    assert operator.shares(2) == {"A": 200, "C": Fraction(4000) / Fraction("2.1")}
    assert operator.divisors() == [10] * 4


def test_a_change_comes_after_the_nights_review_and_leaves_a_pending_one_alone(operator):
    reviews = "review I after_close=D1 A:50 B:100", "review I after_close=D2 shares_as_of=D0 A:70 B:100"
    operator.two_shares(*reviews, "constituent_change I after_close=D1 security=A capping=0.5")
    assert [(row.shares, row.capping) for day in (2, 3) for row in operator.ledger.holdings("I", D[day])[:1]] == [
        (50, 0.5),
        (70, 1),
    ]
    assert operator.levels() == close_to([1000] * 4)


def test_a_joiners_closes_reach_the_index(operator):
    operator.two_shares(REPLACES, C=[8] * 4).correct(1, C=10)
    assert operator.shares(2)["C"] == 400
    assert operator.ledger.verify().ok


def test_a_change_that_cannot_be_made_is_warned_of_and_stops_the_index(operator):
    receipt = operator.two_shares(C=[8] * 4).add("constituent_change I after_close=D1 security=C free_float=0.5")
    assert "I does not hold C on 2024-03-05" in said(receipt)
    assert "needs shares for C" in operator.why()


def test_weights_are_scaled_and_become_shares_at_the_closes_that_they_are_stated_at(operator):
    Path("review.csv").write_text(
        f"type,index,after_close,shares_as_of,security,weight,free_float\nreview,I,{D[2]},{D[0]},A,30,0.5\n,,,,B,10,\n"
    )
    operator.two_shares("split A ex_date=D1 new=2 old=1", A=[60, 30, 30, 30]).ledger.append("review.csv")
    assert operator.shares(3) == {"A": Fraction(750_000_000 * 2, 30), "B": Fraction(250_000_000, 40)}


def test_shares_win_over_a_weight(operator):
    lines = [{"security": "A", "shares": 3, "weight": "90%"}, {"security": "B", "shares": 4, "weight": "10%"}]
    operator.two_shares().ledger.append(event("index J") | {"constituents": lines})
    assert operator.shares(0, "J") == {"A": 3, "B": 4}


def test_terms_of_the_night_of_a_change_of_currency_are_in_the_new_one(operator):
    actions = "special_dividend A ex_date=D2 amount=15", "rights_issue A ex_date=D2 new=1 held=4 price=50"
    operator.two_shares("security_change A date=D2 currency=USD", *actions, A=[60, 60, None, 70]).fx(USD=[1.5] * 4)
    assert operator.prices(2)["A"] == (4 * (90 - 15) + 50) / 5
    assert operator.levels() == close_to([1000] * 4)
    assert sum(step.points or 0 for step in operator.ledger.explain("I", D[2])) == pytest.approx(0, abs=1e-9)


def test_weights_on_a_closed_day_take_the_close_before_and_a_missing_one_holds_up_the_close(operator):
    halves = [{"security": code, "weight": 1} for code in "AC"]
    operator.two_shares("market_closure weekdays date=D2", C=[5, 10, 20, 10], A=[60] * 4)
    operator.ledger.append(event("review I after_close=D2 id=R") | {"constituents": halves})
    assert [row.weight for row in operator.ledger.holdings("I", D[3])] == [0.5, 0.5]
    operator.ledger.withdraw("prices", "C", D[1], reason="a test")
    assert "for the weight of C" in operator.refusal(operator.publish, 3)


def weights(operator, day):
    return {row.security: row.weight for row in operator.ledger.holdings("I", D[day])}


@pytest.mark.parametrize(
    ("night", "expected"),
    [
        ("review I after_close=D1 A:1000000 B:4500000", {"A": 0.25, "C": 0.75}),
        ("review I after_close=D1 A:1000000", {"A": 0.6, "C": 0.4}),
        ("merger B cash=40 after_close=D1", {"A": 0.6, "C": 0.4}),
    ],
)
def test_a_replacement_takes_the_weight_that_the_night_leaves_or_else_the_last_one(operator, night, expected):
    operator.two_shares(night, REPLACES, C=[8] * 4)
    assert weights(operator, 2) == close_to(expected)
    assert operator.levels() == close_to([1000] * 4)


@pytest.mark.parametrize("exit_", ["merger B cash=40", "merger B acquirer=A new=2 held=3", "removal B"])
def test_a_share_change_does_not_bring_back_the_nights_leaver(operator, exit_):
    operator.two_shares(f"{exit_} after_close=D1", "constituent_change I after_close=D1 security=B shares=120")
    assert weights(operator, 2) == {"A": 1}


def test_an_index_starts_on_a_day_whose_closure_is_cancelled(operator):
    lines = "index J", "review J after_close=D2 A:100 B:100", "market_closure weekdays date=D2 id=SHUT"
    operator.two_shares(*lines, A=[60, 60, 80, 80]).add("cancel SHUT")
    assert operator.levels("J") == [1000] * 2


def test_a_change_applies_to_an_acquirer_that_a_bid_brings_into_the_nights_review(operator):
    night = "review I after_close=D1 A:100 C:100", "merger A acquirer=B new=3 held=2 after_close=D1"
    operator.two_shares(*night, "constituent_change I after_close=D1 security=B free_float=0.5", C=[30] * 4)
    assert weights(operator, 2) == close_to({"B": 0.5, "C": 0.5})


@pytest.mark.parametrize(("night", "shares"), [([], 1000), (["removal B after_close=D1 price=10"], 250)])
def test_a_replacement_across_currencies_is_at_the_value_or_the_exit_value(operator, night, shares):
    quoted = "security B currency=USD", "security C currency=GBP"
    operator.two_shares(*quoted, *night, REPLACES, C=[1] * 4).fx(USD=[2] * 4, GBP=[0.5] * 4)
    assert operator.shares(2)["C"] == shares


def test_a_replacement_has_the_value_that_the_nights_bid_adds_to_a_reviewed_holding(operator):
    night = "review I after_close=D1 A:100 B:100 E:100", "merger E acquirer=B new=1 held=2 after_close=D1"
    assert operator.two_shares(*night, REPLACES, C=[8] * 4, E=[20] * 4).shares(2)["C"] == 750


def test_a_joiner_that_gives_its_shares_keeps_them_when_a_review_drops_its_predecessor(operator):
    operator.two_shares("review I after_close=D1 A:100", f"{REPLACES} shares=7", C=[8] * 4)
    assert operator.shares(2) == {"A": 100, "C": 7}


@pytest.mark.parametrize(("terms", "held"), [("capping=0.5", {"A"}), ("shares=120", {"A", "B"})])
def test_only_a_change_with_shares_brings_back_what_the_review_drops(operator, terms, held):
    operator.two_shares("review I after_close=D1 A:100", f"constituent_change I after_close=D1 security=B {terms}")
    assert operator.shares(2).keys() == held


def test_a_stated_weight_allows_for_capping_and_currency(operator):
    lines = [{"security": "A", "weight": 1, "capping": 0.5}, {"security": "B", "weight": 3}]
    operator.two_shares("security B currency=USD").fx(USD=[2] * 4)
    operator.ledger.append(event("review I after_close=D1") | {"constituents": lines})
    assert weights(operator, 2) == close_to({"A": 0.25, "B": 0.75})


def test_a_ceasing_parents_residue_counts_by_its_part_of_the_nights_review(operator):
    """A's 60 become a child of 45, and the 15 that are left are an eighth of the new composition."""
    demerger = "spin_off A ex_date=D2 child=K new=1 held=1 price=45 parent_ceases=true"
    operator.two_shares("security K", "review I after_close=D1 A:1000 B:1500", demerger, **NO_CLOSE)
    assert operator.levels()[2] == close_to(875)
