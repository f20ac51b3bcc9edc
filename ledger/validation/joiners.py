"""Warnings on who is to join an index between reviews."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from indexledger.ledger.events.actions import Merger
from indexledger.ledger.events.indices import ConstituentChange, PriceIndex, Review
from indexledger.ledger.events.reference import Security
from indexledger.ledger.index.holdings import Holdings
from indexledger.ledger.index.market import Market
from indexledger.ledger.rulebooks.rulebook import Rulebook, Screen
from indexledger.ledger.source import Change
from indexledger.ledger.values.calendars import EARLIEST, LATEST
from indexledger.ledger.values.errors import Incalculable, some

_BENELUX = ("XAMS", "XBRU", "XLUX")  # ESG 4.2.1


def of_joiners(market: Market, changes: Sequence[Change]) -> Iterator[str]:
    holdings = Holdings(market)
    for id_, _, event in changes:
        with suppress(Incalculable):  # without prices, who is held is not always known yet
            if isinstance(event, Merger) and event.acquirer and event.eligible:
                yield from _acquirer(id_, event, event.acquirer, holdings)
            elif isinstance(event, ConstituentChange):
                yield from _change(id_, event, holdings)
            elif isinstance(event, Review | PriceIndex) and (stated := event.constituents).weights:
                unweighted = sorted(stated.members - stated.stated_weights.keys())
                if unweighted:
                    yield f"{event.index}: {some(unweighted)} given by shares, beside weights that add up without them"


def _acquirer(id_: str, bid: Merger, code: str, holdings: Holdings) -> Iterator[str]:
    """Warns of an acquirer that the book's own criteria would not let in (AEX 6.2.1, ESG 5.1.1)."""
    facts, day = holdings.market.facts, bid.last_day or bid.announced or holdings.market.closes.last_day or LATEST
    target, acquirer = (facts.security_on(each, day) for each in (bid.security, code))
    families = facts.family_of
    foreign = acquirer.currency != target.currency or acquirer.market not in (None, target.market)
    found = defaultdict(list)
    for terms in (fact.event for fact in facts.all(PriceIndex) if foreign or fact.event.index in families):
        book, family = facts.rulebook(terms.rulebook, day), families.get(terms.index)
        tiers = book.tiers(family.indices) if family else ()
        others = (tier for tier in tiers if terms.index in tiers and code in holdings.on(tier, day))
        why = _against(book, target, acquirer) or next((f"is in {tier}" for tier in others), None)
        if why and bid.security in (held := holdings.on(terms.index, day)) and code not in held:
            found[why].append(terms.index)
    for why, indices in found.items():
        yield (
            f"{code} {why}, so by the rule book it could not replace {bid.security} in {some(indices)}; "
            f"amend {id_} with eligible=false, or append a judgement of cash_bid"
        )


def _against(book: Rulebook, target: Security, acquirer: Security) -> str | None:
    """Why a book would bar an acquirer. What is true of the target as well does not count."""
    markets = book.markets or (_BENELUX if book.top_up_market else None)
    screens = [*book.screens, Screen("market", among=markets)]
    for field, words in (("currency", "is quoted in"), ("market", "has its main listing on")):
        value = getattr(acquirer, field)
        barred = (each for each in screens if each.figure == field and value and not each.admits(value))
        if value != getattr(target, field) and any(barred):
            return f"{words} {value}"
    return None


def _change(id_: str, change: ConstituentChange, holdings: Holdings) -> Iterator[str]:
    index, day, stream = change.index, change.after_close, holdings.stream(change.index)
    night = stream.pricing.prices.calendar.after(day)
    if night not in stream.reviews:
        held = holdings.on(index, day)
        if change.replaces and change.replaces not in held:
            yield f"{index} does not hold {change.replaces} on {day}, so {id_} will stop it; amend that"
        elif not (change.shares or change.replaces or change.security in held):
            yield f"{index} does not hold {change.security} on {day}, so {id_} needs shares; amend it"
    coming = stream.review(min((each for each in stream.reviews if each > night), default=EARLIEST))
    if coming and change.replaces in coming.event.constituents.members:
        yield f"{coming.id}, the next review of {index}, brings back {change.replaces}; amend it if that is not meant"
