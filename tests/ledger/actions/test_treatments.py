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


@pytest.mark.parametrize(("offer", "shares"), [(44, 200), (46, 180)])
def test_the_tenders_premium_is_over_the_earlier_price_for_a_share_as_split(operator, offer, shares):
    """A tenth at 45 would be a premium of exactly 5% on 30."""
    actions = "split A ex_date=D2 new=2 old=1", f"self_tender A ex_date=D3 price={offer} fraction=0.1"
    assert operator.two_shares(*actions, book="esg_leaders", A=[60, 60, 30, 30]).shares(3)["A"] == shares


@pytest.mark.parametrize(
    ("actions", "price"),
    [
        (["split new=2 old=1", "split new=3 old=1"], 60 / 6 - 1),
        (["bonus_issue new=1 held=1", "bonus_issue new=2 held=1"], 60 / 4 - 1),
    ],
)
def test_an_amount_per_new_share_counts_all_of_the_nights_new_shares(operator, actions, price):
    lines = (f"{action} A ex_date=D2 id=N{n}" for n, action in enumerate(actions))
    operator.two_shares(*lines, "special_dividend A ex_date=D2 amount=1 per=new_share", **NO_CLOSE)
    assert operator.prices(2)["A"] == close_to(price)


def test_a_second_right_is_valued_against_the_price_before_the_first(operator):
    lines = (f"rights_issue A ex_date=D2 new=1 held=4 price={price} id=R{price}" for price in (10, 55))
    assert operator.two_shares(*lines, **NO_CLOSE).shares(2)["A"] == 150


def test_a_child_is_valued_after_its_own_earlier_actions_of_the_night(operator):
    child = "special_dividend B ex_date=D2 amount=4 id=S1", "special_dividend B ex_date=D2 amount=6 id=S2"
    operator.two_shares(*child, "spin_off A ex_date=D2 child=B new=1 held=2", **NO_CLOSE)
    assert operator.prices(2)["A"] == 45


def test_terms_dated_before_a_change_of_currency_in_the_same_night_are_converted(operator):
    night = "rights_issue A ex_date=2024-03-09 new=1 held=4 price=10", "security_change A date=D5 currency=USD"
    operator.two_shares(*night, A=[60] * 5, B=[40] * 6).fx(USD=[2] * 6)
    assert operator.prices(5)["A"] == (4 * 120 + 20) / 5


def test_a_removal_from_one_index_overrides_one_from_all(operator):
    operator.two_shares("removal B after_close=D1 price=10", "removal B index=I after_close=D1 price=20")
    assert operator.levels()[2] == close_to(800)


def test_a_kept_child_has_the_judged_price(operator):
    spin_off = "spin_off A ex_date=D2 child=K new=1 held=1 price=5 eligible=false id=S"
    operator.two_shares("security K", spin_off, "judgement I action=S treatment=keep_child price=9", **NO_CLOSE)
    assert operator.prices(2) == {"A": 51, "B": 40, "K": 9}


def test_a_judged_dividend_counts_on_a_day_that_is_calculated_by_itself(operator):
    payout = "special_dividend A ex_date=D4 amount=1 id=S", "judgement I action=S treatment=ordinary_dividend"
    operator.two_shares("derived_index GR kind=gross_return underlying=I", *payout).closes(4, A=[60], B=[40])
    assert operator.levels("GR")[4] == close_to(1010)
