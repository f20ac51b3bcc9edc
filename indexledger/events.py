"""Every event as a typed class. `Ledger.append` takes those that a file may hold, and `Ledger.entries` gives all.

A number may be given as an int, a float, a Decimal, a Fraction or text. `append` checks the terms as it does a file's.
"""

from indexledger.ledger.events.actions import (
    Action,
    BonusIssue,
    Dividend,
    DividendTrueUp,
    Merger,
    Reassessment,
    Removal,
    Resumption,
    RightsIssue,
    SelfTender,
    SpecialDividend,
    SpinOff,
    Split,
    Suspension,
)
from indexledger.ledger.events.authority import Approval, ApprovalPolicy, ProposedWrite, Rejection, Signer
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.checks import Acknowledgement, CheckPolicy
from indexledger.ledger.events.corrections import (
    Absorption,
    Amend,
    Cancel,
    Correction,
    CorrectionPolicy,
    Lapse,
    Settlement,
)
from indexledger.ledger.events.derived import ConfirmedClose, DerivedIndex, ParameterChange
from indexledger.ledger.events.indices import (
    Cessation,
    Constituent,
    ConstituentChange,
    ExternalIndex,
    Judgement,
    PriceIndex,
    Review,
)
from indexledger.ledger.events.market import ExternalLevels, Fixings, InterestRates, Prices, Publication, Ticks
from indexledger.ledger.events.messages import Advice
from indexledger.ledger.events.reference import (
    MarketClosure,
    Security,
    SecurityChange,
    TradingCalendar,
    TradingHours,
    WithholdingRate,
)
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.events.selection import CompanyData, Family, Revision, Shareholding, StatedFigure

__all__ = [
    "Absorption",
    "Acknowledgement",
    "Action",
    "Advice",
    "Amend",
    "Approval",
    "ApprovalPolicy",
    "BonusIssue",
    "Cancel",
    "Cessation",
    "CheckPolicy",
    "CompanyData",
    "ConfirmedClose",
    "Constituent",
    "ConstituentChange",
    "Correction",
    "CorrectionPolicy",
    "DerivedIndex",
    "Dividend",
    "DividendTrueUp",
    "Event",
    "ExternalIndex",
    "ExternalLevels",
    "Family",
    "Fixings",
    "InterestRates",
    "Judgement",
    "Lapse",
    "MarketClosure",
    "Merger",
    "ParameterChange",
    "PriceIndex",
    "Prices",
    "ProposedWrite",
    "Publication",
    "Reassessment",
    "Rejection",
    "Removal",
    "Resumption",
    "Review",
    "Revision",
    "RightsIssue",
    "RulebookVersion",
    "Security",
    "SecurityChange",
    "SelfTender",
    "Settlement",
    "Shareholding",
    "Signer",
    "SpecialDividend",
    "SpinOff",
    "Split",
    "StatedFigure",
    "Suspension",
    "Ticks",
    "TradingCalendar",
    "TradingHours",
    "WithholdingRate",
]
