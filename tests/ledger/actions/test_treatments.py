"""Each treatment, on an index of 100 A at 60 and 100 B at 40, whose divisor is 10."""

from fractions import Fraction

import pytest

from tests.made_up import D
from tests.support import NO_CLOSE, close_to


@pytest.mark.parametrize(
    ("book", "action", "shares", "price", "divisor"),
    [
        ("aex", "split new=1 old=3", Fraction(100, 3), 180, 10),
        ("aex", "bonus_issue new=1 held=5", 120, 50, 10),
        ("aex", "special_dividend amount=10", 100, 50, 9),
        ("aex", "dividend amount=10", 100, 60, 10),
        ("aex", "rights_issue new=1 held=4 price=35", 125, 55, 10.875),
        ("aex", "rights_issue new=2 held=5 price=25", 100, 50, 9),  # exactly 0.4
        ("aex", "rights_issue new=1 held=4 price=35 fungible=false", 100, 55, 9.5),
        ("aex", "rights_issue new=1 held=4 price=34 dividend_disadvantage=1", 100, 55, 9.5),
        ("aex", "rights_issue new=1 held=4 price=59.9 dividend_disadvantage=0.1", 100, 60, 10),  # no value
        ("esg_leaders", "rights_issue new=1 held=4 price=35", 100, 55, 9.5),
        ("low_risk", "rights_issue new=1 held=4 price=35", 100, 55, 9.5),
        ("aex", "self_tender price=100 fraction=20%", 100, 60, 10),
        ("esg_leaders", "self_tender price=100 fraction=20%", 80, 50, 8),
        ("low_risk", "self_tender price=75 fraction=20%", 100, 60, 10),  # a premium of exactly 5%
    ],
)
def test_an_ex_date_action_adjusts_shares_price_and_divisor(operator, book, action, shares, price, divisor):
    operator.two_shares(f"{action} security=A ex_date=D2", book=book, **NO_CLOSE)
    assert (operator.shares(2)["A"], operator.prices(2)["A"], operator.divisors()[2]) == (
        shares,
        price,
        close_to(divisor),
    )
    assert operator.levels() == close_to([1000] * 3)
    assert operator.ledger.holdings("I", D[2])[0].stale


def test_shares_handed_out_on_the_night_of_the_childs_own_split_are_split_too(operator):
    operator.two_shares(
        "spin_off B ex_date=D2 child=A new=1 held=10", "split A ex_date=D2 new=2 old=1", A=[60, 60, 30], B=[40, 40, 34]
    )
    assert (operator.shares(2), operator.levels()) == ({"A": 220, "B": 100}, close_to([1000] * 3))


@pytest.mark.parametrize(
    ("book", "terms", "first_day_out"),
    [
        ("aex", "", 2),
        ("aex", "after_hours=true", 3),
        ("esg_leaders", "", 3),
        ("low_risk", "after_hours=true", 3),
        ("esg_leaders", "after_close=D1", 2),
    ],
)
def test_a_bid_takes_effect_on_its_books_night(operator, book, terms, first_day_out):
    operator.two_shares(f"merger A accepted=D1 cash=70 {terms}", book=book)
    assert ["A" in operator.shares(day) for day in range(4)] == [day < first_day_out for day in range(4)]
    assert (operator.levels(), operator.divisors()[3]) == (close_to([1000] * 4), close_to(4))


@pytest.mark.parametrize(
    ("terms", "shares", "level"),
    [
        ("new=2 held=1", {"B": 300}, 1200),
        ("new=3 held=2 cash=20 announced=D0", {"B": 250}, 1200),  # exactly 75% in shares
        ("new=3 held=2 cash=20.01 announced=D0", {"B": 100}, 1000),
        ("new=2 held=1 eligible=false", {"B": 100}, 1000),
    ],
)
def test_a_bid_in_shares_replaces_the_target_at_its_exit_value(operator, terms, shares, level):
    operator.two_shares(f"merger A accepted=D1 acquirer=B {terms}")
    assert (operator.shares(2), operator.levels()[2]) == (shares, close_to(level))


def test_a_bid_whose_acquirer_leaves_that_night_is_a_cash_bid_and_overrides_a_removal(operator):
    events = [
        "merger A accepted=D1 acquirer=C new=1 held=1",
        "removal C after_close=D1",
        "removal A after_close=D1 price=0",
    ]
    operator.two_shares(*events, C=[90] * 4)
    assert (operator.shares(2), operator.levels()[2]) == ({"B": 100}, close_to(1000))


def test_a_split_up_with_no_eligible_company_leaves_before_it(operator):
    """AEX 6.3, last sentence."""
    operator.two_shares(
        "spin_off A ex_date=D2 child=C new=1 held=1 eligible=false parent_ceases=true",
        A=[60, 60],
        C=[None, None, 10, 10],
    )
    assert (operator.shares(2), operator.levels()) == ({"B": 100}, close_to([1000] * 4))


def test_a_suspended_share_keeps_its_price_and_leaves_at_zero(operator):
    operator.two_shares("suspension A date=D1", "removal A after_close=D2", A=[60, 5, 5])
    assert (operator.levels(), operator.divisors()) == (close_to([1000, 1000, 1000, 400]), [10] * 4)


