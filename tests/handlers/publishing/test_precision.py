"""Published precision, where it meets delivery, the three settlements, level splits, `explain` and the pack."""

from datetime import date

import pytest

from tests.handlers.audit.test_evidence import assert_recalculates
from tests.made_up import D
from tests.packs import check
from tests.support import close_to, said

CENTS, CHAINED = "publication_policy decimals=2", "publication_policy decimals=2 chain_on_rounded=true"
GROSS = "derived_index GR kind=gross_return underlying=I"
# The level is 10 × A + 400. The second is the double just below 1,000.005.
CLOSES = {"A": [60, 60.0005, 60.1234, 61.11111], "B": [40] * 4}


@pytest.fixture
def cents(operator):
    operator.two_shares(CENTS, GROSS, **CLOSES).publish(3)
    return operator


def test_levels_are_published_and_delivered_rounded_and_calculated_in_full(cents):
    assert cents.published() == cents.published("GR") == [1000, 1000, 1001.23, 1011.11]
    assert cents.levels() == close_to([1000, 1000.005, 1001.234, 1011.1111])
    assert [row["level"] for row in cents.delivered(0, "levels")] == ["1000.00", "1000.00"]
    assert {row["divisor"] for row in cents.delivered(2, "closing")} == {"10.0"}
    assert cents.ledger.verify().ok


def test_tables_for_people_show_the_published_decimals(operator):
    operator.two_shares("publication_policy decimals=3", **CLOSES).publish(3)
    for command in ("levels", "levels --published", "series", "publications I", f"explain I --on {D[3]}"):
        assert "1,011.111 " in operator.run(*command.split()).stdout.replace("\n", " "), command


def test_a_series_has_its_own_policy_or_its_underlyings_or_the_ledgers(operator):
    built = [f"derived_index {name} kind=decrement rate=0 underlying={on}" for name, on in ("PI", "QP", "RX")]
    policies = "publication_policy decimals=0", "publication_policy P decimals=1 date=D2"
    operator.two_shares("external_index X", *built, *policies, **CLOSES).external(X=[100.123] * 4)
    operator.publish(3)
    assert {name: operator.published(name)[1:] for name in "IPQXR"} == {
        "I": [1000, 1001, 1011],
        "P": [1000, 1001.2, 1011.1],
        "Q": [1000, 1001.2, 1011.1],
        "X": [100.123] * 3,
        "R": [100] * 3,
    }


def test_a_correction_that_rounds_away_opens_no_difference(cents):
    assert not said(cents.correct(2, A=60.12345))
    assert not cents.ledger.rerun().differences
    cents.closes(4, A=[60], B=[40])
    cents.publish(4)
    assert cents.delivered(2, "levels")[1]["level"] == "1001.23" and cents.ledger.verify().ok
    assert_recalculates(cents.ledger, "I")
    assert check().stderr == ""


def test_a_restatement_publishes_todays_level_rounded(cents):
    """Moved by the difference, 1,001.23 would become 1,001.241 and not 1,001.245."""
    cents.correct(2, A=60.1245)
    rerun = cents.settle("restate")
    assert cents.published()[2] == 1001.25 and "1,001.23        1,001.25" in rerun.notices[0]
    assert cents.ledger.verify().ok


def test_after_a_forward_a_restatement_moves_by_the_new_difference(cents):
    cents.correct(2, A=61)
    cents.settle("forward")
    cents.correct(2, A=61.1)
    cents.settle("restate")
    assert cents.published()[2] == round(1001.23 * 1011 / 1010, 2) and cents.ledger.verify().ok


@pytest.mark.parametrize("policy", [CENTS, CHAINED])
@pytest.mark.parametrize("that_night", [(), ("special_dividend B ex_date=D4 amount=1",)])
def test_an_absorption_carries_on_from_the_published_level(operator, policy, that_night):
    operator.two_shares(policy, GROSS, *that_night, **CLOSES).publish(3)
    operator.late("special_dividend A ex_date=D2 amount=7 id=LATE")
    operator.settle("absorb")
    operator.closes(4, A=[61.11111], B=[40 - len(that_night)])
    operator.publish(4)
    assert [operator.levels(name)[4] for name in ("I", "GR")] == close_to([1011.11] * 2)
    assert_recalculates(operator.ledger, "I")
    assert check().stderr == "" and operator.ledger.verify().ok
    operator.late("cancel LATE")
    assert [row.date for row in operator.ledger.rerun().differences] == []


