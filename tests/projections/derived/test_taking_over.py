"""A start from another agent's books: the divisor, inherited levels, and the launch date."""

import math
from pathlib import Path

import pytest

from indexledger import events
from tests.made_up import D, write_csv
from tests.support import close_to, event, said


def taken_over(operator, terms, *more, base=0):
    index = {
        name: value for name, value in event(f"index I base_date=D{base} A:100 B:100").items() if name != "base_level"
    }
    operator.add("security A", "security B")
    operator.ledger.append(index | dict(term.split("=") for term in terms.split()), *map(event, more))
    return operator.closes(base, A=[60.0004, 61, 62], B=[40] * 3)


def test_the_level_that_a_divisor_gives_is_the_base_of_what_is_built_on_it(operator):
    taken_over(operator, "divisor=10 base_level=1000.00", "derived_index GR kind=gross_return underlying=I")
    assert [operator.levels(name) for name in ("I", "GR")] == [close_to([1000.004, 1010, 1020])] * 2
    assert operator.divisors() == [10] * 3


def test_a_base_level_beside_a_divisor_is_checked_as_it_is_written(operator):
    receipt = taken_over(operator, "divisor=10 base_level=1000.000 id=I")
    assert "gives 1000.004" in said(receipt) and "base_level of 1000.000" in said(receipt)
    operator.add("amend I base_level=1000.00")
    assert len(operator.levels()) == 3
    operator.add("amend I base_level=1000.0000")
    assert "does not round" in operator.refusal(operator.levels)


def test_trailing_zeros_count_from_a_file_and_a_typed_event_and_only_beside_a_divisor(operator):
    operator.add("security A")
    terms = {"rulebook": "aex", "currency": "EUR", "calendar": "weekdays", "base_date": D[0]}
    held = [{"security": "A", "shares": 1}]
    operator.ledger.append(events.PriceIndex(index="T", **terms, base_level="5.00", divisor=2, constituents=held))
    Path("e.csv").write_text(
        "type;index;rulebook;currency;calendar;base_date;base_level;divisor;security;shares\n"
        f"index;C;aex;EUR;weekdays;{D[0]};5,00;2;A;1\nindex;P;aex;EUR;weekdays;{D[0]};5,00;;A;1\n"
    )
    operator.ledger.append("e.csv")
    assert [row.terms.split("base_level=")[1].split()[0] for row in operator.ledger.log(types=["index"])] == [
        "5.00",
        "5.00",
        "5",
    ]


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"base_level": None}, "or the divisor"),
        ({"divisor": 10, "constituents": [{"security": "A", "weight": 1}]}, "only with the shares"),
        ({"divisor": 10, "constituents": None}, "only with the shares"),
    ],
)
def test_an_index_needs_a_base_level_or_a_divisor_with_its_shares(operator, terms, cause):
    assert cause in operator.refusal(operator.ledger.append, event("security A"), event("index I A:1") | terms)


def test_dividend_points_start_from_their_level(operator):
    points = "derived_index DP kind=dividend_points underlying=I base_level=12.5"
    operator.two_shares(
        points, "derived_index Z kind=dividend_points underlying=I base_level=0", "dividend A ex_date=D2 amount=1"
    )
    assert (operator.levels("DP"), operator.levels("Z")) == ([12.5, 12.5, 22.5, 22.5], [0, 0, 10, 10])
    assert "above zero" in operator.refusal(operator.add, "derived_index G kind=gross_return underlying=I base_level=0")


def test_inherited_levels_are_shown_and_marked_and_never_published(operator):
    taken_over(operator, f"divisor=10 launch_date={D[2]}", base=4)
    receipt = operator.external(I=[900, 950, None, 990, 1234, 1235])
    assert "2 levels of I left out" in said(receipt)
    assert [(row.level, row.notes) for row in operator.ledger.levels("I", end=D[4])] == [
        (900, ("inherited", "back-tested")),
        (950, ("inherited", "back-tested")),
        (990, ("inherited",)),
        (close_to(1000.004), ()),
    ]
    operator.publish(6)
    assert len(operator.published()) == 3 and operator.ledger.verify().ok
    assert "earlier levels are inherited" in operator.refusal(operator.ledger.explain, "I", D[1])
    assert "calculates it from its base date" in operator.refusal(operator.external, 5, I=[1])
    operator.ledger.report("I", "report.html", end=D[3])
    assert "are inherited" in Path("report.html").read_text()


