"""Events against the other facts."""

import pytest

from tests.support import close_to, said


def test_a_second_action_on_one_day_needs_its_own_id(operator):
    operator.two_shares("derived_index GR kind=gross_return underlying=I", "dividend A ex_date=D2 amount=1 id=first")
    assert not operator.add("dividend A ex_date=D2 amount=1").recorded
    assert "likely a duplicate of first" in operator.refusal(operator.add, "dividend A ex_date=D2 amount=2")
    assert "append an amend" in operator.refusal(operator.add, "dividend A ex_date=D2 amount=2 id=first")
    assert "two dividend events" in operator.add("dividend A ex_date=D2 amount=2 id=second").warnings[0]
    assert operator.levels("GR")[2] == close_to(1030)


def test_a_declaration_cannot_be_cancelled_from_under_what_rests_on_it(operator):
    operator.add("security A id=SA", "index I A:1 id=II", "derived_index GR kind=gross_return underlying=I id=DG")
    assert "would leave other events unsound: II (unknown security A" in operator.refusal(operator.add, "cancel SA")
    assert "DG (unknown index I" in operator.refusal(operator.add, "cancel II")
    operator.add("cancel SA", "cancel II", "cancel DG")
    assert not operator.ledger.series()


def test_an_amendment_cannot_make_a_cycle(operator):
    operator.two_shares(
        "derived_index P kind=decrement rate=1% underlying=I id=DP",
        "derived_index Q kind=decrement rate=1% underlying=P",
    )
    assert "makes a cycle: P on Q on P" in operator.refusal(operator.add, "amend DP underlying=Q")


@pytest.mark.parametrize(
    ("terms", "first", "second"),
    [
        ("split A new=2 old=1 ex_date", "2024-03-09", "2024-03-11"),
        ("removal A after_close", "2024-03-10", "2024-03-08"),
        ("merger A cash=9 accepted", "2024-03-08", "2024-03-09"),
    ],
)
def test_the_same_terms_on_two_dates_of_one_night_are_a_duplicate(operator, terms, first, second):
    operator.two_shares(f"{terms}={first}")
    assert "fall in one night" in operator.refusal(operator.add, f"{terms}={second}")
    assert "both stand" in said(operator.add(f"{terms}={second} id=meant"))


@pytest.mark.parametrize(("day", "warned"), [(2, True), (6, True), (7, False)])
def test_the_same_terms_within_five_trading_days_are_warned_of(operator, day, warned):
    operator.two_shares("dividend A ex_date=D1 amount=1")
    assert ("has the same dividend" in said(operator.add(f"dividend A ex_date=D{day} amount=1"))) == warned
