"""Links each series' stored rows by a running checksum, so that those from any day on can be checked alone."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cache
from typing import Any
from zlib import crc32

from indexledger.projections.stored import tables
from indexledger.projections.stored.checksums import DamagedProjections, as_bytes, fetched
from indexledger.projections.stored.sql import chunks
from sqlalchemy import Connection, Select, Table, bindparam, func, select

Key = Any
"""A row's quarter or day."""


class RowLinks:
    """The running checksums of one table. A row's last column has that of all the series' rows before it.

    `ends` has that of each series' whole history.
    """

    def __init__(self, table: Table, what: str, ends: dict[str, int]) -> None:
        self.ends, self._what = ends, what
        self._known: dict[str, tuple[Key | None, dict[Any, int]]] = {}
        self._query = _from_key(table)

    def unchecked(self, names: Iterable[str], key: Key) -> list[str]:
        """Those of some series whose rows from `key` on are not yet known to be sound."""
        known = ((name, self._known.get(name)) for name in names)
        return [name for name, each in known if not each or (each[0] is not None and key < each[0])]

    def check(self, connection: Connection, names: Sequence[str], key: Key) -> None:
        """Checks some series' rows, from the last one up to `key` to the end."""
        for part in chunks(names, 50):
            found = defaultdict(list)
            for row in fetched(connection, self._query, self._what, names=part, key=key):
                found[row[0]].append(row)
            for name in part:
                rows = found[name]
                starts_earlier = bool(rows) and isinstance(rows[0][1], int | date) and rows[0][1] <= key
                running = rows[0][-1] if starts_earlier else 0
                for row in rows:
                    if row[-1] != running or not isinstance(running, int):
                        raise DamagedProjections(f"{self._what} of {name}")
                    running = _after(row[:-1], running)
                if running != self.ends.get(name, 0):
                    raise DamagedProjections(f"{self._what} of {name}")
                self._known[name] = rows[0][1] if starts_earlier else None, {row[1]: row[-1] for row in rows}

    def linked(self, name: str, key: Key | None, rows: Iterable[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
        """Rows with their last column, to replace the checked ones from `key` on or, with None, all."""
        since, before = self._known[name] if key else (None, {})
        running = next((each for own, each in before.items() if own >= key), self.ends.get(name, 0)) if key else 0
        before, linked = {own: each for own, each in before.items() if own < key}, []
        for row in rows:
            before[row[1]] = running
            linked.append((*row, running))
            running = _after(row, running)
        self._known[name], self.ends[name] = (since, before), running
        return linked

    def forget(self) -> None:
        self._known.clear()


def _after(row: Sequence[Any], running: int) -> int:
    """The running checksum after a row. Its last cell is the long one, and is taken as it is."""
    *short, long = row
    running = crc32(as_bytes(short), running)
    return crc32(long if isinstance(long, bytes) else str(long).encode(), running)


@cache
def _from_key(table: Table) -> Select[Any]:
    (name, key), (other_name, other_key) = table.primary_key, list(table.alias().c)[:2]
    index, wanted = tables.series.c.series, bindparam("key", type_=key.type)
    last = select(func.max(other_key)).where(other_name == index, other_key <= wanted).scalar_subquery()
    chosen = index.in_(bindparam("names", expanding=True)), name == index, key >= func.coalesce(last, wanted)
    return select(table).where(*chosen).order_by(name, key)
