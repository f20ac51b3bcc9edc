"""A replay in several processes."""

import subprocess
import sys

import pytest

from tests import worlds
from tests.made_up import D
from tests.support import results

# In a process of its own, as a test runner's threads rule out a fork.
REBUILD = """
import os, sys
from indexledger import Ledger
from indexledger.projections.replay import workers
from indexledger.projections.stored.store import Store
workers._AT_A_TIME, take_in = 1, Store.take_in
Store.take_in = lambda store, gathered: (print(*gathered.statuses), take_in(store, gathered))
if sys.argv[2] == "die":
    os.register_at_fork(after_in_child=lambda: setattr(workers, "GatheringStore", lambda connection: os._exit(1)))
ledger = Ledger(sys.argv[1])
ledger.rebuild(workers=3)
assert ledger.verify(workers=2).ok
"""
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are forks")


def rebuild(operator, fate):
    return subprocess.run([sys.executable, "-c", REBUILD, operator.location, fate], capture_output=True, text=True)


def test_any_number_of_workers_gives_the_same_bits(any_operator):
    ledger = worlds.make(2).record(any_operator.ledger)
    any_operator.add("security Q", "index A1 A:1", "index Z Q:100", "derived_index ZGR kind=gross_return underlying=Z")
    any_operator.closes(Q=[50] * 6)
    ledger.close("Z", through=D[3])
    any_operator.late("special_dividend Q ex_date=D2 amount=1")
    any_operator.settle("absorb", "Z")
    expected, done = results(ledger), rebuild(any_operator, "live")
    assert done.returncode == 0, done.stderr
    assert {"X", "LEV", "Y"} <= set(done.stdout.split()) and "Z" not in done.stdout.split()
    assert results(ledger) == expected and ledger.verify(workers=1).ok


def test_a_worker_that_dies_leaves_the_ledger_as_it_was(any_operator):
    ledger = worlds.make(2).record(any_operator.ledger)
    expected = results(ledger)
    assert "a worker process died" in rebuild(any_operator, "die").stderr
    assert results(ledger) == expected and ledger.verify().ok
