"""Open differences between published and calculated levels: their size, their causes, and the policy's proposal."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property

import numpy as np
from attrs import frozen
from indexledger.ledger.events.actions import Dividend
from indexledger.ledger.events.corrections import Absorption, CorrectionPolicy, Settlement
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.events.indices import Judgement
from indexledger.ledger.events.market import Publication
from indexledger.ledger.events.reference import SecurityChange, WithholdingRate
from indexledger.ledger.facts import Change, Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST, day_of
from indexledger.ledger.values.errors import counted
from indexledger.ledger.values.numbers import Floats, exact, show
from indexledger.projections.replay import scope
from indexledger.projections.stored.published import Comparison, Published
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.store import Store

RESTATE, FORWARD, ABSORB = ("restate", "forward", "absorb")
DEFAULT_POLICY = CorrectionPolicy(window_days=2, threshold_bp=Fraction(1))
"""This project's own: Euronext's Correction Policy is not among the books."""

_REINVESTING = ("gross_return", "net_return", "dividend_points")


def is_additive(facts: Facts, name: str) -> bool:
    """Dividend points start from zero, so their corrections are offsets and not factors."""
    return name in facts.series and getattr(facts.series[name].event, "kind", "") == "dividend_points"


def restated(published: Floats, basis: Floats, calculated: Floats, additive: bool) -> Floats:
    """Moves each published level by the new difference alone, so that a settled one does not come up again."""
    with np.errstate(all="ignore"):
        moved = published + (calculated - basis) if additive else published * calculated / basis
    return np.where((published == basis) | np.isnan(published) | np.isnan(basis), calculated, moved)


@frozen
class Gap:
    """One series' published period, from before its first open difference."""

    name: str
    comparison: Comparison
    recalculated: Floats

    @property
    def basis_points(self) -> Floats:
        with np.errstate(all="ignore"):
            return (self.recalculated / self.comparison.published - 1) * 10_000


@frozen
class Cause:
    """An entry, and the first day of each series that it can have changed."""

    seq: int
    change: Change
    reaches: dict[str, date]


