"""Dividend yield as a figure, and what a family owes to its parent index."""

import pytest

from tests.made_up import D
from tests.support import event, said

BOOK = "rulebook own months=4 weighting=proportional weight_by=dividend_yield"


@pytest.fixture
def family(operator):
    """The cut-off is day 19, 29 March 2024, and the review takes effect after day 34."""
    closes = {"A": [50] * 35, "B": [40] * 35}
    operator.two_shares(BOOK, "family F rulebook=own indices=I", "dividend B ex_date=D5 amount=4", book="own", **closes)
    operator.fx("reference", USD=[2])
    return operator


def yield_of_a(operator):
    """B yields 10%."""
    weights = {row.security: row.weight for row in operator.ledger.review("F", "2024-04").constituents}
    return pytest.approx(weights["A"] / weights["B"] / 10, rel=1e-6)


@pytest.mark.parametrize(
    ("events", "paid"),
    [
        (["dividend A ex_date=2023-03-29 amount=9", "dividend A ex_date=2023-03-30 amount=2"], 3),
        (["dividend A ex_date=D20 amount=9", "special_dividend A ex_date=D3 amount=9"], 1),
        (["dividend A ex_date=D3 amount=4", "split A ex_date=D3 new=2 old=1"], 3),
        (["dividend A ex_date=D3 amount=4 per=new_share", "split A ex_date=D3 new=2 old=1"], 5),
        (["bonus_issue A ex_date=D19 new=1 held=1"], 0.5),
        (["dividend A ex_date=D3 amount=4 currency=USD"], 3),
        (["dividend A ex_date=D3 amount=4", "dividend_true_up A ex_date=D3 date=D9 amount=6"], 7),
        (["dividend A ex_date=D3 amount=4", "dividend_true_up A ex_date=D3 date=D20 amount=6"], 5),
    ],
)
def test_the_yield_is_of_a_years_ordinary_dividends_per_share_at_the_cut_off(family, events, paid):
    family.add("dividend A ex_date=D19 amount=1", *events)
    assert yield_of_a(family) == paid / 50


def test_a_late_dividend_outdates_a_review_that_goes_by_yield(family):
    family.add("dividend A ex_date=D19 amount=1")
    family.ledger.review("F", "2024-04", commit=True)
    assert "is outdated" in said(family.add("dividend A ex_date=D3 amount=4"))


def test_a_companys_own_figure_of_that_name_stands(family):
    family.ledger.append(event("company_data A date=D0") | {"figures": {"dividend_yield": "0.3"}})
    assert yield_of_a(family) == 0.3
    assert "is that of company_data for A" in said(family.ledger.review("F", "2024-04").constituents)


@pytest.mark.parametrize("leaving", ["removal B after_close=D1 index=P", "review P after_close=D1 A:1"])
def test_a_constituent_that_has_left_every_parent_is_a_finding(operator, leaving):
    """C was never in a parent, as a market's largest companies are not."""
    operator.add(*(f"security {code}" for code in "ABC"), "rulebook own weighting=equal months=12")
    operator.add("index I rulebook=own A:1 B:1 C:1", "index P A:1 B:1", "index Q A:1 B:1")
    operator.add("family F rulebook=own indices=I universe=P,Q", leaving)
    operator.closes(A=[9] * 4, B=[9] * 4, C=[9] * 4)
    assert not operator.ledger.check()
    operator.add("removal B after_close=D2 index=Q")
    (finding,) = operator.ledger.check()
    assert (finding.date, finding.subject, finding.kind) == (D[3], "B", "left its universe")
    operator.ledger.acknowledge(finding.finding, reason="it stays")
    operator.publish(3, strict=True)
    operator.closes(4, A=[9.1], B=[9.2], C=[9.3])
    assert not operator.ledger.check()


def test_a_book_that_extends_aex_says_that_it_takes_the_whole_market(operator):
    book = "rulebook own extends=aex id=BOOK months=4 selection=ranked weighting=equal cap=none count=9 buffer=0"
    operator.add(*(f"security {code} market=XAMS" for code in "ABC"))
    operator.ledger.append(event(book) | {"screens": [], "recap_above": 1})
    operator.add("index I rulebook=own A:1", "index P A:1 B:1", "family F rulebook=own indices=I universe=P")
    operator.closes(A=[9] * 35, B=[9] * 35, C=[9] * 35)
    for code in "ABC":
        operator.add(f"company_data {code} date=D0 listed_shares=100 free_float=1")
    drawn = operator.ledger.review("F", "2024-04").constituents
    assert len(drawn) == 3 and "every company on XAMS as well as the members of P" in said(drawn)
    operator.add("amend BOOK markets=[]")
    drawn = operator.ledger.review("F", "2024-04").constituents
    assert len(drawn) == 2 and "every company" not in said(drawn)
