"""The names of the `indexledger` package: `Ledger`, what it takes, and all that it returns."""
# ruff: noqa: F403, F405

from typing import TYPE_CHECKING

from indexledger.handlers.api.ledger import Ledger as Ledger
from indexledger.handlers.files.sheets.options import ReadOptions as ReadOptions
from indexledger.handlers.files.tables.report import Reading as Reading
from indexledger.handlers.results.audit import *
from indexledger.handlers.results.corrections import *
from indexledger.handlers.results.evening import *
from indexledger.handlers.results.journal import *
from indexledger.handlers.results.levels import *
from indexledger.handlers.results.messages import *
from indexledger.handlers.results.notifications import JournalEvent as JournalEvent
from indexledger.handlers.results.periods import *
from indexledger.handlers.results.reference import *
from indexledger.handlers.results.reviews import *
from indexledger.handlers.results.table import Table as Table
from indexledger.handlers.results.writes import *
from indexledger.ledger.index.aggregate import Index as Index
from indexledger.ledger.values.composition import Composition as Composition
from indexledger.ledger.values.composition import Holding as Holding
from indexledger.ledger.values.errors import Fault as Fault
from indexledger.ledger.values.errors import Refused as Refused
from indexledger.projections.steps import Step as Step

# Released names of classes that have others inside the product.
Check = VerificationStep
Finding = FindingRow
Proposal = Recommendation
ReviewProposal = ProForma

if not TYPE_CHECKING:  # a type checker cannot read a list that is worked out
    _OURS = {name for name, each in globals().items() if isinstance(each, type) and "indexledger" in each.__module__}
    __all__ = sorted(_OURS - {"Event", "Places", "FindingRow", "CatalogueEntry"})
