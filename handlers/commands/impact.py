"""What a write would do to every index: the answer to a dry run."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Impact
from indexledger.handlers.view import View
from indexledger.ledger.events.actions import Action
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.indices import Judgement, PriceIndex, Review
from indexledger.ledger.facts import Change
from indexledger.ledger.index.market import Market
from indexledger.ledger.values.calendars import DAY, LATEST, day_of
from indexledger.ledger.values.errors import Incalculable, counted
from indexledger.ledger.values.numbers import show
from indexledger.projections.explanation import describe
from indexledger.projections.replay.roots import replay_from
from indexledger.projections.stored.history import History, Status
from indexledger.projections.stored.standings import differs, spread
from indexledger.projections.stored.store import Store

_LONGEST_DELAY = 14 * DAY  # from an action's date to its night, over holidays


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
    unaffected = len(store.statuses.keys() - {row.index for row in rows})
    notes = (
        [f"no effect on the other {counted(unaffected, 'series', 'series')}" if rows else "no effect on any series"]
        if unaffected
        else []
    )
    return Table(Impact, sorted(rows, key=lambda row: (row.index, row.date or LATEST)), notes)


def _past(name: str, old: History, new: History, start: date, was: Status | None, now: Status) -> Iterator[Impact]:
    old, new = old.between(start, LATEST), new.between(start, LATEST)
    note = f"stops: {now.stopped}" if now.stopped and now.stopped != (was and was.stopped) else "" if was else "new"
    if len(either := np.concatenate([old.days, new.days])):
        days = np.arange(either.min(), either.max() + 1)
        levels = [spread(history, days, history.level) for history in (old, new)]
        divisors = [spread(history, days, history.divisor) for history in (old, new)]
        moved = [differs(before, after) for before, after in (levels, divisors)]
        if len(changed := np.flatnonzero(moved[0] | moved[1])):
            a, b, c, d = (
                None if np.isnan(each[changed[-1]]) else float(each[changed[-1]]) for each in (*levels, *divisors)
            )
            yield Impact(name, day_of(days[changed[-1]]), len(changed), day_of(days[changed[0]]), a, b, c, d, note)
            return
    if note:
        yield Impact(name, now.last_day, 0, None, None, None, None, None, note)


def _to_come(name: str, last_day: date, market: Market, store: Store, changes: Sequence[Change]) -> Iterator[Impact]:
    """The nights after the last close in which the changed events take effect, at the last known prices."""
    ids = {change.id for change in changes}
    events: list[Event] = [change.after for change in changes if isinstance(change.after, Action | Review | Judgement)]
    events += [fact.event for e in events if isinstance(e, Judgement) and (fact := market.facts.source.find(e.action))]
    until = max((event.last_day + _LONGEST_DELAY for event in events if event.last_day), default=last_day)
    if until <= last_day:
        return
    try:
        for stretch in replay_from(
            market, store, name, last_day + DAY, min(until, market.calendar(name).last - _LONGEST_DELAY)
        ):
            night = stretch.outcome and stretch.outcome.night
            if night and (made := [a for a in night.adjustments if not ids.isdisjoint(a.entries)]):
                note = "to come, at the last known prices: " + "; ".join(f"{a.label}: {describe(a)}" for a in made)
                yield Impact(name, night.day, 0, None, None, None, night.old_divisor, night.divisor, note)
            for payment, weighting in zip(stretch.income.payments, stretch.income.weightings, strict=True):
                if not ids.isdisjoint(payment.item.entries):
                    points = f"{show(payment.gross * weighting / stretch.divisor)} points gross"
                    note = "; ".join(
                        [
                            f"to come: dividend {payment.item.action.security}, {points}",
                            *(n.text for n in payment.notes),
                        ]
                    )
                    yield Impact(name, payment.item.day, 0, None, None, None, stretch.divisor, stretch.divisor, note)
    except Incalculable as problem:
        yield Impact(name, None, 0, None, None, None, None, None, f"will stop: {problem}")
