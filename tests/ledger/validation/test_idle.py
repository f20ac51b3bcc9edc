"""An entry that can have no effect is warned of."""

import pytest

from tests.support import said

DIVIDEND, TRUE_UP = "dividend A ex_date=D1 amount=1 id=X", "dividend_true_up A ex_date=D1 date=D3 amount=2"
CHANGE, BID = "constituent_change I after_close=D1 security=B shares=120", "merger B cash=40 after_close=D1 id=X"


@pytest.mark.parametrize(
    ("first", "then", "warning"),
    [
        (["merger B cash=40 announced=D0 id=X"], "judgement I action=X price=30", "is pending or has lapsed"),
        ([DIVIDEND, "judgement I action=X amount=2"], "cancel X", "as X is cancelled"),
        ([DIVIDEND, TRUE_UP], "cancel X", "has no dividend of 2024-03-05 now"),
        ([BID], CHANGE, "as B leaves I that night, by X"),
        ([CHANGE], BID, "as B leaves I that night, by X"),
        ([BID], CHANGE.replace("D1", "D2"), "though X bought it out"),
        ([DIVIDEND, TRUE_UP], "judgement I action=X treatment=special_dividend", "does not reinvest X"),
        ([BID, "judgement I action=X treatment=ignore id=J", CHANGE], "cancel J", "as B leaves I that night, by X"),
        ([CHANGE], "review I after_close=D1 A:100", "brings B back into I as a joiner"),
        (["review I after_close=D2 A:1 B:2"], "cessation I after_close=D1", "I ceases after"),
        (["security C"], "removal C index=I after_close=D1", "I does not hold C"),
        (["cessation I after_close=D1"], "review I after_close=D1 A:1 B:2", "I ceases after the close of 2024-03-05"),
    ],
)
def test_the_write_that_leaves_it_without_effect_says_so(operator, first, then, warning):
    assert "no effect" not in said(operator.two_shares().add(*first))
    assert warning in said(operator.add(then))


def test_a_judgement_on_an_amendment_is_refused(operator):
    operator.two_shares(DIVIDEND).add("amend X amount=2 id=AM")
    assert "AM" in operator.refusal(operator.add, "judgement I action=AM amount=3")
