"""Connections to a ledger's database: one writer at a time, and a consistent state for each reader."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import RLock
from typing import Any, cast
from urllib.parse import quote, unquote

from indexledger.ledger.journal.schema import JOURNAL
from indexledger.ledger.values.errors import Refused
from sqlalchemy import Connection, Engine, NullPool, create_engine, exc
from sqlalchemy.pool import StaticPool
from sqlalchemy.util import LRUCache

LOCK_WAIT_SECONDS = 120
MEMORY = ":memory:"
# Whatever could hold a password counts as a URL, however it is mistyped, and so is never printed as a path.
_URL = re.compile(
    r"(?i)\bpassword\s*=|^\W*(jdbc:)?postgres(ql)?(:|//)|[a-z][\w+.-]+:?//.*@|[a-z][\w+.-]+://|\w\w:[^/\\].*@"
)


_TEMPLATE = create_engine("sqlite://", creator=lambda: sqlite3.connect(MEMORY), poolclass=NullPool)
_COMPILED: LRUCache[Any, Any] = LRUCache(500)
# All that results or durability rest on, whatever the server, the database or the role has been set to.
_SESSION = {
    "extra_float_digits": "3",
    "DateStyle": "ISO, YMD",
    "TimeZone": "UTC",
    "client_encoding": "UTF8",
    "bytea_output": "hex",
    "standard_conforming_strings": "on",
    "synchronous_commit": "on",
}


class Unconfirmed(Refused):
    """The connection failed while committing, so the write may or may not be there."""


class Database:
    """`name` is safe to print."""

    name: str
    is_fork = False
    _engine: Engine

    @staticmethod
    def at(location: str | os.PathLike[str]) -> "Database":
        where = os.fspath(location)
        if where == MEMORY:
            return Memory()
        if where.startswith("sqlite:///"):
            return SQLiteFile(Path(where.removeprefix("sqlite:///")))
        if _URL.search(where) and not os.path.isfile(where):  # noqa: PTH113, as a long URL is too long a path
            return PostgreSQL(where)
        return SQLiteFile(Path(where).expanduser())

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._failures(), self._engine.connect() as connection:
            self._begin_reading(connection)
            yield connection

    @contextmanager
    def writing(self, *, creating: bool = False, trial: bool = False) -> Iterator[Connection]:
        """Takes the write lock before anything is read. Nothing stays unless `commit` is called, as no `trial` does."""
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

    def damage(self, connection: Connection) -> str | None:
        """What the database's own check finds wrong with its tables and indexes."""
        raise NotImplementedError

    def _begin_reading(self, connection: Connection) -> None:
        raise NotImplementedError

    def _begin_writing(self, connection: Connection, creating: bool) -> None:
        raise NotImplementedError

    def _explain(self, error: exc.DBAPIError) -> str:
        raise NotImplementedError


class SQLiteFile(Database):
    def __init__(self, path: Path) -> None:
        self.name, self.path = str(path), path.resolve()  # its log lies beside the file, not beside a link to it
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
    def writing(self, *, creating: bool = False, trial: bool = False) -> Iterator[Connection]:
        if creating and not self.path.exists():
            try:
                self.path.touch()
            except OSError as error:
                raise Refused(f"cannot create {self.name}: {error.strerror}") from None
        with super().writing(creating=creating) as connection:
            yield connection

    def damage(self, connection: Connection) -> str | None:
        try:
            found = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar()
        except exc.DatabaseError as error:
            found = error.orig
        return None if found == "ok" else f"SQLite's own check finds the file damaged: {' '.join(str(found).split())}"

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


class Memory(Database):
    """SQLite without a file. It lasts as long as this object, and serves one thread at a time."""

    def __init__(self, *, is_fork: bool = False) -> None:
        self.name, self.is_fork, self._lock = MEMORY, is_fork, RLock()
        self._connection = _in_memory()
        self._engine = _engine_on(self._connection)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._lock, super().reading() as connection:
            yield connection

    @contextmanager
    def writing(self, *, creating: bool = False, trial: bool = False) -> Iterator[Connection]:
        """A trial is made on a copy, so that the ledger can be read beside it."""
        with self._lock:
            copy = Memory() if trial else self
            if trial:
                self._connection.backup(copy._connection)
            with Database.writing(copy) as connection:
                yield connection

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
    """All share one dialect and one cache, as compiling the queries afresh would be most of a small ledger's cost."""
    pool = StaticPool(lambda: cast(Any, connection))
    return Engine(pool, _TEMPLATE.dialect, _TEMPLATE.url, execution_options={"compiled_cache": _COMPILED})


class PostgreSQL(Database):
    def __init__(self, url: str) -> None:
        scheme, _, rest = url.partition("://")
        if scheme.partition("+")[0] not in ("postgresql", "postgres"):
            raise Refused("a ledger is a file's path or a URL that starts with postgresql://")
        # A password may hold an unescaped @, / or ?, so cut at the last @ before any parser sees it.
        address, *options = re.split(r"\?(?=\w+=)", rest, maxsplit=1)
        if "@" not in address and options and "@" in options[0] and re.match(r"[^/:]*:(?!\d+(/|$))", address):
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
        connection = psycopg.connect(self._url, client_encoding="utf8", **given)
        connection.execute("; ".join(f"SET {name} = '{value}'" for name, value in _SESSION.items()))
        connection.commit()
        return connection

    def damage(self, connection: Connection) -> str | None:
        """PostgreSQL has no check of its own but the `amcheck` extension, which is used if this role may."""
        may = "SELECT bool_or(has_function_privilege(oid, 'EXECUTE')) FROM pg_proc WHERE proname = 'bt_index_check'"
        if not connection.exec_driver_sql(may).scalar():
            return None
        ours = (
            "SELECT indexrelid FROM pg_index WHERE indrelid IN (to_regclass('journal'), "
            "to_regclass('projection_register'))"
        )
        try:
            connection.exec_driver_sql(f"SELECT bt_index_check(indexrelid, true) FROM ({ours}) AS ours")
        except exc.InternalError as error:
            return f"PostgreSQL's own check finds an index damaged: {self._explain(error)}"
        return None

    def _begin_reading(self, connection: Connection) -> None:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")

    def _begin_writing(self, connection: Connection, creating: bool) -> None:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s'")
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
