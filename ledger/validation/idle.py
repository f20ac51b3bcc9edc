"""Warnings on entries that have no effect, whether they were recorded so or a later entry has left them so."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from indexledger.ledger.events.actions import Dividend, DividendTrueUp, Merger, Removal, SpinOff
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.derived import ConfirmedClose, ParameterChange
from indexledger.ledger.events.indices import Cessation, ConstituentChange, Judgement, Review
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.constituent_changes import without_effect
from indexledger.ledger.index.holdings import Holdings
from indexledger.ledger.index.market import Market
from indexledger.ledger.source import Change, Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import Incalculable


def idle_entries(market: Market, changes: Sequence[Change]) -> Iterator[str]:
    holdings = Holdings(market)
    yield from _judgements(market.facts, changes)
    yield from _true_ups(market, changes)
    for fact in _constituent_changes_touched(market.facts, changes):
        with suppress(Incalculable):  # without prices, who is held is not always known yet
            yield from _constituent_change(fact, holdings)
    for id_, _, event in changes:
        yield from _after_cessation(id_, event, market) if event else ()
        with suppress(Incalculable):
            yield from _removal(id_, event, holdings) if isinstance(event, Removal) else ()


def _judgements(facts: Facts, changes: Sequence[Change]) -> Iterator[str]:
    written = {change.id for change in changes}
    for id_, _, judgement in (fact for fact in facts.all(Judgement) if {fact.id, fact.event.action} & written):
        if not (action := facts.source.find(judgement.action)):
            yield f"{id_} has no effect on {judgement.index}, as {judgement.action} is cancelled"
        elif not action.event.day:
            yield (
                f"{id_} has no effect on {judgement.index} while the bid {action.id} for {action.event.subject} is "
                "pending or has lapsed; amend the bid with accepted or after_close"
            )


def _true_ups(market: Market, changes: Sequence[Change]) -> Iterator[str]:
    written = {change.id for change in changes}
    events = (event for change in changes for event in (change.before, change.after))
    paying = {event.security for event in events if isinstance(event, Dividend | DividendTrueUp)}
    for fact in (fact for fact in market.facts.all(DividendTrueUp) if fact.event.security in paying):
        code, found = fact.event.security, market.true_ups.candidates(fact)
        if len(found) != 1 and any(isinstance(change.before, Dividend) for change in changes):
            yield f"{fact.id} has no effect, as {code} has no dividend of {fact.event.ex_date} now; amend or cancel it"
        elif len(found) == 1 and fact.id in written:
            twins = [each.id for each in market.true_ups.of(found[0]) if each.event.date == fact.event.date]
            if len(twins) > 1:
                yield f"{code}'s dividend {found[0].id} has several true-ups on {fact.event.date}; {twins[-1]} is final"


def _constituent_changes_touched(facts: Facts, changes: Sequence[Change]) -> Iterator[Fact[ConstituentChange]]:
    """Those of the write itself, and the later ones that its exits, judgements and reviews bear on."""
    bearing = (Merger, Removal, SpinOff, Judgement, Review, ConstituentChange)
    if not (events := [change.after for change in changes if isinstance(change.after, bearing)]):
        return
    since = min(event.reaches_from or LATEST for event in events)
    actions = [f.event for e in events if isinstance(e, Judgement) and (f := facts.source.find(e.action))]
    named = {code for event in (*events, *actions) if not isinstance(event, Review) for code in event.named("security")}
    reviews = {(event.index, event.after_close) for event in events if isinstance(event, Review)}
    for fact in facts.between(ConstituentChange, max(since - 14 * DAY, EARLIEST)):
        if fact.event.security in named or (fact.event.index, fact.event.after_close) in reviews:
            yield fact


def _constituent_change(fact: Fact[ConstituentChange], holdings: Holdings) -> Iterator[str]:
    index, code, stream = fact.event.index, fact.event.security, holdings.stream(fact.event.index)
    night, schedule = stream.pricing.prices.calendar.after(fact.event.after_close), stream.pricing.prices.schedule
    held = holdings.on(index, fact.event.after_close)
    if cause := without_effect(stream, held, night).get(fact.id):
        yield f"{fact.id} has no effect, as {code} leaves {index} that night, by {cause}"
    elif code not in held:
        for item in schedule.exits_of.get(code, ()):
            if isinstance(item.action, Merger) and item.treatment != "ignore" and item.day < night:
                yield f"{fact.id} brings {code} into {index}, though {item.id} bought it out; is that meant?"


def _removal(id_: str, removal: Removal, holdings: Holdings) -> Iterator[str]:
    if removal.index is None or removal.security in holdings.on(removal.index, removal.after_close):
        return
    pending = holdings.market.facts.between(Review, removal.after_close, subjects=[removal.index])
    if not any(f.event.stated_at <= removal.after_close and removal.security in f.event.constituents for f in pending):
        yield f"{id_} has no effect, as {removal.index} does not hold {removal.security} on {removal.after_close}"


def _after_cessation(id_: str, event: Event, market: Market) -> Iterator[str]:
    if isinstance(event, Review | ConstituentChange | ParameterChange | ConfirmedClose) and event.day:
        for terms in market.facts.lineage(event.index):
            for last in (fact.event.after_close for fact in market.facts.about(Cessation, terms.index)):
                if event.day > last or (event.day == last and event.DATED == "after_close"):
                    yield f"{id_} has no effect, as {terms.index} ceases after the close of {last}"
