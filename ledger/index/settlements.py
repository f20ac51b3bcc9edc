"""How far each `forward` and `absorb` still stands.

Both leave published levels off the calculated ones for a reason. Rulings: such a settlement lapses for a series when a
cause is undone, by its own correction or by any other entry, or the series is defined anew. It lapses from the day of a
close that is confirmed afterwards, since that fixes the level outright. What it had settled is then compared afresh.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache, cached_property, partial
from operator import attrgetter
from typing import NamedTuple

from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Absorption, Lapse, Settlement
from indexledger.ledger.events.derived import ConfirmedClose, DerivedIndex
from indexledger.ledger.events.indices import ExternalIndex, Judgement, PriceIndex
from indexledger.ledger.events.market import Batch
from indexledger.ledger.events.policies import SourcePolicy
from indexledger.ledger.facts import Facts
from indexledger.ledger.market_data.quotes import hold_the_same
from indexledger.ledger.source import Fact, Supposing
from indexledger.ledger.values.calendars import EARLIEST, LATEST

RESTATE, FORWARD, ABSORB = ("restate", "forward", "absorb")


class _Cause(NamedTuple):
    """An event that caused a difference, the last entry before it did, and its terms when that was settled."""

    id: str
    before: int
    event: Event | None


class Settlements:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._lapses: dict[tuple[int, str], date | None] = {}
        # One correction is the cause of many settlements, so each question about it is asked once.
        self._known = cache(lambda seq: facts if seq is None else Facts(facts.source.at(seq)))
        self._event = cache(lambda id_, seq: fact.event if (fact := self._known(seq).source.find(id_)) else None)
        self._lapsed = cache(lambda name: {fact.event.settlement for fact in facts.about(Lapse, name)})
        self._entry = cache(facts.source.entry)
        self._same_values: dict[tuple[str, int, int | None], bool] = {}

    @cached_property
    def _all(self) -> list[Fact[Settlement]]:
        return sorted(self._facts.all(Settlement), key=attrgetter("seq"))

    @cached_property
    def _by_series(self) -> dict[str, list[Fact[Settlement]]]:
        found = defaultdict(list)
        for fact in self._all:
            for name in fact.event.series:
                found[name].append(fact)
        return found

    def left_standing(self, name: str) -> list[Fact[Settlement]]:
        """The settlements of a series that did not restate it."""
        return [fact for fact in self._by_series.get(name, ()) if fact.event.decision != RESTATE]

    def behind(self, seq: int) -> Fact[Settlement]:
        """The settlement that wrote an absorption or a new basis."""
        return self._all[bisect_left(self._all, seq, key=attrgetter("seq")) - 1]

    def absorbed_between(self, name: str, close: date, day: date) -> list[Fact[Absorption]]:
        """The absorptions that lie between a close and a later day."""
        return [fact for fact in self.absorptions(name) if close <= fact.event.after_close < day]

    def absorptions(self, name: str) -> list[Fact[Absorption]]:
        recorded = self._facts.about(Absorption, name)
        return [fact for fact in recorded if not self.lapses_from(self.behind(fact.seq), name)]

    def lapses_from(self, settlement: Fact[Settlement], name: str) -> date | None:
        """The first day for which a settlement no longer holds, if there is one."""
        if (settlement.seq, name) not in self._lapses:
            undone = settlement.seq in self._lapsed(name) or self._ever_undone(settlement, name)
            self._lapses[settlement.seq, name] = EARLIEST if undone else self._confirmed_since(settlement, name)
        return self._lapses[settlement.seq, name]

    def _ever_undone(self, settlement: Fact[Settlement], name: str) -> bool:
        """Whether it is undone now, or was when a later settlement was made without it.

        That can change only at an entry that bears on it, so it is asked once after each such entry.
        """
        source, own = self._facts.source, self._by_series[name]
        supposed = isinstance(source, Supposing)
        turns = [settlement.seq, *sorted({seq for seq in self._bearing(settlement, name) if seq > settlement.seq})]
        for since, until in zip(turns, [*turns[1:], math.inf], strict=True):
            later = bisect_left(own, max(since, settlement.seq + 1), key=attrgetter("seq"))
            counts = (later < len(own) and own[later].seq < until) or (until == math.inf and not supposed)
            ask = partial(self._undone, settlement, name, since)
            if counts and source.remembered(("undone", settlement.seq, name, since), ask):
                return True
        return supposed and self._undone(settlement, name, None)

    def _bearing(self, settlement: Fact[Settlement], name: str) -> Iterator[int]:
        """The entries that define a series, or that change a settlement's causes or the values that they gave."""
        source = self._facts.source
        for cls in (PriceIndex, ExternalIndex, DerivedIndex):
            yield from source.entries_of(cls.TYPE, None, None, name)
        for id_, _, event in self._causes(settlement, name):
            if isinstance(event, Batch):
                yield from source.entries_of(event.TYPE, event.day, event.last_day, None)
                yield from source.entries_of(SourcePolicy.TYPE, None, None, None)
            else:
                yield from (*source.entries_about(id_), *source.entries_of(Judgement.TYPE, None, None, None))

    def _causes(self, settlement: Fact[Settlement], name: str) -> list[_Cause]:
        def find() -> list[_Cause]:
            made, first_change = settlement.event, dict[str, int]()
            causes = made.changed_by[made.series.index(name)] if made.changed_by else made.causes
            for seq, id_ in sorted(filter(None, map(self._entry, causes))):
                first_change.setdefault(id_, seq)
            return [
                _Cause(id_, seq - 1, self._event(id_, settlement.seq) or self._event(id_, seq - 1))
                for id_, seq in first_change.items()
            ]

        return self._facts.source.remembered(("causes", settlement.seq, name), find)

    def _confirmed_since(self, settlement: Fact[Settlement], name: str) -> date | None:
        closes = (
            fact for terms in self._facts.lineage(name) for fact in self._facts.about(ConfirmedClose, terms.index)
        )
        days = (fact.event.date for fact in closes if fact.seq > settlement.seq)
        return min((day for day in days if day <= settlement.event.last), default=None)

    def _undone(self, settlement: Fact[Settlement], name: str, at: int | None) -> bool:
        """Whether a settlement's series was redefined or its cause undone, as of entry `at` or, with None, now."""
        made = settlement.event
        if _identity(self._known(at), name) != _identity(self._known(settlement.seq), name):
            return True
        reverted = [self._is_as_before(cause, settlement, at) for cause in self._causes(settlement, name)]
        # Edition 1 also listed entries that changed nothing.
        return any(reverted) if made.changed_by else bool(reverted) and all(reverted)

    def _is_as_before(self, cause: _Cause, settlement: Fact[Settlement], at: int | None) -> bool:
        id_, before, batch = cause
        if isinstance(batch, Batch):  # market data is also put back by importing the old values again
            if (key := (id_, before, at)) not in self._same_values:
                self._same_values[key] = hold_the_same(self._known(before).source, self._known(at).source, batch)
            return self._same_values[key]
        old, new = (self._event(id_, seq) for seq in (before, at))
        # One that reaches only days after the period is as good as none, unless a judgement has moved it.
        moved = any(fact.event.action == id_ and fact.event.day for fact in self._known(at).all(Judgement))
        last = LATEST if moved else settlement.event.last
        old, new = (event if event and (event.reaches_from or date.max) <= last else None for event in (old, new))
        return old == new


def _identity(facts: Facts, name: str) -> tuple[object, ...]:
    fact = facts.definition(name)
    return (fact.id, getattr(fact.event, "kind", None), getattr(fact.event, "underlying", None)) if fact else ()
