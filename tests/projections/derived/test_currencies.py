"""Exchange rates against any base, currency versions, and hedges."""

import random
from contextlib import nullcontext
from datetime import timedelta
from fractions import Fraction
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest
from indexledger.handlers.reading.view import viewing
from indexledger.ledger.journal.locations import database_at
from indexledger.ledger.values.errors import Incalculable

from tests.made_up import D, write_csv
from tests.packs import check, unpacked
from tests.support import close_to, said

DOLLARS = "derived_index USD kind=currency underlying=I currency=USD"


def pairs(operator, *rows, **how):
    return operator.ledger.import_fx(write_csv("date,base,currency,rate", rows), **how)


def shown(operator, *names):
    return {row.name: row.value for row in operator.ledger.show("fx", *names)}


def by_the_rule(held, source, target, day):
    def leg(sold, bought):
        for fixing in ("closing", "reference"):
            found = [
                (dated, base == sold, rate if base == sold else 1 / rate)
                for (dated, base, currency, kind), rate in held.items()
                if {base, currency} == {sold, bought} and kind == fixing and dated <= day
            ]
            if found:
                return max(found)
        return None

    best = None
    for path in ([source, target], [source, "EUR", target], [source, "USD", target]):
        legs = [leg(*pair) for pair in pairwise(path)]
        if all(legs) and (best is None or min(legs)[0] > min(best)[0]):
            best = legs
    return best and np.prod([rate for *_, rate in best])


@pytest.mark.parametrize("seed", range(6))
def test_a_conversion_takes_the_route_whose_oldest_fixing_is_the_latest(operator, seed):
    dice, every = random.Random(seed), list(permutations(("EUR", "USD", "GBP", "RUB"), 2))
    days = sorted(D[0] - timedelta(days=dice.randrange(1200)) for _ in range(6))
    held = {
        (dice.choice(days), *dice.choice(every), dice.choice(("closing", "closing", "reference"))): Fraction(n, 8)
        for n in range(9, 9 + dice.choice((8, 25)))
    }
    for fixing in {key[3] for key in held}:
        pairs(operator, *((*key[:3], float(rate)) for key, rate in held.items() if key[3] == fixing), fixing=fixing)
    asked = sorted({*days, *(day + timedelta(days=400) for day in days)})
    with viewing(database_at(operator.location)) as view:
        for source, target in every:
            expected = [by_the_rule(held, source, target, day) for day in asked]
            daily = view.market.rates.daily(source, target, "closing", np.array([day.toordinal() for day in asked]))
            assert daily.tolist() == pytest.approx([float(rate or "nan") for rate in expected], rel=1e-14, nan_ok=True)
            for day, rate in zip(asked, expected, strict=True):
                with pytest.raises(Incalculable) if rate is None else nullcontext():
                    assert view.market.rates.exact(source, target, "closing", day) == rate


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("date,currency,rate\nDAY,RUB,90\nDAY,EUR,0.8\nDAY,USD,1", "--base usd", {"USD/RUB": 90, "USD/EUR": 0.8}),
        ("date,currency,rate\nDAY,GBP,1.25", "--base USD --invert", {"USD/GBP": 0.8}),
        (
            "date,base,currency,rate\nDAY,USD,RUB,90\nDAY,,RUB,100\nDAY,EUR,USD,1.1",
            "",
            {"USD/RUB": 90, "RUB": 100, "USD": 1.1},
        ),
        ("date,base,currency,rate\nDAY,USD,RUB,90\nDAY,USD,JPY,150", "--currency RUB", {"USD/RUB": 90}),
        ("date,base,RUB,JPY\nDAY,USD,90,150", "", {"USD/RUB": 90, "USD/JPY": 150}),
        ("date,Unit,currency,rate\nDAY,USD,RUB,90", "--column base=Unit", {"USD/RUB": 90}),
        ("date,USDRUB,EURUSD,GBP/USD\nDAY,90,1.1,1.25", "", {"USD/RUB": 90, "USD": 1.1, "GBP/USD": 1.25}),
        ("date,close\nDAY,90", "--currency RUB --base USD", {"USD/RUB": 90}),
        ("DATE,DEXUSUK\nDAY,1.25", "--currency GBP", {"GBP/USD": 1.25}),
        ("DATE,DEXJPUS\nDAY,150", "--currency JPY", {"USD/JPY": 150}),
    ],
)
def test_a_rate_is_kept_against_its_base(operator, text, options, expected):
    Path("rates.csv").write_text(text.replace("DAY", str(D[0])))
    operator.run("import", "fx", "rates.csv", *options.split())
    assert shown(operator) == expected


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("date,base,currency,rate\nDAY,USD,RUB,90", "--base GBP", "is USD, and --base is GBP"),
        ("date,base,currency,rate\nDAY,dollar,RUB,90", "", "three-letter"),
        ("date,currency,rate\nDAY,USD,1.1", "--base USD", "can only be 1"),
        ("date,USDRUB\nDAY,90", "--base GBP", "not a rate against GBP"),
        ("date,currency,rate\nDAY,RUB,90", "--base GBp", "hundredth"),
    ],
)
def test_a_base_that_makes_no_sense_is_refused(operator, text, options, cause):
    Path("rates.csv").write_text(text.replace("DAY", str(D[0])))
    assert cause in operator.run("import", "fx", "rates.csv", *options.split(), status=2).stderr


