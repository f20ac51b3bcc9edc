"""Finds entries in the journal."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import islice
from typing import Any

from attrs import frozen
from indexledger.handlers.reading.applied import actions_behind, taking_effect
from indexledger.handlers.reading.entries import entries_at
from indexledger.handlers.reading.periods import one_day
from indexledger.handlers.reading.view import UnknownName, View
from indexledger.handlers.results.journal import LogEntry
from indexledger.handlers.results.table import Table
from indexledger.ledger.events import TYPES, subtypes
from indexledger.ledger.events.base import terms_of
from indexledger.ledger.events.corrections import Amend, AmendOrCancel, Settlement
from indexledger.ledger.events.market import Packed
from indexledger.ledger.events.payloads import canonical
from indexledger.ledger.events.reference import Security
from indexledger.ledger.journal.entry import Entry
from indexledger.ledger.market_data.identifiers import Directory
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import Refused, nearest
from indexledger.projections.stored import tables
from sqlalchemy import ColumnElement, Integer, bindparam, func, or_, select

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
    events_only: bool = False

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
        code = security_code(view, wanted.security)
        tests.append(_Concerns(view, "security", code, _amended_to_name(view, code)))
    if wanted.index:
        origins = _applied(view, wanted.index) | _amended_to_name(view, wanted.index)
        tests.append(_Concerns(view, "index", wanted.index, origins))
    rows = view.register.connection.execute(query.where(*(test.narrowing() for test in tests))).all()
    return entries_at(view, list(islice((row.seq for row in rows if all(test.holds(*row) for test in tests)), limit)))


def security_code(view: View, name: str) -> str:
    directory = Directory.of(view.facts)
    try:
        return directory.find(name, None)
    except ValueError as error:
        if any(fact.event.security == name for fact in view.register.cancelled(Security.TYPE, view.seq)):
            return name  # cancelled, but still in the journal
        raise UnknownName(str(error)) from None


def ids_like(view: View, text: str) -> list[str]:
    """The id that some text is or, if there is none, those that differ from it only in capitals."""
    if not text.isprintable():
        return []
    known = select(_row.id).where(_row.seq <= view.seq)
    queries = known.where(_row.id == text), known.where(func.lower(_row.id) == text.lower())
    return next(filter(None, (list(view.register.connection.scalars(query)) for query in queries)), [])


def actors(view: View) -> list[str]:
    return sorted(view.register.connection.scalars(select(_row.actor).where(_row.seq <= view.seq).distinct()))


def _conditions(view: View, wanted: Filter) -> Iterator[ColumnElement[bool]]:
    if unknown := [name for name in wanted.types if name not in TYPES]:
        raise Refused(f"--type: {unknown[0]} is not a type of entry{nearest(unknown[0], TYPES)}")
    if wanted.types:
        yield _row.type.in_(wanted.types)
    if wanted.events_only:
        yield _row.type.not_in([cls.TYPE for cls in subtypes(Packed)])
    if wanted.actor:
        yield _row.actor == wanted.actor
    if wanted.id:
        chain = view.register.chain(wanted.id, view.seq)
        if not chain:
            raise UnknownName(f"no entry has the id {wanted.id}")
        yield _row.origin == chain[0].seq
    if wanted.start or wanted.end:
        yield _dated(view, wanted.start, wanted.end)
    if wanted.recorded_from:
        yield _row.recorded_at >= wanted.recorded_from.isoformat()
    if wanted.recorded_to:
        yield _row.recorded_at < (wanted.recorded_to + DAY).isoformat()


def _dated(view: View, first: date | None, last: date | None) -> ColumnElement[bool]:
    """The events of which any version is dated in a period, or that took effect in it."""
    version = tables.register.alias().c
    dated = select(version.origin).where(version.last_day >= (first or EARLIEST), version.first_day <= (last or LATEST))
    in_effect = view.register.seqs_of(taking_effect(view.market, first or EARLIEST, last or LATEST)).values()
    return or_(_row.origin.in_(dated.where(version.seq <= view.seq)), _among(in_effect))


def _among(origins: Collection[int]) -> ColumnElement[bool]:
    """Written into the query, as there can be more of them than a database takes parameters."""
    return _row.origin.in_(bindparam(None, sorted(origins), expanding=True, literal_execute=True, type_=Integer))


def _applied(view: View, index: str) -> set[int]:
    """The events that a series' levels rest on, by the `seq` of their first entries."""
    if index in view.facts.series:
        return set(view.register.seqs_of(actions_behind(view, index, EARLIEST, LATEST)).values())
    if not view.register.connection.scalar(
        select(_row.seq).where(_row.subject == index, _row.seq <= view.seq).limit(1)
    ):
        view.named([index])
    return set()


def _amended_to_name(view: View, name: str) -> set[int]:
    """The events that an amendment makes name a security or an index."""
    query = select(_row.seq, _row.origin).where(_row.type == Amend.TYPE, _row.seq <= view.seq)
    origins = dict(view.register.connection.execute(query).tuples().all())
    return {origins[seq] for seq, entry in view.register.entries(origins).items() if _names(entry, name)}


def _names(entry: Entry, name: str) -> bool:
    return canonical(name) in canonical(entry.record["payload"].get("changes", {}))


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
        return or_(_row.subject == self.name, _row.type.in_(naming), _among(self.origins))

    def holds(self, seq: int, origin: int, subject: str) -> bool:
        if origin in self.origins:
            return True
        entries = self.view.register.entries({seq, origin})
        if not any(canonical(self.name).encode() in entry.state for entry in entries.values()):
            return False
        return entries[origin].event().mentions(self.kind, self.name) or seq != origin
