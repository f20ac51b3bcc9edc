"""How far each `forward` and `absorb` still stands.

Both leave published levels off the calculated ones for a reason. Rulings: such a settlement lapses for a series when a
cause is undone, by its own correction or by any other entry, or the series is defined anew. It lapses from the day of a
close that is confirmed afterwards, since that fixes the level outright. What it had settled is then compared afresh.
"""

from bisect import bisect_left
from collections import defaultdict
from datetime import date
from functools import cache, cached_property
from operator import attrgetter

from indexledger.ledger.events.corrections import Absorption, Lapse, Settlement
from indexledger.ledger.events.derived import ConfirmedClose
from indexledger.ledger.events.indices import Judgement
from indexledger.ledger.events.market import Batch
from indexledger.ledger.facts import Facts
from indexledger.ledger.market_data.quotes import hold_the_same
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import EARLIEST, LATEST

RESTATE, FORWARD, ABSORB = ("restate", "forward", "absorb")


class Settlements:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._lapses: dict[tuple[int, str], date | None] = {}
        # One correction is the cause of many settlements, so each question about it is asked once.
        self._known = cache(lambda seq: facts if seq is None else Facts(facts.source.at(seq)))
        self._event = cache(lambda id_, seq: fact.event if (fact := self._known(seq).source.find(id_)) else None)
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

    def absorptions(self, name: str) -> list[Fact[Absorption]]:
        recorded = self._facts.about(Absorption, name)
        return [fact for fact in recorded if not self.lapses_from(self.behind(fact.seq), name)]

    def lapses_from(self, settlement: Fact[Settlement], name: str) -> date | None:
        """The first day for which a settlement no longer holds, if there is one."""
        if (settlement.seq, name) not in self._lapses:
            # What a later settlement found undone stays so, since that one was made without it.
            later = (each.seq for each in self._by_series[name] if each.seq > settlement.seq)
            undone = any(fact.event.settlement == settlement.seq for fact in self._facts.about(Lapse, name))
            undone = undone or any(self._undone(settlement, name, at) for at in (None, *later))
            self._lapses[settlement.seq, name] = EARLIEST if undone else self._confirmed_since(settlement, name)
        return self._lapses[settlement.seq, name]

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
        causes = made.changed_by[made.series.index(name)] if made.changed_by else made.causes
        first_change: dict[str, int] = {}
        for seq, id_ in sorted(filter(None, map(self._entry, causes))):
            first_change.setdefault(id_, seq)
        reverted = [self._is_as_before(id_, seq - 1, settlement, at) for id_, seq in first_change.items()]
        # Edition 1 also listed entries that changed nothing.
        return any(reverted) if made.changed_by else bool(reverted) and all(reverted)

    def _is_as_before(self, id_: str, before: int, settlement: Fact[Settlement], at: int | None) -> bool:
        old, then, new = (self._event(id_, seq) for seq in (before, settlement.seq, at))
        if isinstance(batch := then or old, Batch):  # market data is also put back by importing the old values again
            if (key := (id_, before, at)) not in self._same_values:
                self._same_values[key] = hold_the_same(self._known(before).source, self._known(at).source, batch)
            return self._same_values[key]
        # One that reaches only days after the period is as good as none, unless a judgement has moved it.
        moved = any(fact.event.action == id_ and fact.event.day for fact in self._known(at).all(Judgement))
        last = LATEST if moved else settlement.event.last
        old, new = (event if event and (event.reaches_from or date.max) <= last else None for event in (old, new))
        return old == new


def _identity(facts: Facts, name: str) -> tuple[object, ...]:
    fact = facts.definition(name)
    return (fact.id, getattr(fact.event, "kind", None), getattr(fact.event, "underlying", None)) if fact else ()
