"""Every event as a typed class. `Ledger.append` takes those that a file may hold, and `Ledger.entries` gives all.

A number may be given as an int, a float, a Decimal, a Fraction or text. `append` checks the terms as it does a file's.
"""
# ruff: noqa: F403, F405

from typing import TYPE_CHECKING

from indexledger.ledger.events import TYPES as _TYPES
from indexledger.ledger.events.actions import *
from indexledger.ledger.events.authority import *
from indexledger.ledger.events.base import Event as Event
from indexledger.ledger.events.checks import *
from indexledger.ledger.events.corrections import *
from indexledger.ledger.events.derived import *
from indexledger.ledger.events.indices import *
from indexledger.ledger.events.market import *
from indexledger.ledger.events.messages import *
from indexledger.ledger.events.policies import *
from indexledger.ledger.events.reference import *
from indexledger.ledger.events.rulebooks import *
from indexledger.ledger.events.selection import *

Correction = AmendOrCancel  # its released name

if not TYPE_CHECKING:  # a type checker cannot read a list that is worked out
    __all__ = sorted(["Action", "Constituent", "Correction", "Event", *(cls.__name__ for cls in _TYPES.values())])
