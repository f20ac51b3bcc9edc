"""The journal, for people to read."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice

import numpy as np
from attrs import frozen
from sqlalchemy import ColumnElement, or_, select

from handlers.results import LogEntry, Table
from handlers.view import UnknownName, View
from ledger.amendments import voided
from ledger.calendars import DAY
from ledger.errors import Refused, counted, nearest, some
from ledger.events import TYPES
from ledger.events.base import Event, terms_of
from ledger.events.corrections import Amend, Correction, Settlement
from ledger.events.indices import PriceIndex
from ledger.events.market import WITHDRAWN, Batch, Packed, Ticks
from ledger.events.payloads import canonical, to_payload
from ledger.events.reference import SecurityChange
from ledger.identifiers import Directory
from ledger.journal.entry import Entry
from ledger.numbers import show
from projections import tables
from projections.sql import chunks

_row = tables.register.c


@frozen(kw_only=True)
class Filter:
    """`first` and `last` are days on which events take effect; `recorded_from` and `recorded_to`, days of recording."""

    security: str | None = None
    index: str | None = None
    types: Sequence[str] = ()
    actor: str | None = None
    id: str | None = None
    first: date | None = None
    last: date | None = None
    recorded_from: date | None = None
    recorded_to: date | None = None


def log(
    view: View,
    wanted: Filter,
    *,
    newest_first: bool = False,
    beyond: int | None = None,
    limit: int | None = None,
) -> Table[LogEntry]:
    """`beyond` is the `seq` at which the page before ended."""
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
    directory = Directory(view.facts.securities.values(), (fact.event for fact in view.facts.all(SecurityChange)))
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
    if wanted.first:
        yield _row.last_day >= wanted.first
    if wanted.last:
        yield _row.first_day <= wanted.last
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
        """Leaves out, before any is read, the types that can name it only as their subject."""
        naming = [
            name
            for name, cls in TYPES.items()
            if issubclass(cls, Correction | Settlement)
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


def entries_at(view: View, seqs: Sequence[int]) -> Table[LogEntry]:
    rows = []
    for part in chunks(seqs, 500):
        entries, corrected = view.register.entries(part), view.register.superseded(part)
        for seq in part:
            entry = entries[seq]
            event, record, file = entry.event(), entry.record, entry.record["file"] or {}
            status, day = "standing", event.day
            if seq in corrected or isinstance(event, Correction):
                chain = [(link.id, link.event()) for link in view.register.chain(entry.id, view.seq)]
                status, day = _status(entry, chain), chain[0][1].day
            envelope = record["reason"], record["source"], file.get("name"), file.get("sha256"), entry.hash
            rows.append(
                LogEntry(
                    seq,
                    entry.recorded_at,
                    record["actor"],
                    event.TYPE,
                    entry.id,
                    day,
                    status,
                    terms(event),
                    *envelope,
                )
            )
    return Table(LogEntry, rows, view.warnings)


def _status(entry: Entry, chain: list[tuple[str, Event]]) -> str:
    void = voided(chain)
    if entry.id in void:
        return "cancelled"
    amended = entry.id == chain[0][0] and any(isinstance(event, Amend) and id_ not in void for id_, event in chain)
    return "amended" if amended else "standing"


def terms(event: Event) -> str:
    """An event in one line."""
    if isinstance(event, Ticks):
        return f"{counted(len(event.values), 'tick')} of {some(event.names, 3)} on {event.date}"
    if isinstance(event, Batch):
        return _batch(event)
    payload = to_payload(event)
    payload |= payload.pop("changes", {})
    payload.pop("notice", None)
    return " ".join(f"{name}={_brief(value)}" for name, value in payload.items())


def _batch(batch: Batch) -> str:
    given = ~np.isnan(batch.values)
    layer = int(given.any(axis=(1, 2)).argmax())
    field, values = batch.fields[layer], batch.values[layer][given[layer]]
    period = f"on {batch.day}" if batch.day == batch.last_day else f"from {batch.day} to {batch.last_day}"
    if len(values) > 1:
        return f"{len(values):,} values ({field}) of {some(batch.names, 3)} {period}"
    return f"{field} of {batch.names[0]} {period}: {'withdrawn' if values[0] == WITHDRAWN else show(values[0])}"


def _brief(value: object) -> str:
    if isinstance(value, dict):
        return f"[{some(value['security'], 4)}]"
    if isinstance(value, list):
        return f"[{some(map(str, value), 4)}]"
    return str(value).lower() if isinstance(value, bool) else str(value)