@pytest.mark.parametrize(("ex_date", "foreign_close", "price"), [("D2", 31, 31), ("D3", 62, 31)])
def test_a_close_on_a_closed_day_is_adjusted_only_if_it_is_still_cum(operator, ex_date, foreign_close, price):
    operator.two_shares(
        "market_closure weekdays date=D2", f"split A ex_date={ex_date} new=2 old=1", A=[60, 60, foreign_close]
    )
    assert (operator.prices(3)["A"], operator.shares(3)["A"]) == (price, 200)


def test_a_joiner_without_a_fresh_close_joins_at_its_adjusted_price(operator):
    operator.two_shares("split C ex_date=D1 new=4 old=1", "review I after_close=D2 B:100 C:100", C=[80])
    assert (operator.prices(3)["C"], operator.divisors()[3]) == (20, close_to(6))


def test_a_stale_price_is_carried_through_quarters_without_closes(operator):
    operator.two_shares("split A ex_date=D100 new=2 old=1", A=[60], B=[40] * 200)
    assert (operator.prices(199)["A"], operator.levels()[-1]) == (30, close_to(1000))


def test_pence_and_foreign_amounts_convert_at_their_own_fixings(operator):
    events = [
        "security A currency=GBX",
        "derived_index GR kind=gross_return underlying=I",
        "dividend A ex_date=D1 amount=3 currency=USD",
    ]
    operator.two_shares(*events, A=[4800, 4800], B=[40, 40])
    operator.fx(GBP=[0.8])
    operator.fx("reference", USD=[1.5, 9])
    assert (operator.divisors(), operator.levels("GR")) == (close_to([10, 10]), close_to([1000, 1020]))


def test_net_return_uses_the_country_and_rate_of_the_ex_date(operator):
    rates = [
        "withholding_rate NL date=2020-01-01 rate=15%",
        "withholding_rate FR date=D2 rate=25%",
        "security_change A date=D2 country=FR",
    ]
    operator.two_shares(
        "derived_index NR kind=net_return underlying=I",
        *rates,
        "dividend A ex_date=D1 amount=10",
        "dividend A ex_date=D2 amount=10",
    )
    assert operator.levels("NR")[:3] == close_to([1000, 1085, 1085 * 1.075])


def test_two_bonus_issues_in_one_night_add_up(operator):
    bonus = ["bonus_issue A ex_date=D2 new=8 held=10 id=one", "bonus_issue A ex_date=D2 new=12 held=10 id=two"]
    dividend = "dividend A ex_date=D2 amount=1 per=new_share", "derived_index GR kind=gross_return underlying=I"
    operator.two_shares(*bonus, *dividend, **NO_CLOSE)
    assert (operator.shares(2)["A"], operator.prices(2)["A"], operator.levels("GR")[2]) == (300, 20, close_to(1030))


@pytest.mark.parametrize(
    ("actions", "shares", "price"),
    [
        (["bonus_issue new=1 held=4", "bonus_issue new=1 held=2"], 175, 60 / 1.75),
        (["rights_issue new=1 held=4 price=30", "bonus_issue new=1 held=4"], 150, 67.5 / 1.5),
        (["rights_issue new=1 held=4 price=30", "rights_issue new=1 held=5 price=40"], 145, 75.5 / 1.45),
        (["rights_issue new=1 held=2 price=30", "bonus_issue new=1 held=4"], 125, 75 / 1.75),
        (["rights_issue new=1 held=4 price=50", "bonus_issue new=1 held=2"], 150, 40),
        (["rights_issue new=1 held=4 price=30", "bonus_issue new=1 held=4", "split new=2 old=1"], 300, 67.5 / 3),
    ],
)
def test_rights_and_bonus_issues_of_one_night_add_up(operator, actions, shares, price):
    operator.two_shares(*(f"{action} A ex_date=D2 id=N{n}" for n, action in enumerate(actions)), **NO_CLOSE)
    assert (operator.shares(2)["A"], operator.prices(2)["A"]) == close_to((shares, price))
    assert operator.levels() == close_to([1000] * 3)


def test_a_foreign_special_dividend_is_converted_at_the_reference_fixing(operator):
    operator.two_shares("special_dividend A ex_date=D2 amount=12 currency=USD", **NO_CLOSE)
    operator.fx(USD=[2] * 3)
    operator.fx("reference", USD=[1, 1.5, 3])
    assert operator.prices(2)["A"] == 52


@pytest.mark.parametrize(("bonus", "rights", "close"), [("D2", "D3", 30), ("D3", "D2", 52)])
def test_they_add_up_across_a_close_of_a_closed_day(operator, bonus, rights, close):
    issues = f"bonus_issue A ex_date={bonus} new=1 held=1", f"rights_issue A ex_date={rights} new=1 held=4 price=20"
    operator.two_shares("market_closure weekdays date=D2", *issues, A=[60, 60, close, None])
    assert operator.levels() == close_to([1000] * 3)
