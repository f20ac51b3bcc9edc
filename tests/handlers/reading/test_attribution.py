"""Who moved a level."""

import math
import os

import pytest

from indexledger import Ledger, Refused
from tests import two_clients, worlds
from tests.made_up import D
from tests.support import close_to, said


def points(operator, index="I", first=0, last=None, **how):
    rows = operator.ledger.attribution(index, start=D[first], end=last and D[last], **how)
    return {row.name: row.points for row in rows if abs(row.points) > 1e-9}


def adds_up(ledger, index, by="security"):
    """Over the whole history and two parts of it. Nothing may be left to rounding, as these do not round."""
    levels = ledger.levels(index)
    for first, last in ((levels[0], levels[-1]), (levels[len(levels) // 3], levels[len(levels) // 2])):
        rows = ledger.attribution(index, start=first.date, end=last.date, by=by)
        assert math.fsum(row.points for row in rows) == pytest.approx(last.level - first.level, abs=1e-9)
        assert "(rounding)" not in [row.name for row in rows]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 3))))
def test_the_points_add_up_through_every_kind_of_night(seed):
    ledger = worlds.make(seed).record(Ledger.init(":memory:"))
    for row in (row for row in ledger.series() if row.date):
        adds_up(ledger, row.index, ("security", "sector", "country")[seed % 3])


def test_the_points_add_up_through_settlements():
    *_, (ledger, _) = two_clients.make(0, ":memory:")
    for row in (row for row in ledger.series() if row.date):
        adds_up(ledger, row.index)
    assert "(absorption)" in [row.name for row in ledger.attribution("NORTH.XGR")]


def test_a_split_moves_nothing_and_a_leaver_counts_to_its_exit_price(operator):
    operator.two_shares("split A ex_date=D1 new=2 old=1", "removal B after_close=D2 price=30", A=[60, 33, 33, 33])
    assert points(operator) == close_to({"A": 60, "B": -100})


def test_dividends_count_for_their_company_on_the_scale_of_the_return_index(operator):
    operator.two_shares(
        "withholding_rate NL date=2020-01-01 rate=25%",
        "derived_index NR kind=net_return underlying=I base_level=2000",
        "derived_index DIV kind=dividend_points underlying=I",
        "dividend A ex_date=D1 amount=4",
        A=[60, 56],
        B=[40, 41],
    )
    assert points(operator) == close_to({"A": -40, "B": 10})
    rows = operator.ledger.attribution("NR")
    assert [(row.name, row.dividends) for row in rows] == [("B", None), ("A", close_to(60))]
    assert [figure for row in rows for figure in (row.points, row.percent)] == close_to([20, 1, -20, -1])
    assert points(operator, "DIV") == close_to({"A": 40})


def test_a_true_up_counts_for_its_company(operator):
    operator.two_shares(
        "derived_index GR kind=gross_return underlying=I",
        "dividend A ex_date=D1 amount=1",
        "dividend_true_up A ex_date=D1 date=D3 amount=2",
    )
    assert points(operator, "GR", 2) == close_to({"A": 10.1})


def test_a_company_counts_in_the_group_that_it_was_in_on_each_day(operator):
    operator.two_shares(
        "security B country=FR",
        "company_data A date=D1 icb=10102010",
        "company_data A date=D3 icb=30101010",
        "security_change A date=D2 country=FR",
        A=[60, 61, 63, 67],
        B=[40, 48, 48, 48],
    )
    assert points(operator, by="sector") == close_to({"101020": 30, "301010": 40, "(no sector)": 80})
    assert points(operator, by="country") == close_to({"NL": 10, "FR": 140})


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ("kind=decrement rate=3.65%", {"I": 100, "(decrement)": -0.1}),
        ("kind=decrement_points points=365", {"I": 100, "(decrement)": -1}),
        ("kind=leverage factor=3 interest=R", {"I": 300, "(financing)": -0.2}),
        ("kind=currency currency=USD", {"I": 120, "(exchange rate)": 200}),
        ("kind=hedged hedge_currency=USD", {"I": 100, "(hedge)": 1000 * (1 - 1.1 / 1.2)}),
    ],
)
def test_a_derived_series_is_split_into_its_underlying_and_its_own_term(operator, terms, expected):
    operator.two_shares(f"derived_index X underlying=I {terms}", A=[60, 70], B=[40, 40])
    operator.rates(R=[3.6])
    operator.fx(USD=[1, 1.2])
    operator.fx("forward", USD=[1.1])
    assert points(operator, "X") == pytest.approx(expected, rel=1e-9)
    assert "ask of its underlying" in said(operator.ledger.attribution("X", by="sector"))


def test_a_reset_is_named(operator):
    operator.two_shares("derived_index X underlying=I kind=leverage factor=2 interest=R threshold=90%")
    operator.rates(R=[0])
    operator.ticks(1, "09:00:01 A 60", "09:00:01 B 40", "11:00:00 A 40", "12:00:00 A 60")
    assert points(operator, "X", 0, 1) == close_to({"(resets)": 600 * 1.5 - 1000})


def test_chaining_on_rounded_levels_is_named(operator):
    operator.two_shares("special_dividend A ex_date=D2 amount=5", A=[60, 60.04, 55.04, 55.04])
    operator.add("publication_policy I decimals=0 chain_on_rounded=true")
    assert points(operator) == pytest.approx({"A": 0.4, "(rounding)": -0.4}, rel=1e-9)


def test_the_two_closes_are_owned_up_to(operator):
    operator.two_shares(A=[60] * 7, B=[40] * 7).publish(5)
    operator.correct(5, A=61)
    saturday = D[4].replace(day=D[4].day + 1)
    warned = said(operator.ledger.attribution("I", start=saturday, end=D[5]))
    assert f"the close of {D[4]} is used" in warned
    assert "stands published at 1,000" in warned
    assert "both the close" in said(operator.ledger.attribution("I", start=D[1], end=D[1]))
    assert [row["name"] for row in operator.rows("attribution", "I", "--from", D[4], "--to", D[5])] == ["A", "B"]
    with pytest.raises(Refused, match="stops at"):
        operator.ledger.attribution("I", end=D[9])


def test_an_external_index_is_refused(operator):
    operator.add("external_index E")
    operator.external(E=[1, 2])
    with pytest.raises(Refused, match="external"):
        operator.ledger.attribution("E")
