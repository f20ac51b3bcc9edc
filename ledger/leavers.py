"""Step 1 of a night: who leaves an index, at what exit value, and who takes their place."""

from datetime import date
from fractions import Fraction

from attrs import frozen

from ledger.composition import Composition, Guest
from ledger.docket import Item
from ledger.errors import Incalculable
from ledger.events.actions import Merger, Removal, SpinOff
from ledger.exchange import CLOSING
from ledger.numbers import ZERO, percent, show
from ledger.prices import PriceBook
from ledger.treatments import parent_ceases


@frozen
class Exit:
    """`price` is None for the last known one. A share bid has a `bid` instead."""

    security: str
    kind: str
    entries: tuple[str, ...]
    summary: str
    price: Fraction | None = None
    bid: Merger | None = None


def exits(index: str, composition: Composition, day: date, prices: PriceBook) -> list[Exit]:
    """The leavers of the night that leads to a day, in the order of their codes."""
    if not composition.guests and day not in prices.docket.touched:
        return []
    cum = prices.calendar.before(day)
    leaving: dict[str, Guest | list[Item]] = {g.security: g for g in composition.guests if _traded(g, cum, prices)}
    ordered: dict[str, list[Item]] = {}
    for item in prices.docket.exits.get(day, ()):
        if getattr(item.action, "index", None) in (None, index) and item.treatment != "ignore":
            ordered.setdefault(item.action.security, []).append(item)
    leaving |= ordered
    found = {}
    for security in prices.docket.touched.get(day, set()) & composition.members:
        if exit_ := _wholly_ineligible(prices.docket.going_ex(security, day), composition):
            found[security] = exit_
    gone = leaving.keys() | found.keys()
    for security in filter(composition.__contains__, leaving):
        cause = leaving[security]
        if isinstance(cause, Guest):
            found[security] = Exit(security, "spin_off", (cause.entry,), "not eligible: leaves at its first close")
        elif isinstance((item := _prevailing(cause)).action, Merger):
            found[security] = _merger(item, item.action, item.action.acquirer in gone, prices)
        else:
            found[security] = _removal(item, prices.closes.suspended(security, cum))
    return [found[security] for security in sorted(found)]


def _traded(guest: Guest, cum: date, prices: PriceBook) -> bool:
    close = prices.closes.last(guest.security, cum)
    return close is not None and close.day >= guest.ex_date


def _wholly_ineligible(items: list[Item], composition: Composition) -> Exit | None:
    """AEX 6.3, ESG 5.1.3: if no company of a split-up is to stay, the parent leaves before it."""
    spin_offs = [(item, item.action) for item in items if isinstance(item.action, SpinOff)]
    if not parent_ceases(items) or any(terms.eligible or terms.child in composition for _, terms in spin_offs):
        return None
    entries = tuple(entry for item, _ in spin_offs for entry in item.entries)
    summary = "splits up into companies that are not eligible: leaves at its last price"
    return Exit(items[0].action.security, "spin_off", entries, summary)


def _prevailing(items: list[Item]) -> Item:
    """Ruling: a merger overrides a removal, and a removal from this index one from all."""

    def rank(item: Item) -> int:
        return 0 if isinstance(item.action, Merger) else 1 if getattr(item.action, "index", None) else 2

    first, *rest = sorted(items, key=rank)
    if rest and rank(rest[0]) == rank(first):
        raise Incalculable(
            f"{first.id} and {rest[0].id} both take {first.action.security} out before {first.day}; "
            "cancel one, or append a judgement that ignores it"
        )
    return first


def _removal(item: Item, suspended: bool) -> Exit:
    """AEX 6.2.2, ESG 5.1.2."""
    assert isinstance(item.action, Removal)
    price = item.action.price if item.judged_price is None else item.judged_price
    if price is not None:
        summary = f"leaves at a set price of {show(price)}"
    elif suspended:
        price, summary = ZERO, "suspended: leaves at zero"
    else:
        summary = "leaves at its last price"
    return Exit(item.action.security, "removal", item.entries, summary, price)


def _merger(item: Item, bid: Merger, acquirer_leaves: bool, prices: PriceBook) -> Exit:
    """AEX 6.2.1, ESG 5.1.1."""

    def for_cash(why: str) -> Exit:
        at = "its last price" if item.judged_price is None else f"a set price of {show(item.judged_price)}"
        return Exit(bid.security, "merger", item.entries, f"{why}: leaves at {at}", item.judged_price)

    if bid.acquirer is None:
        return for_cash("cash bid")
    if acquirer_leaves:
        return for_cash(f"{bid.acquirer} leaves too, so a cash bid")
    if item.treatment == "cash_bid" or item.judged_price is not None:
        return for_cash("treated as a cash bid")
    terms = f"{show(bid.ratio)} {bid.acquirer} a share"
    if bid.cash:
        terms += f" and {show(bid.cash)} {bid.currency or prices.currency(bid.security)}"
    if item.treatment != "share_bid":
        if not bid.eligible:
            return for_cash(f"{bid.acquirer} is not eligible, so a cash bid")
        if bid.cash:
            part = _share_part(item, bid, prices)
            terms += f", {percent(part)} in shares"
            if part < prices.rulebook.share_bid_from:
                return for_cash(f"{terms}, so a cash bid")
    return Exit(bid.security, "merger", item.entries, f"{terms}: replaced by {bid.acquirer}", bid=bid)


def _share_part(item: Item, bid: Merger, prices: PriceBook) -> Fraction:
    assert bid.acquirer and bid.announced
    price = prices.last_known(bid.acquirer, bid.announced) or bid.acquirer_price
    if price is None:
        raise Incalculable(f"merger {item.id} needs a price of {bid.acquirer} on or before {bid.announced}")
    in_shares, in_cash = offer(bid, price, bid.announced, prices)
    return in_shares / (in_shares + in_cash)


def offer(bid: Merger, acquirer_price: Fraction, day: date, prices: PriceBook) -> tuple[Fraction, Fraction]:
    """The share part and the cash part of a bid, in the target's currency at a day's closing rates."""
    assert bid.acquirer
    currency = prices.currency(bid.security)
    in_shares = bid.ratio * acquirer_price * prices.rates.exact(prices.currency(bid.acquirer), currency, CLOSING, day)
    return in_shares, bid.cash and bid.cash * prices.rates.exact(bid.currency or currency, currency, CLOSING, day)
