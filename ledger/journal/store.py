"""The journal as an `eventsourcing` application, inside one transaction of the caller's."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain, count
from typing import Any, cast
from uuid import UUID

from attrs import frozen
from eventsourcing.application import Application
from eventsourcing.persistence import InfrastructureFactory, Mapper, StoredEvent
from eventsourcing.utils import Environment, EnvType
from indexledger.ledger.journal.chain import checked_pages, sound_entry
from indexledger.ledger.journal.entry import GENESIS, Author, Draft, Entry, stream_id
from indexledger.ledger.journal.recorder import JournalFactory, JournalRecorder
from indexledger.ledger.journal.schema import FORMAT, GUARDS, JOURNAL, STATE, journal, meta, put_setting
from sqlalchemy import Connection, LargeBinary, func, select

_SAVED_TOGETHER = 5_000


@frozen
class Placed:
    """An entry at its place in its stream: a domain event, in `eventsourcing`'s terms."""

    originator_id: UUID
    originator_version: int
    entry: Entry


class _Mapper(Mapper[UUID]):
    """Stores an entry's own bytes and topic. The default mapper fails on slotted classes, and stores module paths."""

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        entry = domain_event.entry
        return StoredEvent(
            domain_event.originator_id, domain_event.originator_version, entry.record["topic"], entry.state
        )

    def to_domain_event(self, stored_event: StoredEvent) -> Any:
        originator_id = cast(UUID, stored_event.originator_id)
        return Placed(originator_id, stored_event.originator_version, Entry.load(stored_event.state))


class Journal(Application[UUID]):
    name = JOURNAL
    recorder: JournalRecorder

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        super().__init__()

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        """Leaves out `os.environ`, which could send entries to another database."""
        return Environment(name, {})

    def construct_factory(self, env: Environment) -> InfrastructureFactory[Any]:
        return JournalFactory(env, self._connection)

    def construct_mapper(self) -> Mapper[UUID]:
        return _Mapper(self.construct_transcoder())

    def create(self) -> None:
        journal.create(self._connection)
        for statement in GUARDS[self._connection.dialect.name]:
            self._connection.exec_driver_sql(statement)
        meta.create(self._connection)
        put_setting(self._connection, "format", FORMAT)

    def copy(self, other: "Journal", through: int | None) -> None:
        """Creates this journal in SQLite from another's rows, without guards.

        The rows are checked when they are read.
        """
        self._connection.exec_driver_sql(
            f"CREATE TABLE {JOURNAL} (id INTEGER PRIMARY KEY, originator_id, originator_version, topic, state)"
        )
        meta.create(self._connection)
        put_setting(self._connection, "format", FORMAT)
        for page in other.recorder.raw_pages(through):
            rows = [(seq, getattr(stream, "bytes", stream), *rest) for seq, stream, *rest in page]
            self._connection.exec_driver_sql(f"INSERT INTO {JOURNAL} VALUES (?, ?, ?, ?, ?)", rows)

    def last(self, through: int | None = None) -> Entry | None:
        query = select(journal.c.id, STATE).order_by(journal.c.id.desc()).limit(1)
        row = self._connection.execute(query if through is None else query.where(journal.c.id <= through)).first()
        return sound_entry(*row) if row else None

    def append(self, drafts: Iterable[Draft], author: Author, now: datetime) -> list[Entry]:
        """Seals the drafts onto the chain, all at one instant."""
        last = self.last()
        entries, previous = [], last.hash if last else GENESIS
        for seq, draft in zip(count(last.seq + 1 if last else 1), drafts):
            entries.append(Entry.seal(draft, seq, now, author, previous))
            previous = entries[-1].hash
        if author.sign and entries:
            entries[-1] = entries[-1].signed(entries[0].seq, author.sign)
        self.put(entries)
        return entries

    def put(self, entries: Iterable[Entry]) -> None:
        """Stores entries that are already sealed, and follow on from the last one."""
        streams: dict[str, tuple[UUID, Iterator[int]]] = {}
        placed = []
        for entry in entries:
            if (stream := entry.record["stream"]) not in streams:
                originator = stream_id(stream)
                streams[stream] = originator, count(self.recorder.last_version(originator) + 1)
            originator, versions = streams[stream]
            placed.append(Placed(originator, next(versions), entry))
            if len(placed) == _SAVED_TOGETHER:
                self.save(*placed)
                placed.clear()
        self.save(*placed)

    def entries(self, through: int | None = None) -> Iterator[Entry]:
        """The entries in order. Raises BrokenChain at the first that does not belong."""
        return chain.from_iterable(self.pages(through))

    def pages(self, through: int | None = None) -> Iterator[list[Entry]]:
        """The entries in order, many at a time."""
        return checked_pages(self.recorder.raw_pages(through))

    def entries_after(self, noted: Entry, through: int | None = None) -> Iterator[Entry]:
        """The entries after one that is taken on trust, checked against the chain from there."""
        return chain.from_iterable(
            checked_pages(self.recorder.raw_pages(through, noted.seq), noted, self.recorder.last_version)
        )

    def with_hash(self, start: str) -> int | None:
        """The `seq` of the last entry whose hash starts so."""
        prefix = func.substr(STATE, 1, len(start), type_=LargeBinary)
        query = select(journal.c.id).where(prefix == start.encode()).order_by(journal.c.id.desc()).limit(1)
        return self._connection.scalar(query)
