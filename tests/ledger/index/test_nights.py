"""A night as a whole, and an index's first and last days."""

from datetime import date

import pytest

from tests.made_up import D
from tests.support import NO_CLOSE, close_to


def test_a_night_that_changes_no_value_leaves_the_divisor_to_the_last_bit(operator):
    actions = [
        "split A ex_date=D1 new=7 old=3",
        "spin_off B ex_date=D2 child=C new=1 held=7 price=3.3",
        "removal A after_close=D2 price=0",
    ]
    operator.two_shares(
        "security C", *actions, "merger C accepted=D3 acquirer=B new=1 held=11", A=[60.13, 25.7], B=[40.07] * 5
    )
    assert len(set(operator.divisors())) == 1
    assert not operator.ledger.divisors("I")
    assert len(operator.ledger.divisors("I", every_night=True)) == 4


def test_actions_of_one_night_apply_in_the_ruled_order(operator):
    actions = ["split new=2 old=1", "rights_issue new=1 held=4 price=25", "special_dividend amount=5 per=new_share"]
    operator.two_shares(*(f"{action} security=A ex_date=D2" for action in actions), **NO_CLOSE)
    assert (operator.prices(2)["A"], operator.shares(2)["A"]) == ((4 * 50 + 25) / 5 / 2, 250)


def test_a_base_date_on_a_closed_day_means_the_close_before(operator):
    receipt = operator.add("security A", "index I base_date=2024-03-09 A:1")
    operator.closes(4, A=[50, 55])
    assert [(row.date, row.level) for row in operator.ledger.levels("I")] == [(date(2024, 3, 8), 1000), (D[5], 1100)]
    assert "based on 2024-03-08" in receipt.warnings[0]


def test_a_ceased_index_ends_with_all_that_is_built_on_it(operator):
    operator.two_shares("derived_index GR kind=gross_return underlying=I", "cessation I after_close=D1")
    assert (len(operator.levels()), len(operator.levels("GR"))) == (2, 2)
    assert operator.ledger.close(through=D[3]).summary.startswith("4 levels")


class TestMissingData:
    def test_an_index_stops_at_its_last_good_day_and_the_others_go_on(self, operator):
        operator.two_shares("security C", "index J A:1", "review I after_close=D1 A:1 C:1")
        assert (len(operator.levels()), len(operator.levels("J"))) == (2, 4)
        assert "I stops at 2024-03-05: C has no price on or before 2024-03-05" in operator.run("levels", "I").stderr
        assert "C has no price" in operator.run("holdings", "I", "--on", D[3], status=2).stderr
        operator.closes(C=[10])
        assert len(operator.levels()) == 4

    def test_no_tax_rate_stops_the_net_index_alone(self, operator):
        operator.two_shares(
            *(f"derived_index {kind} kind={kind}_return underlying=I" for kind in ("gross", "net")),
            "dividend A ex_date=D2 amount=1",
        )
        assert [len(operator.levels(name)) for name in ("I", "gross", "net")] == [4, 4, 2]
        assert "no withholding_rate for NL" in operator.why("net")

    def test_no_exchange_rate_is_named(self, operator):
        operator.two_shares("security A currency=USD")
        assert "no exchange rate for USD on or before 2024-03-04" in operator.run("levels", "I", status=2).stderr

    @pytest.mark.parametrize(("kind", "stopped"), [("special_dividend", "I"), ("dividend", "GR")])
    def test_a_payout_that_later_prices_cannot_bear_stops_the_series(self, operator, kind, stopped):
        operator.two_shares("derived_index GR kind=gross_return underlying=I", f"{kind} A ex_date=D2 amount=60 id=CA-9")
        assert len(operator.levels(stopped)) == 2
        assert "CA-9" in operator.why(stopped)

    def test_two_reviews_in_one_night_stop_the_index(self, operator):
        operator.two_shares("review I after_close=D4 A:1", "review I after_close=2024-03-09 B:1", B=[40] * 7)
        assert len(operator.levels()) == 5
        assert "both take effect" in operator.why()


class TestCrowdedNights:
    @pytest.mark.parametrize("shares", [50, 150, 200])
    def test_a_full_demerger_on_a_reviews_night_does_not_move_the_level(self, operator, shares):
        demerger = "spin_off A ex_date=D2 child=C new=1 held=1 price=58 parent_ceases=true"
        operator.two_shares(demerger, f"review I after_close=D1 A:{shares} B:100", A=[60, 60], C=[None, None, 60, 60])
        assert operator.levels() == close_to([1000] * 4)
        assert sum(step.points or 0 for step in operator.ledger.explain("I", D[2])) == pytest.approx(0, abs=1e-9)

    @pytest.mark.parametrize("parents", ["AB", "BA"])
    def test_two_parents_of_one_child_give_the_same_result_whichever_sorts_first(self, operator, parents):
        terms = ["price=10", "eligible=false"]
        events = [
            f"spin_off {code} ex_date=D2 child=C new=1 held=1 {own}" for code, own in zip(parents, terms, strict=True)
        ]
        operator.two_shares(*events, A=[60, 60, 50, 50, 50], B=[40, 40, 30, 30, 30], C=[None, None, None, 10, 10])
        assert (operator.levels(), operator.shares(4)["C"]) == (close_to([1000] * 5), 200)

    def test_a_bid_by_a_company_that_leaves_before_its_split_up_is_a_cash_bid(self, operator):
        events = [
            "spin_off A ex_date=D2 child=K new=1 held=1 eligible=false parent_ceases=true",
            "merger B accepted=D1 acquirer=A new=1 held=1",
        ]
        operator.two_shares("security K", "index J A:1 B:1 C:1", *events, C=[10] * 4)
        assert (operator.shares(2, "J"), operator.levels("J")) == ({"C": 1}, close_to([1000] * 4))

    def test_a_dividend_is_held_against_a_stale_price_too(self, operator):
        operator.two_shares(
            "derived_index GR kind=gross_return underlying=I", "dividend A ex_date=D2 amount=600", A=[60, None, 54, 54]
        )
        assert len(operator.levels("GR")) == 2
