"""Derived series on an external index U, with figures that can be worked by hand."""

import math
from datetime import date

import pytest

from tests.made_up import D, write_csv
from tests.support import close_to


def built(operator, terms, *events, levels=(100, 110, 99), rate=3.6):
    operator.add("external_index U", f"derived_index X underlying=U {terms}", *events)
    operator.external(U=levels)
    if rate is not None:
        operator.rates(R=[rate] * len(levels))
    return operator.levels("X")


@pytest.mark.parametrize(
    ("terms", "second_close"),
    [
        ("kind=decrement rate=3.65%", 100 * (1.1 - 0.0001)),
        ("kind=decrement rate=3.6% day_count=360 base_level=10", 10 * (1.1 - 0.0001)),
        ("kind=decrement_points points=365", 109),
        ("kind=leverage factor=3 interest=R spread=0.36%", 100 * (1.3 - 2 * 0.0001 - 2 * 0.00001)),
        ("kind=leverage factor=-2 interest=r financing=0.36%", 100 * (0.8 + 3 * 0.0001 - 2 * 0.00001)),
    ],
)
def test_a_formula_on_one_day(operator, terms, second_close):
    assert built(operator, terms)[1] == close_to(second_close)
    steps = operator.ledger.explain("X", D[1])
    assert steps[0].value + sum(step.points or 0 for step in steps) == close_to(steps[-1].value) == second_close


def test_a_missing_external_level_is_the_last_known_one(operator):
    assert built(operator, "kind=decrement rate=0", levels=[100, None, 120]) == close_to([100, 100, 120])
    assert "no level for U" in operator.refusal(operator.ledger.close, through=D[2])


@pytest.mark.parametrize(
    ("terms", "change", "third_growth"),
    [
        ("kind=decrement rate=3.6%", "day_count=360", 0.9 - 0.0001),
        ("kind=leverage factor=-1 interest=R", "financing=0.36%", 1.1 + 0.0002 - 0.00001),
        ("kind=leverage factor=2 interest=R", "interest=ESTR", 0.8 - 0.0002),
    ],
)
def test_a_dated_change_of_parameters_leaves_earlier_history_alone(operator, terms, change, third_growth):
    before = built(operator, terms)
    operator.rates(ESTR=[7.2])
    operator.add(f"parameter_change X date=D2 {change}")
    after = operator.levels("X")
    assert (after[:2], after[2] / after[1]) == (before[:2], close_to(third_growth))
    assert "is not a field of" in operator.refusal(operator.add, "parameter_change X date=D3 points=1")


@pytest.mark.parametrize(
    ("terms", "rate", "days", "cause"),
    [
        ("kind=leverage factor=2 interest=R", None, 1, "no R rate on or before 2024-03-04"),
        ("kind=hedged hedge_currency=USD", 1, 1, "no forward fixing of USD against EUR on or before 2024-03-04"),
        ("kind=volatility_target target_volatility=10% cap=1 interest=R", 1, 1, "needs 60 daily returns of U"),
        ("kind=decrement_points points=21900", 1, 2, "reaches zero on 2024-03-06"),
    ],
)
def test_a_series_stops_at_its_last_good_day_and_names_the_cause(operator, terms, rate, days, cause):
    assert len(built(operator, terms, "derived_index ON_TOP kind=decrement rate=0 underlying=X", rate=rate)) == days
    assert cause in operator.why("X") and cause in operator.why("ON_TOP")
    assert len(operator.levels("U")) == 3


def test_a_reverse_split_is_no_return_to_a_series_built_on_it(operator):
    levels = built(
        operator,
        "kind=leverage factor=4 interest=R base_level=9",
        "derived_index Y kind=decrement rate=0 underlying=X",
        levels=[100] * 40,
        rate=0,
    )
    third_friday = D.index(date(2024, 4, 19))
    assert levels == [9] * (third_friday + 1) + [9000] * (39 - third_friday)
    assert operator.levels("Y") == [9] * 40


@pytest.mark.parametrize("base_level", [10, 750_000])
def test_a_level_exactly_on_a_bound_is_not_split(operator, base_level):
    assert set(
        built(operator, f"kind=leverage factor=-4 interest=R base_level={base_level}", levels=[100] * 40, rate=0)
    ) == {base_level}


def test_a_wiped_out_index_stays_at_its_floor_for_four_weeks_and_ends_even_day_by_day(operator):
    built(operator, "kind=leverage factor=10 interest=R", levels=[100, 90], rate=0)
    for day in range(2, 25):
        operator.external(day, U=[90 + day])
    assert operator.levels("X") == [100] + [0.001] * 21
    assert "ended four weeks later" in operator.why("X")
    assert operator.ledger.verify().ok


def test_a_close_beyond_the_threshold_without_ticks_is_flagged(operator):
    assert built(operator, "kind=leverage factor=2 interest=R threshold=90%", levels=[100, 90, 80], rate=0)[
        1
    ] == close_to(80)
    assert [bool(row.notes) for row in operator.ledger.levels("X")] == [False, False, True]


def test_a_suspended_index_closes_at_the_confirmed_level(operator):
    built(
        operator, "kind=leverage factor=2 interest=R threshold=75% on_threshold=suspend", levels=[100, 70, 77], rate=0
    )
    assert "confirmed_close index=X date=2024-03-05" in operator.refusal(
        operator.ledger.close, through=D[2], allow_stale=True, reason="x"
    )
    operator.add("confirmed_close X date=D1 level=50")
    operator.ledger.close(through=D[2])
    assert operator.levels("X", published=True) == close_to([100, 50, 60])


def test_every_kind_comes_out_the_same_day_by_day_and_through_an_absorption(operator):
    kinds = {
        "HEDGED": "hedged hedge_currency=USD",
        "VOL": "volatility_target target_volatility=10% cap=1.5 interest=R base_date=D62",
        "LEV": "leverage factor=5 interest=R",
    }
    operator.add(
        "external_index U", *(f"derived_index {name} underlying=U kind={terms}" for name, terms in kinds.items())
    )
    levels = [100 + 3 * math.sin(day) for day in range(100)]
    operator.rates(R=[2] * 100)
    operator.fx(USD=[1.1 + day / 1000 for day in range(100)])
    operator.fx("forward", USD=[1.12] * 100)
    operator.external(U=levels[:70])
    operator.ledger.close(through=D[69])
    operator.ledger.import_levels(write_csv("date,index,level", [(D[66], "U", 104)]), replace=True, reason="wrong")
    published = {name: operator.levels(name, published=True)[-1] for name in kinds}
    corrected = {name: operator.levels(name)[-1] for name in kinds}
    operator.external(70, U=levels[70:71])
    growth = {name: operator.levels(name)[-1] / corrected[name] for name in kinds}
    operator.ledger.rerun(decision="absorb", commit=True)
    assert {name: operator.levels(name)[-1] / published[name] for name in kinds} == close_to(growth)
    for day in range(71, 100):
        operator.external(day, U=[levels[day]])
    assert operator.ledger.verify().ok
