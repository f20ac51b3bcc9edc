"""Warns of a hedge that sells a currency which the index below it does not hold. That is a bet, and no hedge."""

from collections.abc import Iterator, Sequence
from datetime import date

from indexledger.ledger.events.actions import Merger, Removal
from indexledger.ledger.events.derived import DerivedIndex, ParameterChange
from indexledger.ledger.events.indices import ConstituentChange, PriceIndex, Review
from indexledger.ledger.events.reference import SecurityChange
from indexledger.ledger.index.holdings import Holdings
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import major
from indexledger.ledger.source import Change
from indexledger.ledger.values.calendars import DAY, EARLIEST
from indexledger.ledger.values.errors import Incalculable, some

_TO_TAKE_EFFECT = 7 * DAY


def hedges_without_exposure(market: Market, changes: Sequence[Change]) -> Iterator[str]:
    """The hedges that a write defines so, or whose last holding in the currency it takes out."""
    facts, events = market.facts, [change.after for change in changes if change.after]
    bearing = (
        DerivedIndex | ParameterChange | PriceIndex | Review | ConstituentChange | Merger | Removal | SecurityChange
    )
    if not (events := [event for event in events if isinstance(event, bearing) and event.reaches_from]):
        return
    for hedge in (fact.event for fact in facts.all(DerivedIndex) if fact.event.hedge_currency):
        if not isinstance(root := facts.root(hedge.index), PriceIndex):
            continue  # whose holdings the ledger does not know
        defining = [event for event in events if event.ABOUT == "index" and event.subject == hedge.index]
        others = [event for event in events if event.ABOUT == "security" or event.subject == root.index]
        if not (defining or others):
            continue
        days = (market.base_day(hedge.index), *(event.day or EARLIEST for event in defining))
        since = max(*days, market.closes.last_day or EARLIEST) if defining else min(e.day or EARLIEST for e in others)
        day = max([since, *(event.day + _TO_TAKE_EFFECT for event in others if event.day)])
        sold = major(facts.parameters_on(hedge.index, day).hedge_currency or "")[0]
        held = _currencies(market, root, day)
        if held and sold not in held and (defining or sold in _currencies(market, root, since - DAY)):
            yield (
                f"{hedge.index} sells {sold} forward, but {root.index} holds nothing in {sold}, only in "
                f"{some(sorted(held))}; hedge_currency is the currency of the holdings to be hedged"
            )


def _currencies(market: Market, index: PriceIndex, day: date) -> set[str]:
    try:
        held = Holdings(market).on(index.index, day)
    except Incalculable:  # weights have no shares until their closes are in
        reviews = market.facts.between(Review, None, day - DAY, [index.index])
        held = reviews[-1].event.constituents if reviews else index.constituents
    return {major(market.facts.currency(code, day))[0] for code in held.securities}
