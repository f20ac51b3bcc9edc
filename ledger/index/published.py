"""Published levels, and what a restatement makes of them.

Each published level has a basis: the level as calculated, and not rounded, when it was published or last settled.
"""

import math
from bisect import bisect_left
from collections.abc import Collection
from datetime import date

import numpy as np
from attrs import evolve
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.events.derived import ConfirmedClose
from indexledger.ledger.events.market import WITHDRAWN, Batch, Publication
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.precision import Precision
from indexledger.ledger.index.settlements import FORWARD, RESTATE, Settlements
from indexledger.ledger.market_data.quotes import Quotes, Version, versions
from indexledger.ledger.source import Fact, Source
from indexledger.ledger.values.numbers import NOISE, Floats, Ints
from indexledger.ledger.values.rounding import rounded


class Published:
    def __init__(self, facts: Facts) -> None:
        self._facts, self.settlements, self.precision = facts, Settlements(facts), Precision(facts)
        self.level, self.divisor = (Quotes(facts.source, Publication, field) for field in ("level", "divisor"))
        self.recorded_basis, self.decimals = (
            Quotes(facts.source, Publication, field) for field in ("basis", "decimals")
        )
        self.basis = _Basis(facts.source, self.settlements)

    def basis_of(self, name: str, days: Ints) -> Floats:
        """One series' basis. The settlements of other series are not looked into, which saves time."""
        return _Basis(self._facts.source, self.settlements, name).on(days, [name])[:, 0]

    def is_additive(self, name: str) -> bool:
        """Whether a series is corrected by an offset and not by a factor, as dividend points are."""
        definition = self._facts.definition(name)
        return definition is not None and definition.event.traits.additive

    def restatements(self, names: Collection[str], first: date, last: date) -> list[tuple[Version, Version]]:
        """The restated levels of a period, each paired with the level that it replaced."""
        settled = (fact.event for fact in self._facts.all(Settlement) if fact.event.decision == RESTATE)
        periods = [(each.first, each.last) for each in settled if not set(each.series).isdisjoint(names)]
        if not periods:
            return []
        first, last = max(first, min(since for since, _ in periods)), min(last, max(until for _, until in periods))
        batches = self._facts.source.select(Publication.TYPE, first, last, None)
        standing: dict[tuple[date, str], Version] = {}
        found = []
        for new in versions(batches, "level", set(names), first, last):
            old = standing.get((new.day, new.name))
            if old and old.value != WITHDRAWN and not math.isclose(old.value, new.value, rel_tol=NOISE):
                found.append((new, old))
            standing[new.day, new.name] = new
        return found

    def moved(self, name: str, published: Floats, basis: Floats, calculated: Floats) -> Floats:
        """Each published level moved by the new difference alone, so that a settled one does not come up again."""
        with np.errstate(all="ignore"):
            moved = published + (calculated - basis) if self.is_additive(name) else published * calculated / basis
        return np.where((published == basis) | np.isnan(published) | np.isnan(basis), calculated, moved)

    def restated(self, name: str, days: Ints, calculated: Floats) -> Floats:
        """The levels that a restatement publishes."""
        published, basis, decimals = (each.on(days, [name])[:, 0] for each in (self.level, self.basis, self.decimals))
        published = np.where(rounded(basis, decimals) == published, basis, published)  # rounding is no difference
        moved = self.moved(name, published, basis, calculated)
        # An absorption puts a series on another scale for good. After a `forward`,
        # the calculated level is the true one.
        unscaled = np.zeros(len(days), bool)
        for fact in self.settlements.left_standing(name):
            first, last = fact.event.first.toordinal(), fact.event.last.toordinal()
            overlaps = len(days) and first <= days[-1] and last >= days[0]
            if overlaps and (fact.event.decision == FORWARD or self.settlements.lapses_from(fact, name)):
                unscaled |= (days >= first) & (days <= last)
        further = unscaled & (np.abs(moved - calculated) > np.abs(published - calculated))
        confirmed = [fact.event.date.toordinal() for fact in self._facts.about(ConfirmedClose, name)]
        levels = np.where(further | np.isin(days, confirmed), calculated, moved)  # LEV 3.7.3
        return self.precision.published(name, days, levels)


class _Basis(Quotes):
    """The recorded bases, without those that were set by settlements which have since lapsed."""

    def __init__(self, source: Source, settlements: Settlements, only: str | None = None) -> None:
        super().__init__(source, Publication, "basis")
        self._settlements, self._only = settlements, only

    def _counted(self, fact: Fact[Batch]) -> Batch:
        batch = fact.event
        assert isinstance(batch, Publication)
        if batch.republishes:
            return batch
        settlement, values = self._settlements.behind(fact.seq), batch.values.copy()
        for column, name in enumerate(batch.names):
            if self._only in (None, name) and (since := self._settlements.lapses_from(settlement, name)):
                values[:, bisect_left(batch.days, since) :, column] = np.nan
        return evolve(batch, values=values)
