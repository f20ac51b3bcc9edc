"""True-ups, where they meet amendments, judgements and absorptions."""

import pytest

from tests.made_up import D
from tests.support import close_to, said

TRUE_UP = "dividend_true_up A ex_date=D2 date=D5 amount=3"


@pytest.fixture
def paying(operator):
    """Each 1 that A pays a share is 1% of the index."""
    lines = "derived_index GR kind=gross_return underlying=I", "dividend A ex_date=D2 amount=1 id=DIV"
    return operator.two_shares(*lines, A=[60] * 8, B=[40] * 8)


def test_a_true_up_does_not_use_a_night_that_the_same_write_removed(paying):
    paying.add("split A ex_date=D1 new=10 old=1 id=WRONG", TRUE_UP)
    paying.add("cancel WRONG")
    assert paying.levels("GR")[-1] == close_to(1010 * 1.02)


@pytest.mark.parametrize("named", ["", "dividend=DIV"])
@pytest.mark.parametrize("move", ["amend DIV ex_date=D3", "judgement I action=DIV ex_date=D3"])
def test_a_true_up_follows_its_dividend(paying, move, named):
    paying.add(f"{TRUE_UP} {named}")
    paying.add(move)
    assert paying.levels("GR")[2:6] == close_to([1000, 1010, 1010, 1010 * 1.02])


def test_a_true_up_counts_with_a_dividend_that_is_moved_past_it(paying):
    paying.add(TRUE_UP)
    paying.add("amend DIV ex_date=D6")
    assert paying.levels("GR")[5:] == close_to([1000, 1030, 1030])


def test_a_true_up_stays_with_its_dividend_when_another_takes_its_date(paying):
    paying.add(TRUE_UP)
    paying.add("amend DIV ex_date=D3", "dividend A ex_date=D2 amount=2")
    assert paying.levels("GR")[-1] == close_to(1020 * 1.01 * 1.02)


@pytest.mark.parametrize(("amount", "level"), [(3, 1010 * 1.02), (4, 1010 * 1.03)])
def test_of_two_true_ups_of_one_day_the_later_is_final(paying, amount, level):
    paying.add(TRUE_UP)
    receipt = paying.add(f"dividend_true_up A ex_date=D2 date=D5 amount={amount} dividend=DIV id=LAST")
    assert "LAST is final" in said(receipt)
    assert paying.levels("GR")[-1] == close_to(level)


def test_a_true_up_is_on_the_scale_that_an_absorption_left(paying):
    paying.publish(3)
    paying.correct(0, A=160)  # halves every later level, and the absorption doubles them again
    paying.settle("absorb")
    paying.add(TRUE_UP)
    assert paying.levels("GR")[4:6] == close_to([1010, 1010 * 1.02])


def test_a_true_up_of_an_ignored_dividend_pays_nothing(paying):
    paying.add(TRUE_UP, "judgement I action=DIV treatment=ignore")
    assert paying.levels("GR") == close_to([1000] * 8)


def test_a_delivery_lists_a_coming_true_up(paying):
    paying.add(TRUE_UP)
    paying.publish(3)
    assert [(row["date"], float(row["dividend_points"])) for row in paying.delivered(3, "actions")] == [(str(D[5]), 20)]


def test_a_second_dividend_of_that_day_does_not_unsettle_a_true_up(paying):
    paying.add(TRUE_UP)
    paying.add("dividend A ex_date=D2 amount=2 id=SECOND")
    assert paying.levels("GR")[-1] == paying.ledger.fork().levels("GR")[-1].level == close_to(1030 * 1.02)


def test_a_true_up_must_name_its_dividend_if_its_write_swaps_two(paying):
    paying.add("dividend A ex_date=D1 amount=2 id=EARLY")
    swap = "amend EARLY ex_date=D2", "amend DIV ex_date=D3"
    assert "give one as dividend" in paying.refusal(paying.add, *swap, TRUE_UP)
    paying.add(*swap, f"{TRUE_UP} dividend=EARLY")
    assert paying.levels("GR")[-1] == close_to(1020 * 1.01 * 1.01)


@pytest.mark.parametrize("moves", [["amend T date=D7"], ["cancel T", "cancel DIV", "dividend A ex_date=D7 amount=1"]])
def test_absorbing_warns_of_a_payment_that_is_still_to_come(paying, moves):
    paying.add(f"{TRUE_UP} id=T")
    paying.publish(5)
    paying.late(*moves)
    assert "across 2024-03-11" in said(paying.settle("absorb").receipt)


def test_a_true_up_waits_for_a_dividend_that_a_judgement_puts_off_for_weeks(paying):
    paying.add(TRUE_UP, "judgement I action=DIV ex_date=D30")
    paying.closes(8, A=[60] * 22, B=[40] * 22)
    paying.closes(30, A=[60], B=[40])
    assert paying.levels("GR")[-2:] == close_to([1000, 1030])


def test_a_true_up_follows_a_dividend_that_was_entered_again_and_then_moved(paying):
    paying.add(TRUE_UP)
    paying.add("cancel DIV", "dividend A ex_date=D2 amount=2 id=AGAIN")
    paying.add("amend AGAIN ex_date=D3")
    assert paying.levels("GR")[-1] == close_to(1020 * 1.01)
