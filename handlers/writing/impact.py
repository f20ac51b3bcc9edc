"""What a write would do to every index: the answer to a dry run."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import cast

import numpy as np
from indexledger.handlers.reading.published import as_published
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Impact, LevelToPublish
from indexledger.ledger.events.actions import Action, DividendTrueUp
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.derived import ParameterChange
from indexledger.ledger.events.indices import Cessation, ConstituentChange, Judgement, PriceIndex, Review
from indexledger.ledger.events.market import WITHDRAWN, Publication
from indexledger.ledger.events.policies import PublicationPolicy, SourcePolicy, TickPolicy
from indexledger.ledger.events.reference import MarketClosure, TradingHours, WithholdingRate
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.source import Change, Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST, day_of
from indexledger.ledger.values.errors import Incalculable, counted, some
from indexledger.ledger.values.numbers import or_none, show
from indexledger.projections.explanation import describe
from indexledger.projections.replay.coming import Coming, coming
from indexledger.projections.stored.history import History, Status
from indexledger.projections.stored.standings import differs, spread
from indexledger.projections.stored.store import Store

_NIGHT_TO_COME, _NO_LONGER = "to come, at the last known prices", "no longer to come"


def impact(
    known: View, market: Market, store: Store, redone: Mapping[str, date], changes: Sequence[Change]
) -> Table[Impact]:
    old = known.store(())
    rows = [
        Impact(name, None, 0, None, None, None, None, None, "cancelled")
        for name in old.statuses.keys() - store.statuses.keys()
    ]
    for name, start in redone.items():
        status = store.statuses[name]
        rows += _past(name, old.history(name, start), store.history(name, start), start, old.statuses.get(name), status)
        if status.last_day and not status.stopped and isinstance(market.facts.series[name].event, PriceIndex):
            rows += _to_come(name, status.last_day, market, store, changes)
            was = old.statuses.get(name, Status())
            if was.last_day == status.last_day and not was.stopped:
                rows += _no_longer_to_come(name, status.last_day, (known.market, old), (market, store), changes)
    following = (
        name
        for row in rows
        if row.note.startswith((_NIGHT_TO_COME, _NO_LONGER))
        for name in market.facts.with_dependants(row.index)
    )
    unaffected = len(store.statuses.keys() - {row.index for row in rows} - set(following))
    whom = f"the other {counted(unaffected, 'series', 'series')}" if rows else "any series"
    notes = [f"no effect on {whom}"] * bool(unaffected)
    if unaffected and redone and (unsized := [each.id for each in changes if _may_move_later_levels(each)]):
        notes = [f"no effect on the levels so far of {whom}; that of {some(unsized)} on later ones is not worked out"]
    return Table(Impact, sorted(rows, key=lambda row: (row.index, row.date or LATEST)), notes)


def to_publish(known: View, events: Iterable[Event | None]) -> Table[LevelToPublish]:
    """For each series, the last level that some publications hold, beside any that stands published for its day."""
    last: dict[str, tuple[date, float]] = {}
    counts = Counter[str]()
    for batch in (event for event in events if isinstance(event, Publication)):
        levels = batch.values[batch.fields.index("level")] if "level" in batch.fields else np.empty((0, 0))
        for name, column in zip(batch.names, levels.T, strict=False):
            if len(rows := np.flatnonzero(~np.isnan(column))):
                counts[name] += len(rows)
                found = batch.days[rows[-1]], column.item(rows[-1])
                last[name] = max(last.get(name, found), found)
    market, listed = known.market, []
    for name, (day, level) in sorted(last.items()):
        old = market.published.level.on(np.array([day.toordinal()]), [name]).item()
        decimals = market.precision.rounding(name, day).decimals if name in known.facts.series else None
        new, was = (as_published(each, np.nan if decimals is None else decimals) for each in (level, old))
        listed.append(
            LevelToPublish(name, day, None if level == WITHDRAWN else new, None if np.isnan(old) else was, counts[name])
        )
    return Table(LevelToPublish, listed)


def _may_move_later_levels(change: Change) -> bool:
    """Whether it changes a rule or a rate that later closes use, and is not followed into the nights to come."""
    rules = (
        WithholdingRate
        | ParameterChange
        | RulebookVersion
        | PublicationPolicy
        | SourcePolicy
        | TickPolicy
        | TradingHours
        | MarketClosure
        | Cessation
    )
    return isinstance(change.after or change.before, rules)


def _past(name: str, old: History, new: History, start: date, was: Status | None, now: Status) -> Iterator[Impact]:
    old, new = old.between(start, LATEST), new.between(start, LATEST)
    note = f"stops: {now.stopped}" if now.stopped and now.stopped != (was and was.stopped) else "" if was else "new"
    if len(either := np.concatenate([old.days, new.days])):
        days = np.arange(either.min(), either.max() + 1)
        levels = [spread(history, days, history.level) for history in (old, new)]
        divisors = [spread(history, days, history.divisor) for history in (old, new)]
        moved = [differs(before, after) for before, after in (levels, divisors)]
        if len(changed := np.flatnonzero(moved[0] | moved[1])):
            a, b, c, d = (or_none(each[changed[-1]]) for each in (*levels, *divisors))
            yield Impact(name, day_of(days[changed[-1]]), len(changed), day_of(days[changed[0]]), a, b, c, d, note)
            return
    if note:
        yield Impact(name, now.last_day, 0, None, None, None, None, None, note)


def _to_come(name: str, last_day: date, market: Market, store: Store, changes: Sequence[Change]) -> Iterator[Impact]:
    """The nights after the last close in which the changed events take effect, at the last known prices."""
    ids, facts = _concerned(changes), market.facts
    found: list[Coming] = []
    try:
        found.extend(coming(market, store, name, last_day + DAY, _horizon(name, market, changes)))
    except Incalculable as problem:
        yield Impact(name, None, 0, None, None, None, None, None, f"will stop: {problem}")
    own = [each for each in found if not ids.isdisjoint(each.adjustment.entries)]
    for day, group in groupby((each for each in own if each.points is None), attrgetter("day")):
        night = list(group)
        made = "; ".join(f"{each.adjustment.label}: {describe(each.adjustment)}" for each in night)
        yield Impact(
            name, day, 0, None, None, None, night[0].old_divisor, night[0].divisor, f"{_NIGHT_TO_COME}: {made}"
        )
    for each in (each for each in own if each.points is not None):
        note = "; ".join(
            [f"to come: {each.adjustment.label}, {show(each.points or 0)} points gross", *(n.text for n in each.notes)]
        )
        yield Impact(name, each.day, 0, None, None, None, each.divisor, each.divisor, note)
        yield from _taking_dividends(facts, name, each.day, f"to come: takes in {each.adjustment.label}")


def _taking_dividends(facts: Facts, name: str, day: date, note: str) -> Iterator[Impact]:
    for built in facts.with_dependants(name)[1:]:
        if any(terms.traits.dividends for terms in facts.lineage(built)):
            yield Impact(built, day, 0, None, None, None, None, None, note)


def _no_longer_to_come(
    name: str, last_day: date, before: tuple[Market, Store], after: tuple[Market, Store], changes: Sequence[Change]
) -> Iterator[Impact]:
    """The coming nights that the changes take something out of, each with its divisor as it was to be and will be."""
    undone = [each.undone() for each in changes]
    horizon, ids = _horizon(name, before[0], undone), _concerned(changes)
    was, now = list[Coming](), list[Coming]()
    for found, (market, store) in ((was, before), (now, after)):
        with suppress(Incalculable):  # which `_to_come` reports, if it still holds
            found.extend(coming(market, store, name, last_day + DAY, horizon))
    kept = {(each.day, each.adjustment.kind, each.adjustment.entries[0]) for each in now}
    for each in (each for each in was if not ids.isdisjoint(each.adjustment.entries)):
        if (each.day, each.adjustment.kind, each.adjustment.entries[0]) not in kept:
            last = after[1].checkpoints([name], last_day)[name].divisor
            divisor = next((later.divisor for later in reversed(now) if later.day <= each.day), last)
            note = f"{_NO_LONGER}: {each.adjustment.label}"
            yield Impact(name, each.day, 0, None, None, None, each.divisor, divisor, note)
            yield from () if each.points is None else _taking_dividends(after[0].facts, name, each.day, note)


def _concerned(changes: Sequence[Change]) -> set[str]:
    """The ids of the changed events, and of the actions that changed judgements are on."""
    events = (event for change in changes for event in (change.before, change.after))
    return {*(change.id for change in changes), *(event.action for event in events if isinstance(event, Judgement))}


def _horizon(name: str, market: Market, changes: Sequence[Change]) -> date:
    """The last night in which any of the changed events takes effect in an index."""
    schedule, calendar = (
        market.pricing(cast(PriceIndex, market.facts.root(name))).prices.schedule,
        market.calendar(name),
    )
    nights = [EARLIEST]
    for id_, before, event in changes:
        event = event or (before if isinstance(before, Judgement) else None)
        fact = market.facts.source.find(event.action) if isinstance(event, Judgement) else event and Fact(id_, 0, event)
        if fact and isinstance(fact.event, Action) and fact.event.day:
            nights += [item.day] if (item := schedule.item_of(cast(Fact[Action], fact))) else ()
        elif isinstance(event, Review | ConstituentChange | DividendTrueUp) and event.day:
            nights += [calendar.after(event.day)] if calendar.first <= event.day < calendar.last_open else ()
    return max(nights)
