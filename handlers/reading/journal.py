"""Finds entries in the journal."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from typing import Any

from attrs import frozen
from indexledger.handlers.reading.entries import entries_at
from indexledger.handlers.reading.periods import one_day
from indexledger.handlers.reading.view import UnknownName, View
from indexledger.handlers.results.journal import LogEntry
from indexledger.handlers.results.table import Table
from indexledger.ledger.events import TYPES
from indexledger.ledger.events.base import terms_of
from indexledger.ledger.events.corrections import Absorption, AmendOrCancel, Settlement
from indexledger.ledger.events.derived import ConfirmedClose, ParameterChange
from indexledger.ledger.events.indices import Cessation, PriceIndex
from indexledger.ledger.events.market import Packed
from indexledger.ledger.events.payloads import canonical
from indexledger.ledger.events.reference import MarketClosure
from indexledger.ledger.market_data.identifiers import Directory
from indexledger.ledger.values.calendars import DAY
from indexledger.ledger.values.errors import Refused, nearest
from indexledger.projections.replay.roots import replay_from
from indexledger.projections.stored import tables
from indexledger.projections.stored.sql import chunks
from sqlalchemy import ColumnElement, or_, select

_row = tables.register.c


@frozen(kw_only=True)
class Filter:
    """Which entries to list. `start` and `end` are days of effect, and the other two dates are days of recording."""

    security: str | None = None
    index: str | None = None
    types: Sequence[str] = ()
    actor: str | None = None
    id: str | None = None
    start: date | None = None
    end: date | None = None
    recorded_from: date | None = None
    recorded_to: date | None = None

    @classmethod
    def of(cls, **given: Any) -> "Filter":
        """The filter that a user gave, in which a blank is no condition."""
        wanted = {name: value for name, value in given.items() if value}
        if not all(value.isprintable() for value in wanted.values() if isinstance(value, str)):
            raise Refused("a filter holds a control character")
        for name in wanted.keys() & {"start", "end", "recorded_from", "recorded_to"}:
            wanted[name] = one_day(wanted[name], name)
        if isinstance(wanted.get("types"), str):
            wanted["types"] = [wanted["types"]]
        return cls(**wanted)


def log(
    view: View, wanted: Filter, *, newest_first: bool = False, beyond: int | None = None, limit: int | None = None
) -> Table[LogEntry]:
    """The entries that pass a filter. `beyond` is the `seq` at which the previous page ended."""
    query = select(_row.seq, _row.origin, _row.subject).where(_row.seq <= view.seq, *_conditions(view, wanted))
    if beyond is not None:
        query = query.where(_row.seq < beyond if newest_first else _row.seq > beyond)
    query = query.order_by(_row.seq.desc() if newest_first else _row.seq)
    if not (wanted.security or wanted.index):
        return entries_at(view, view.register.connection.scalars(query.limit(limit)).all())
    tests = []
    if wanted.security:
        tests.append(_Concerns(view, "security", security_code(view, wanted.security), set()))
    if wanted.index:
        tests.append(_Concerns(view, "index", wanted.index, _applied(view, wanted.index)))
    rows = view.register.connection.execute(query.where(*(test.narrowing() for test in tests))).all()
    return entries_at(view, list(islice((row.seq for row in rows if all(test.holds(*row) for test in tests)), limit)))


def security_code(view: View, name: str) -> str:
    directory = Directory.of(view.facts)
    try:
        return directory.find(name, None)
    except ValueError as error:
        if view.register.connection.scalar(select(_row.seq).where(_row.subject == name, _row.seq <= view.seq).limit(1)):
            return name  # cancelled, but still in the journal
        raise UnknownName(str(error)) from None


def _conditions(view: View, wanted: Filter) -> Iterator[ColumnElement[bool]]:
    if unknown := [name for name in wanted.types if name not in TYPES]:
        raise Refused(f"--type: {unknown[0]} is not a type of entry{nearest(unknown[0], TYPES)}")
    if wanted.types:
        yield _row.type.in_(wanted.types)
    if wanted.actor:
        yield _row.actor == wanted.actor
    if wanted.id:
        chain = view.register.chain(wanted.id, view.seq)
        if not chain:
            raise UnknownName(f"no entry has the id {wanted.id}")
        yield _row.origin == chain[0].seq
    if wanted.start:
        yield _row.last_day >= wanted.start
    if wanted.end:
        yield _row.first_day <= wanted.end
    if wanted.recorded_from:
        yield _row.recorded_at >= wanted.recorded_from.isoformat()
    if wanted.recorded_to:
        yield _row.recorded_at < (wanted.recorded_to + DAY).isoformat()


def _applied(view: View, index: str) -> set[int]:
    """The events that an index's nights cite, by the `seq` of their first entries."""
    if index not in view.facts.series:
        if not view.register.connection.scalar(
            select(_row.seq).where(_row.subject == index, _row.seq <= view.seq).limit(1)
        ):
            view.named([index])
        return set()
    if not isinstance(view.facts.series[index].event, PriceIndex):
        return set()
    nights = view.store([index]).nights(index)
    return set(
        view.register.seqs_of({id_ for night in nights for each in night.adjustments for id_ in each.entries}).values()
    )


@frozen
class _Concerns:
    """Whether an entry is about a security or an index, or names it."""

    view: View
    kind: str
    name: str
    origins: set[int]

    def narrowing(self) -> ColumnElement[bool]:
        """A condition that spares reading the entries which cannot name it."""
        naming = [
            name
            for name, cls in TYPES.items()
            if issubclass(cls, AmendOrCancel | Settlement)
            or (issubclass(cls, Packed) and self.kind in cls.ABOUT)
            or any(term.kind.refers_to == self.kind and term.name != cls.ABOUT for term in terms_of(cls).values())
        ]
        return or_(_row.subject == self.name, _row.type.in_(naming), _row.origin.in_(self.origins))

    def holds(self, seq: int, origin: int, subject: str) -> bool:
        if origin in self.origins:
            return True
        entries = self.view.register.entries({seq, origin})
        if not any(canonical(self.name).encode() in entry.state for entry in entries.values()):
            return False
        return entries[origin].event().mentions(self.kind, self.name) or seq != origin


def applied(view: View, index: str, first: date, last: date) -> Table[LogEntry]:
    """The entries behind a series' levels in a period, with their amendments, apart from market data."""
    lineage = [terms.index for terms in view.facts.lineage(index)]
    ids = {view.facts.series[name].id for name in lineage}
    for cls in (ParameterChange, ConfirmedClose, Absorption, Cessation):
        ids |= {fact.id for fact in view.facts.between(cls, first, last, lineage)}
    if isinstance(root := view.facts.root(index), PriceIndex):
        ids |= {fact.id for fact in view.facts.between(MarketClosure, first, last, [root.calendar])}
        for stretch in replay_from(view.market, view.store([index]), root.index, first, last):
            made = stretch.outcome.night.adjustments if stretch.outcome else ()
            paid = [payment.item for payment in stretch.income.payments] if index != root.index else []
            ids |= {id_ for each in (*made, *paid) for id_ in each.entries}  # type: ignore[attr-defined]
    origins = list(view.register.seqs_of(ids).values())
    queries = (select(_row.seq).where(_row.origin.in_(part), _row.seq <= view.seq) for part in chunks(origins))
    found = entries_at(view, [seq for query in queries for seq in view.register.connection.scalars(query)])
    return Table(LogEntry, sorted(found, key=lambda row: (row.date or date.min, row.seq)))
