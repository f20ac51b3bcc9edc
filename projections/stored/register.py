"""An index of the journal by both clocks, from which the facts known at any entry are drawn."""

import json
from bisect import bisect_right
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from operator import attrgetter
from typing import Any, TypeVar, cast

from attrs import frozen
from indexledger.ledger.events import TYPES
from indexledger.ledger.events.authority import Approval, ProposedWrite, Rejection
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.indices import Judgement
from indexledger.ledger.events.market import Batch
from indexledger.ledger.events.payloads import Payload, from_payload, topic_of, upcast
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.journal.chain import BrokenChain, sound_entry
from indexledger.ledger.journal.entry import Entry
from indexledger.ledger.journal.schema import STATE, journal
from indexledger.ledger.source import Change, Fact, Undecoded
from indexledger.ledger.values.calendars import LATEST
from indexledger.projections.stored import tables
from indexledger.projections.stored.checksums import DamagedProjections, fetched
from indexledger.projections.stored.register_check import RegisterCheck
from indexledger.projections.stored.sql import chunks
from sqlalchemy import Connection, Select, bindparam, func, or_, select

T = TypeVar("T")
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
_NEWEST_FIRST = (
    select(_row.seq)
    .where(_row.standing_type == bindparam("type"), _row.seq <= bindparam("known"))
    .order_by(_row.seq.desc())
)
_MADE = select(_row.seq).where(
    _row.seq > bindparam("after"),
    _row.seq <= bindparam("known"),
    _row.standing_type.is_not(None),
    or_(
        _row.first_day.is_(None),
        _row.first_day <= bindparam("day"),
        _row.origin != _row.seq,
        _row.type.in_((Judgement.TYPE, RulebookVersion.TYPE)),  # which can reach days before their own
    ),
)
_ENDED = select(_row.seq, _row.until).where(
    _row.until > bindparam("after"), _row.until <= bindparam("known"), _row.standing_type.is_not(None)
)
_SPAN = select(func.min(_row.first_day), func.max(_row.last_day)).where(*_OF_TYPE)


