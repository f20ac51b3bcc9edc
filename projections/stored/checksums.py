"""Checksums, by which a transaction knows that the stored rows it reads are those that the journal led to.

Every write ends by storing one checksum of the journal's head and of the small tables. Those tables hold the checksums
of the large ones, which are checked in the parts that are read. So the cost follows the work, and not the history.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from hashlib import blake2b
from typing import Any

import orjson
from indexledger.ledger.journal.schema import STATE, journal
from indexledger.ledger.values.errors import Refused
from indexledger.projections.stored import tables
from indexledger.projections.stored.sql import insert_rows
from sqlalchemy import Connection, Executable, LargeBinary, Row, bindparam, func, select

WHOLE = "*", 0
"""The key of the checksum that vouches for all the others."""

_SMALL_TABLES = [select(table) for table in (tables.series, tables.standing, tables.checksums)]
_HEAD = select(func.substr(STATE, 1, 64, type_=LargeBinary)).order_by(journal.c.id.desc()).limit(1)
_DELETE = tables.checksums.delete().where(
    tables.checksums.c.type == bindparam("of_type"), tables.checksums.c.quarter == bindparam("in_quarter")
)


class DamagedProjections(Refused):
    CODE = "damaged"

    def __init__(self, what: str) -> None:
        super().__init__(
            f"the stored {what} are damaged, so nothing is based on them; "
            "`indexledger rebuild` renews them from the journal"
        )


def as_bytes(cells: Iterable[Any]) -> bytes:
    """The same for a row as written and as read, even if it is written with subclasses of `date` or `float`."""
    return orjson.dumps(tuple(cells), default=lambda cell: float(cell) if isinstance(cell, float) else str(cell))


def checksum(row: Iterable[Any]) -> int:
    """A row's checksum. It has 40 bits, so that millions of them add up within a database's integer."""
    return int.from_bytes(blake2b(as_bytes(row), digest_size=5).digest())


def fetched(connection: Connection, query: Executable, what: str, **given: object) -> Sequence[Row[Any]]:
    """A query's rows. SQLite lets any column hold any value, so one that cannot be converted is damage."""
    try:
        return connection.execute(query, given).all()
    except (ValueError, TypeError):
        raise DamagedProjections(what) from None


def checked_sums(connection: Connection) -> Counter[tuple[str, int]]:
    """The register's checksums by type and quarter, once the small tables are found to go with the journal's head."""
    whole, sums = _whole(connection)
    if sums.pop(WHOLE, None) != whole:
        raise DamagedProjections("projections")
    return sums


def store_sums(connection: Connection, changed: dict[tuple[str, int], int]) -> None:
    """Stores the register's checksums that have changed, and then the one for the whole."""

    def put(sums: dict[tuple[str, int], int]) -> None:
        keys = [{"of_type": type_, "in_quarter": quarter} for type_, quarter in sums]
        connection.execute(_DELETE, keys)
        insert_rows(connection, tables.checksums, [(*key, total) for key, total in sums.items()])

    if changed:
        put(changed)
    put({WHOLE: _whole(connection)[0]})


def _whole(connection: Connection) -> tuple[int, Counter[tuple[str, int]]]:
    series, standing, sums = (fetched(connection, query, "projections") for query in _SMALL_TABLES)
    rows = (*series, *standing, *(row for row in sums if row[:2] != WHOLE))
    whole = checksum((connection.scalar(_HEAD), sum(map(checksum, rows))))
    return whole, Counter({(type_, quarter): total for type_, quarter, total in sums})
