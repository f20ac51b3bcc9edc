"""A source of facts for a rebuild, which has read them all already and would ask again for every quarter."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np
from attrs import frozen
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.payloads import to_payload
from indexledger.ledger.source import Fact, Undecoded
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.numbers import Floats, Ints
from indexledger.projections.stored import tables
from indexledger.projections.stored.register import Known, Register

Row = tuple[Any, ...]
"""Of the register's table."""

SEQ, ID, _STANDING_TYPE, _SUBJECT, _FIRST_DAY, _LAST_DAY = (
    itemgetter(tables.register.c.keys().index(name))
    for name in ("seq", "id", "standing_type", "subject", "first_day", "last_day")
)


class _Standing:
    """The standing versions of one type as columns, in the order in which their events were first recorded."""

    def __init__(self) -> None:
        self.rows: list[Row] = []

    @cached_property
    def seqs(self) -> Ints:
        return np.fromiter(map(SEQ, self.rows), np.int64, len(self.rows))

    @cached_property
    def days(self) -> tuple[Floats, Floats]:
        """The first and the last. NaN for an undated one, which lies in no period."""
        first, last = (list(map(column, self.rows)) for column in (_FIRST_DAY, _LAST_DAY))
        ordinals = _ordinals(first)
        return ordinals, ordinals if first == last else _ordinals(last)

    @cached_property
    def _by_subject(self) -> dict[str, list[int]]:
        places = defaultdict(list)
        for at, subject in enumerate(map(_SUBJECT, self.rows)):
            places[subject].append(at)
        return places

    def select(self, first: date | None, last: date | None, subjects: Collection[str] | None) -> list[int]:
        places: slice | list[int] = slice(None)
        if subjects is not None:
            places = sorted(at for name in set(subjects) for at in self._by_subject.get(name, ()))
        seqs = self.seqs[places]
        if first or last:
            begin, end = (days[places] for days in self.days)
            seqs = seqs[(begin <= (last or date.max).toordinal()) & (end >= (first or date.min).toordinal())]
        found: list[int] = seqs.tolist()
        return found


@frozen(slots=False)
class Prefetched(Known):
    """Answers from memory whatever is asked of the facts at the head."""

    _by_type: dict[str, _Standing]
    _payloads: dict[int, Undecoded]

    @classmethod
    def of(cls, register: Register, head: int, rows: Iterable[Row], payloads: dict[int, Undecoded]) -> "Prefetched":
        """`rows` has each event's last one, and `payloads` those that are at hand, by `seq`."""
        by_type: dict[str, _Standing] = defaultdict(_Standing)
        for row in rows:
            by_type[_STANDING_TYPE(row)].rows.append(row)
        return cls(register, head, by_type, payloads)

    def select(
        self, type_: str, first: date | None, last: date | None, subjects: Collection[str] | None
    ) -> list[Fact[Any]]:
        if type_ not in self._by_type:
            return []
        return list(self.register.versions(self._by_type[type_].select(first, last, subjects)).values())

    def payloads(self, type_: str, first: date, last: date, subjects: Collection[str] | None) -> list[Undecoded]:
        seqs = self._by_type[type_].select(first, last, subjects)
        others = self.register.versions([seq for seq in seqs if seq not in self._payloads]).values()
        return [*filter(None, map(self._payloads.get, seqs)), *((fact.id, to_payload(fact.event)) for fact in others)]

    def latest(self, type_: str, most: int | None) -> list[Fact[Any]]:
        standing = self._by_type[type_]
        places = np.sort(np.argsort(-standing.days[1], kind="stable")[:most])
        return list(self.register.versions(standing.seqs[places].tolist()).values())

    def span(self, type_: str) -> tuple[date, date] | None:
        begin, end = self._by_type[type_].days
        return None if np.isnan(begin).all() else (day_of(np.nanmin(begin)), day_of(np.nanmax(end)))

    def find(self, id_: str) -> Fact[Event] | None:
        seq = self._by_id.get(id_)
        return self.register.versions([seq])[seq] if seq else super().find(id_)

    @cached_property
    def _by_id(self) -> dict[str, int]:
        rows = (row for type_, each in self._by_type.items() if type_ for row in each.rows)
        decoded = self.register.decoded  # which has each correction's version, under its event's id
        return {decoded[SEQ(row)].id if SEQ(row) in decoded else ID(row): SEQ(row) for row in rows}


def _ordinals(days: list[date | None]) -> Floats:
    return np.array([day.toordinal() if day else np.nan for day in days], np.float64)
