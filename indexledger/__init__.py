"""An event-sourced corporate-actions ledger for equity indices.

    ledger = Ledger.init("ledger.db")
    ledger.append("events.toml")
    ledger.import_prices("prices.csv")
    ledger.levels("AEX", known_at="2024-03-27T18:00Z")

Only the names here are public, and later releases keep them working.
"""

from handlers.api import Ledger
from handlers.files.options import ReadOptions
from handlers.files.report import Reading
from handlers.results import (
    Break,
    Candidate,
    Check,
    Comparison,
    Difference,
    DivisorChange,
    Due,
    Head,
    Impact,
    IntradayLevel,
    Level,
    Listing,
    LogEntry,
    Notice,
    Position,
    Proposal,
    Receipt,
    Recorded,
    Rerun,
    ReviewChange,
    ReviewLine,
    ReviewProposal,
    Revised,
    SecurityStep,
    SeriesSummary,
    Step,
    Table,
    Verification,
)
from ledger.errors import Fault, Refused

__all__ = [
    "Break",
    "Candidate",
    "Check",
    "Comparison",
    "Difference",
    "DivisorChange",
    "Due",
    "Fault",
    "Head",
    "Impact",
    "IntradayLevel",
    "Ledger",
    "Level",
    "Listing",
    "LogEntry",
    "Notice",
    "Position",
    "Proposal",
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
    "SecurityStep",
    "SeriesSummary",
    "Step",
    "Table",
    "Verification",
]
