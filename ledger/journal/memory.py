"""A ledger that touches no disk."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from threading import RLock
from typing import Any, cast

from indexledger.ledger.journal.database import MEMORY, Claimed, Database
from sqlalchemy import Connection, Engine, NullPool, create_engine, exc
from sqlalchemy.pool import StaticPool
from sqlalchemy.util import LRUCache

_TEMPLATE = create_engine("sqlite://", creator=lambda: sqlite3.connect(MEMORY), poolclass=NullPool)
_COMPILED: LRUCache[Any, Any] = LRUCache(500)


class Memory(Database):
    """SQLite without a file. It lasts as long as this object, and serves one thread at a time."""

    def __init__(self, *, forked_at: int | None = None) -> None:
        self.name, self.forked_at, self._lock = MEMORY, forked_at, RLock()
        self._connection, self._claimed = _in_memory(), set[str]()
        self._engine = _engine_on(self._connection)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._lock, super().reading() as connection:
            yield connection

    @contextmanager
    def writing(self, *, creating: bool = False, trial: bool = False) -> Iterator[Connection]:
        """A transaction. A trial is made on a copy, so that the ledger can be read beside it."""
        with self._lock:
            copy = Memory() if trial else self
            if trial:
                self._connection.backup(copy._connection)
            with Database.writing(copy) as connection:
                yield connection

    @contextmanager
    def claiming(self, calendars: Sequence[str]) -> Iterator[Callable[[], None]]:
        with self._lock:
            if taken := self._claimed.intersection(calendars):
                raise Claimed.of(min(taken))
            self._claimed.update(calendars)
        try:
            yield lambda: None
        finally:
            self._claimed.difference_update(calendars)

    def damage(self, connection: Connection) -> None:
        return None

    def _begin_reading(self, connection: Connection) -> None:
        """The lock keeps writers out."""

    def _begin_writing(self, connection: Connection, creating: bool) -> None:
        connection.exec_driver_sql("BEGIN")

    def _explain(self, error: exc.DBAPIError) -> str:
        return str(error.orig)


def _in_memory() -> sqlite3.Connection:
    connection = sqlite3.connect(MEMORY, isolation_level=None, check_same_thread=False)
    connection.execute("PRAGMA temp_store = MEMORY")
    return connection


def _engine_on(connection: sqlite3.Connection) -> Engine:
    """An engine that shares one cache of compiled queries, since compiling is most of a small ledger's cost."""
    pool = StaticPool(lambda: cast(Any, connection))
    return Engine(pool, _TEMPLATE.dialect, _TEMPLATE.url, execution_options={"compiled_cache": _COMPILED})
