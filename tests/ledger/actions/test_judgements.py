"""An operator's judgement changes one action for one index. J holds the same shares and follows the book."""

import pytest

from tests.made_up import D
from tests.support import close_to


def judged(operator, action, judgement, **closes):
    events = ["security C", "security R", "index J A:100 B:100", "derived_index GR kind=gross_return underlying=I"]
    return operator.two_shares(
        *events, f"{action} security=A id=CA", f"judgement I action=CA {judgement}", **({"A": [60, 60]} | closes)
    )


@pytest.mark.parametrize(
    ("action", "judgement", "shares", "divisor", "level"),
    [
        ("split ex_date=D2 new=2 old=1", "treatment=ignore", {"A": 100, "B": 100}, 10, 1000),
        ("split ex_date=D2 new=2 old=1", "ex_date=D3", {"A": 100, "B": 100}, 10, 1000),
        ("rights_issue ex_date=D2 new=1 held=1 price=20", "treatment=add_shares", {"A": 200, "B": 100}, 12, 1000),
        ("rights_issue ex_date=D2 new=1 held=4 price=35", "treatment=value_only", {"A": 100, "B": 100}, 9.5, 1000),
        ("rights_issue ex_date=D2 new=1 held=1 price=99", "price=58", {"A": 100, "B": 100}, 9.8, 1000),
        ("self_tender ex_date=D2 price=100 fraction=0.2", "treatment=adjust", {"A": 80, "B": 100}, 8, 1000),
        ("dividend ex_date=D2 amount=10", "treatment=special_dividend", {"A": 100, "B": 100}, 9, 1000),
        ("special_dividend ex_date=D2 amount=10", "amount=20", {"A": 100, "B": 100}, 8, 1000),
        ("spin_off ex_date=D2 child=C new=1 held=1 price=10", "treatment=value_only", {"A": 100, "B": 100}, 9, 1000),
        ("merger accepted=D1 acquirer=B new=2 held=1", "treatment=cash_bid", {"B": 100}, 4, 1000),
        ("merger accepted=D1 acquirer=B new=1 held=1 cash=20 announced=D0", "treatment=share_bid", {"B": 200}, 8, 1000),
        ("merger accepted=D1 cash=70", "price=70", {"B": 100}, 40 / 11, 1100),
        ("merger accepted=D1 cash=70", "after_close=D2", {"A": 100, "B": 100}, 10, 1000),
        ("removal after_close=D1", "price=0", {"B": 100}, 10, 400),
    ],
)
def test_a_judgement_overrides_the_book_for_its_index_alone(operator, action, judgement, shares, divisor, level):
    judged(operator, action, judgement)
    assert (operator.shares(2), operator.divisors()[2], operator.levels()[2]) == (
        shares,
        close_to(divisor),
        close_to(level),
    )
    assert (operator.shares(2, "J"), operator.divisors("J")[2]) != (shares, close_to(divisor))


def test_a_detached_right_is_held_for_a_day_and_leaves_at_its_close(operator):
    judged(
        operator,
        "rights_issue ex_date=D2 new=1 held=4 price=35",
        "treatment=detached_right right=R",
        A=[60, 60, 55, 55],
        R=[None, None, 5],
    )
    assert [sorted(operator.shares(day)) for day in (1, 2, 3)] == [["A", "B"], ["A", "B", "R"], ["A", "B"]]
    assert (operator.levels(), operator.divisors()) == (close_to([1000] * 4), close_to([10, 10, 10, 9.5]))


@pytest.mark.parametrize(("amount", "points"), [("", 100), ("amount=9", 90)])
def test_a_dividend_paid_in_shares_is_reinvested_at_its_cash_equivalent(operator, amount, points):
    judged(operator, "bonus_issue ex_date=D2 new=1 held=5", f"treatment=ordinary_dividend {amount}", A=[60, 60, 50])
    assert (operator.shares(2)["A"], operator.levels()[2], operator.levels("GR")[2]) == (
        100,
        close_to(900),
        close_to(900 + points),
    )


def test_a_dropped_child_leaves_and_the_explanation_cites_the_judgement(operator):
    judged(
        operator,
        "spin_off ex_date=D2 child=C new=1 held=1",
        "treatment=drop_child id=JU",
        A=[60, 60, 50, 50],
        C=[None, None, 10, 10],
    )
    step = operator.ledger.explain("I", D[2])[1]
    assert (step.entries, step.clause) == (("CA", "JU"), "AEX 6.3, by judgement (AEX 2.5)")
    assert ("C" in operator.shares(3), "C" in operator.shares(3, "J")) == (False, True)


@pytest.mark.parametrize(
    ("judgement", "cause"),
    [
        ("action=CA treatment=cash_bid", "does not suit a split"),
        ("action=CA amount=1", "amount: is for a dividend"),
        ("action=CA", "decides nothing"),
        ("action=nothing treatment=ignore", "no entry has the id nothing"),
        ("action=CA treatment=ignore reason=''", "reason: is empty"),
    ],
)
def test_a_judgement_that_makes_no_sense_is_refused(operator, judgement, cause):
    operator.two_shares("split A ex_date=D9 new=2 old=1 id=CA")
    assert cause in operator.refusal(operator.add, f"judgement I {judgement}")
