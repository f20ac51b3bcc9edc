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

WHOLE, RESULTS = ("*", 0), ("*", 1)
"""The keys of the checksum that vouches for all the others, and of that of the small tables of results."""

_BLANK = blake2b(digest_size=5)  # a copy is quicker than a new one
_SUMS, _RESULTS = select(tables.checksums), [select(table) for table in (tables.series, tables.standing)]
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
    return orjson.dumps(tuple(cells), _plain)


def _plain(cell: object) -> float | str:
    return float(cell) if isinstance(cell, float) else str(cell)


def sum_of(rows: Iterable[Iterable[Any]]) -> int:
    """The sum of rows' checksums. Each has 40 bits, so that millions of them add up within a database's integer."""
    total, blank, number = 0, _BLANK.copy, int.from_bytes
    for row in rows:
        digest = blank()
        digest.update(as_bytes(row))
        total += number(digest.digest())
    return total


def fetched(connection: Connection, query: Executable, what: str, **given: object) -> Sequence[Row[Any]]:
    """A query's rows. SQLite lets any column hold any value, so one that cannot be converted is damage."""
    try:
        return connection.execute(query, given).all()
    except (ValueError, TypeError):
        raise DamagedProjections(what) from None


def checked_sums(connection: Connection) -> Counter[tuple[str, int]]:
    """The checksums of the results and of the register's parts, once they are found to go with the journal's head."""
    whole, sums = _whole(connection)
    if sums.pop(WHOLE, None) != whole:
        raise DamagedProjections("projections")
    return sums


def sum_of_results(connection: Connection) -> int:
    return sum(sum_of(fetched(connection, query, "projections")) for query in _RESULTS)


def store_sums(connection: Connection, changed: dict[tuple[str, int], int], *, results: bool = True) -> None:
    """Stores the register's checksums that have changed, that of the `results`, and then the one for the whole."""

    def put(sums: dict[tuple[str, int], int]) -> None:
        keys = [{"of_type": type_, "in_quarter": quarter} for type_, quarter in sums]
        connection.execute(_DELETE, keys)
        insert_rows(connection, tables.checksums, [(*key, total) for key, total in sums.items()])

    if changed := changed | ({RESULTS: sum_of_results(connection)} if results else {}):
        put(changed)
    put({WHOLE: _whole(connection)[0]})


def _whole(connection: Connection) -> tuple[int, Counter[tuple[str, int]]]:
    sums = {(type_, quarter): total for type_, quarter, total in fetched(connection, _SUMS, "projections")}
    rows = sorted(((*key, total) for key, total in sums.items() if key != WHOLE), key=lambda row: str(row[:2]))
    return sum_of([(connection.scalar(_HEAD), rows)]), Counter(sums)
