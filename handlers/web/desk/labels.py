"""The market's words for what a notice announces, and for the terms that it gives."""

from collections.abc import Mapping
from typing import NamedTuple


class Announcement(NamedTuple):
    """What a notice announces, the `type` of event that records it, and any terms that follow from that."""

    title: str
    type: str
    advice: str = ""
    terms: Mapping[str, str] = {}


_IN_SHARES = "If it stands in for the usual dividend, also record a judgement of ordinary_dividend on it."
# Each is listed under a word of `ledger.events.vocabulary`, which has the market's other words for it.
ANNOUNCEMENTS = {
    "Payments": {
        "cash_dividend": Announcement("Ordinary dividend", "dividend"),
        "special_dividend": Announcement("Special dividend", "special_dividend"),
        "capital_repayment": Announcement(
            "Capital repayment",
            "special_dividend",
            "If shares are consolidated too, also record that on the same ex-date.",
        ),
        "scrip": Announcement(
            "Dividend in cash or shares",
            "dividend",
            "Give the cash option (AEX 4.3.3). Without one, it is a stock dividend.",
        ),
        "dividend_true_up": Announcement("Final amount of a past dividend", "dividend_true_up"),
    },
    "Shares": {
        "stock_split": Announcement("Split", "split"),
        "reverse_split": Announcement(
            "Reverse split", "split", "For ten shares that become one, give 1 after and 10 before."
        ),
        "scrip_issue": Announcement("Bonus issue", "bonus_issue"),
        "stock_dividend": Announcement("Stock dividend", "bonus_issue", _IN_SHARES),
        "rights": Announcement("Rights issue", "rights_issue"),
        "buyback": Announcement("Buy-back offer", "self_tender", "Only an offer to all shareholders is recorded."),
    },
    "Companies": {
        "takeover": Announcement("Takeover or merger", "merger"),
        "demerger": Announcement("Spin-off", "spin_off", "Record one for each new company."),
        "full_demerger": Announcement(
            "Full demerger",
            "spin_off",
            "Record one for each new company. The parent does not go on.",
            {"parent_ceases": "true"},
        ),
        "name_change": Announcement("New name, code or currency", "security_change"),
    },
    "Listings": {
        "security": Announcement("New listing", "security"),
        "halt": Announcement("Suspension", "suspension"),
        "resumption": Announcement("Trading resumes", "resumption"),
        "delisting": Announcement("Delisting", "removal"),
        "addition": Announcement("Change of a constituent", "constituent_change"),
        "rebalance": Announcement("New composition", "review"),
        "market_closure": Announcement("Market closure", "market_closure"),
    },
}

_LABELS = {
    "ex_date": "Ex-date",
    "isin": "ISIN",
    "icb": "ICB code",
    "esg_score": "ESG score",
    "ucits": "UCITS limits",
    "after_close": "After the close of",
    "held": "For every so many held",
    "per": "The amount is per",
    "withholding": "Withholding tax",
    "split.new": "Shares after",
    "split.old": "For every so many before",
    "bonus_issue.new": "Free shares",
    "dividend.amount": "Gross amount a share",
    "special_dividend.amount": "Gross amount a share",
    "dividend_true_up.amount": "Final gross amount a share",
    "dividend_true_up.date": "Reinvested on",
    "rights_issue.new": "New shares offered",
    "rights_issue.price": "Subscription price",
    "rights_issue.dividend_disadvantage": "Dividend that new shares miss",
    "rights_issue.fungible": "New shares rank equally",
    "spin_off.security": "Parent",
    "spin_off.child": "New company",
    "spin_off.new": "Its shares received",
    "spin_off.price": "Its reference price",
    "spin_off.eligible": "It may stay in the index",
    "self_tender.price": "Offer price",
    "self_tender.fraction": "Part of the shares bought back",
    "merger.security": "Target",
    "merger.accepted": "Declared unconditional on",
    "merger.cash": "Cash a share",
    "merger.acquirer": "Bidder, if it pays in shares",
    "merger.new": "Bidder's shares",
    "merger.acquirer_price": "Bidder's price, if it has never traded",
    "merger.announced": "Announced on",
    "merger.after_hours": "Declared after hours",
    "merger.after_close": "Or leaves after the close of",
    "merger.eligible": "The bidder may join the index",
    "merger.lapsed": "Lapsed on",
    "removal.price": "Exit price",
    "removal.index": "Only from this index",
    "suspension.date": "First day without trading",
    "resumption.date": "First day of trading",
}


def label_of(type_: str, term: str) -> str:
    return _LABELS.get(f"{type_}.{term}") or _LABELS.get(term) or term.replace("_", " ").capitalize()