def test_a_policy_that_comes_after_publication_changes_nothing_that_stands(operator):
    operator.two_shares(**CLOSES).publish(2)
    assert "stand as they are" in said(operator.late(CENTS))
    operator.publish(3)
    assert operator.published() == [*operator.levels()[:3], 1011.11] and operator.ledger.verify().ok


def test_an_undated_policy_needs_a_reason_if_it_makes_published_closes_chain(operator):
    operator.two_shares(**CLOSES).publish(2)
    assert "give --reason" in operator.refusal(operator.add, CENTS + " chain_on_rounded=true")
    assert operator.add(CENTS).recorded


def test_so_does_one_that_ends_their_chaining_but_not_one_for_an_index_that_is_still_to_begin(operator):
    operator.two_shares(CENTS + " chain_on_rounded=true", "index Z base_date=D10 A:1", **CLOSES).publish(2)
    assert "give --reason" in operator.refusal(operator.add, "publication_policy I decimals=4")
    assert operator.add("publication_policy Z decimals=4 chain_on_rounded=true").recorded


def test_a_policy_that_makes_past_closes_chain_is_the_cause_of_a_difference(operator):
    operator.two_shares(CENTS + " id=P", "derived_index X9 kind=leverage underlying=I factor=9 interest=R", **CLOSES)
    operator.rates(R=[0])
    operator.publish(3)
    cause = operator.late("amend P chain_on_rounded=true").recorded[0].id
    assert {(row.index, row.causes) for row in operator.settle("restate").differences} == {("X9", (cause,))}
    assert operator.published("X9")[2] == 1011.07 and operator.ledger.verify().ok


@pytest.mark.parametrize(
    ("event", "divisor"),
    [
        ("special_dividend B ex_date=D3 amount=4", 9612.34 / 1001.23),
        ("review I after_close=D2 A:100 B:100", 10012.34 / 1001.23),
        ("constituent_change I after_close=D2 security=B shares=100", 10012.34 / 1001.23),
        ("removal B after_close=D2 price=10", 6012.34 / 701.23),
        ("removal B after_close=D2 price=0", 10),
        ("split B ex_date=D3 new=2 old=1", 10),
    ],
)
def test_a_chained_divisor_is_set_to_the_rounded_level_if_the_night_changes_anything(operator, event, divisor):
    operator.two_shares(CHAINED, GROSS, "dividend A ex_date=D3 amount=1", event, **CLOSES).publish(3)
    assert operator.divisors()[3] == close_to(divisor)
    price = operator.levels()[3]
    assert operator.levels("GR")[3] == close_to(1001.23 * (round(price, 2) + 100 / divisor) / 1001.23)
    for name in ("I", "GR"):
        points = sum(step.points or 0 for step in operator.ledger.explain(name, D[3]))
        assert points == close_to(operator.levels(name)[3] - operator.levels(name)[2])
    assert_recalculates(operator.ledger, "I")
    assert check().stderr == ""


def test_a_series_that_does_not_chain_reads_unrounded_levels_of_one_that_does(operator):
    copy = "derived_index COPY kind=decrement rate=0 underlying=GR", "publication_policy COPY decimals=2"
    operator.two_shares(CHAINED, GROSS, "dividend A ex_date=D1 amount=0.12345", *copy, **CLOSES)
    assert operator.levels("COPY") == close_to(operator.levels("GR"))


def leveraged(operator, underlying, *more, base=100):
    operator.add(
        "external_index X", f"derived_index L kind=leverage underlying=X factor=4 interest=R base_level={base}", *more
    )
    operator.rates(R=[0] * len(underlying))
    operator.external(X=underlying)
    return operator


def test_a_level_split_scales_the_rounded_level(operator):
    """It is tested on 4 April, day 23, and made after 19 April, day 34."""
    leveraged(
        operator, [100] * 34 + [100.011] * 2, CHAINED, "derived_index D kind=decrement rate=0 underlying=L", base=5
    )
    assert operator.levels("L")[34:] == close_to([5.0022, 5000])
    assert operator.levels("D")[34:] == close_to([5, 5])


def test_a_level_split_is_tested_on_the_rounded_close_before_and_after_it_is_published(operator):
    leveraged(operator, [100] * 36, CENTS, base=9.996)
    before = operator.levels("L")
    operator.publish(35)
    assert before[35] == operator.levels("L")[35] == 9.996 and not operator.ledger.rerun().differences