def test_a_series_starts_among_inherited_levels_and_a_gap_is_the_last_known(operator):
    early = "derived_index D kind=decrement rate=0 underlying=I base_date=D1 base_level=95"
    taken_over(operator, "divisor=10", base=4)
    assert "until `import levels`" in said(operator.add(early))
    operator.external(I=[900, 950, None, 990])
    assert operator.levels("D") == close_to([95, 95, 99, 100.0004, 101, 102])
    operator.publish(6)
    operator.ledger.import_levels(
        write_csv("date,index,level", [(D[3], "I", 980)]), replace=True, reason="their correction"
    )
    assert [(row.index, row.date) for row in operator.settle("restate").differences] == [("D", D[3])]
    assert "dividends are not inherited" in operator.refusal(
        operator.late, "derived_index G kind=gross_return underlying=I base_date=D1"
    )


def test_a_volatility_target_uses_inherited_returns(operator):
    target = "derived_index V kind=volatility_target underlying=I target_volatility=10% cap=1.5 interest=R"
    taken_over(operator, "divisor=10", target, base=70)
    operator.rates(70, R=[0, 0])
    assert "needs 60 daily returns" in operator.why("V")
    operator.external(I=[1000, 1020] * 35)
    weight = 0.1 / (math.log(1.02) * math.sqrt(252))
    assert operator.levels("V")[:2] == close_to([1000.004, 1000.004 + weight * (1010 - 1000.004)])


def test_levels_before_the_launch_are_marked_wherever_they_go(operator):
    taken_over(operator, f"divisor=10 launch_date={D[2]}", "derived_index GR kind=gross_return underlying=I")
    operator.publish(2)
    for how in ({}, {"published": True}):
        assert [row.notes for row in operator.ledger.levels("GR", **how)] == [("back-tested",), ("back-tested",), ()]
    assert [{row["notes"] for row in operator.delivered(day, "levels")} for day in (1, 2)] == [{"back-tested"}, {""}]
    assert "back-tested" in [step.detail for step in operator.ledger.explain("GR", D[1])]
    assert "back-tested" in said(operator.ledger.publications("GR"))


@pytest.mark.parametrize(
    ("factor", "field", "yearly"), [(2, "spread", -0.036 - 0.072), (-1, "financing", 0.072 - 0.072)]
)
def test_a_spread_or_a_financing_cost_may_name_a_rate(operator, factor, field, yearly):
    operator.two_shares(f"derived_index L kind=leverage underlying=I factor={factor} interest=R {field}=3M-Borrow")
    operator.rates(R=[3.6] * 3)
    assert "no 3M-Borrow rate" in operator.why("L")
    operator.rates(**{"3M-BORROW": [7.2] * 3})
    assert operator.levels("L")[1] == close_to(1000 * (1 + yearly / 360))
    operator.add(f"parameter_change L date=D2 {field}=7.2%")
    assert operator.levels("L")[2] == close_to(1000 * (1 + yearly / 360) ** 2)


@pytest.mark.parametrize("slip", ["0,5", "50bp", "1.5", "nan", "1e400", "2 %%"])
def test_a_mistyped_spread_is_not_taken_for_a_name(operator, slip):
    terms = event("derived_index L kind=leverage underlying=I factor=2 interest=R") | {"spread": slip}
    assert "spread" in operator.refusal(operator.two_shares().ledger.append, terms)


def test_inherited_levels_are_shown_before_the_index_has_a_close(operator):
    operator.add("security A", "index I base_date=D5 A:100")
    operator.external(I=[900, 910])
    assert operator.levels() == [900, 910]
