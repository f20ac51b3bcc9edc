"""Several vendors: whose value counts, where they disagree, and who is told."""

import csv
import random
from itertools import count

import pytest

from tests.made_up import D, write_csv
from tests.packs import check, unpacked
from tests.signers import four_eyes
from tests.support import Operator, close_to, event, results, said

POLICY = "source_policy vendors=ONE,TWO"


def quoted(operator, vendor, start=0, how=None, **closes):
    return operator.closes(start, {"vendor": vendor} | (how or {}), **closes)


def declared(operator, *more):
    operator.add("security A", "security B", "index I A:100 B:100", *more)
    return operator


@pytest.fixture
def disputed(operator):
    """The first vendor has A 8% too high on day 1, and lacks B on day 2."""
    quoted(declared(operator, POLICY), "ONE", A=[60, 64.8, 60], B=[40, 40, None])
    assert "ONE has 64.8, which counts, and TWO 60" in said(quoted(operator, "TWO", A=[60] * 3, B=[40, 40, 41]))
    return operator


def test_the_first_vendor_counts_the_next_stands_in_and_a_disagreement_stops_a_strict_close(disputed):
    assert disputed.levels() == [1000, 1048, 1010]
    (finding,) = disputed.ledger.check()
    assert (finding.date, finding.subject, finding.index, finding.points) == (D[1], "A", "I", close_to(48))
    assert "vendors disagree" in disputed.refusal(disputed.publish, 2, strict=True)


@pytest.mark.parametrize(("remedy", "level"), [("own value", 1001), ("withdrawal", 1000), ("acknowledgement", 1048)])
def test_each_remedy_settles_it(disputed, remedy, level):
    if remedy == "own value":
        disputed.closes(1, A=[60.1])
    elif remedy == "withdrawal":
        assert "ONE's, so name that" in disputed.refusal(disputed.ledger.withdraw, "prices", "A", D[1], reason="wrong")
        disputed.run("withdraw", "prices", "A", "--on", D[1], "--vendor", "ONE", "--reason", "wrong")
    else:
        disputed.ledger.acknowledge(disputed.ledger.check()[0].finding, reason="the exchange confirms it")
    disputed.publish(2, strict=True)
    assert disputed.published()[1] == close_to(level) and disputed.ledger.verify().ok


@pytest.mark.parametrize(("other", "found"), [(60.06, 0), (59.94, 0), (60.0601, 1), (59.9399, 1)])
def test_the_tolerance_is_a_part_of_the_value_that_counts_and_is_exact(operator, other, found):
    quoted(declared(operator, POLICY), "ONE", A=[60], B=[40])
    quoted(operator, "UNLISTED", A=[other])
    assert len(operator.ledger.check()) == found


def test_holding_replacing_and_showing_go_by_vendor(disputed):
    assert "recorded already" in quoted(disputed, "TWO", A=[60]).summary
    assert "give --replace" in disputed.refusal(quoted, disputed, "TWO", A=[61])
    quoted(disputed, "TWO", 1, {"replace": True, "reason": "corrected"}, A=[64.8])
    disputed.closes(1, A=[65])
    rows = disputed.rows("show", "prices", "A", "--from", D[1], "--to", D[1], "--all")
    assert [(row["vendor"], row["value"], row["status"]) for row in rows] == [
        ("ONE", "64.8", "outranked"),
        ("TWO", "60.0", "replaced"),
        ("TWO", "64.8", "outranked"),
        ("", "65.0", "standing"),
    ]
    assert [row.vendor for row in disputed.ledger.show("prices", "B")] == ["ONE", "ONE", "TWO"]


def test_a_policy_is_dated_and_one_for_the_kind_outranks_a_general_one(operator):
    assert "never count" in said(quoted(declared(operator), "ONE", A=[60, 61, 62, 63], B=[40] * 4))
    quoted(operator, "TWO", A=[60, 71, 72, 73])
    assert not operator.ledger.levels()
    operator.add(POLICY, "source_policy vendors=TWO,ONE kind=prices date=D2", "source_policy vendors=ONE date=D3")
    assert operator.levels() == [1000, 1010, 1120, 1130]
    assert "did you mean TWO" in said(quoted(operator, "TWOO", A=[60]))


def test_volume_comes_with_the_close_that_counts(operator):
    declared(operator, POLICY)
    for vendor, rows in {"TWO": [(D[0], "A", 60, 7), (D[1], "A", 60, 8)], "ONE": [(D[0], "A", 60, "")]}.items():
        operator.ledger.import_prices(write_csv("date,security,close,volume", rows), vendor=vendor)
    assert [(row.date, row.value) for row in operator.ledger.show("prices") if row.field == "volume"] == [(D[1], 8)]


def test_a_late_value_needs_a_reason_only_if_it_changes_what_counts(operator):
    quoted(declared(operator, POLICY), "TWO", A=[60] * 3, B=[40] * 3)
    operator.publish(2)
    quoted(operator, "ONE", A=[60] * 3)
    outranked = quoted(operator, "THREE", 1, A=[66]).recorded[0].id
    assert [(row.date, row.points) for row in operator.ledger.check()] == [(D[1], close_to(-60))]
    assert "is needed for 2024-03-05" in operator.refusal(quoted, operator, "ONE", B=[40, 41])
    cause = quoted(operator, "ONE", 1, {"reason": "late"}, B=[41]).recorded[0].id
    assert [row.causes for row in operator.settle("forward").differences] == [(cause,)] != [(outranked,)]
    operator.late("source_policy vendors=TWO date=D1")
    assert not operator.ledger.rerun().differences and operator.ledger.verify().ok


