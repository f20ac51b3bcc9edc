"""Which events a series' levels rest on, and when an event takes effect."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import chain
from typing import cast

from attrs import evolve
from indexledger.handlers.reading.entries import entries_at, terms
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.journal import LogEntry
from indexledger.handlers.results.table import Table
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.events import subtypes
from indexledger.ledger.events.actions import Action
from indexledger.ledger.events.corrections import Absorption
from indexledger.ledger.events.derived import ConfirmedClose, ParameterChange
from indexledger.ledger.events.indices import Cessation, ConstituentChange, Judgement, PriceIndex, Review
from indexledger.ledger.events.reference import MarketClosure
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST
from indexledger.ledger.values.errors import Incalculable
from indexledger.projections.replay.roots import replay_from
from indexledger.projections.replay.true_ups import true_ups

_LONGEST_DELAY = 100 * DAY  # from an event's own date to its night


def actions_behind(view: View, index: str, first: date, last: date) -> set[str]:
    """The ids that the nights of a series' price index cite and, if it takes them in, those of its dividends."""
    if not isinstance(root := view.facts.root(index), PriceIndex):
        return set()
    store = view.store([index])
    ids = {id_ for night in store.nights(root.index, first, last) for each in night.adjustments for id_ in each.entries}
    ids |= {id_ for item in before_a_review(view.market, root, first, last) for id_ in item.entries}
    takers = [store.statuses[each.index] for each in view.facts.lineage(index) if each.traits.dividends]
    for status in takers:
        if status.first_day and status.last_day:
            since, until = max(first, status.first_day + DAY), min(last, status.last_day)
            for stretch in replay_from(view.market, store, root.index, since, until):
                ids |= {id_ for payment in stretch.income.payments for id_ in payment.item.entries}
            ids |= {each.fact.id for each in true_ups(view.market, store, root.index, since, until)}
    return ids


def before_a_review(market: Market, index: PriceIndex, first: date, last: date) -> Iterator[ScheduledAction]:
    """For the reviews that take effect in a period, their constituents' actions since they were stated (CALC 1.7)."""
    schedule, calendar = market.pricing(index).prices.schedule, market.calendar(index.index)
    for _, _, review in market.facts.between(Review, calendar.back_from(first, 1), last - DAY, [index.index]):
        for code in review.constituents.securities if review.stated_at < review.after_close else ():
            exits = (each for each in schedule.exits_of.get(code, ()) if each.applies_to(index.index))
            items = chain(exits, *schedule.ex_actions(code, review.stated_at).values())
            yield from (item for item in items if review.stated_at < item.day <= review.after_close)


def judged_action(facts: Facts, judgement: Judgement) -> Fact[Action] | None:
    """The action that a judgement is on, unless that is cancelled or is a bid without a date."""
    action = cast(Fact[Action] | None, facts.source.find(judgement.action))
    return action if action and action.event.day else None


def nights_of(market: Market, index: PriceIndex, action: Fact[Action]) -> list[date]:
    """The day on which an action counts for an index, and then the day on which it would without a judgement."""
    prices = market.pricing(index).prices, market.adjusted_prices(index.calendar, index.rulebook)
    return [item.day for each in prices if (item := each.schedule.item_of(action))]


def applied(view: View, index: str, first: date, last: date) -> Table[LogEntry]:
    """The events behind a series' levels in a period, on the terms that stand, apart from market data."""
    facts, lineage = view.facts, [each.index for each in view.facts.lineage(index)]
    ids = {facts.series[name].id for name in lineage} | actions_behind(view, index, first, last)
    for cls in (ParameterChange, ConfirmedClose, Absorption, Cessation):
        ids |= {fact.id for fact in facts.between(cls, first, last, lineage)}
    if isinstance(root := facts.root(index), PriceIndex):
        ids |= {fact.id for fact in facts.between(MarketClosure, first, last, [root.calendar])}
    standing = {fact.seq: fact.event for fact in map(facts.source.find, ids) if fact}
    rows = (
        evolve(row, terms=terms(standing[row.seq]), date=standing[row.seq].day)
        for row in entries_at(view, list(standing))
    )
    return Table(LogEntry, sorted(rows, key=lambda row: (row.date or date.min, row.seq)))


def taking_effect(market: Market, first: date, last: date) -> set[str]:
    """The ids of events whose own dates may lie outside a period, and that first count for some index within it."""
    return {id_ for id_, day in _nights(market, first) if first <= day <= last}


def _nights(market: Market, first: date) -> Iterator[tuple[str, date]]:
    """The day on which each event that is judged, or dated shortly before a day, first counts."""
    facts, period = market.facts, (max(first, EARLIEST + _LONGEST_DELAY) - _LONGEST_DELAY, first - DAY)
    changes: list[Fact[Review | ConstituentChange]] = [
        *facts.between(Review, *period),
        *facts.between(ConstituentChange, *period),
    ]
    for id_, _, change in changes:
        with suppress(Incalculable):  # beyond its calendar
            yield id_, market.calendar(change.index).after(change.after_close)
    actions = [fact for cls in subtypes(Action) for fact in facts.between(cls, *period)]
    actions += filter(None, (judged_action(facts, fact.event) for fact in facts.all(Judgement)))
    schedules = {market.pricing(fact.event).prices.schedule for fact in facts.all(PriceIndex) if actions}
    for item in (each for schedule in schedules for each in map(schedule.item_of, actions) if each):
        yield from ((id_, item.day) for id_ in item.entries)
