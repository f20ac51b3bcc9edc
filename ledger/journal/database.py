"""Connections to a ledger's database: one writer at a time, and a consistent state for each reader."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from indexledger.ledger.values.errors import FaultCode, Refused
from sqlalchemy import Connection, Engine, exc

LOCK_WAIT_SECONDS = 120
MEMORY = ":memory:"
COMMITTED = ContextVar("committed", default=False)
"""Whether a write has been committed, for a command that then fails to say so."""


class Unconfirmed(Refused):
    """The connection failed while committing, so the write may or may not be there."""

    CODE = "unconfirmed"


class Claimed(Refused):
    """Another process serves a calendar."""

    CODE = "conflict"

    @classmethod
    def of(cls, calendar: str) -> "Claimed":
        return cls(f"another `live` is running for calendar {calendar} on this ledger, and only one may; stop it first")


class Database:
    """Where a ledger is kept. Its `name` holds no password, so it is safe to print."""

    name: str
    forked_at: int | None = None  # for a fork, the last entry that is not its own or another fork's
    is_scratch = False  # whether a commit here records nothing in the user's ledger
    _engine: Engine

    @property
    def is_fork(self) -> bool:
        return self.forked_at is not None

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._failures(), self._engine.connect() as connection:
            self._begin_reading(connection)
            yield connection

    @contextmanager
    def writing(self, *, creating: bool = False, trial: bool = False) -> Iterator[Connection]:
        """A transaction that holds the write lock before it reads. Nothing stays without `commit`."""
        with self._failures(), self._engine.connect() as connection:
            self._begin_writing(connection, creating)
            yield connection

    def await_writer(self) -> None:
        """Returns once any write that is under way has ended."""

    def claiming(self, calendars: Sequence[str]) -> AbstractContextManager[Callable[[], None]]:
        """Keeps any other `live` off some calendars, until it is left or the process dies.

        It gives a function that renews the claim, if a lost connection has ended it.
        """
        raise NotImplementedError

    def commit(self, connection: Connection) -> None:
        try:
            connection.commit()
            COMMITTED.set(COMMITTED.get() or not (self.is_scratch or self.is_fork))
        except exc.DBAPIError as error:
            if not error.connection_invalidated:
                raise
            raise Unconfirmed(
                f"{self.name}: the connection was lost while committing. The write is either wholly "
                "recorded or not at all; repeating it is safe"
            ) from None

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except exc.DBAPIError as error:
            raise Refused(f"{self.name}: {self._explain(error)}", code=self._code(error)) from None

    def damage(self, connection: Connection) -> str | None:
        """What the database's own check finds wrong with its tables and indexes."""
        raise NotImplementedError

    def _begin_reading(self, connection: Connection) -> None:
        raise NotImplementedError

    def _begin_writing(self, connection: Connection, creating: bool) -> None:
        raise NotImplementedError

    def _code(self, error: exc.DBAPIError) -> FaultCode:
        return "unavailable"

    def _explain(self, error: exc.DBAPIError) -> str:
        raise NotImplementedError
