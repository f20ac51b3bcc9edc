"""A source of facts for a rebuild, which has parsed them all already and would ask again for every quarter."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import Any

import numpy as np
from attrs import Factory, frozen
from indexledger.ledger.facts import Fact
from indexledger.ledger.values.numbers import Floats
from indexledger.projections.stored.register import Known


@frozen
class Prefetched(Known):
    """Fetches each type once, and finds a period's facts in memory."""

    _dated: dict[str, tuple[list[Fact[Any]], Floats, Floats]] = Factory(dict)

    def select(
        self, type_: str, first: date | None, last: date | None, subjects: Collection[str] | None
    ) -> list[Fact[Any]]:
        if first is None or last is None or subjects is not None:
            return super().select(type_, first, last, subjects)
        if type_ not in self._dated:
            facts = super().select(type_, None, None, None)
            begin = _ordinals(fact.event.day for fact in facts)
            end = _ordinals(fact.event.last_day for fact in facts)
            self._dated[type_] = facts, begin, end
        facts, begin, end = self._dated[type_]
        return [facts[at] for at in np.flatnonzero((begin <= last.toordinal()) & (end >= first.toordinal())).tolist()]


def _ordinals(days: Iterable[date | None]) -> Floats:
    """NaN for an undated fact, which lies in no period."""
    return np.array([day.toordinal() if day else np.nan for day in days], np.float64)