class Register:
    """Lives for one transaction, and decodes each entry once.

    The exception is what a rebuild has read, checked and left `undecoded`. One index needs such an entry for a moment,
    and to keep them all decoded would take gigabytes.

    If it is `checked`, it refuses to answer from rows that do not match their checksums. One `for_a_mark` does not
    check the small tables of results, which it seldom needs, nor `changes`, which would read the quarter's every mark.
    """

    def __init__(self, connection: Connection, *, checked: bool = False, for_a_mark: bool = False) -> None:
        self.connection, self.check = connection, RegisterCheck(connection) if checked else None
        self._for_a_mark = for_a_mark
        if self.check and not for_a_mark:
            self.check.of_results()
        self.decoded: dict[int, Fact[Any]] = {}
        self.undecoded: dict[int, bytes] = {}
        self.remembered: dict[Hashable, object] = {}
        self.entry_lists: dict[Hashable, list[int]] = {}  # which a new entry outdates

    def head(self) -> int:
        return self.connection.scalar(select(func.max(journal.c.id))) or 0

    def seq_at(self, moment: datetime) -> int:
        """The last entry recorded by an instant."""
        seqs = range(1, self.head() + 1)
        return bisect_right(seqs, moment, key=lambda seq: self.entry_at(seq).recorded_at)

    def entry_at(self, seq: int) -> Entry:
        if not (entry := self.entries([seq]).get(seq)):
            raise BrokenChain(seq, "is missing; run `indexledger verify`")
        return entry

    def check_type(self, type_: str, first: date | None = None, last: date | None = None) -> None:
        if self.check:
            self.check.of_type(type_, first, last)

    def check_everything(self) -> None:
        if self.check:
            self.check.everything()

    def check_event(self, id_: str) -> None:
        if self.check:
            self.check.of_event(id_)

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
        self.check_event(id_)
        origin = select(_row.origin).where(_row.id == id_, _row.seq <= through).scalar_subquery()
        seqs = self.connection.scalars(select(_row.seq).where(_row.origin == origin, _row.seq <= through)).all()
        return [entry for _, entry in sorted(self.entries(seqs).items())]

    def changes(self, after: int, through: int, dated_by: date = LATEST) -> dict[int, Change]:
        """What each entry in a range did, by `seq`, leaving out new events that take effect after a day."""
        if self.check and not self._for_a_mark:
            self.check.of_entries(after)
        given = {"after": after, "known": through, "day": dated_by}
        made, ends = self._versions(_MADE, given), self.connection.execute(_ENDED, given).all()
        old = self.versions([seq for seq, _ in ends])
        ended = {until: old[seq] for seq, until in ends}
        return {
            seq: Change(
                (made.get(seq) or ended[seq]).id, *(f.event if f else None for f in (ended.get(seq), made.get(seq)))
            )
            for seq in sorted(made.keys() | ended.keys())
        }

    def has_other_than(self, type_: str, after: int) -> bool:
        """Whether an entry of another type has been recorded after one."""
        return bool(self.connection.scalar(select(_row.seq).where(_row.seq > after, _row.type != type_).limit(1)))

    def last_other_than(self, type_: str, after: int, through: int, most: int) -> list[int]:
        """The last few entries of a range that are of another type, newest first."""
        query = select(_row.seq).where(_row.seq > after, _row.seq <= through, _row.type != type_)
        return list(self.connection.scalars(query.order_by(_row.seq.desc()).limit(most)))

    def days_of(self, type_: str, after: int, through: int) -> list[date]:
        """The days that the entries of a type in a range are dated."""
        query = select(_row.first_day).where(_row.standing_type == type_, _row.seq > after, _row.seq <= through)
        if days := sorted(self.connection.scalars(query.distinct())):
            self.check_type(type_, days[0], days[-1])
        return days

    def last_mention(self, type_: str, index: str, through: int) -> Fact[Any] | None:
        """The last entry of a type that names an index."""
        self.check_type(type_)
        if (key := ("newest first", type_, through)) not in self.entry_lists:
            self.entry_lists[key] = list(self.connection.scalars(_NEWEST_FIRST, {"type": type_, "known": through}))
        for seq in self.entry_lists[key]:
            fact = self.versions([seq])[seq]
            if fact.event.mentions("index", index):
                return fact
        return None

    def last_of(self, type_: str) -> Fact[Any] | None:
        query = select(func.max(_row.seq)).where(_row.standing_type == type_).having(func.count() > 0)
        if found := next(iter(self.facts(query)), None):
            if type_ != found.event.TYPE:
                raise DamagedProjections("rows of the register")
            self.check_event(found.id)
        return found

    def cancelled(self, type_: str, through: int) -> list[Fact[Any]]:
        """The events of a type that are void at an entry, as first recorded."""
        self.check_type(type_)
        standing = select(_row.origin).where(_row.standing_type == type_, *_STANDING)
        query = select(_row.seq).where(_row.type == type_, _row.seq <= through, _row.seq.not_in(standing))
        return self.facts(query, {"known": through})

    def event(self, id_: str) -> Event | None:
        """The event as the entry with this id recorded it, before any amendment."""
        self.check_event(id_)
        return next((entry.event() for entry in self.entries(self.seqs_of([id_]).values()).values()), None)

    def with_corrections(self, types: Collection[str], through: int) -> list[Entry]:
        """The entries of some types, standing or not, and all that correct them."""
        for type_ in types:
            self.check_type(type_)
        first = select(_row.id).where(_row.standing_type.in_(types), _row.until.is_not(None))
        for id_ in self.connection.scalars(first).all() if self.check else ():
            self.check_event(id_)
        origins = select(_row.origin).where(_row.standing_type.in_(types))
        seqs = self.connection.scalars(select(_row.seq).where(_row.origin.in_(origins), _row.seq <= through)).all()
        return [entry for _, entry in sorted(self.entries(seqs).items())]

    def undecided(self, through: int) -> list[Entry]:
        """The proposals that have been neither approved nor rejected."""
        for cls in (ProposedWrite, Approval, Rejection):
            self.check_type(cls.TYPE)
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
                    event = from_payload(topic_of(event), _payload(amended))
                decoded[seq] = Fact(entry.record["id"], origin, event)
        return {seq: decoded.get(seq) or _fact(Entry.load(undecoded[seq])) for seq in seqs}

    def payloads(self, query: Select[tuple[int]], given: Mapping[str, object]) -> list[Undecoded]:
        """The terms of the versions that a query selects, undecoded."""
        found = []
        for _, amended, origin, state in self.connection.execute(_with_states(query), given).all():
            record = sound_entry(origin, state).record
            found.append((record["id"], _payload(amended) if amended else upcast(record["topic"], record["payload"])))
        return found


