"""A ledger in one SQLite file."""

import os
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from urllib.parse import quote

from indexledger.ledger.journal.database import LOCK_WAIT_SECONDS, Claimed, Database
from indexledger.ledger.values.errors import FaultCode, Refused
from sqlalchemy import Connection, NullPool, create_engine, exc


class SQLiteFile(Database):
    def __init__(self, path: Path) -> None:
        self.name, self.path = str(path), path.resolve()  # its log lies beside the file, not beside a link to it
        self._engine = create_engine("sqlite://", creator=self._connect, poolclass=NullPool)

    def _connect(self) -> sqlite3.Connection:
        if not self.path.is_file():
            found = "is a folder" if self.path.is_dir() else "does not exist"
            raise Refused(
                f"ledger {self.name} {found}; check --ledger, or create one with `indexledger init`", code="no_ledger"
            )
        mode = "immutable=1" if self._immutable() else "mode=rw"
        connection = sqlite3.connect(
            f"{self.path.as_uri()}?{mode}", uri=True, timeout=LOCK_WAIT_SECONDS, isolation_level=None
        )
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA fullfsync = ON")  # on macOS, a plain sync does not reach the disk
        connection.execute("PRAGMA secure_delete = FAST")  # only projections are ever deleted
        return connection

    def _immutable(self) -> bool:
        """Whether the file is read-only and has no writer's log, which SQLite would otherwise try to create."""
        writable = os.access(self.path, os.W_OK) and os.access(self.path.parent, os.W_OK)
        return not writable and not Path(f"{self.path}-wal").exists()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        # An immutable file is read without locks, so a writer who turns up must not go unnoticed.
        stamp = self.path.stat().st_mtime_ns if self.path.is_file() and self._immutable() else None
        with super().reading() as connection:
            yield connection
        if stamp not in (None, self.path.stat().st_mtime_ns):
            raise Refused(f"{self.name} was written to while it was being read; try again", code="unavailable")

    @contextmanager
    def writing(self, *, creating: bool = False, trial: bool = False) -> Iterator[Connection]:
        if creating and not self.path.exists():
            try:
                self.path.touch()
            except OSError as error:
                raise Refused(f"cannot create {self.name}: {error.strerror}", code="file_error") from None
        with super().writing(creating=creating) as connection:
            yield connection

    def await_writer(self) -> None:
        if os.access(self.path, os.W_OK) and not self._immutable():  # a reader without that right cannot lock
            with self.writing():
                pass

    @contextmanager
    def claiming(self, calendars: Sequence[str]) -> Iterator[Callable[[], None]]:
        """Locks an empty file beside the ledger for each. The files stay, as deleting one would let two lock it."""
        with ExitStack() as stack:
            for calendar in calendars:
                path = f"{self.path}-live-{quote(calendar, safe='')[:80]}"
                try:
                    lock = stack.enter_context(closing(sqlite3.connect(path, timeout=0, isolation_level=None)))
                    lock.execute("PRAGMA journal_mode = OFF")
                    lock.execute("BEGIN EXCLUSIVE")
                except sqlite3.Error as error:
                    if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                        raise Claimed.of(calendar) from None
                    raise Refused(f"cannot lock {path}: {error}", code="file_error") from None
            # While one connection stays open, the others need not fold the log into the file as they close.
            stack.enter_context(closing(self._connect())).execute("PRAGMA schema_version").fetchall()
            yield lambda: None

    def damage(self, connection: Connection) -> str | None:
        try:
            found = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar()
        except exc.DatabaseError as error:
            if self._code(error) == "unavailable":
                raise
            found = error.orig
        return None if found == "ok" else f"SQLite's own check finds the file damaged: {' '.join(str(found).split())}"

    def _begin_reading(self, connection: Connection) -> None:
        connection.exec_driver_sql("BEGIN")

    def _begin_writing(self, connection: Connection, creating: bool) -> None:
        if creating and not connection.exec_driver_sql("SELECT 1 FROM sqlite_master").first():
            connection.exec_driver_sql("PRAGMA page_size = 16384")
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        connection.exec_driver_sql("BEGIN IMMEDIATE")

    def _code(self, error: exc.DBAPIError) -> FaultCode:
        code = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF
        return (
            "no_ledger"
            if code == sqlite3.SQLITE_NOTADB
            else "damaged"
            if code == sqlite3.SQLITE_CORRUPT
            else "unavailable"
        )

    def _explain(self, error: exc.DBAPIError) -> str:
        code = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF
        return {
            sqlite3.SQLITE_BUSY: f"another writer has held the ledger for {LOCK_WAIT_SECONDS} seconds; try again",
            sqlite3.SQLITE_FULL: "the disk is full; free some space and try again",
            sqlite3.SQLITE_IOERR: "the disk failed to read or write; it may be full",
            sqlite3.SQLITE_READONLY: "the ledger is read-only",
            sqlite3.SQLITE_NOTADB: "this file is not a ledger",
            sqlite3.SQLITE_CORRUPT: "the file is damaged; restore it from a copy or an export",
        }.get(code, str(error.orig))