def test_rates_and_levels_have_vendors_too_and_all_that_is_handed_over_says_whose(operator):
    operator.add("security A", "security B currency=USD", "index I A:100 B:100", "external_index X", POLICY)
    operator.add("derived_index D kind=decrement rate=0 underlying=X")
    quoted(operator, "TWO", A=[60, 60], B=[40, 40])
    operator.closes(1, A=[60])
    for vendor, rate, level in (("ONE", 1.02, 510), ("TWO", 1, 500)):
        operator.fx(how={"vendor": vendor}, USD=[1, rate])
        operator.ledger.import_levels(write_csv("date,X", [(D[0], 500), (D[1], level)]), vendor=vendor)
    assert {row.subject: row.points for row in operator.ledger.check()} == close_to({"USD": 400 / 1.02 - 400, "X": 10})
    told = {name: " ".join(step.detail for step in operator.ledger.explain(name, D[1])) for name in "ID"}
    assert all(each in told["I"] for each in ("close from the operator", "close from TWO; rate of USD from ONE"))
    assert "level of X from ONE" in told["D"]
    operator.publish(1)
    pack = unpacked(operator.ledger)
    assert [row["vendor"] for row in csv.DictReader((pack / "closes.csv").open())] == ["TWO", "TWO", "", "TWO"]
    assert check().stderr == ""
    assert "only" in operator.refusal(operator.ledger.import_rates, write_csv("date,R", [(D[0], 1)]), vendor="ONE")


def test_a_policy_needs_approval_where_closes_do_and_another_vendor_overtakes_no_proposal(disputed):
    maker, checker = four_eyes(disputed, "prices")
    assert maker.add("source_policy vendors=TWO date=D1").proposal
    first, second = (quoted(maker, vendor, 3, A=[60]).proposal for vendor in ("TWO", "ONE"))
    checker.ledger.approve(second)
    checker.ledger.approve(first)


@pytest.mark.parametrize("seed", range(3))
def test_any_order_of_importing_gives_the_same_results(seed):
    dice, names = random.Random(seed), count()

    def closes():
        return {code: [dice.choice([None, dice.randrange(55, 65)]) for _ in range(30)] for code in "AB"}

    writes = [(vendor, closes()) for vendor in (None, "ONE", "TWO", "UNLISTED")]
    writes += [("TWO", {"A": [60], "B": [40]}), POLICY, "source_policy vendors=UNLISTED,TWO date=D22 kind=prices"]
    writes[2][1]["A"][0] = writes[2][1]["B"][0] = None

    def outcome():
        operator = declared(Operator(f"{next(names)}.db"))
        for write in dice.sample(writes, len(writes)):
            operator.add(write) if isinstance(write, str) else quoted(operator, write[0], **write[1])
        return results(operator.ledger), [row.finding for row in operator.ledger.check()]

    assert outcome() == outcome() == outcome()


@pytest.mark.parametrize("turned", ["ONE", "TWO"])
def test_a_pair_that_vendors_hold_opposite_ways_round_is_ranked_and_compared(operator, turned):
    operator.add("security A currency=USD", "index I A:100", POLICY)
    operator.closes(A=[60, 60])
    for vendor, rate in (("ONE", 1.25), ("TWO", 2)):
        rows = (
            [(D[0], "EUR", 1), (D[1], "EUR", 1 / rate)] if vendor == turned else [(D[0], "USD", 1), (D[1], "USD", rate)]
        )
        operator.ledger.import_fx(rows, vendor=vendor, base="USD" if vendor == turned else None)
    assert operator.levels() == close_to([1000, 800])
    (detail,) = (row.detail for row in operator.ledger.check() if "disagree" in row.detail)
    assert "ONE has 1.25, which counts, and TWO 2" in detail
    operator.ledger.import_fx([(D[1], "EUR", 0.625)], base="USD")
    assert operator.levels() == close_to([1000, 625]) and not any(
        "disagree" in row.detail for row in operator.ledger.check()
    )


@pytest.mark.parametrize("use", ["review I after_close=D4 shares_as_of=D1", "index J base_date=D3"])
def test_a_disputed_close_that_weights_rest_on_stops_a_strict_close_of_that_index(operator, use):
    weighted = event(use) | {"constituents": [{"security": code, "weight": 1} for code in "AC"]}
    declared(operator, POLICY, "security C", "index OTHER B:1").ledger.append(weighted)
    quoted(operator, "ONE", A=[60] * 5, B=[40] * 5, C=[10, 11, None, None, 11])
    quoted(operator, "TWO", C=[10, 10])
    assert any("vendors disagree" in row.detail for row in operator.ledger.check(weighted["index"]))
    assert not operator.ledger.check("OTHER")


def test_an_undated_policy_needs_a_reason_once_vendors_values_are_published(disputed):
    disputed.publish(2)
    assert "give --reason" in disputed.refusal(disputed.add, "source_policy kind=prices vendors=TWO,ONE")
