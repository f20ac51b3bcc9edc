"""Checks the register's rows against their checksums, a type and a quarter at a time."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from operator import itemgetter
from typing import Any

from indexledger.ledger.journal.schema import journal
from indexledger.ledger.values.calendars import EARLIEST, LATEST, quarter_end, quarter_of, quarter_start
from indexledger.projections.stored import tables
from indexledger.projections.stored.checksums import (
    RESULTS,
    DamagedProjections,
    checked_sums,
    fetched,
    store_sums,
    sum_of,
    sum_of_results,
)
from sqlalchemy import Connection, Row, false, func, select

Part = tuple[str, int]
"""The type that stands after an entry, or nothing, and the quarter of its last day, or 0 if it is undated."""

_row = tables.register.c
_PLACE = itemgetter(*map(_row.keys().index, ("standing_type", "last_day")))
_WHAT = "rows of the register"


def sums_of(rows: Iterable[Sequence[Any]]) -> Counter[Part]:
    by_place, sums = defaultdict(list), Counter[Part]()
    for row in rows:
        by_place[_PLACE(row)].append(row)
    for place, alike in by_place.items():
        sums[_part(*place)] += sum_of(alike)
    return sums


def _part(type_: str | None, last_day: date | None) -> Part:
    return type_ or "", quarter_of(last_day) if last_day else 0


class RegisterCheck:
    """Lives for one transaction. Each method raises DamagedProjections unless the rows that it names are sound."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._sums = connection, checked_sums(connection)
        self._sound, self._asked, self._changed = set[Part](), set[object](), set[Part]()
        self._sound_after = math.inf
        self._failed, self._has_results, self._results = False, False, self._sums.pop(RESULTS, None)

    def of_results(self) -> None:
        """The small tables of results, which a write must check before it changes them."""
        if not self._has_results and sum_of_results(self._connection) != self._results:
            raise DamagedProjections("projections")
        self._has_results = True

    def of_type(self, type_: str, first: date | None = None, last: date | None = None) -> None:
        """The rows of a type whose last day is in a period. Without a period, the undated ones too."""
        low, high = quarter_of(first) if first else 0, quarter_of(last or LATEST)
        if (type_, low, high) not in self._asked:
            # A row that has strayed into a quarter without any is caught as well, as the whole period is fetched.
            parts = {(type_, quarter) for own, quarter in self._sums if own == type_ and low <= quarter <= high}
            if (type_, 0, quarter_of(LATEST)) not in self._asked:
                self._check(type_, low, high, parts)
            self._asked.add((type_, low, high))

    def of_event(self, id_: str) -> None:
        """The rows of an event and of its corrections. Only the whole register can show that an id is not there."""
        if id_ in self._asked:
            return
        origin = select(_row.origin).where(_row.id == id_).scalar_subquery()
        rows = fetched(
            self._connection, select(tables.register).where((_row.origin == origin) | (_row.id == id_)), _WHAT
        )
        if not rows:
            self.everything()
        self._of_events(rows)
        self._asked.add(id_)

    def of_entries(self, after: int) -> None:
        """The rows of the entries after one, and of the events that those correct."""
        if after >= self._sound_after:
            return
        origins = select(_row.origin).where(_row.seq > after)
        wanted = (_row.seq > after) | (_row.until > after) | _row.origin.in_(origins)
        rows = fetched(self._connection, select(tables.register).where(wanted), _WHAT)
        head = self._connection.scalar(select(func.max(journal.c.id))) or 0
        if not {row.seq for row in rows}.issuperset(range(after + 1, head + 1)):
            self._fail()
        self._of_events(rows)
        self._sound_after = after

    def _of_events(self, rows: Sequence[Row[Any]]) -> None:
        """`rows` must be all of some events' own."""
        if not {link for row in rows for link in (row.origin, row.until) if link} <= {row.seq for row in rows}:
            self._fail()
        for type_, quarter in {_part(*_PLACE(row)) for row in rows} - self._sound:
            self._check(type_, quarter, quarter, {(type_, quarter)})

    def everything(self) -> None:
        for type_ in {type_ for type_, _ in self._sums}:
            self.of_type(type_)

    def replace(self, old: Iterable[Sequence[Any]], new: Iterable[Sequence[Any]]) -> None:
        """Takes account of rows that this transaction has changed or added."""
        gone, come = sums_of(old), sums_of(new)
        self._sums.subtract(gone)
        self._sums.update(come)
        self._changed |= come.keys()

    def store(self) -> None:
        """Ends a write. It fails if any check has, even one whose error was caught."""
        if self._failed:
            self._fail()
        store_sums(self._connection, {part: self._sums[part] for part in self._changed}, results=self._has_results)

    def _check(self, type_: str, low: int, high: int, parts: set[Part]) -> None:
        if low == high and parts and parts <= self._sound:
            return
        dated = _row.last_day.between(quarter_start(low) if low else EARLIEST, quarter_end(high)) if high else false()
        of_type = _row.standing_type == type_ if type_ else _row.standing_type.is_(None)
        query = select(tables.register).where(of_type, dated if low else dated | _row.last_day.is_(None))
        if sums_of(fetched(self._connection, query, _WHAT)) != Counter({part: self._sums[part] for part in parts}):
            self._fail()
        self._sound |= parts

    def _fail(self) -> None:
        self._failed = True
        raise DamagedProjections(_WHAT)
