"""Answers that could mislead: of `explain`, `log`, `report` and `check`."""

import re
from pathlib import Path

import pytest

from tests.made_up import D
from tests.support import close_to, said


def ids(operator, day=None, **wanted):
    dated = {} if day is None else {"start": D[day], "end": D[day]}
    return [row.id for row in operator.ledger.log(**dated, **wanted)]


@pytest.mark.parametrize("decision", [None, "forward", "absorb", "restate"])
def test_explain_names_a_published_level_that_is_another(operator, decision):
    operator.two_shares("derived_index GR kind=gross_return underlying=I", "dividend A ex_date=D1 amount=1 id=DIV")
    operator.publish(1)
    operator.add("cancel DIV")
    if decision:
        operator.settle(decision)
    steps = operator.ledger.explain("GR", D[1])
    assert [step.value for step in steps if step.step == "published"] == [1010] * (decision != "restate")
    assert ("stands published at 1,010" in said(steps)) == (decision != "restate")


def test_explain_does_not_take_rounding_for_another_level(operator):
    operator.two_shares("publication_policy I decimals=0", A=[60, 60.04]).publish(1)
    assert not said(operator.ledger.explain("I", D[1]))


def test_an_amended_event_is_found_as_it_was_and_as_it_is(operator):
    operator.two_shares("dividend A ex_date=D1 amount=1 id=DIV")
    before = operator.ledger.head().seq
    operator.add("amend DIV ex_date=D6 security=B id=MOVE")
    assert [ids(operator, day, types=["dividend"]) for day in (1, 5, 6)] == [["DIV"], [], ["DIV"]]
    assert [ids(operator, security=code, types=["dividend", "amend"]) for code in "AB"] == [["DIV", "MOVE"]] * 2
    assert {row.date for row in operator.ledger.log(id="DIV")} == {D[6]}
    assert not ids(operator, 6, known_at=before) + ids(operator, security="B", types=["dividend"], known_at=before)


@pytest.mark.parametrize(
    ("lines", "day"),
    [
        (["review I after_close=D4 A:1 B:1 id=X"], 5),
        (["constituent_change I security=A shares=5 after_close=D4 id=X"], 5),
        (["removal A after_close=D4 id=X"], 5),
        (["merger A cash=70 accepted=D1 id=X"], 3),
        (["split A ex_date=2024-03-09 new=2 old=1 id=X"], 5),
        (["split A ex_date=D9 new=2 old=1 id=X", "judgement I action=X ex_date=D5"], 5),
    ],
)
def test_an_event_is_found_under_the_day_that_it_took_effect(operator, lines, day):
    operator.two_shares(*lines, book="esg_leaders", A=[60] * 8, B=[40] * 8)
    assert [row.date for row in operator.ledger.divisors("I", every_night=True)] == [D[day]]
    assert ["X" in ids(operator, each) for each in (day, day + 1)] == [True, False]


def test_a_return_index_lists_its_dividends(operator):
    operator.two_shares(
        "derived_index GR kind=gross_return underlying=I",
        "derived_index DEC kind=decrement rate=5% underlying=GR",
        "derived_index PLAIN kind=decrement rate=5% underlying=I",
        "dividend A ex_date=D1 amount=1 id=OURS",
        "dividend_true_up A ex_date=D1 date=D2 amount=2 id=MORE",
        "dividend C ex_date=D1 amount=1 id=OTHER",
        C=[1] * 4,
    )
    found = [ids(operator, index=name, types=["dividend", "dividend_true_up"]) for name in ("GR", "DEC", "PLAIN", "I")]
    assert found == [["OURS", "MORE"]] * 2 + [[]] * 2


def page(operator, index="I"):
    operator.ledger.report(index, "report.html")
    return " ".join(re.sub("<[^>]*>", " ", Path("report.html").read_text().partition("<main>")[2]).split())


def test_the_report_lists_only_the_terms_that_stand(operator):
    operator.two_shares("special_dividend A ex_date=D1 amount=1.25 id=PAY", "amend PAY amount=7.75 id=SLIP")
    operator.add("cancel SLIP", "amend PAY amount=2.5")
    assert re.findall(r"amount=([\d.]+)", page(operator)) == ["2.5"]


def test_the_report_has_the_periods_figures(operator):
    operator.two_shares("company_data A date=D0 sector=Banks", A=[60, 85, 60, 70])
    text = page(operator)
    volatility = (sum((each - 0.05) ** 2 for each in (0.25, -0.2, 0.1)) / 2 * 252) ** 0.5
    assert f"+10.00% Volatility, a year {volatility:.2%} Largest drawdown 20.00%" in text
    assert "A 100.0000 10.00" in text
    assert "Banks 1 0.6364 (no sector) 1 0.3636" in text


def test_a_missing_close_has_a_weight_and_no_size(operator):
    operator.two_shares(B=[40, 40, 40, None])
    (row,) = operator.ledger.check()
    assert (row.kind, row.points, row.weight) == ("missing close", None, close_to(0.4))
    assert "(40.00% of I)" in said(operator.publish(3, allow_stale=True, reason="a test"))


def test_the_report_owns_up_to_an_absorption(operator):
    operator.two_shares(A=[60] * 6, B=[40] * 6).publish(2)
    operator.late("special_dividend A ex_date=D1 amount=5")
    operator.settle("absorb")
    operator.ledger.report("I", "late.html", start=D[2])
    assert all(
        text in Path("late.html").read_text() for text in ("That step is no return", "stands published at 1,000")
    )
