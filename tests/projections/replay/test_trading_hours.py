"""Which ticks count, and for which series."""

import pytest

from tests.made_up import D, write_csv
from tests.support import close_to, said


@pytest.fixture
def tenfold(operator):
    operator.add("external_index X", "derived_index L kind=leverage underlying=X interest=R factor=10 threshold=91%")
    operator.rates(R=[0] * 4)
    return operator


@pytest.mark.parametrize("at", ["08:59:59", "17:30:01", "21:00:00"])
def test_a_tick_outside_the_hours_resets_nothing_until_the_ledger_sets_other_hours(tenfold, at):
    tenfold.external(X=[1000, 990])
    assert "trading_hours calendar=weekdays" in said(tenfold.ticks(1, "12:00:00 X 990", f"{at} X 905"))
    assert tenfold.levels("L")[1] == close_to(900)
    tenfold.add("trading_hours weekdays opens=08:00 closes=22:00")
    assert tenfold.levels("L")[1] == close_to(50 * (1 + 10 * (990 / 905 - 1)))
    tenfold.add("trading_hours weekdays date=D1 opens=09:00 closes=17:30")
    assert tenfold.levels("L")[1] == close_to(900)


def test_a_missing_level_is_the_days_last_tick_and_stays_so(tenfold):
    tenfold.external(X=[1000, None, None, 950])
    tenfold.ticks(1, "09:00:00 X 1000", "11:00:00 X 950", "19:00:00 X 1")
    assert tenfold.levels("X") == [1000, 950, 950, 950]
    assert tenfold.levels("L") == close_to([1000, 500, 500, 500])
    assert tenfold.ledger.verify().ok


def test_every_trade_in_one_second_can_reset(operator):
    operator.add(
        "security A", "index I A:1", "derived_index L kind=leverage underlying=I interest=R factor=5 threshold=85%"
    )
    operator.rates(R=[0])
    operator.closes(A=[100, 90])
    operator.ticks(1, "09:00:00 A 100", "11:00:00 A 84", "11:00:00 A 86", "12:00:00 A 90")
    assert operator.levels("L")[1] == close_to(200 * (1 + 5 * (90 / 84 - 1)))


def test_a_half_day_ends_early(operator):
    operator.add("security A", "index I A:1 calendar=XAMS base_date=2024-12-23")
    operator.ledger.import_prices(write_csv("date,security,close", [("2024-12-23", "A", 100)]))
    rows = [("2024-12-24T09:00:00", "A", 101), ("2024-12-24T15:00:00", "A", 50)]
    operator.ledger.import_ticks(write_csv("time,security,price", rows))
    last = operator.ledger.intraday("I", "2024-12-24")[-1]
    assert (f"{last.time:%H:%M}", last.level) == ("14:05", 1010)


def test_a_hedged_index_uses_its_underlyings_exchange_rates_within_the_day(operator):
    operator.add(
        "security A currency=USD", "index I A:1", "derived_index H kind=hedged underlying=I hedge_currency=USD"
    )
    operator.closes(A=[100] * 3)
    operator.fx(USD=[1.1, 1.1, 1.122])
    operator.fx("forward", USD=[1.1])
    operator.ticks(2, "09:00:00 A 100")
    assert {round(row.level, 9) for row in operator.ledger.intraday("H", D[2])} == {1000}


@pytest.mark.parametrize(("day", "why"), [(0, "it begins at the close"), (2, "it ceased")])
def test_there_are_no_intraday_levels_outside_a_series_life(operator, day, why):
    operator.two_shares("derived_index GR kind=gross_return underlying=I", "cessation I after_close=D1")
    operator.ticks(day, "09:00:00 A 60")
    assert all(why in operator.refusal(operator.ledger.intraday, index, D[day]) for index in ("I", "GR"))


def test_close_points_out_a_day_that_never_opened(operator):
    operator.two_shares().ticks(1, "09:00:00 B 41")
    assert "I never opened on 2024-03-05, so AEX 3.2 closes it at 1,010" in said(operator.publish(1))
