"""A ledger in a PostgreSQL database."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote, unquote

from indexledger.ledger.journal.database import LOCK_WAIT_SECONDS, Claimed, Database
from indexledger.ledger.journal.schema import JOURNAL
from indexledger.ledger.values.errors import Refused
from sqlalchemy import Connection, NullPool, create_engine, exc, text

# All that results or durability rest on, whatever the server, the database or the role has been set to.
_SESSION = {
    "extra_float_digits": "3",
    "DateStyle": "ISO, YMD",
    "TimeZone": "UTC",
    "client_encoding": "UTF8",
    "bytea_output": "hex",
    "standard_conforming_strings": "on",
}
# Raised to `on`, and never lowered to it.
_DURABLE = (
    "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') <> 'remote_apply'"
)
_WRITERS_LOCK = f"to_regclass('{JOURNAL}')::oid::bigint"  # advisory, so that a reader needs no rights to wait for it
_CLAIM = text(f"SELECT pg_try_advisory_lock(to_regclass('{JOURNAL}')::oid::int, hashtext(:calendar))")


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
        connection.execute(_DURABLE)
        connection.commit()
        return connection

    def await_writer(self) -> None:
        with self.reading() as connection:
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s'")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock_shared({_WRITERS_LOCK})")

    @contextmanager
    def claiming(self, calendars: Sequence[str]) -> Iterator[Callable[[], None]]:
        """Takes advisory locks, which last as long as their session."""

        def claim() -> None:
            with self._failures(), connection.begin():
                for calendar in calendars:
                    if not connection.scalar(_CLAIM, {"calendar": calendar}):
                        raise Claimed.of(calendar)

        def renew() -> None:
            for _ in range(2):  # a lost connection shows only when it is used
                with suppress(Refused):  # our lost session may linger. The journal tells if another has taken over.
                    claim()
                    break

        with self._failures():
            connection = self._engine.connect()
        with connection:
            claim()
            yield renew

    def damage(self, connection: Connection) -> str | None:
        """What the `amcheck` extension finds wrong, if this role may use it. PostgreSQL has no other check."""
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
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})")

    def _explain(self, error: exc.DBAPIError) -> str:
        cause = " ".join(str(error.orig).partition("\nLINE")[0].split())
        for secret in sorted(self._secrets, key=len, reverse=True):
            cause = cause.replace(secret, "***")
        return f"the connection was lost ({cause})" if error.connection_invalidated else cause


def _psycopg_url() -> str:
    try:
        import psycopg  # noqa: F401
    except ImportError:
        raise Refused('PostgreSQL needs an extra: pip install "indexledger[postgres]"', code="not_installed") from None
    return "postgresql+psycopg://"
