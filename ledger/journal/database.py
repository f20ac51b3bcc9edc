"""Connections to a ledger's database: one writer at a time, and a consistent state for each reader."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from indexledger.ledger.journal.schema import JOURNAL
from indexledger.ledger.values.errors import Refused
from sqlalchemy import Connection, Engine, NullPool, create_engine, exc

LOCK_WAIT_SECONDS = 120
_URL = re.compile(r"[A-Za-z][\w+.-]+://")


class Unconfirmed(Refused):
    """The connection failed while committing, so the write may or may not be there."""


class Database:
    """`name` is safe to print."""

    name: str
    _engine: Engine

    @staticmethod
    def at(location: str | os.PathLike[str]) -> "Database":
        where = os.fspath(location)
        if where.startswith("sqlite:///"):
            return SQLiteFile(Path(where.removeprefix("sqlite:///")))
        if re.search(r"(?i)\bpassword\s*=|^postgres(ql)?:", where) or _URL.match(where):
            return PostgreSQL(where)
        return SQLiteFile(Path(where).expanduser())

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._failures(), self._engine.connect() as connection:
            self._begin_reading(connection)
            yield connection

    @contextmanager
    def writing(self, *, creating: bool = False) -> Iterator[Connection]:
        """Takes the write lock before anything is read. Nothing stays unless `commit` is called."""
        with self._failures(), self._engine.connect() as connection:
            self._begin_writing(connection, creating)
            yield connection

    def commit(self, connection: Connection) -> None:
        try:
            connection.commit()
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
            raise Refused(f"{self.name}: {self._explain(error)}") from None

    def _begin_reading(self, connection: Connection) -> None:
        raise NotImplementedError

    def _begin_writing(self, connection: Connection, creating: bool) -> None:
        raise NotImplementedError

    def _explain(self, error: exc.DBAPIError) -> str:
        raise NotImplementedError


class SQLiteFile(Database):
    def __init__(self, path: Path) -> None:
        self.name, self.path = str(path), path.absolute()
        self._engine = create_engine("sqlite://", creator=self._connect, poolclass=NullPool)

    def _connect(self) -> sqlite3.Connection:
        if not self.path.is_file():
            found = "is a folder" if self.path.is_dir() else "does not exist"
            raise Refused(f"ledger {self.name} {found}; check --ledger, or create one with `indexledger init`")
        mode = "immutable=1" if self._sealed() else "mode=rw"
        connection = sqlite3.connect(
            f"{self.path.as_uri()}?{mode}", uri=True, timeout=LOCK_WAIT_SECONDS, isolation_level=None
        )
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA secure_delete = FAST")  # only projections are ever deleted
        return connection

    def _sealed(self) -> bool:
        """Read-only, with no writer's log beside it. Opened plainly, SQLite would need to create one."""
        writable = os.access(self.path, os.W_OK) and os.access(self.path.parent, os.W_OK)
        return not writable and not Path(f"{self.path}-wal").exists()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        # A sealed file is read without locks, so a writer who turns up must not go unnoticed.
        stamp = self.path.stat().st_mtime_ns if self.path.is_file() and self._sealed() else None
        with super().reading() as connection:
            yield connection
        if stamp not in (None, self.path.stat().st_mtime_ns):
            raise Refused(f"{self.name} was written to while it was being read; try again")

    @contextmanager
    def writing(self, *, creating: bool = False) -> Iterator[Connection]:
        if creating and not self.path.exists():
            try:
                self.path.touch()
            except OSError as error:
                raise Refused(f"cannot create {self.name}: {error.strerror}") from None
        with super().writing(creating=creating) as connection:
            yield connection

    def _begin_reading(self, connection: Connection) -> None:
        connection.exec_driver_sql("BEGIN")

    def _begin_writing(self, connection: Connection, creating: bool) -> None:
        if creating and not connection.exec_driver_sql("SELECT 1 FROM sqlite_master").first():
            connection.exec_driver_sql("PRAGMA page_size = 16384")
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        connection.exec_driver_sql("BEGIN IMMEDIATE")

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


class PostgreSQL(Database):
    def __init__(self, url: str) -> None:
        scheme, _, rest = url.partition("://")
        if scheme.partition("+")[0] not in ("postgresql", "postgres"):
            raise Refused("a ledger is a file's path or a URL that starts with postgresql://")
        # A password may hold an unescaped @, / or ?, so cut at the last @ before any parser sees it.
        address, *options = re.split(r"\?(?=\w+=)", rest, maxsplit=1)
        if ":" in address and "@" not in address and options and "@" in options[0] and "/" not in address:
            address, options = rest, []
        credentials, _, place = address.rpartition("@")
        user, _, password = credentials.partition(":")
        query = "".join(f"?{option}" for option in options)
        self.name = f"postgresql://{user}{'@' * bool(user)}{place.partition('?')[0]}"
        self._url = f"postgresql://{quote(unquote(user), safe='')}{'@' * bool(user)}{place}{query}"
        self._password = unquote(password)
        self._secrets = {password, self._password, *re.findall(r"(?i)password=([^&]*)", url)} - {""}
        self._engine = create_engine(_psycopg_url(), creator=self._connect, poolclass=NullPool)

    def _connect(self) -> Any:
        import psycopg

        given: dict[str, Any] = {"password": self._password} if self._password else {}
        if "connect_timeout" not in self._url:
            given["connect_timeout"] = 15
        return psycopg.connect(self._url, client_encoding="utf8", **given)

    def _begin_reading(self, connection: Connection) -> None:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")

    def _begin_writing(self, connection: Connection, creating: bool) -> None:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s'")
        connection.exec_driver_sql("SET LOCAL synchronous_commit = on")
        if not creating and connection.dialect.has_table(connection, JOURNAL):
            connection.exec_driver_sql(f"LOCK TABLE {JOURNAL} IN EXCLUSIVE MODE")

    def _explain(self, error: exc.DBAPIError) -> str:
        cause = " ".join(str(error.orig).partition("\nLINE")[0].split())
        for secret in sorted(self._secrets, key=len, reverse=True):
            cause = cause.replace(secret, "***")
        return f"the connection was lost ({cause})" if error.connection_invalidated else cause


def _psycopg_url() -> str:
    try:
        import psycopg  # noqa: F401
    except ImportError:
        raise Refused('PostgreSQL needs an extra: pip install "indexledger[postgres]"') from None
    return "postgresql+psycopg://"
