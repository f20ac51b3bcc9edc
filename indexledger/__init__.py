"""An event-sourced corporate-actions ledger for equity indices.

    ledger = Ledger.init("ledger.db")
    ledger.append("events.toml")
    ledger.import_prices("prices.csv")
    ledger.levels("AEX", known_at="2024-03-27T18:00Z")

Only the names here are public, and later releases keep them working.
"""

from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.files.options import ReadOptions
from indexledger.handlers.files.report import Reading
from indexledger.handlers.results.audit import AwaitedApproval, ImportedValue, PublishedLevel, SignerKey
from indexledger.handlers.results.corrections import Break, Comparison, Difference, Notice, Proposal, Rerun, Revised
from indexledger.handlers.results.evening import ComingAction, Delivery, Finding
from indexledger.handlers.results.journal import Check, Head, LogEntry, Verification
from indexledger.handlers.results.levels import DivisorChange, Due, IntradayLevel, Level, Position, SeriesSummary, Step
from indexledger.handlers.results.reference import Listing, SecurityStep
from indexledger.handlers.results.reviews import (
    Backtest,
    BacktestPeriod,
    Candidate,
    ReviewChange,
    ReviewLine,
    ReviewProposal,
    Rule,
)
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Impact, Receipt, Recorded
from indexledger.ledger.values.errors import Fault, Refused

__all__ = [
    "AwaitedApproval",
    "Backtest",
    "BacktestPeriod",
    "Break",
    "Candidate",
    "Check",
    "ComingAction",
    "Comparison",
    "Delivery",
    "Difference",
    "DivisorChange",
    "Due",
    "Fault",
    "Finding",
    "Head",
    "Impact",
    "ImportedValue",
    "IntradayLevel",
    "Ledger",
    "Level",
    "Listing",
    "LogEntry",
    "Notice",
    "Position",
    "Proposal",
    "PublishedLevel",
    "ReadOptions",
    "Reading",
    "Receipt",
    "Recorded",
    "Refused",
    "Rerun",
    "ReviewChange",
    "ReviewLine",
    "ReviewProposal",
    "Revised",
    "Rule",
    "SecurityStep",
    "SeriesSummary",
    "SignerKey",
    "Step",
    "Table",
    "Verification",
]
