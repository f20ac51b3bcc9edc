"""A child that has not traded, where it meets a drawn review (AEX 6.3)."""

import pytest

from tests.support import close_to, event, said

SIZES = (f"company_data {code} date=D0 listed_shares={size} free_float=1" for code, size in (("A", 900), ("B", 100)))
DECLARED = (*(f"security {code}" for code in "ABK"), *SIZES, "family F rulebook=own indices=I")


@pytest.mark.parametrize("terms", ["", "price=30", "eligible=false", "price=30 eligible=false"])
@pytest.mark.parametrize(
    ("cap", "held"),
    [("50%", [{"shares": 900, "capping": "1/9"}, {"shares": 100}]), ("none", [{"weight": 9}, {"weight": 1}])],
)
def test_the_level_does_not_move_when_the_child_first_trades_at_its_worth(operator, cap, held, terms):
    lines = [{"security": code, **holding} for code, holding in zip("AB", held, strict=True)]
    book = f"rulebook own months=3 cut_off=4 weighting=free_float cap={cap}"
    spin_off = f"spin_off A ex_date=D2 child=K new=1 held=1 {terms}"
    index = event("index I rulebook=own") | {"constituents": lines}
    operator.ledger.append([index, *map(event, (*DECLARED, book, spin_off))])
    operator.closes(A=[100, 100, *[70] * 12], B=[100] * 14, K=[*[None] * 12, 30, 30])
    operator.ledger.review("F", "2024-03", commit=True)
    assert "K" in operator.shares(10)
    assert operator.levels()[12:] == close_to([1000] * 2)


def equal_weights(operator, *lines, count, when_issued=None):
    """A's child is worth a fifth of the index, and first closes two days after the review."""
    sized = (f"company_data {code} date=D0 listed_shares=100 free_float=1" for code in "ABC")
    book = f"rulebook own months=3 cut_off=5 weighting=equal count={count}"
    closes = {"A": [60, 60, *[40] * 12], "B": [40] * 14, "C": [50] * 14, "E": [*[None] * 9, *[5] * 5]}
    spin_off, child = "spin_off A ex_date=D2 child=K new=1 held=1", [None, when_issued, *[None] * 9, 20, 20, 20]
    operator.two_shares(book, *sized, "family F rulebook=own indices=I", spin_off, book="own", K=child, **closes)
    operator.ledger.review("F", "2024-03", commit=True)
    return operator.add(*lines)


def test_a_joiner_that_inherits_a_weight_does_not_dilute_the_child(operator):
    equal_weights(operator, "constituent_change I after_close=D9 security=E replaces=B", count=2)
    assert operator.shares(10).keys() == {"A", "C", "E", "K"}
    assert operator.levels()[-1] == close_to(1000)


def test_a_when_issued_close_is_not_the_childs_first(operator):
    equal_weights(operator, count=3, when_issued=15)
    assert operator.levels()[10:12] == close_to([950, 1000])


def test_a_change_applies_to_a_child_that_the_review_keeps(operator):
    receipt = equal_weights(operator, "constituent_change I after_close=D9 security=K capping=0.5", count=3)
    assert "no effect" not in said(receipt)
    assert operator.levels()[-1] == close_to(900)
