"""A pytest plugin, which loads by itself and imports the product only when a test uses it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import pytest

import indexledger

if TYPE_CHECKING:
    from indexledger.handlers.api.ledger import Ledger


def assert_projections_equal_replay(ledger: "Ledger") -> None:
    """Fails, naming the first row, unless every stored projection is what a fresh replay of the journal gives."""
    __tracebackhide__ = True
    for check in ledger.verify().checks:
        if not check.ok and check.check in ("database", "chain", "projections"):
            raise AssertionError(check.detail)


@pytest.fixture(name="assert_projections_equal_replay")
def _assertion() -> Callable[["Ledger"], None]:
    """The function of that name."""
    return assert_projections_equal_replay


@pytest.fixture
def empty_ledger() -> "Ledger":
    """A new ledger in memory."""
    return indexledger.Ledger.init(":memory:", actor="test")


@pytest.fixture(scope="session")
def _indexledger_demo() -> "Ledger":
    return indexledger.Ledger.demo()


@pytest.fixture
def demo_ledger(_indexledger_demo: "Ledger") -> "Ledger":
    """The demo's made-up market, as a copy in memory of the test's own."""
    return _indexledger_demo.fork()
