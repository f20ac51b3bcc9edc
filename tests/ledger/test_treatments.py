"""Each treatment, on an index of 100 A at 60 and 100 B at 40, whose divisor is 10."""

from datetime import date
from fractions import Fraction

import pytest

from tests.support import D, close_to

NO_CLOSE = {"A": [60, 60, None], "B": [40] * 3}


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
def test_an_ex_date_action_adjusts_shares_price_and_divisor(desk, book, action, shares, price, divisor):
    desk.two_shares(f"{action} security=A ex_date=D2", book=book, **NO_CLOSE)
    assert (desk.shares(2)["A"], desk.prices(2)["A"], desk.divisors()[2]) == (shares, price, close_to(divisor))
    assert desk.levels() == close_to([1000] * 3)
    assert desk.ledger.holdings("I", D[2])[0].stale


def test_a_night_that_changes_no_value_leaves_the_divisor_to_the_last_bit(desk):
    actions = [
        "split A ex_date=D1 new=7 old=3",
        "spin_off B ex_date=D2 child=C new=1 held=7 price=3.3",
        "removal A after_close=D2 price=0",
    ]
    desk.two_shares(
        "security C", *actions, "merger C accepted=D3 acquirer=B new=1 held=11", A=[60.13, 25.7], B=[40.07] * 5
    )
    assert len(set(desk.divisors())) == 1
    assert not desk.ledger.divisors("I")
    assert len(desk.ledger.divisors("I", every_night=True)) == 4


def test_actions_of_one_night_apply_in_the_ruled_order(desk):
    actions = ["split new=2 old=1", "rights_issue new=1 held=4 price=25", "special_dividend amount=5 per=new_share"]
    desk.two_shares(*(f"{action} security=A ex_date=D2" for action in actions), **NO_CLOSE)
    assert (desk.prices(2)["A"], desk.shares(2)["A"]) == ((4 * 50 + 25) / 5 / 2, 250)


def test_shares_handed_out_on_the_night_of_the_childs_own_split_are_split_too(desk):
    desk.two_shares(
        "spin_off B ex_date=D2 child=A new=1 held=10", "split A ex_date=D2 new=2 old=1", A=[60, 60, 30], B=[40, 40, 34]
    )
    assert (desk.shares(2), desk.levels()) == ({"A": 220, "B": 100}, close_to([1000] * 3))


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
def test_a_bid_takes_effect_on_its_books_night(desk, book, terms, first_day_out):
    desk.two_shares(f"merger A accepted=D1 cash=70 {terms}", book=book)
    assert ["A" in desk.shares(day) for day in range(4)] == [day < first_day_out for day in range(4)]
    assert (desk.levels(), desk.divisors()[3]) == (close_to([1000] * 4), close_to(4))


@pytest.mark.parametrize(
    ("terms", "shares", "level"),
    [
        ("new=2 held=1", {"B": 300}, 1200),
        ("new=3 held=2 cash=20 announced=D0", {"B": 250}, 1200),  # exactly 75% in shares
        ("new=3 held=2 cash=20.01 announced=D0", {"B": 100}, 1000),
        ("new=2 held=1 eligible=false", {"B": 100}, 1000),
    ],
)
def test_a_bid_in_shares_replaces_the_target_at_its_exit_value(desk, terms, shares, level):
    desk.two_shares(f"merger A accepted=D1 acquirer=B {terms}")
    assert (desk.shares(2), desk.levels()[2]) == (shares, close_to(level))


def test_a_bid_whose_acquirer_leaves_that_night_is_a_cash_bid_and_overrides_a_removal(desk):
    events = [
        "merger A accepted=D1 acquirer=C new=1 held=1",
        "removal C after_close=D1",
        "removal A after_close=D1 price=0",
    ]
    desk.two_shares(*events, C=[90] * 4)
    assert (desk.shares(2), desk.levels()[2]) == ({"B": 100}, close_to(1000))


