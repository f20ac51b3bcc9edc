"""A review that is typed in, and the actions around it."""

import pytest

from tests.support import said

REVIEW = "review I after_close=D2 id=R"


@pytest.mark.parametrize(
    ("review", "action", "doubt"),
    [
        ("A:100 B:100", "split A ex_date=D1 new=2 old=1", "with 100 shares of A where the index has 200"),
        ("A:107 B:100", "split A ex_date=D2 new=2 old=1", "with 107 shares of A where the index has 200"),
        ("A:100 B:100", "bonus_issue A ex_date=D1 new=1 held=50", "with 100 shares of A where the index has 102"),
        ("A:100 B:100", "merger B accepted=D0 cash=40", "it brings back B"),
        ("A:100 B:100", "removal B after_close=D1", "it brings back B"),
        ("A:100 B:100", "spin_off A ex_date=D1 child=K new=1 held=1 price=5", "it drops K"),
        ("A:100 K:100 shares_as_of=D0", "spin_off A ex_date=D2 child=K new=1 held=1 price=5", "it counts K twice"),
        ("A:100 K:100", "spin_off A ex_date=D3 child=K new=1 held=1 price=5", "it counts K twice"),
        ("A:100 B:100", "constituent_change I after_close=D0 security=C replaces=B", "it brings back B"),
        ("A:100 C:100", "spin_off A ex_date=D1 child=C new=1 held=1 eligible=false", "it brings back C"),
        ("A:100 C:100", "split C ex_date=D2 new=2 old=1", "its shares of C may be from before the split"),
    ],
)
def test_the_write_that_outdates_it_says_so(operator, review, action, doubt):
    operator.two_shares("security K", f"{REVIEW} {review}", C=[5] * 4)
    assert doubt in said(operator.add(action))


@pytest.mark.parametrize("review", ["A:200 B:100", "A:190 B:100", "A:100 B:100 shares_as_of=D0"])
def test_one_that_allows_for_the_action_is_not_outdated(operator, review):
    operator.two_shares("split A ex_date=D1 new=2 old=1", A=[60, 30, 30, 30])
    assert not operator.add(f"{REVIEW} {review}").warnings


def test_agenda_and_close_say_so_too_until_it_is_amended(operator):
    operator.two_shares(f"{REVIEW} A:100 B:100", A=[60] + [30] * 19, B=[40] * 20).publish(15)
    operator.late("split A ex_date=D1 new=2 old=1 id=S")
    operator.settle("restate")
    assert "amend the constituents of R" in operator.ledger.agenda()[0].detail
    assert "it undoes S" in said(operator.publish(16))
    operator.late("amend R shares_as_of=D0")
    operator.settle("restate")
    assert not operator.publish(17).warnings and not operator.ledger.agenda()
