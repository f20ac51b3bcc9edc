"""Open differences between published and calculated levels: their size, their causes, and the policy's advice."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property

import numpy as np
from attrs import evolve, frozen
from indexledger.ledger.events.corrections import CorrectionPolicy
from indexledger.ledger.events.market import Publication
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.settlements import FORWARD, RESTATE
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY, LATEST, day_of
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import counted, some
from indexledger.ledger.values.numbers import Floats, show
from indexledger.projections.corrections.causes import Alternatives, Cause, by_edition, effective, reaches
from indexledger.projections.derived.leverage import splitting
from indexledger.projections.replay.projector import Projector
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.standings import PublishedPeriod, comparison, update_standings
from indexledger.projections.stored.store import Store
from indexledger.projections.stored.trial import TrialStore

DEFAULT_POLICY = CorrectionPolicy(window_days=2, threshold_bp=Fraction(1))
"""This project's own: Euronext's Correction Policy is not among the books."""


@frozen
class SeriesDifference:
    """One series' published period, from before its first open difference."""

    name: str
    comparison: PublishedPeriod
    recalculated: Floats

    @property
    def basis_points(self) -> Floats:
        with np.errstate(all="ignore"):
            return (self.recalculated / self.comparison.published - 1) * 10_000


class Case:
    """The open differences of series that rest on one index and share a policy. They are settled together."""

    def __init__(
        self, index: str, names: Sequence[str], alternatives: Alternatives, store: Store, register: Register, seq: int
    ) -> None:
        self.index, self.market, self.store = index, alternatives.market, store
        self.alternatives, self._register, self._seq = alternatives, register, seq
        self.series = [self._difference(name) for name in names]
        wrong = np.concatenate([each.comparison.days[each.comparison.open] for each in self.series])
        self.first, self.last = day_of(wrong.min()), day_of(wrong.max())
        self.through = max(store.standings[name].published_through for name in names)
        self.policy = policy_of(self.market.facts, names[0])

    def _difference(self, name: str) -> SeriesDifference:
        """A series' difference, from the start of any earlier settlement too, so that no old basis is left behind."""
        published = self.market.published
        earlier = (fact.event.first for fact in published.settlements.left_standing(name))
        found = comparison(
            published, self.store, name, min([self.store.standings[name].differs_from or LATEST, *earlier])
        )
        return SeriesDifference(name, found, published.restated(name, found.days, found.calculated))

    @cached_property
    def last_published(self) -> dict[str, Fact[Publication]]:
        """The entry at which each series was last published or settled."""
        found = {each.name: self._register.last_mention(Publication.TYPE, each.name, self._seq) for each in self.series}
        return {name: fact for name, fact in found.items() if fact}

    @cached_property
    def by_edition(self) -> dict[str, date]:
        """The series that differ because an older edition published them, and from which day."""
        older = {name: fact.seq for name, fact in self.last_published.items() if fact.event.edition < EDITION}
        found: dict[str, date] = {}
        for seq in dict.fromkeys(older.values()):
            names = [name for name in older if older[name] == seq]
            found |= by_edition(names, self.alternatives.known_at(seq), self.store)
        return found

    @cached_property
    def causes(self) -> list[Cause]:
        """The entries behind the difference.

        They follow the last publication, as `close` waits for open differences.
        """
        since = {name: fact.seq for name, fact in self.last_published.items()}
        last = {each.name: day_of(each.comparison.days[each.comparison.open][-1]) for each in self.series}
        changes = self._register.changes(min(since.values()), self._seq, self.through)
        candidates = []
        for cause in reaches(changes, self.market, self.store, list(last)):
            reached = {
                name: day for name, day in cause.reaches.items() if cause.seq > since[name] and day <= last[name]
            }
            candidates += [evolve(cause, reaches=reached)] if reached else []
        return effective(candidates, self.alternatives, self.store, last, self.by_edition.keys())

    @cached_property
    def unfounded(self) -> list[str]:
        """The series whose published levels never followed from the journal. Only a restatement mends that."""
        explained = {*self.by_edition, *(name for cause in self.causes for name in cause.reaches)}
        return [
            name
            for name, fact in self.last_published.items()
            if name not in explained and by_edition([name], self.alternatives.known_at(fact.seq), self.store)
        ]

    def recommendation(self) -> tuple[str | None, str]:
        """The decision that the policy proposes, if any, and its grounds."""
        if self.unfounded:
            return RESTATE, f"what was published for {some(self.unfounded)} did not follow from the journal"
        window, threshold = self.policy.window_days, self.policy.threshold_bp
        age = 1 + len(self.market.calendar(self.index).between(self.first + DAY, self.through))
        dated = (
            f"the first wrong day, {self.first}, is {'' if age <= window else 'not '}among "
            f"the last {counted(window, 'published day')}"
        )
        if age <= window:
            return RESTATE, dated
        largest = float(
            np.max(np.concatenate([np.abs(each.basis_points[each.comparison.open]) for each in self.series]))
        )
        if not np.isfinite(largest):
            return None, f"{dated}, and a difference cannot be measured in basis points"
        small = largest < threshold
        return (
            FORWARD if small else None,
            f"{dated}, and the largest difference, {largest:.4g} bp, "
            f"is {'' if small else 'not '}under {show(threshold)} bp",
        )


def policy_of(facts: Facts, name: str) -> CorrectionPolicy:
    """The latest correction policy for a series, or else for what it rests on, or else for all."""
    for subject in (*(terms.index for terms in facts.lineage(name)), ""):
        if policies := facts.about(CorrectionPolicy, subject):
            return max(policies, key=lambda fact: fact.seq).event
    return DEFAULT_POLICY


def open_cases(names: Sequence[str], market: Market, store: Store, register: Register, seq: int) -> list[Case]:
    """The cases of these series and of all that is built on them, each after the case of what it rests on."""
    facts, alternatives, chosen, cases = market.facts, Alternatives(market), set(names), []
    differing = {name for name, standing in store.standings.items() if standing.differs_from}
    for top in (name for name in names if chosen.isdisjoint(terms.index for terms in facts.lineage(name)[1:])):
        by_policy = defaultdict(list)
        for name in filter(differing.__contains__, facts.with_dependants(top)):
            by_policy[policy_of(facts, name)].append(name)
        for group in by_policy.values():
            cases.append(Case(_common_base(facts, group), group, alternatives, store, register, seq))
    return cases


def _common_base(facts: Facts, names: Sequence[str]) -> str:
    """The last series that all of these are, or are built on."""
    lineages = [[terms.index for terms in facts.lineage(name)] for name in names]
    return next(index for index in lineages[0] if all(index in lineage for lineage in lineages))


def as_restated(restated: Iterable[Case], market: Market, store: Store) -> tuple[Market, Store]:
    """The results once these cases are restated. They change if that adds or removes a level split."""
    firsts = {each.name: case.first for case in restated for each in case.series}
    if not (starts := {name: firsts[name] for name in firsts.keys() & splitting(market.facts)}):
        return market, store
    market, trial = Market(market.facts, frozenset(starts)), TrialStore(store)
    update_standings(market.published, trial, Projector(market, trial).run(starts), ())
    return market, trial
