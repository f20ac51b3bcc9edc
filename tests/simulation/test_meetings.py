"""The simulation draws every type of event, does everything to each, and lets every two of them meet."""

import os
from itertools import combinations

import pytest
from indexledger.ledger.events import TYPES
from indexledger.ledger.events.base import Reach

from tests.simulation.entries import ACTIONS
from tests.simulation.invariants import hold_throughout
from tests.simulation.simulation import DRAWN, PUBLISHING, Simulation, small_meetings

QUARTERS = [DRAWN[n::4] for n in range(4)]


def test_every_type_that_can_change_a_result_is_drawn():
    assert {name for name, type_ in TYPES.items() if type_.REACH is not Reach.NOTHING} <= set(DRAWN)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 1))))
def test_a_few_types_at_a_time(seed):
    hold_throughout(simulation := Simulation(seed + 2), small_meetings(seed + 2, 3))
    assert simulation.done["invariant", "scaling"]
    assert simulation.done["invariant", "client"] == simulation.done["invariant", "delivery"]


@pytest.mark.long
@pytest.mark.parametrize(("one", "other"), list(combinations(range(4), 2)))
def test_every_two_types_meet(one, other):
    """Any two types are in some two quarters. Half of these meetings come after their night is published."""
    types = QUARTERS[one] + QUARTERS[other]
    hold_throughout(simulation := Simulation(4 * one + other), [(types, (one + other) % 2)])
    assert simulation.met.keys() == set(combinations(sorted(types), 2))
    for type_ in set(types) - set(PUBLISHING):
        assert simulation.done[type_, "amended"] and simulation.done[type_, "cancelled"], type_
        assert simulation.done[type_, "judged"] or type_ not in ACTIONS, type_
        assert simulation.done[type_, "back-dated"] or not (one + other) % 2, type_
