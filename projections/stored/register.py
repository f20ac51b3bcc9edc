"""An index of the journal by both clocks, from which the facts known at any entry are drawn."""

import json
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from operator import attrgetter
from typing import Any

from attrs import frozen
from indexledger.ledger.events import TYPES
from indexledger.ledger.events.authority import Approval, ProposedWrite, Rejection
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.indices import Judgement
from indexledger.ledger.events.market import Batch
from indexledger.ledger.events.payloads import from_payload, topic_of, upcast
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.journal.chain import sound_entry
from indexledger.ledger.journal.entry import Entry, instant
from indexledger.ledger.journal.schema import STATE, journal
from indexledger.ledger.source import Change, Fact, Undecoded
from indexledger.ledger.values.calendars import LATEST
from indexledger.projections.stored import tables
from indexledger.projections.stored.sql import chunks
from sqlalchemy import Connection, Select, bindparam, func, or_, select

_row = tables.register.c
# Built once, as building a query costs more than running it.
_STANDING = _row.seq <= bindparam("known"), or_(_row.until.is_(None), _row.until > bindparam("known"))
_OF_TYPE = _row.standing_type == bindparam("type"), *_STANDING


@lru_cache(maxsize=16)
def _with_states(query: Select[tuple[int]]) -> Select[Any]:
    return query.add_columns(_row.amended_payload, _row.origin, STATE).join(journal, journal.c.id == _row.origin)


_STATES = _with_states(select(_row.seq).where(_row.seq.in_(bindparam("seqs", expanding=True))))
_WITH_ID = select(_row.seq).where(_row.id == bindparam("id")).scalar_subquery()
_VERSION = select(_row.seq).where(_row.origin == _WITH_ID, _row.standing_type.is_not(None), *_STANDING)
_SPAN = select(func.min(_row.first_day), func.max(_row.last_day)).where(*_OF_TYPE)


