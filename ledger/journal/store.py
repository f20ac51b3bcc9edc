"""The journal as an `eventsourcing` application, inside one transaction of the caller's."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import Any, cast
from uuid import UUID

from attrs import frozen
from eventsourcing.application import Application
from eventsourcing.persistence import InfrastructureFactory, Mapper, StoredEvent
from eventsourcing.utils import Environment, EnvType
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.factory import SQLAlchemyFactory
from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
from sqlalchemy import Connection, bindparam, func, select, type_coerce
from sqlalchemy.orm import Session, sessionmaker
from sqlalchemy.types import NullType

from ledger.journal.chain import checked_entries, sound_entry
from ledger.journal.entry import GENESIS, Draft, Entry, stream_id
from ledger.journal.schema import FORMAT, GUARDS, JOURNAL, STATE, journal, meta, put_setting

_PAGE = 5_000


@frozen
class Placed:
    """An entry at its place in its stream: a domain event, in `eventsourcing`'s terms."""

    originator_id: UUID
    originator_version: int
    entry: Entry


class _Mapper(Mapper[UUID]):
    """The default mapper fails on slotted classes and would store module paths as topics."""

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        entry = domain_event.entry
        return StoredEvent(
            domain_event.originator_id, domain_event.originator_version, entry.record["topic"], entry.state
        )

    def to_domain_event(self, stored_event: StoredEvent) -> Any:
        originator_id = cast(UUID, stored_event.originator_id)
        return Placed(originator_id, stored_event.originator_version, Entry.load(stored_event.state))


class _Datastore(SQLAlchemyDatastore):
    """Always joins our connection. The adapter's ambient transaction is shared between all ledgers."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(session_maker=sessionmaker(connection))
        self.connection = connection

    def transaction(self, commit: bool) -> Any:
        """The caller commits, and the database's own errors reach it unwrapped."""
        return nullcontext(Session(self.connection))


class _Recorder(SQLAlchemyApplicationRecorder):
    """Moves rows in bulk, six times faster than the ORM, and numbers them by `seq`, which has no gaps."""

    datastore: _Datastore

    def _insert_stored_events(
        self, session: Session, stored_events: Sequence[StoredEvent], **kwargs: Any
    ) -> Sequence[int]:
        seqs: Sequence[int] = kwargs["seqs"]
        rows = [{"id": seq, **vars(event)} for seq, event in zip(seqs, stored_events, strict=True)]
        self.datastore.connection.execute(self._table.insert(), rows)
        return seqs

    def select_rows(self, after: int | None, through: int | None) -> Sequence[Sequence[Any]]:
        """A page of rows, untyped, so that one that has been tampered with reaches the check that names it."""
        row = self._table.c
        raw = (
            type_coerce(column, NullType())
            for column in (row.id, row.originator_id, row.originator_version, row.topic, row.state)
        )
        query = select(*raw).order_by(row.id).limit(_PAGE)
        query = query if after is None else query.where(row.id > after)
        return self.datastore.connection.execute(query if through is None else query.where(row.id <= through)).all()

    def last_version(self, stream: UUID) -> int:
        table = self._table
        query = select(func.max(table.c.originator_version)).where(table.c.originator_id == bindparam("stream"))
        return self.datastore.connection.scalar(query, {"stream": stream}) or 0

    @property
    def _table(self) -> Any:
        return self.tables[0]


class _Factory(SQLAlchemyFactory):
    def __init__(self, env: Environment, connection: Connection) -> None:
        InfrastructureFactory.__init__(self, env)
        self.datastore = _Datastore(connection)


class Journal(Application[UUID]):
    name = JOURNAL
    recorder: _Recorder

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        super().__init__()

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        """Leaves out `os.environ`, which could send entries to another database."""
        return Environment(name, {})

    def construct_factory(self, env: Environment) -> InfrastructureFactory[Any]:
        return _Factory(env, self._connection)

    def construct_mapper(self) -> Mapper[UUID]:
        return _Mapper(self.construct_transcoder())

    def construct_recorder(self) -> _Recorder:
        return _Recorder(cast(_Factory, self.factory).datastore, events_table_name=JOURNAL)

    def create(self) -> None:
        self.recorder.create_table()
        for statement in GUARDS[self._connection.dialect.name]:
            self._connection.exec_driver_sql(statement)
        meta.create(self._connection)
        put_setting(self._connection, "format", FORMAT)

    def last(self, through: int | None = None) -> Entry | None:
        query = select(journal.c.id, STATE).order_by(journal.c.id.desc()).limit(1)
        row = self._connection.execute(query if through is None else query.where(journal.c.id <= through)).first()
        return sound_entry(*row) if row else None

    def append(self, drafts: Iterable[Draft], actor: str) -> list[Entry]:
        """Seals the drafts onto the chain, all at one instant."""
        last, now = self.last(), datetime.now(UTC)
        if last and now < last.recorded_at:
            # Just after, so that a clock set back cannot change what was known at an earlier instant.
            now = last.recorded_at + timedelta(microseconds=1)
        entries, previous = [], last.hash if last else GENESIS
        for seq, draft in zip(count(last.seq + 1 if last else 1), drafts):
            entries.append(Entry.seal(draft, seq, now, actor, previous))
            previous = entries[-1].hash
        self.put(entries)
        return entries

    def put(self, entries: Iterable[Entry]) -> None:
        """Stores entries that are already sealed."""
        streams: dict[str, tuple[UUID, Iterator[int]]] = {}
        placed = []
        for entry in entries:
            if (stream := entry.record["stream"]) not in streams:
                originator = stream_id(stream)
                streams[stream] = originator, count(self.recorder.last_version(originator) + 1)
            originator, versions = streams[stream]
            placed.append(Placed(originator, next(versions), entry))
        if placed:
            self.save(*placed, seqs=[each.entry.seq for each in placed])

    def entries(self, through: int | None = None) -> Iterator[Entry]:
        """In order. Raises BrokenChain at the first that does not belong."""

        def rows() -> Iterator[Sequence[Any]]:
            after = None
            while page := self.recorder.select_rows(after, through):
                yield from page
                after = page[-1][0]

        return checked_entries(rows())
