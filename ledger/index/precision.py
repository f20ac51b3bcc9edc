"""The decimals that each series is published to, and whether its formula chains on rounded levels.

Rulings: a series without a policy of its own in force has its underlying's, and else the ledger's. External levels, the
floor and a confirmed close are never rounded for publication.
"""

import math
from datetime import date
from functools import cached_property

import numpy as np
from attrs import frozen
from indexledger.ledger.events.derived import FLOOR, ConfirmedClose
from indexledger.ledger.events.indices import ExternalIndex
from indexledger.ledger.events.policies import PublicationPolicy
from indexledger.ledger.facts import Facts, by_subject
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import EARLIEST
from indexledger.ledger.values.numbers import Floats, Ints
from indexledger.ledger.values.rounding import as_decimal, rounded


@frozen
class Rounding:
    """How one series' levels are rounded. Without `decimals` they stay as they are."""

    decimals: int | None = None
    leveraged: bool = False

    def __bool__(self) -> bool:
        return self.decimals is not None

    def __call__(self, levels: Floats) -> Floats:
        if self.decimals is None:
            return levels
        return np.where(self.leveraged & (levels == FLOOR), levels, rounded(levels, self.decimals))

    def one(self, level: float) -> float:
        if self.decimals is None or not math.isfinite(level) or (self.leveraged and level == FLOOR):
            return level
        return float(as_decimal(level, self.decimals))


_UNROUNDED = Rounding()


class Precision:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts

    def __bool__(self) -> bool:
        """Whether the ledger has any policy."""
        return bool(self._policies)

    @cached_property
    def _policies(self) -> dict[str, list[Fact[PublicationPolicy]]]:
        return by_subject(self._facts.all(PublicationPolicy))

    def _bearing_on(self, name: str) -> list[Fact[PublicationPolicy]]:
        """The policies that a series can be under. Of those in force on a day, the last counts."""
        subjects = [*(terms.index for terms in self._facts.lineage(name)), ""] if self else []
        return [fact for subject in reversed(subjects) for fact in self._policies.get(subject, ())]

    def policy(self, name: str, day: date) -> Fact[PublicationPolicy] | None:
        if not self._policies or self._is_external(name):
            return None
        return next((fact for fact in reversed(self._bearing_on(name)) if (fact.event.date or day) <= day), None)

    def changes(self, name: str) -> set[date]:
        """The days on which the policy of a series, or of anything that it is built on, can change."""
        return {fact.event.date for fact in self._bearing_on(name) if fact.event.date}

    def rounding(self, name: str, day: date) -> Rounding:
        if not (policy := self.policy(name, day)):
            return _UNROUNDED
        return Rounding(policy.event.decimals, any(terms.traits.leveraged for terms in self._facts.lineage(name)[:1]))

    def chaining(self, name: str, day: date) -> Rounding:
        """How the close of a day reads the series' own earlier levels. Ruling: the policy of that later day decides."""
        policy = self.policy(name, day)
        return self.rounding(name, day) if policy and policy.event.chain_on_rounded else _UNROUNDED

    def has_chained(self, name: str, day: date) -> bool:
        """Whether a series has chained on rounded levels on any day up to this one."""
        return any(self.chaining(name, each) for each in (EARLIEST, *self.changes(name)) if each <= day)

    def decimals(self, name: str, days: Ints, levels: Floats) -> Floats:
        """The decimals that each of a series' levels is published to, or NaN where it is published as it is."""
        found = np.full(len(days), np.nan)
        if not self or self._is_external(name):
            return found
        for fact in self._bearing_on(name):
            found[days >= (fact.event.date or EARLIEST).toordinal()] = fact.event.decimals
        if any(terms.traits.leveraged for terms in self._facts.lineage(name)[:1]):
            confirmed = [fact.event.date.toordinal() for fact in self._facts.about(ConfirmedClose, name)]
            found[(levels == FLOOR) | np.isin(days, confirmed)] = np.nan  # LEV 3.7.3, 3.7.4
        return found

    def published(self, name: str, days: Ints, levels: Floats) -> Floats:
        """Levels as they are published."""
        return rounded(levels, self.decimals(name, days, levels)) if self else levels

    def _is_external(self, name: str) -> bool:
        return any(isinstance(terms, ExternalIndex) for terms in self._facts.lineage(name)[:1])
