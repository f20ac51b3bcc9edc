"""The names of the `indexledger` package."""

from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.tables.report import Reading
from indexledger.handlers.results.audit import AwaitedApproval, ImportedValue, PublishedLevel, SignerKey
from indexledger.handlers.results.corrections import (
    Break,
    Comparison,
    Difference,
    Notice,
    Recommendation,
    Rerun,
    Revised,
)
from indexledger.handlers.results.evening import ComingAction, Delivery, FindingRow
from indexledger.handlers.results.journal import Head, JournalEntry, LogEntry, Verification, VerificationStep
from indexledger.handlers.results.levels import DivisorChange, Due, IntradayLevel, Level, Position, SeriesSummary
from indexledger.handlers.results.messages import MessageOutcome, MessageReceipt
from indexledger.handlers.results.notifications import JournalEvent
from indexledger.handlers.results.reference import Listing, SecurityStep
from indexledger.handlers.results.reviews import (
    Backtest,
    BacktestPeriod,
    Candidate,
    ProForma,
    ReviewChange,
    ReviewLine,
    ReviewRecord,
    Rule,
)
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Impact, Receipt, Recorded
from indexledger.ledger.index.aggregate import Index
from indexledger.ledger.values.composition import Composition, Holding
from indexledger.ledger.values.errors import Fault, Refused
from indexledger.projections.explanation import Step

# Released names of classes that have others inside the product.
Check = VerificationStep
Finding = FindingRow
Proposal = Recommendation
ReviewProposal = ProForma

__all__ = [
    "AwaitedApproval",
    "Backtest",
    "BacktestPeriod",
    "Break",
    "Candidate",
    "Check",
    "ComingAction",
    "Comparison",
    "Composition",
    "Delivery",
    "Difference",
    "DivisorChange",
    "Due",
    "Fault",
    "Finding",
    "Head",
    "Holding",
    "Impact",
    "ImportedValue",
    "Index",
    "IntradayLevel",
    "JournalEntry",
    "JournalEvent",
    "Ledger",
    "Level",
    "Listing",
    "LogEntry",
    "MessageOutcome",
    "MessageReceipt",
    "Notice",
    "Position",
    "ProForma",
    "Proposal",
    "PublishedLevel",
    "ReadOptions",
    "Reading",
    "Receipt",
    "Recommendation",
    "Recorded",
    "Refused",
    "Rerun",
    "ReviewChange",
    "ReviewLine",
    "ReviewProposal",
    "ReviewRecord",
    "Revised",
    "Rule",
    "SecurityStep",
    "SeriesSummary",
    "SignerKey",
    "Step",
    "Table",
    "Verification",
    "VerificationStep",
]
