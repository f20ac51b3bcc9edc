"""Which entries, or which change of edition, made a series differ."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from datetime import date
from functools import lru_cache

import numpy as np
from attrs import evolve, frozen
from indexledger.ledger.events.actions import Dividend, DividendTrueUp
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import CorrectionPolicy, Lapse, Settlement
from indexledger.ledger.events.indices import Judgement, Series
from indexledger.ledger.events.market import Packed, Publication, Quoted
from indexledger.ledger.events.reference import SecurityChange, TradingCalendar, WithholdingRate
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.quotes import hold_the_same
from indexledger.ledger.market_data.source_policies import SourcePolicies
from indexledger.ledger.rulebooks.builtin import BUILT_IN
from indexledger.ledger.source import Change, Source, Supposing
from indexledger.ledger.values.calendars import EARLIEST, LATEST, day_of
from indexledger.projections.replay import scope
from indexledger.projections.replay.projector import Projector
from indexledger.projections.stored.standings import comparison, differs, spread
from indexledger.projections.stored.store import Store
from indexledger.projections.stored.trial import TrialStore

_MOST_TRIED = 50
"""Each event that is tried costs a replay. Beyond this many, all that can reach a series are named."""
_KEPT = 4  # markets, each of which may come to hold every close


class Alternatives:
    """Markets on other facts than today's. They are cached, as the cases of one correction need the same few."""

    def __init__(self, market: Market) -> None:
        self.market, self._source = market, market.facts.source
        self.known_at, self.without = lru_cache(_KEPT)(self._known_at), lru_cache(_KEPT)(self._without)

    def _known_at(self, seq: int) -> Market:
        return Market(Facts(self._source.at(seq)))

    def _without(self, id_: str, seq: int) -> Market:
        """The market with one event as it was before entry `seq`."""
        instead = {id_: self._source.at(seq - 1).find(id_)}
        return Market(Facts(Supposing(self._source, instead)), self.market.restating)


@frozen
class Cause:
    """An entry, and the first day of each series that it can have changed."""

    seq: int
    change: Change
    reaches: dict[str, date]


def reaches(changes: dict[int, Change], market: Market, store: Store, names: Sequence[str]) -> Iterator[Cause]:
    """For each change, those of the series that it can have moved."""
    facts = market.facts
    lineages = {name: facts.lineage(name) for name in names}
    roots = {lineage[-1].index for lineage in lineages.values()}
    for seq, change in changes.items():
        event = change.after or change.before
        if isinstance(event, Publication | Settlement | Lapse | CorrectionPolicy):
            continue
        if isinstance(event, Quoted) and _is_outranked(event, seq, facts.source):
            continue
        starts = scope.starts([change], market, store, roots, lapses=False)
        reached = {}
        for name, lineage in lineages.items():
            taken = {terms.traits.dividends for terms in lineage}
            judged = any(facts.about(Judgement, terms.index) for terms in lineage)
            converts = any(getattr(each, "currency", None) for each in (change.before, change.after))
            if isinstance(event, WithholdingRate | SecurityChange) and "net" not in taken and not converts:
                continue
            if isinstance(event, Dividend | DividendTrueUp) and not any(taken) and not judged:
                continue
            if (day := min(starts.get(terms.index, LATEST) for terms in lineage)) < LATEST:
                reached[name] = max(day, EARLIEST)
        if reached:
            yield Cause(seq, change, reached)


def _is_outranked(batch: Quoted, seq: int, source: Source) -> bool:
    """Whether an entry left every value that counts as it was."""
    vendors = batch.vendor or SourcePolicies(source, batch.TYPE)
    return bool(vendors) and hold_the_same(source.at(seq - 1), source.at(seq), batch)


def effective(
    candidates: list[Cause],
    alternatives: Alternatives,
    store: Store,
    last_days: Mapping[str, date],
    explained: Set[str],
) -> list[Cause]:
    """The candidates that are causes. An event is a cause if leaving it out changes a level up to a series' last day.

    The `explained` series have another cause already.
    """
    market, by_event = alternatives.market, defaultdict(list)
    candidates = list(_not_undone(candidates, market.facts))
    for cause in candidates:
        by_event[cause.change.id].append(cause)
    if len(by_event) > _MOST_TRIED or (len(by_event) == 1 and not explained):
        return candidates
    lineage = {terms.index for name in last_days for terms in market.facts.lineage(name)}
    found = []
    for id_, causes in by_event.items():
        made = causes[0].change.after if causes[0].change.before is None else None
        if (
            isinstance(made, Series | TradingCalendar)
            or _defines_a_book(made, market.facts)
            or _is_orphaned(causes[0].change.before, market.facts)
        ):
            found += causes  # the facts make no sense without it
            continue
        without, trial = alternatives.without(id_, causes[0].seq), TrialStore(store)
        starts = scope.starts([cause.change for cause in causes], market, store, lineage)
        Projector(without, trial).run({name: day for name, day in starts.items() if name in lineage}, only=lineage)
        moved = {name: day for name, last in last_days.items() if (day := _first_moved(name, last, store, trial))}
        found += [evolve(cause, reaches=moved) for cause in causes if moved]
    # Two entries may each be enough alone, so that leaving out either changes nothing.
    unexplained = last_days.keys() - explained - {name for cause in found for name in cause.reaches}
    named = {cause.seq: cause for cause in found}
    for cause in candidates:
        if reached := {name: day for name, day in cause.reaches.items() if name in unexplained}:
            named[cause.seq] = evolve(cause, reaches=reached | named.get(cause.seq, evolve(cause, reaches={})).reaches)
    return [named[seq] for seq in sorted(named)]


def _not_undone(candidates: list[Cause], facts: Facts) -> Iterator[Cause]:
    """Leaves out an event that is as it was before. As a cause, it would make a settlement lapse when it is made."""
    before: dict[tuple[str, str], Event | None] = {}
    for cause in candidates:
        id_, reached = cause.change.id, {}
        now = fact.event if (fact := facts.source.find(id_)) else None
        for name, day in cause.reaches.items():
            then = before.setdefault((id_, name), cause.change.before)
            if then is not now and (isinstance(now, Packed) or then != now):
                reached[name] = day
        if reached:
            yield evolve(cause, reaches=reached)


def _defines_a_book(event: Event | None, facts: Facts) -> bool:
    if not isinstance(event, RulebookVersion) or event.rulebook in BUILT_IN:
        return False
    return len(facts.about(RulebookVersion, event.rulebook)) == 1


def _first_moved(name: str, last: date, store: Store, trial: Store) -> date | None:
    ours, theirs = store.history(name), trial.history(name)
    days = np.arange(min([*ours.days[:1], *theirs.days[:1], last.toordinal()]), last.toordinal() + 1)
    moved = days[differs(spread(ours, days, ours.level), spread(theirs, days, theirs.level))]
    return day_of(moved[0]) if len(moved) else None


def by_edition(names: Collection[str], then: Market, store: Store) -> dict[str, date]:
    """The first day on which today's calculation, on what was known earlier, departs from what stood then."""
    lineage, trial = {terms.index for name in names for terms in then.facts.lineage(name)}, TrialStore(store)
    Projector(then, trial).run(dict.fromkeys(lineage, EARLIEST), only=lineage)
    compared = {name: comparison(then.published, trial, name, EARLIEST) for name in names if name in lineage}
    return {name: day_of(each.days[each.open][0]) for name, each in compared.items() if each.open.any()}


def _is_orphaned(event: Event | None, facts: Facts) -> bool:
    """Whether an event names something that has been cancelled since."""
    return event is not None and not all(facts.declares(kind, name) for _, kind, name in event.references())