def test_a_split_up_with_no_eligible_company_leaves_before_it(desk):
    """AEX 6.3, last sentence."""
    desk.two_shares(
        "spin_off A ex_date=D2 child=C new=1 held=1 eligible=false parent_ceases=true",
        A=[60, 60],
        C=[None, None, 10, 10],
    )
    assert (desk.shares(2), desk.levels()) == ({"B": 100}, close_to([1000] * 4))


def test_a_suspended_share_keeps_its_price_and_leaves_at_zero(desk):
    desk.two_shares("suspension A date=D1", "removal A after_close=D2", A=[60, 5, 5])
    assert (desk.levels(), desk.divisors()) == (close_to([1000, 1000, 1000, 400]), [10] * 4)


@pytest.mark.parametrize(("ex_date", "foreign_close", "price"), [("D2", 31, 31), ("D3", 62, 31)])
def test_a_close_on_a_closed_day_is_adjusted_only_if_it_is_still_cum(desk, ex_date, foreign_close, price):
    desk.two_shares(
        "market_closure weekdays date=D2", f"split A ex_date={ex_date} new=2 old=1", A=[60, 60, foreign_close]
    )
    assert (desk.prices(3)["A"], desk.shares(3)["A"]) == (price, 200)


def test_a_joiner_without_a_fresh_close_joins_at_its_adjusted_price(desk):
    desk.two_shares("split C ex_date=D1 new=4 old=1", "review I after_close=D2 B:100 C:100", C=[80])
    assert (desk.prices(3)["C"], desk.divisors()[3]) == (20, close_to(6))


def test_a_stale_price_is_carried_through_quarters_without_closes(desk):
    desk.two_shares("split A ex_date=D100 new=2 old=1", A=[60], B=[40] * 200)
    assert (desk.prices(199)["A"], desk.levels()[-1]) == (30, close_to(1000))


def test_pence_and_foreign_amounts_convert_at_their_own_fixings(desk):
    events = [
        "security A currency=GBX",
        "derived_index GR kind=gross_return underlying=I",
        "dividend A ex_date=D1 amount=3 currency=USD",
    ]
    desk.two_shares(*events, A=[4800, 4800], B=[40, 40])
    desk.fx(GBP=[0.8])
    desk.fx("reference", USD=[1.5, 9])
    assert (desk.divisors(), desk.levels("GR")) == (close_to([10, 10]), close_to([1000, 1020]))


def test_net_return_uses_the_country_and_rate_of_the_ex_date(desk):
    rates = [
        "withholding_rate NL date=2020-01-01 rate=15%",
        "withholding_rate FR date=D2 rate=25%",
        "security_change A date=D2 country=FR",
    ]
    desk.two_shares(
        "derived_index NR kind=net_return underlying=I",
        *rates,
        "dividend A ex_date=D1 amount=10",
        "dividend A ex_date=D2 amount=10",
    )
    assert desk.levels("NR")[:3] == close_to([1000, 1085, 1085 * 1.075])


def test_a_base_date_on_a_closed_day_means_the_close_before(desk):
    receipt = desk.add("security A", "index I base_date=2024-03-09 A:1")
    desk.closes(4, A=[50, 55])
    assert [(row.date, row.level) for row in desk.ledger.levels("I")] == [(date(2024, 3, 8), 1000), (D[5], 1100)]
    assert "based on 2024-03-08" in receipt.warnings[0]


def test_a_ceased_index_ends_with_all_that_is_built_on_it(desk):
    desk.two_shares("derived_index GR kind=gross_return underlying=I", "cessation I after_close=D1")
    assert (len(desk.levels()), len(desk.levels("GR"))) == (2, 2)
    assert desk.ledger.close(through=D[3]).summary.startswith("4 levels")


