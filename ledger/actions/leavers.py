"""Step 1 of a night: who leaves an index, at what exit value, and who takes their place."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction

from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.effect import Exit
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.actions.treatment import TREATMENTS, Turn
from indexledger.ledger.actions.treatments.merger import joining_price, offer
from indexledger.ledger.actions.treatments.spin_off import parent_ceases
from indexledger.ledger.events.actions import SpinOff
from indexledger.ledger.values.composition import Composition, IneligibleChild
from indexledger.ledger.values.errors import Incalculable


def exits(index: str, composition: Composition, day: date, prices: AdjustedPrices) -> list[Exit]:
    """The leavers of the night that leads to a day, in the order of their codes."""
    if not composition.ineligible and day not in prices.schedule.with_leavers:
        return []
    cum = prices.calendar.before(day)
    leaving: dict[str, IneligibleChild | list[ScheduledAction]] = {
        g.security: g for g in composition.ineligible if prices.closes.has_any(g.security, g.ex_date, cum)
    }
    ordered: dict[str, list[ScheduledAction]] = {}
    for item in ordered_exits(index, day, prices):
        ordered.setdefault(item.action.security, []).append(item)
    leaving |= ordered
    found = {}
    for security in prices.schedule.touched(day) & composition.members:
        if exit_ := _wholly_ineligible(prices.schedule.going_ex(security, day), composition):
            found[security] = exit_
    gone = leaving.keys() | found.keys()
    for security in filter(composition.__contains__, leaving):
        cause = leaving[security]
        if isinstance(cause, IneligibleChild):
            found[security] = Exit(security, "spin_off", (cause.entry,), "not eligible: leaves at its first close")
        else:
            item = _prevailing(cause)
            found[security] = TREATMENTS[item.action.TYPE].apply(item, item.action, gone, prices)
    return [found[security] for security in sorted(found)]


def ordered_exits(index: str, day: date, prices: AdjustedPrices) -> Iterator[ScheduledAction]:
    """The mergers and removals of a night that apply to an index, whether or not it holds their securities."""
    for item in prices.schedule.exits.get(day, ()):
        if item.applies_to(index) and item.treatment != "ignore":
            yield item


def _wholly_ineligible(items: list[ScheduledAction], composition: Composition) -> Exit | None:
    """The exit of a parent that splits up into companies of which none is to stay (AEX 6.3, ESG 5.1.3)."""
    spin_offs = [(item, item.action) for item in items if isinstance(item.action, SpinOff)]
    if not parent_ceases(items) or any(terms.eligible or terms.child in composition for _, terms in spin_offs):
        return None
    entries = tuple(entry for item, _ in spin_offs for entry in item.entries)
    summary = "splits up into companies that are not eligible: leaves at its last price"
    return Exit(items[0].action.security, "spin_off", entries, summary)


def _prevailing(items: list[ScheduledAction]) -> ScheduledAction:
    """The exit that counts. Ruling: a merger overrides a removal, and a removal from this index a general one."""

    def rank(item: ScheduledAction) -> tuple[Turn, bool]:
        return item.turn[0], not getattr(item.action, "index", None)

    first, *rest = sorted(items, key=rank)
    if rest and rank(rest[0]) == rank(first):
        raise Incalculable(
            f"{first.id} and {rest[0].id} both take {first.action.security} out before {first.day}; "
            "cancel one, or append a judgement that ignores it"
        )
    return first


def exit_value(exit_: Exit, day: date, prices: AdjustedPrices) -> tuple[Fraction, Fraction]:
    """What a leaver's share is worth in the night before a day, and how much of that leaves the index."""
    cum = prices.calendar.before(day)
    if exit_.bid and exit_.bid.acquirer:
        in_shares, in_cash = offer(exit_.bid, joining_price(exit_.bid.acquirer, day, prices), cum, prices)
        return in_shares + in_cash, in_cash
    price = prices.required(exit_.security, cum) if exit_.price is None else exit_.price
    return price, price
