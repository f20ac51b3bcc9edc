"""A source of facts for a rebuild, which has parsed them all already and would ask again for every quarter."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from operator import attrgetter
from typing import Any

import numpy as np
from attrs import Factory, frozen
from indexledger.ledger.events.base import Event
from indexledger.ledger.facts import Fact, by_subject
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.numbers import Floats
from indexledger.projections.stored.register import Known, Register


@frozen
class Prefetched(Known):
    """Answers from memory whatever is asked of the facts at the head."""

    _by_type: dict[str, list[Fact[Any]]]
    _dated: dict[str, tuple[Floats, Floats]] = Factory(dict)
    _by_subject: dict[str, dict[str, list[Fact[Any]]]] = Factory(dict)
    _by_id: dict[str, Fact[Any]] = Factory(dict)

    @classmethod
    def of(cls, register: Register, head: int) -> "Prefetched":
        by_type = defaultdict(list)
        for fact in register.standing(head):
            by_type[fact.event.TYPE].append(fact)
        return cls(register, head, by_type)

    def select(
        self, type_: str, first: date | None, last: date | None, subjects: Collection[str] | None
    ) -> list[Fact[Any]]:
        facts = self._by_type.get(type_, [])
        if not facts:
            return []
        if subjects is not None:
            grouped = self._by_subject.get(type_) or self._by_subject.setdefault(type_, by_subject(facts))
            facts = sorted((fact for name in set(subjects) for fact in grouped.get(name, ())), key=attrgetter("seq"))
        if first is None and last is None:
            return list(facts)
        begin, end = self._days(type_) if subjects is None else _days(facts)
        within = (begin <= (last or date.max).toordinal()) & (end >= (first or date.min).toordinal())
        return [facts[at] for at in np.flatnonzero(within).tolist()]

    def latest(self, type_: str, most: int | None) -> list[Fact[Any]]:
        facts = self._by_type.get(type_, [])
        return [facts[at] for at in sorted(np.argsort(-self._days(type_)[1], kind="stable")[:most].tolist())]

    def span(self, type_: str) -> tuple[date, date] | None:
        begin, end = self._days(type_)
        return None if np.isnan(begin).all() else (day_of(np.nanmin(begin)), day_of(np.nanmax(end)))

    def find(self, id_: str) -> Fact[Event] | None:
        if not self._by_id:
            self._by_id.update((fact.id, fact) for facts in self._by_type.values() for fact in facts)
        return self._by_id.get(id_) or super().find(id_)

    def _days(self, type_: str) -> tuple[Floats, Floats]:
        if type_ not in self._dated:
            self._dated[type_] = _days(self._by_type.get(type_, []))
        return self._dated[type_]


def _days(facts: list[Fact[Any]]) -> tuple[Floats, Floats]:
    """The first and last days of facts of one type. NaN for an undated one, which lies in no period."""
    begin = _ordinals(fact.event.day for fact in facts)
    return begin, begin if not facts or facts[0].event.DATED else _ordinals(fact.event.last_day for fact in facts)


def _ordinals(days: Iterable[date | None]) -> Floats:
    return np.array([day.toordinal() if day else np.nan for day in days], np.float64)