class TestMissingData:
    def test_an_index_stops_at_its_last_good_day_and_the_others_go_on(self, desk):
        desk.two_shares("security C", "index J A:1", "review I after_close=D1 A:1 C:1")
        assert (len(desk.levels()), len(desk.levels("J"))) == (2, 4)
        assert "I stops at 2024-03-05: C has no price on or before 2024-03-05" in desk.run("levels", "I").stderr
        assert "C has no price" in desk.run("holdings", "I", "--on", D[3], status=2).stderr
        desk.closes(C=[10])
        assert len(desk.levels()) == 4

    def test_no_tax_rate_stops_the_net_index_alone(self, desk):
        desk.two_shares(
            *(f"derived_index {kind} kind={kind}_return underlying=I" for kind in ("gross", "net")),
            "dividend A ex_date=D2 amount=1",
        )
        assert [len(desk.levels(name)) for name in ("I", "gross", "net")] == [4, 4, 2]
        assert "no withholding_rate for NL" in desk.why("net")

    def test_no_exchange_rate_is_named(self, desk):
        desk.two_shares("security A currency=USD")
        assert "no exchange rate for USD on or before 2024-03-04" in desk.run("levels", "I", status=2).stderr

    @pytest.mark.parametrize(("kind", "stopped"), [("special_dividend", "I"), ("dividend", "GR")])
    def test_a_payout_that_later_prices_cannot_bear_stops_the_series(self, desk, kind, stopped):
        desk.two_shares("derived_index GR kind=gross_return underlying=I", f"{kind} A ex_date=D2 amount=60 id=CA-9")
        assert len(desk.levels(stopped)) == 2
        assert "CA-9" in desk.why(stopped)

    def test_two_reviews_in_one_night_stop_the_index(self, desk):
        desk.two_shares("review I after_close=D4 A:1", "review I after_close=2024-03-09 B:1", B=[40] * 7)
        assert len(desk.levels()) == 5
        assert "both take effect" in desk.why()


class TestCrowdedNights:
    @pytest.mark.parametrize("shares", [50, 150, 200])
    def test_a_full_demerger_on_a_reviews_night_does_not_move_the_level(self, desk, shares):
        demerger = "spin_off A ex_date=D2 child=C new=1 held=1 price=58 parent_ceases=true"
        desk.two_shares(demerger, f"review I after_close=D1 A:{shares} B:100", A=[60, 60], C=[None, None, 60, 60])
        assert desk.levels() == close_to([1000] * 4)
        assert sum(step.points or 0 for step in desk.ledger.explain("I", D[2])) == pytest.approx(0, abs=1e-9)

    @pytest.mark.parametrize("parents", ["AB", "BA"])
    def test_two_parents_of_one_child_give_the_same_result_whichever_sorts_first(self, desk, parents):
        terms = ["price=10", "eligible=false"]
        events = [
            f"spin_off {code} ex_date=D2 child=C new=1 held=1 {own}" for code, own in zip(parents, terms, strict=True)
        ]
        desk.two_shares(*events, A=[60, 60, 50, 50, 50], B=[40, 40, 30, 30, 30], C=[None, None, None, 10, 10])
        assert (desk.levels(), desk.shares(4)["C"]) == (close_to([1000] * 5), 200)

    def test_a_bid_by_a_company_that_leaves_before_its_split_up_is_a_cash_bid(self, desk):
        events = [
            "spin_off A ex_date=D2 child=K new=1 held=1 eligible=false parent_ceases=true",
            "merger B accepted=D1 acquirer=A new=1 held=1",
        ]
        desk.two_shares("security K", "index J A:1 B:1 C:1", *events, C=[10] * 4)
        assert (desk.shares(2, "J"), desk.levels("J")) == ({"C": 1}, close_to([1000] * 4))

    def test_a_dividend_is_held_against_a_stale_price_too(self, desk):
        desk.two_shares(
            "derived_index GR kind=gross_return underlying=I", "dividend A ex_date=D2 amount=600", A=[60, None, 54, 54]
        )
        assert len(desk.levels("GR")) == 2