def test_a_pair_is_shown_and_withdrawn_by_its_name(operator):
    pairs(operator, (D[0], "USD", "RUB", 90), (D[0], "EUR", "USD", 1.1))
    assert (shown(operator, "usd/rub"), shown(operator, "EUR/USD")) == ({"USD/RUB": 90}, {"USD": 1.1})
    operator.ledger.withdraw("fx", "USD/RUB", D[0], reason="a test")
    assert shown(operator) == {"USD": 1.1}


def test_an_index_through_the_dollar_is_checked_and_proved(operator):
    operator.two_shares(
        "security B currency=RUB", "dividend B ex_date=D2 amount=1", "derived_index GR kind=gross_return underlying=I"
    )
    pairs(operator, *((day, "USD", "RUB", rate) for day, rate in zip(D, (2, 2, 2, 4), strict=False)))
    operator.fx(USD=[0.5] * 4)
    assert operator.levels() == close_to([1000, 1000, 1000, 800])
    (finding,) = operator.ledger.check()
    assert (finding.subject, finding.points) == ("USD/RUB", close_to(-200))
    operator.publish(3)
    assert "USD/RUB" in (unpacked(operator.ledger) / "rates.csv").read_text() and check().stderr == ""


def test_a_currency_version_follows_any_series_and_can_be_built_on(operator):
    built = "derived_index GBP kind=currency underlying=USD currency=GBp base_level=100"
    operator.two_shares(DOLLARS, built, A=[60, 66, 66], B=[40] * 3)
    assert "no closing fixing of USD against EUR" in operator.why("USD")
    operator.fx(USD=[1.25, 1.3, 1.2], GBP=[0.8, 0.8, 0.84])
    assert operator.levels("USD") == close_to([1000, 1060 * 1.3 / 1.25, 1060 * 1.2 / 1.25])
    assert operator.levels("GBP") == close_to([100, 106, 106 * 1.05])
    operator.ticks(2, "09:00:00 A 66", "09:00:00 B 40")
    assert operator.ledger.intraday("USD", D[2])[0].level == close_to(operator.levels("USD")[1])
    assert "dividend points are those of I" in operator.refusal(
        operator.add, "derived_index P kind=dividend_points underlying=USD"
    )
    assert "only copies" in said(operator.add("derived_index E kind=currency underlying=I currency=EUR"))
    assert "not a field" in operator.refusal(operator.add, "parameter_change USD date=D2 currency=GBP")


def test_a_corrected_fixing_of_the_last_day_cannot_be_absorbed_by_a_currency_version(operator):
    operator.two_shares(DOLLARS).fx(USD=[1.25] * 4)
    operator.publish(3)
    operator.fx(start=3, how={"replace": True, "reason": "wrong"}, USD=[1.26])
    assert "passing error" in operator.refusal(operator.settle, "absorb")


@pytest.mark.parametrize(
    ("events", "whose"),
    [
        (["security B currency=USD"], "I"),
        ([DOLLARS], "USD"),
        (["derived_index GR kind=gross_return underlying=I", "dividend A ex_date=D3 amount=1 currency=USD"], "GR"),
    ],
)
def test_a_close_that_rests_on_an_earlier_days_fixing_is_a_finding(operator, events, whose):
    operator.two_shares(*events).fx(USD=[1.25, 1.25, None, 1.25])
    (finding,) = operator.ledger.check()
    assert (finding.kind, finding.subject) == ("carried fixing", whose) and f"USD dates from {D[1]}" in finding.detail
    assert "dates from" in operator.refusal(operator.publish, 3, strict=True)
    operator.fx(start=2, USD=[1.25])
    assert not operator.ledger.check()


def test_a_hedge_of_a_currency_that_the_index_does_not_hold_draws_a_warning(operator):
    operator.two_shares("security B currency=GBp", DOLLARS).fx(USD=[1.25] * 4, GBP=[0.8] * 4)
    hedge = "derived_index {} kind=hedged underlying={} hedge_currency={}".format
    assert "holds nothing in USD" in said(operator.add(hedge("H1", "I", "USD"), dry_run=True))
    assert "holds nothing" not in said(operator.add(hedge("H2", "I", "GBP"), hedge("H3", "USD", "EUR")))
    assert "own currency" in operator.refusal(operator.add, hedge("H4", "USD", "USD"))
    assert "holds nothing in CHF" in said(operator.add("parameter_change H2 date=D9 hedge_currency=CHF", dry_run=True))
    for leaving in ("review I after_close=D5 A:100", "removal B after_close=D5"):
        assert said(operator.add(leaving, dry_run=True)).count("holds nothing") == 1


@pytest.mark.parametrize(
    "joins",
    [
        "constituent_change I after_close=D2 security=C shares=100",
        "review I after_close=D2 A:100 C:100",
        "merger B acquirer=C new=1 held=1 after_close=D2",
        "spin_off B ex_date=D3 child=C new=1 held=10",
    ],
)
def test_a_joiner_that_is_valued_at_an_earlier_days_fixing_is_a_finding(operator, joins):
    operator.two_shares("security C currency=USD", joins, C=[50] * 4).fx(USD=[1.1, None, None, 1.12])
    assert f"the closing fixing of USD dates from {D[0]}" in operator.run("close", "--strict", status=2).stderr
    operator.fx(start=2, USD=[1.12])
    assert "fixing" not in " ".join(row.detail for row in operator.ledger.check())