def _payload(amended: str) -> Payload:
    try:
        return cast(Payload, json.loads(amended))
    except (ValueError, TypeError):
        raise DamagedProjections("rows of the register") from None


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
        self.register.check_type(type_, first, latest and min(latest, LATEST))
        given: dict[str, object] = {"known": self.seq, "type": type_, "first": first, "last": last, "latest": latest}
        query = _selection(first is not None, last is not None, subjects is not None)
        if subjects is None:
            return [(query, given)]
        return [(query, given | {"subjects": part}) for part in chunks(sorted(subjects))]

    def latest(self, type_: str, most: int | None) -> list[Fact[Any]]:
        query = _selection(False, False, False).add_columns(_row.last_day).order_by(_row.last_day.desc()).limit(most)
        rows = fetched(self.register.connection, query, "rows of the register", known=self.seq, type=type_)
        days = [day for _, day in rows]
        self.register.check_type(type_, min(days, default=None) if len(rows) == most and all(days) else None)
        return sorted(self.register.versions([seq for seq, _ in rows]).values(), key=attrgetter("seq"))

    def find(self, id_: str) -> Fact[Event] | None:
        self.register.check_event(id_)
        return next(iter(self.register.facts(_VERSION, {"known": self.seq, "id": id_})), None)

    def entry(self, id_: str) -> tuple[int, str] | None:
        origin = tables.register.alias().c
        query = select(_row.seq, origin.id).where(_row.id == id_, _row.seq <= self.seq, origin.seq == _row.origin)
        return self.register.connection.execute(query).tuples().first()

    def at(self, seq: int) -> "Known":
        return Known(self.register, min(seq, self.seq))

    def changes(self, after: int, dated_by: date) -> list[Change]:
        return list(self.register.changes(after, self.seq, dated_by).values())

    def entries_about(self, id_: str) -> list[int]:
        def every() -> list[int]:
            self.register.check_event(id_)
            return list(self.register.connection.scalars(select(_row.seq).where(_row.origin == _WITH_ID), {"id": id_}))

        return self._so_far(("about", id_), every)

    def entries_of(self, type_: str, first: date | None, last: date | None, subject: str | None) -> list[int]:
        def every() -> list[int]:
            self.register.check_type(type_, first, last and last.replace(month=12, day=31))
            wanted = [_row.standing_type == type_, *([_row.subject == subject] if subject else ())]
            wanted += [_row.last_day >= first, _row.first_day <= last] if first and last else ()
            rows = self.register.connection.execute(select(_row.seq, _row.until).where(*wanted))
            return [seq for row in rows for seq in row if seq]

        return self._so_far((type_, first, last, subject), every)

    def _so_far(self, key: Hashable, every: Callable[[], list[int]]) -> list[int]:
        if key not in self.register.entry_lists:
            self.register.entry_lists[key] = sorted(every())
        seqs = self.register.entry_lists[key]
        return seqs[: bisect_right(seqs, self.seq)]

    def remembered(self, key: Hashable, work_out: Callable[[], T]) -> T:
        if key not in self.register.remembered:
            self.register.remembered[key] = work_out()
        return cast(T, self.register.remembered[key])

    def span(self, type_: str) -> tuple[date, date] | None:
        ((first, last),) = fetched(self.register.connection, _SPAN, "rows of the register", known=self.seq, type=type_)
        # Nothing may lie outside it. A batch ends in the year in which it begins.
        self.register.check_type(type_, None, first and first.replace(month=12, day=31))
        self.register.check_type(type_, last)
        return (first, last) if first else None


@cache
def _selection(from_first: bool, to_last: bool, by_subject: bool) -> Select[tuple[int]]:
    query = select(_row.seq).where(*_OF_TYPE)
    if from_first:
        query = query.where(_row.last_day >= bindparam("first"))
    if to_last:
        query = query.where(_row.first_day <= bindparam("last"), _row.last_day <= bindparam("latest"))
    return query.where(_row.subject.in_(bindparam("subjects", expanding=True))) if by_subject else query
