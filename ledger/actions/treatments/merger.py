"""Cash, share and mixed bids."""

from collections.abc import Set
from datetime import date
from fractions import Fraction

from indexledger.ledger.actions.effect import Exit, Setting
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.actions.treatment import Turn, treatment
from indexledger.ledger.events.actions import Merger
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.values.calendars import LATEST
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import percent, show


@treatment(Merger, Turn.MERGERS, AEX="6.2.1", ESG="5.1.1")
def merger_exit(item: ScheduledAction, bid: Merger, leavers: Set[str], prices: Setting) -> Exit:
    """The target leaves for cash, or is replaced by its acquirer."""

    def for_cash(why: str) -> Exit:
        at = "its last price" if item.judged_price is None else f"a set price of {show(item.judged_price)}"
        return Exit(bid.security, "merger", item.entries, f"{why}: leaves at {at}", item.judged_price)

    if bid.acquirer is None:
        return for_cash("cash bid")
    if bid.acquirer in leavers:
        return for_cash(f"{bid.acquirer} leaves too, so a cash bid")
    if item.treatment == "cash_bid" or item.judged_price is not None:
        return for_cash("treated as a cash bid")
    terms = f"{show(bid.ratio)} {bid.acquirer} a share"
    if bid.cash:
        terms += f" and {show(bid.cash)} {cash_currency(bid, prices)}"
    if item.treatment != "share_bid":
        if not bid.eligible:
            return for_cash(f"{bid.acquirer} is not eligible, so a cash bid")
        if bid.cash:
            part = _share_part(item, bid, prices)
            terms += f", {percent(part)} in shares"
            if part < prices.schedule.rules(bid).share_bid_from:
                return for_cash(f"{terms}, so a cash bid")
    return Exit(bid.security, "merger", item.entries, f"{terms}: replaced by {bid.acquirer}", bid=bid)


def _share_part(item: ScheduledAction, bid: Merger, prices: Setting) -> Fraction:
    assert bid.acquirer and bid.announced
    price = prices.per_later_share(bid.acquirer, bid.announced, prices.calendar.before(item.day)) or bid.acquirer_price
    if price is None:
        raise Incalculable(f"merger {item.id} needs a price of {bid.acquirer} on or before {bid.announced}")
    in_shares, in_cash = offer(bid, price, bid.announced, prices)
    return in_shares / (in_shares + in_cash)


def offer(bid: Merger, acquirer_price: Fraction, day: date, prices: Setting) -> tuple[Fraction, Fraction]:
    """The share part and the cash part of a bid, in the target's currency at a day's closing rates."""
    assert bid.acquirer
    currency = prices.currency(bid.security, day)
    in_shares = (
        bid.ratio * acquirer_price * prices.rates.exact(prices.currency(bid.acquirer, day), currency, CLOSING, day)
    )
    return in_shares, bid.cash and bid.cash * prices.rates.exact(cash_currency(bid, prices), currency, CLOSING, day)


def cash_currency(bid: Merger, prices: Setting) -> str:
    return bid.currency or prices.currency(bid.security, bid.day or LATEST)


def joining_price(acquirer: str, day: date, prices: Setting) -> Fraction:
    price = prices.cum_price(acquirer, day)
    if price is None:
        cum = prices.calendar.before(day)
        raise Incalculable(f"{acquirer} has no price on or before {cum}; give the merger an acquirer_price")
    return price