def test_the_floor_and_a_confirmed_close_are_published_as_they_are(operator):
    halted = "derived_index S kind=leverage underlying=X factor=2 interest=R threshold=80% on_threshold=suspend"
    leveraged(operator, [100, 70, 70], CHAINED, halted)
    assert "exactly as confirmed" in said(operator.add("confirmed_close S date=D1 level=41.2345"))
    operator.publish(2)
    assert {row["index"]: row["level"] for row in operator.delivered(1, "levels")} == {
        "L": "0.001",
        "S": "41.2345",
        "X": "70.0",
    }
    assert operator.ledger.verify().ok


@pytest.mark.parametrize("since", ["D0", "D22"])
def test_a_hedge_reads_the_rounded_levels_at_its_reference_point(operator, since):
    """Day 19 is the last of March."""
    hedge = "derived_index H kind=hedged underlying=I hedge_currency=USD"
    closes = [60 + day * 0.12345 for day in range(25)]
    operator.two_shares("security B currency=USD", f"{CHAINED} date={since}", hedge, A=closes, B=[40] * 25)
    operator.fx(USD=[1.1 + day / 1000 for day in range(25)])
    operator.fx("forward", USD=[1.13] * 25)
    price, hedged = ([round(level, 2) for level in operator.levels(name)] for name in "IH")
    assert D[19] == date(2024, 3, 29)
    assert operator.levels("H")[24] == close_to(hedged[19] * (price[24] / price[19] - (1.13 / 1.124 - 1)))


def test_within_the_day_a_chained_series_is_flat_while_its_underlying_is(operator):
    short = "derived_index S kind=leverage underlying=I factor=-3 interest=R"
    operator.two_shares(CHAINED, short, A=CLOSES["A"][:3], B=[40] * 3).rates(R=[0] * 3)
    operator.ticks(3, "09:00:00 A 60.1234", "09:00:00 B 40")
    assert {row.level for row in operator.ledger.intraday("S", D[3])} == {round(operator.levels("S")[2], 2)}


def test_a_policy_without_effect_or_given_twice_is_told(operator):
    assert "has no effect so far" in said(operator.add("external_index X", "publication_policy X decimals=2"))
    assert "amend" in operator.refusal(operator.add, "publication_policy X decimals=3")


def test_a_hedge_that_changes_within_a_month_keeps_its_gain_when_it_chains(operator):
    hedge = (
        "derived_index H kind=hedged hedge_currency=USD underlying=I",
        "parameter_change H date=D3 hedge_currency=GBP",
    )
    operator.two_shares("security A currency=USD", "security B currency=GBP", CHAINED, *hedge, A=[60] * 5, B=[40] * 5)
    operator.fx(USD=[1, 1.05, 1.1, 1.1, 1.1], GBP=[1] * 5)
    operator.fx("forward", USD=[1], GBP=[1])
    assert operator.levels("H")[2:] == pytest.approx([1036.36] * 3, abs=0.005)


def test_a_restatement_leaves_a_day_without_an_open_difference_as_it_was_published(operator):
    operator.two_shares(CENTS).publish(3)
    operator.correct(1, A=60.1006)
    operator.settle("forward")
    operator.correct(1, A=60.1014)
    operator.correct(3, A=61)
    operator.settle("restate")
    assert operator.published() == [1000, 1000, 1000, 1010]
    assert operator.ledger.verify().ok


def test_a_restatement_does_not_round_other_days_that_were_published_before_the_policy(operator):
    operator.two_shares(A=[60, 60.1234, 60.2345, 60.3456]).publish(3)
    operator.late(CENTS)
    operator.correct(2, A=60.23451)
    operator.correct(1, A=61)
    operator.settle("restate")
    assert operator.published() == close_to([1000, 1010, 1002.345, 1003.456])
    assert operator.ledger.verify().ok


@pytest.mark.parametrize("change", ["amend P decimals=2", "cancel P"])
def test_an_absorption_carries_on_from_the_level_as_it_was_published(operator, change):
    operator.two_shares("publication_policy id=P decimals=0", A=[60, 60, 60.04, 60.04, 60.04], B=[40] * 5).publish(3)
    operator.late(change, "special_dividend A ex_date=D2 amount=5")
    operator.settle("absorb")
    operator.publish(4)
    assert operator.published()[3:] == close_to([1000, 1000])
