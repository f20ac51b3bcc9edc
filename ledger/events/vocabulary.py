"""The market's own words for actions, and the events that record them."""

from difflib import get_close_matches

from indexledger.ledger.events import APPENDABLE

_IN_SHARES = "bonus_issue, with a judgement of ordinary_dividend if it stands in for the usual dividend"
_LEADS_TO = {
    ("stock_dividend", "share_dividend", "dividend_in_shares"): _IN_SHARES,
    ("scrip", "scrip_dividend", "optional_dividend", "choice_dividend"): (
        f"dividend, for the cash option (AEX 4.3.3); or, if there is none, {_IN_SHARES}"
    ),
    ("scrip_issue", "capitalisation_issue", "capitalization_issue", "free_shares", "bonus"): "bonus_issue",
    ("stock_split", "share_split", "forward_split", "subdivision"): "split",
    ("reverse_split", "reverse_stock_split", "consolidation", "share_consolidation"): (
        "split, with fewer new shares than old: ratio=1:10 makes ten shares one"
    ),
    ("cash_dividend", "interim_dividend", "final_dividend", "ordinary_dividend"): "dividend",
    (
        "capital_repayment",
        "repayment",
        "repayment_of_capital",
        "return_of_capital",
        "capital_return",
        "capital_reduction",
    ): ("special_dividend, with a split on the same ex-date if the shares are consolidated"),
    ("takeover", "take_over", "acquisition", "bid", "tender_offer", "exchange_offer", "squeeze_out"): "merger",
    ("delisting", "delist", "bankruptcy", "liquidation", "deletion"): "removal",
    ("demerger", "de_merger", "split_up", "spinoff", "spin_out"): (
        "spin_off, one for each child, with parent_ceases=true if the parent does not go on"
    ),
    ("buyback", "buy_back", "repurchase", "repurchase_offer"): "self_tender, if it is an offer to all shareholders",
    ("rights", "rights_offering", "open_offer"): "rights_issue",
    ("halt", "trading_halt"): "suspension",
    ("name_change", "ticker_change", "isin_change", "redenomination"): "security_change",
    ("addition", "replacement"): "constituent_change",
    ("rebalance", "rebalancing", "reconstitution"): "review",
}


def type_advice(word: str) -> str:
    """Advice on which event to record, to end a message about a word that is no type of event."""
    events = {spelling: event for spellings, event in _LEADS_TO.items() for spelling in spellings}
    close = get_close_matches(word, [*APPENDABLE, *events], n=1)
    if not close:
        return "; `indexledger template` lists them"
    return f"; record it as {events[close[0]]}" if close[0] in events else f"; did you mean {close[0]}?"


def synonyms(word: str) -> list[str]:
    """All the market's words for the action that it calls by one of them."""
    spellings = next((each for each in _LEADS_TO if word in each), ())
    plain = {each.replace("_", "").replace("z", "s"): each for each in reversed(spellings)}  # each in one spelling
    return [each.replace("_", " ") for each in spellings if each in plain.values()]
