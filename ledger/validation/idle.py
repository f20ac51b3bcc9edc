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
from indexledger.ledger.values.calendars import EARLIEST, LATEST, LONGEST_CLOSURE
from indexledger.ledger.values.errors import Incalculable

_OF_AN_INDEX = Review, ConstituentChange, ParameterChange, ConfirmedClose


def idle_entries(market: Market, changes: Sequence[Change]) -> Iterator[str]:
    holdings = Holdings(market)
    yield from _judgements(market.facts, changes)
    yield from _true_ups(market, changes)
    for fact in _constituent_changes_touched(market.facts, changes):
        with suppress(Incalculable):  # without prices, who is held is not always known yet
            yield from _constituent_change(fact, holdings)
    for id_, _, event in changes:
        yield from _after_cessation(id_, event, market) if event else ()
        if isinstance(event, Cessation):
            for later in (fact for cls in _OF_AN_INDEX for fact in market.facts.about(cls, event.index)):
                yield from _after_cessation(later.id, later.event, market)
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
    facts, written = market.facts, {change.id for change in changes}
    events = [event for change in changes for event in (change.before, change.after)]
    judged = [fact.event for e in events if isinstance(e, Judgement) and (fact := facts.source.find(e.action))]
    paying = {event.security for event in (*events, *judged) if isinstance(event, Dividend | DividendTrueUp)}
    for fact in (fact for fact in facts.all(DividendTrueUp) if fact.event.security in paying):
        code, found = fact.event.security, market.true_ups.candidates(fact)
        if len(found) != 1:
            if any(isinstance(event, Dividend) for event in events):
                has = "several dividends" if found else "no dividend"
                yield f"{fact.id} has no effect, as {code} has {has} of {fact.event.ex_date} now; amend or cancel it"
            continue
        twins = [each.id for each in market.true_ups.of(found[0]) if each.event.date == fact.event.date]
        if len(twins) > 1 and fact.id in written:
            yield f"{code}'s dividend {found[0].id} has several true-ups on {fact.event.date}; {twins[-1]} is final"
        for id_, _, judgement in (each for each in facts.all(Judgement) if {each.id, fact.id} & written):
            if judgement.action == found[0].id and judgement.treatment:
                yield f"{fact.id} has no effect on {judgement.index}, as {id_} does not reinvest {found[0].id} there"


def _constituent_changes_touched(facts: Facts, changes: Sequence[Change]) -> Iterator[Fact[ConstituentChange]]:
    """Those of the write itself, and the later ones that its exits, judgements and reviews bear on."""
    bearing = (Merger, Removal, SpinOff, Judgement, Review, ConstituentChange)
    events: list[Event] = [change.after for change in changes if isinstance(change.after, bearing)]
    events += [change.before for change in changes if isinstance(change.before, Judgement)]
    events += [f.event for e in events if isinstance(e, Judgement) and (f := facts.source.find(e.action))]
    if not events:
        return
    since = min(event.day or LATEST for event in events)
    named = {code for event in events if not isinstance(event, Review) for code in event.named("security")}
    reviews = [event for event in events if isinstance(event, Review)]
    for fact in facts.between(ConstituentChange, max(since - LONGEST_CLOSURE, EARLIEST)):
        near = (abs(each.after_close - fact.event.after_close) for each in reviews if each.index == fact.event.index)
        if fact.event.security in named or any(days <= LONGEST_CLOSURE for days in near):
            yield fact


def _constituent_change(fact: Fact[ConstituentChange], holdings: Holdings) -> Iterator[str]:
    index, code, stream = fact.event.index, fact.event.security, holdings.stream(fact.event.index)
    night, schedule = stream.pricing.prices.calendar.after(fact.event.after_close), stream.pricing.prices.schedule
    held, review = holdings.on(index, fact.event.after_close), stream.review(night)
    reviewed = holdings.reviewed(review.event) if review else held
    if cause := without_effect(stream, held, reviewed, night).get(fact.id):
        yield f"{fact.id} has no effect, as {code} leaves {index} that night, by {cause}"
    elif review and code in held and code not in reviewed:
        yield f"{fact.id} brings {code} back into {index} as a joiner, though {review.id} drops it; is that meant?"
    elif code not in held:
        for item in schedule.exits_of.get(code, ()):
            if isinstance(item.action, Merger) and item.treatment != "ignore" and item.day < night:
                yield f"{fact.id} brings {code} into {index}, though {item.id} bought it out; is that meant?"


def _removal(id_: str, removal: Removal, holdings: Holdings) -> Iterator[str]:
    if removal.index is None or removal.security in holdings.on(removal.index, removal.after_close):
        return
    pending = holdings.market.facts.between(Review, removal.after_close, subjects=[removal.index])
    stated = (fact.event for fact in pending if fact.event.stated_at <= removal.after_close)
    stream = holdings.stream(removal.index)
    if not any(removal.security in stream.pending(review, removal.after_close) for review in stated):
        yield f"{id_} has no effect, as {removal.index} does not hold {removal.security} on {removal.after_close}"


def _after_cessation(id_: str, event: Event, market: Market) -> Iterator[str]:
    if isinstance(event, _OF_AN_INDEX) and event.day:
        for terms in market.facts.lineage(event.index):
            for last in (fact.event.after_close for fact in market.facts.about(Cessation, terms.index)):
                if event.day > last or (event.day == last and event.DATED == "after_close"):
                    yield f"{id_} has no effect, as {terms.index} ceases after the close of {last}"
