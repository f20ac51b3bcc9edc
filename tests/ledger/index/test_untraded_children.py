"""A child that has not traded, where it meets a drawn review (AEX 6.3)."""

import pytest

from tests.support import close_to, event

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
