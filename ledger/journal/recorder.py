"""`eventsourcing`'s recorder and factory interfaces, on the journal's table and the caller's transaction."""

from collections.abc import Iterator, Sequence
from typing import Any, NoReturn
from uuid import UUID

from eventsourcing.persistence import ApplicationRecorder, InfrastructureFactory, Notification, StoredEvent
from eventsourcing.utils import Environment
from indexledger.ledger.journal.schema import journal
from sqlalchemy import Column, Connection, Select, bindparam, func, select, type_coerce
from sqlalchemy.types import NullType

_PAGE = 1_000
_row = journal.c
_STORED = _row.originator_id, _row.originator_version, _row.topic, _row.state
_LAST_VERSION = select(func.max(_row.originator_version)).where(_row.originator_id == bindparam("stream"))


class JournalRecorder(ApplicationRecorder):
    """The caller holds the write lock and commits. A notification's id is its entry's `seq`, so there are no gaps."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def insert_events(self, stored_events: Sequence[StoredEvent], **kwargs: Any) -> Sequence[int]:
        first = (self.max_notification_id() or 0) + 1
        seqs = range(first, first + len(stored_events))
        rows = [{"id": seq, **vars(event)} for seq, event in zip(seqs, stored_events, strict=True)]
        if rows:
            self._connection.execute(journal.insert(), rows)
        return seqs

    def select_events(
        self,
        originator_id: UUID | str,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> Sequence[StoredEvent]:
        version = _row.originator_version
        query = _within(select(*_STORED).where(_row.originator_id == originator_id), version, gt, lte)
        rows = self._connection.execute(query.order_by(version.desc() if desc else version).limit(limit))
        return [StoredEvent(*row) for row in rows]

    def select_notifications(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> Sequence[Notification]:
        after = start - 1 if start is not None and inclusive_of_start else start
        query = _within(select(*_STORED, _row.id), _row.id, after, stop).order_by(_row.id).limit(limit)
        rows = self._connection.execute(query.where(_row.topic.in_(topics)) if topics else query)
        return [Notification(*row) for row in rows]

    def max_notification_id(self) -> int | None:
        last: int | None = self._connection.scalar(select(func.max(_row.id)))
        return last

    def subscribe(self, gt: int | None = None, topics: Sequence[str] = ()) -> NoReturn:
        raise NotImplementedError("a recorder lasts for one transaction; poll `select_notifications`")

    def last_version(self, stream: UUID, through: int | None = None) -> int:
        query = _LAST_VERSION if through is None else _LAST_VERSION.where(_row.id <= through)
        return self._connection.scalar(query, {"stream": stream}) or 0

    def raw_pages(self, through: int | None, after: int | None = None) -> Iterator[Sequence[Sequence[Any]]]:
        """Pages of rows without type conversion, so that a tampered row reaches the check that names it."""
        raw = select(*(type_coerce(column, NullType()) for column in (_row.id, *_STORED)))
        while page := self._connection.execute(
            _within(raw, _row.id, after, through).order_by(_row.id).limit(_PAGE)
        ).all():
            yield page
            after = page[-1][0]


def _within(query: Select[Any], column: Column[Any], above: int | None, through: int | None) -> Select[Any]:
    query = query if above is None else query.where(column > above)
    return query if through is None else query.where(column <= through)


class JournalFactory(InfrastructureFactory):
    """Projections are written in the journal's own transaction, so there are no snapshots and no tracking."""

    def __init__(self, env: Environment, connection: Connection) -> None:
        super().__init__(env)
        self._connection = connection

    def application_recorder(self) -> JournalRecorder:
        return JournalRecorder(self._connection)

    def aggregate_recorder(self, purpose: str = "events") -> JournalRecorder:
        if purpose != "events":
            raise NotImplementedError(f"the journal keeps no {purpose}")
        return self.application_recorder()

    def tracking_recorder(self, tracking_recorder_class: object = None) -> NoReturn:
        raise NotImplementedError("the journal follows no other application")

    def process_recorder(self) -> NoReturn:
        self.tracking_recorder()
