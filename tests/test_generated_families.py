"""What must hold where reviews, actions, late entries and settlements meet. SEEDS=n tries more seeds."""

import os
import random
import re
from collections import defaultdict
from functools import partial
from itertools import chain

import pytest
from indexledger.ledger.values.errors import Refused

from tests.families import BOOKS, CAP, DAYS, INDICES, TIERS, Generated
from tests.made_up import D
from tests.support import Operator, close_to, said

SEEDS = range(int(os.environ.get("SEEDS", 4)))
seeded = pytest.mark.parametrize(("seed", "book"), [(seed, list(BOOKS)[seed % len(BOOKS)]) for seed in SEEDS])


def by_day_and_index(ledger, **how):
    return {(row.date, row.index): row.level for row in ledger.levels(**how)}


def alike(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-9)


@seeded
def test_an_action_at_its_theoretical_price_or_a_review_moves_no_level(operator, seed, book):
    Generated(seed, book.replace("calm", "equal"), still=True).record(operator)
    for index in INDICES:
        assert operator.levels(index) == alike([1000] * DAYS), index


@seeded
def test_restating_a_share_as_two_changes_no_level_and_no_selection(operator, seed, book):
    plain, dice = Generated(seed, book), random.Random(seed)
    expected = by_day_and_index(plain.record(operator).ledger)
    active = sorted({code for line in plain.events for code in re.findall(r"C\d\d", line)})
    for day in (0, dice.choice([12, 18, 31, 33, 38, 51])):
        restated = Generated(seed, book, split=(dice.choice(active), day))
        assert by_day_and_index(restated.record(Operator(f"{day}.db")).ledger) == alike(expected)
        for ours, theirs in zip(restated.reviews, plain.reviews, strict=True):
            assert [(row.index, row.security) for row in ours.constituents] == [
                (row.index, row.security) for row in theirs.constituents
            ]


@seeded
def test_weights_add_up_under_the_cap_tiers_do_not_overlap_and_no_leaver_returns(operator, seed, book):
    family = Generated(seed, book)
    family.record(operator)
    for review in family.reviews:
        quarterly = book == "aex" and review.month == "2024-05"
        for index in INDICES:
            weights = [row.weight for row in review.constituents if row.index == index]
            assert sum(weights) == close_to(1)
            assert max(weights) <= CAP * (1.2 if quarterly else 1) + 1e-12
        tiered = [row.security for row in review.constituents if row.index in TIERS]
        assert len(tiered) == len(set(tiered))
    for day in (35, 55, DAYS - 1):
        left = {code for code, since in family.gone.items() if since <= day}
        assert all(left.isdisjoint(operator.shares(day, index)) for index in INDICES)


@seeded
def test_the_order_of_recording_changes_nothing_or_a_warning_says_why(operator, seed, book):
    family, dice = Generated(seed, book), random.Random(seed)
    expected = by_day_and_index(family.record(Operator("in-order.db")).ledger)
    by_action = defaultdict(list)  # a judgement cannot come before its action
    for line in family.events:
        by_action[re.search(r"CA-\d+", line)[0]].append(line)
    actions = dice.sample(list(by_action.values()), len(by_action))
    early, late = actions[:-3], actions[-3:]
    family.trade(family.declare(operator))
    for lines in early:
        operator.add(*lines)
    try:
        family.review(operator)
    except Refused as refusal:  # a company whose exit is not recorded yet has stopped trading
        assert "lacks closes that move" in str(refusal)
        operator.add(*chain(*late))
        family.review(operator)
    warnings = "".join(said(operator.add(*lines)) for lines in late)
    if by_day_and_index(operator.ledger) != expected:
        assert "is outdated" in warnings
        assert "review outdated" in [row.what for row in operator.ledger.agenda(start=D[0])]
        assert "is outdated" in said(operator.publish(DAYS - 1, dry_run=True, allow_stale=True, reason="a test"))
        family.review(operator)
    assert by_day_and_index(operator.ledger) == expected
    assert "review outdated" not in [row.what for row in operator.ledger.agenda(start=D[0])]


def mistakes(family, operator, dice):
    """Records some, and returns for each what puts it right."""
    undo = []
    for number in range(3):
        day, code = (
            dice.choice([3, 23, 24, 43, 44]),
            dice.choice([f"C{n:02}" for n in range(12) if f"C{n:02}" not in family.gone]),
        )
        if number:
            operator.add(f"special_dividend {code} ex_date=D{day} amount=0.0{number} id=wrong-{number}")
            undo.append(partial(operator.add, f"cancel wrong-{number}"))
        else:
            (right,) = (row for row in family.closes if row[:2] == (D[day], code))
            family.trade(operator, [(*right[:2], round(right[2] * dice.choice([0.8, 1.2]), 4), right[3])])
            undo.append(partial(family.trade, operator, [right]))
    return dice.sample(undo, len(undo))


@seeded
def test_after_restating_what_is_published_is_what_a_ledger_that_was_right_publishes(operator, seed, book):
    family, dice = Generated(seed, book), random.Random(seed)
    right = family.record(Operator("right.db"))
    right.publish(DAYS - 1)
    family.declare(operator).add(*family.events)
    family.trade(operator)
    corrections = mistakes(family, operator, dice)
    family.review(operator)
    for through, correct in zip((45, 56, DAYS - 1), corrections, strict=True):
        operator.publish(through)
        correct()
        family.review(operator)
        operator.settle("restate")
    assert by_day_and_index(operator.ledger, published=True) == alike(by_day_and_index(right.ledger, published=True))
    assert operator.ledger.verify().ok


@seeded
def test_any_settlement_closes_the_difference_and_only_restating_moves_the_past(operator, seed, book):
    family, dice = Generated(seed, book), random.Random(seed)
    family.record(operator)
    for through, correct in zip((46, 50, 57), mistakes(family, operator, dice), strict=True):
        operator.publish(through)
        before, decision = (
            by_day_and_index(operator.ledger, published=True),
            dice.choice(["restate", "forward", "absorb"]),
        )
        correct()
        operator.settle(decision)
        assert not operator.ledger.rerun().differences
        assert decision == "restate" or by_day_and_index(operator.ledger, published=True) == before
        for index in ("X4", "S7") if decision != "restate" else ():  # the next day is no split of the level
            assert 0.2 < operator.levels(index)[through + 1] / before[D[through], index] < 5
    assert operator.ledger.verify().ok