class Case:
    """The open differences of an index and the series built on it. They are settled together."""

    def __init__(
        self, index: str, market: Market, store: Store, register: Register, seq: int, published: Published
    ) -> None:
        self.index, self.market, self.store = index, market, store
        self._register, self._seq, self._published = register, seq, published
        facts = market.facts
        self.gaps = []
        for name in facts.with_dependants(index):
            if name in store.standings and (first := store.standings[name].differs_from):
                found = published.compare(store, name, first)
                self.gaps.append(
                    Gap(
                        name,
                        found,
                        restated(found.published, found.basis, found.calculated, is_additive(facts, name)),
                    )
                )
        wrong = np.concatenate([gap.comparison.days[gap.comparison.open] for gap in self.gaps])
        self.first, self.last = day_of(wrong.min()), day_of(wrong.max())
        self.through = max(store.standings[gap.name].published_through for gap in self.gaps)

    @cached_property
    def _settled_at(self) -> dict[str, int]:
        """The entry at which each series was last published or settled."""
        return {gap.name: self._register.last_mention(Publication.TYPE, gap.name, self._seq) for gap in self.gaps}

    @property
    def market_when_published(self) -> Market:
        return Market(Facts(self._register.at(min(self._settled_at.values()))))

    @cached_property
    def causes(self) -> list[Cause]:
        """`close` waits for open differences, so each cause comes after the series was last published or settled."""
        since = self._settled_at
        changes = self._register.changes(min(since.values()), self._seq, self.through)
        found = reaches(changes, self.market, self.store, [gap.name for gap in self.gaps])
        causes = []
        for cause in found:
            last = {gap.name: day_of(gap.comparison.days[gap.comparison.open][-1]) for gap in self.gaps}
            reached = {
                name: day for name, day in cause.reaches.items() if cause.seq > since[name] and day <= last[name]
            }
            causes += [Cause(cause.seq, cause.change, reached)] if reached else []
        return causes

    @cached_property
    def policy(self) -> CorrectionPolicy:
        """The latest for this index, or for what it rests on, or for all."""
        facts = self.market.facts
        for subject in (*(terms.index for terms in facts.lineage(self.index)), ""):
            if policies := facts.about(CorrectionPolicy, subject):
                return max(policies, key=lambda fact: fact.seq).event
        return DEFAULT_POLICY

    def proposal(self) -> tuple[str | None, str]:
        """The decision that the policy proposes, if any, and its grounds."""
        window, threshold = self.policy.window_days, self.policy.threshold_bp
        age = 1 + len(self.market.calendar(self.index).between(self.first + DAY, self.through))
        dated = (
            f"the first wrong day, {self.first}, is {'' if age <= window else 'not '}among "
            f"the last {counted(window, 'published day')}"
        )
        if age <= window:
            return RESTATE, dated
        largest = float(np.max(np.concatenate([np.abs(gap.basis_points[gap.comparison.open]) for gap in self.gaps])))
        if not np.isfinite(largest):
            return None, f"{dated}, and a difference cannot be measured in basis points"
        small = largest < threshold
        return (
            FORWARD if small else None,
            f"{dated}, and the largest difference, {largest:.4g} bp, "
            f"is {'' if small else 'not '}under {show(threshold)} bp",
        )

    def absorptions(self) -> Iterator[Absorption]:
        """For each series, what takes its last calculated close to its last published one."""
        facts = self.market.facts
        for gap in self.gaps:
            day, published, calculated = (
                day_of(gap.comparison.days[-1]),
                gap.comparison.published[-1],
                gap.comparison.calculated[-1],
            )
            earlier = [fact.event for fact in facts.about(Absorption, gap.name) if fact.event.after_close == day]
            for each in earlier:
                calculated = calculated * float(each.factor) + float(each.offset)
            if calculated != published:
                terms = (
                    {"offset": exact(published - calculated)}
                    if is_additive(facts, gap.name)
                    else {"factor": exact(published / calculated)}
                )
                yield Absorption(index=gap.name, after_close=day, **terms)


def open_cases(names: Sequence[str], market: Market, store: Store, register: Register, seq: int) -> list[Case]:
    """A case for each of the series that has a difference, in itself or above it, and rests on no other of them."""
    facts, published, chosen = market.facts, Published(market.facts), set(names)
    differing = {name for name, standing in store.standings.items() if standing.differs_from}
    tops = [name for name in names if chosen.isdisjoint(terms.index for terms in list(facts.lineage(name))[1:])]
    return [
        Case(name, market, store, register, seq, published)
        for name in tops
        if not differing.isdisjoint(facts.with_dependants(name))
    ]


def reaches(changes: dict[int, Change], market: Market, store: Store, names: Sequence[str]) -> Iterator[Cause]:
    """For each change, those of the series that it can have moved."""
    facts = market.facts
    lineages = {name: list(facts.lineage(name)) for name in names}
    roots = {lineage[-1].index for lineage in lineages.values()}
    for seq, change in changes.items():
        event = change.after or change.before
        if isinstance(event, Publication | Settlement | CorrectionPolicy):
            continue
        starts = scope.starts([change], market, store, roots)
        reached = {}
        for name, lineage in lineages.items():
            kinds = {terms.kind for terms in lineage if isinstance(terms, DerivedIndex)}
            judged = any(facts.about(Judgement, terms.index) for terms in lineage)
            if isinstance(event, WithholdingRate | SecurityChange) and "net_return" not in kinds:
                continue
            if isinstance(event, Dividend) and kinds.isdisjoint(_REINVESTING) and not judged:
                continue
            if (day := min(starts.get(terms.index, LATEST) for terms in lineage)) < LATEST:
                reached[name] = max(day, EARLIEST)
        if reached:
            yield Cause(seq, change, reached)