class Register:
    """Lives for one transaction, and decodes each entry once.

    The exception is what a rebuild has read, checked and left `undecoded`. One index needs such an entry for a moment,
    and to keep them all decoded would take gigabytes.
    """

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.decoded: dict[int, Fact[Any]] = {}
        self.undecoded: dict[int, bytes] = {}

    def head(self) -> int:
        return self.connection.scalar(select(func.max(journal.c.id))) or 0

    def seq_at(self, moment: datetime) -> int:
        query = select(_row.seq).where(_row.recorded_at <= instant(moment)).order_by(_row.seq.desc()).limit(1)
        return self.connection.scalar(query) or 0

    def at(self, seq: int) -> "Known":
        return Known(self, seq)

    def seqs_of(self, ids: Collection[str]) -> dict[str, int]:
        queries = (select(_row.id, _row.seq).where(_row.id.in_(part)) for part in chunks(list(ids)))
        return {id_: seq for query in queries for id_, seq in self.connection.execute(query)}

    def superseded(self, seqs: Collection[int]) -> set[int]:
        """Those of some entries that a later amendment or cancellation has changed."""
        queries = (select(_row.seq).where(_row.seq.in_(part), _row.until.is_not(None)) for part in chunks(list(seqs)))
        return {seq for query in queries for seq in self.connection.scalars(query)}

    def entries(self, seqs: Collection[int]) -> dict[int, Entry]:
        queries = (select(journal.c.id, STATE).where(journal.c.id.in_(part)) for part in chunks(list(seqs)))
        return {seq: sound_entry(seq, state) for query in queries for seq, state in self.connection.execute(query)}

    def chain(self, id_: str, through: int) -> list[Entry]:
        """The event that an id belongs to, then its amendments and cancellations. Empty if unknown."""
        origin = select(_row.origin).where(_row.id == id_, _row.seq <= through).scalar_subquery()
        seqs = self.connection.scalars(select(_row.seq).where(_row.origin == origin, _row.seq <= through)).all()
        return [entry for _, entry in sorted(self.entries(seqs).items())]

    def changes(self, after: int, through: int, dated_by: date = LATEST) -> dict[int, Change]:
        """What each entry in a range did, by `seq`, leaving out new events that take effect after a day."""
        early = or_(_row.first_day.is_(None), _row.first_day <= dated_by, _row.origin != _row.seq)
        early |= _row.type.in_((Judgement.TYPE, RulebookVersion.TYPE))  # which can reach days before their own
        wanted = select(_row.seq).where(_row.seq > after, _row.seq <= through, early)
        versions = select(_row.seq).where(_row.standing_type.is_not(None))
        made = self._versions(versions.where(_row.seq.in_(wanted)))
        superseded = versions.where(_row.until > after, _row.until <= through)
        ends = self.connection.execute(superseded.add_columns(_row.until)).all()
        old = self.versions([seq for seq, _ in ends])
        ended = {until: old[seq] for seq, until in ends}
        return {
            seq: Change(
                (made.get(seq) or ended[seq]).id, *(f.event if f else None for f in (ended.get(seq), made.get(seq)))
            )
            for seq in sorted(made.keys() | ended.keys())
        }

    def last_mention(self, type_: str, index: str, through: int) -> Fact[Any] | None:
        """The last entry of a type that names an index."""
        query = select(_row.seq).where(_row.standing_type == type_, _row.seq <= through).order_by(_row.seq.desc())
        for seq in self.connection.scalars(query).all():
            fact = self.versions([seq])[seq]
            if fact.event.mentions("index", index):
                return fact
        return None

    def last_of(self, type_: str) -> Fact[Any] | None:
        query = select(func.max(_row.seq)).where(_row.standing_type == type_).having(func.count() > 0)
        return next(iter(self.facts(query)), None)

    def cancelled(self, type_: str, through: int) -> list[Fact[Any]]:
        """The events of a type that are void at an entry, as first recorded."""
        standing = select(_row.origin).where(_row.standing_type == type_, *_STANDING)
        query = select(_row.seq).where(_row.type == type_, _row.seq <= through, _row.seq.not_in(standing))
        return self.facts(query, {"known": through})

    def event(self, id_: str) -> Event | None:
        """The event as the entry with this id recorded it, before any amendment."""
        return next((entry.event() for entry in self.entries(self.seqs_of([id_]).values()).values()), None)

    def with_corrections(self, types: Collection[str], through: int) -> list[Entry]:
        """The entries of some types, standing or not, and all that correct them."""
        origins = select(_row.origin).where(_row.standing_type.in_(types))
        seqs = self.connection.scalars(select(_row.seq).where(_row.origin.in_(origins), _row.seq <= through)).all()
        return [entry for _, entry in sorted(self.entries(seqs).items())]

    def undecided(self, through: int) -> list[Entry]:
        """The proposals that have been neither approved nor rejected."""
        verdict = tables.register.alias().c
        decided = select(verdict.seq).where(
            verdict.subject == _row.id,
            verdict.standing_type.in_((Approval.TYPE, Rejection.TYPE)),
            verdict.seq <= through,
        )
        query = select(_row.seq).where(_row.standing_type == ProposedWrite.TYPE, _row.seq <= through, ~decided.exists())
        return [entry for _, entry in sorted(self.entries(self.connection.scalars(query).all()).items())]

    def facts(self, query: Select[tuple[int]], given: Mapping[str, object] | None = None) -> list[Fact[Any]]:
        """The versions whose `seq` a query selects, in the order in which their events were first recorded."""
        return sorted(self._versions(query, given).values(), key=attrgetter("seq"))

    def _versions(self, query: Select[tuple[int]], given: Mapping[str, object] | None = None) -> dict[int, Fact[Any]]:
        return self.versions(self.connection.scalars(query, given).all())

    def versions(self, seqs: Sequence[int]) -> dict[int, Fact[Any]]:
        """The version of an event that each of these entries brought about."""
        decoded, undecoded = self.decoded, self.undecoded
        for part in chunks([seq for seq in seqs if seq not in decoded and seq not in undecoded]):
            for seq, amended, origin, state in self.connection.execute(_STATES, {"seqs": part}).all():
                entry = sound_entry(origin, state)
                event = entry.event()
                if amended:
                    event = from_payload(topic_of(event), json.loads(amended))
                decoded[seq] = Fact(entry.record["id"], origin, event)
        return {seq: decoded.get(seq) or _fact(Entry.load(undecoded[seq])) for seq in seqs}

    def payloads(self, query: Select[tuple[int]], given: Mapping[str, object]) -> list[Undecoded]:
        """The terms of the versions that a query selects, undecoded."""
        found = []
        for _, amended, origin, state in self.connection.execute(_with_states(query), given).all():
            record = sound_entry(origin, state).record
            found.append((record["id"], json.loads(amended) if amended else upcast(record["topic"], record["payload"])))
        return found


def _fact(entry: Entry) -> Fact[Any]:
    return Fact(entry.record["id"], entry.record["seq"], entry.event())


@frozen
class Known:
    """The source of the facts as they stood at one entry."""

    register: Register
    seq: int

    def select(
        self, type_: str, first: date | None, last: date | None, subjects: Collection[str] | None
    ) -> list[Fact[Any]]:
        return [fact for query in self._queries(type_, first, last, subjects) for fact in self.register.facts(*query)]

    def payloads(self, type_: str, first: date, last: date, subjects: Collection[str] | None) -> list[Undecoded]:
        return [
            each for query in self._queries(type_, first, last, subjects) for each in self.register.payloads(*query)
        ]

    def _queries(
        self, type_: str, first: date | None, last: date | None, subjects: Collection[str] | None
    ) -> list[tuple[Select[tuple[int]], dict[str, object]]]:
        # A batch may run on to the end of its year. The bound lets the index narrow the search.
        latest = last and min(last, LATEST) + timedelta(days=366 if issubclass(TYPES[type_], Batch) else 0)
        given: dict[str, object] = {"known": self.seq, "type": type_, "first": first, "last": last, "latest": latest}
        query = _selection(first is not None, last is not None, subjects is not None)
        if subjects is None:
            return [(query, given)]
        return [(query, given | {"subjects": part}) for part in chunks(sorted(subjects))]

    def latest(self, type_: str, most: int | None) -> list[Fact[Any]]:
        query = _selection(False, False, False).order_by(_row.last_day.desc()).limit(most)
        return self.register.facts(query, {"known": self.seq, "type": type_})

    def find(self, id_: str) -> Fact[Event] | None:
        return next(iter(self.register.facts(_VERSION, {"known": self.seq, "id": id_})), None)

    def entry(self, id_: str) -> tuple[int, str] | None:
        origin = tables.register.alias().c
        query = select(_row.seq, origin.id).where(_row.id == id_, _row.seq <= self.seq, origin.seq == _row.origin)
        return self.register.connection.execute(query).tuples().first()

    def at(self, seq: int) -> "Known":
        return Known(self.register, min(seq, self.seq))

    def changes(self, after: int, dated_by: date) -> list[Change]:
        return list(self.register.changes(after, self.seq, dated_by).values())

    def span(self, type_: str) -> tuple[date, date] | None:
        first, last = self.register.connection.execute(_SPAN, {"known": self.seq, "type": type_}).one()
        return (first, last) if first else None


@cache
def _selection(from_first: bool, to_last: bool, by_subject: bool) -> Select[tuple[int]]:
    query = select(_row.seq).where(*_OF_TYPE)
    if from_first:
        query = query.where(_row.last_day >= bindparam("first"))
    if to_last:
        query = query.where(_row.first_day <= bindparam("last"), _row.last_day <= bindparam("latest"))
    return query.where(_row.subject.in_(bindparam("subjects", expanding=True))) if by_subject else query
