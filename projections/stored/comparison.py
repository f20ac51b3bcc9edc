"""Compares the stored projections with those of a fresh replay, as the database holds them."""

import sqlite3
from collections.abc import Iterator
from contextlib import nullcontext
from hashlib import sha256
from itertools import starmap, zip_longest
from operator import eq
from typing import Any

import sqlalchemy as sql
from indexledger.projections.stored import tables
from sqlalchemy import Connection, exc, select, type_coerce
from sqlalchemy.types import NullType

_REMEDY = "`indexledger rebuild` renews it"


def mismatches(stored: Connection, fresh: Connection) -> Iterator[str]:
    """How the stored tables differ from fresh ones. A truncated journal comes first, as a rebuild would hide it."""
    for table in (tables.register, *tables.CALCULATED, tables.checksums):
        try:
            if stored.dialect.name == "sqlite" and _are_alike(table, stored, fresh):
                continue
            with stored.begin_nested() if stored.dialect.name == "postgresql" else nullcontext():  # to outlive an error
                ours, expected = _digests(table, stored, stored), _digests(table, fresh, stored)
        except (exc.DBAPIError, ValueError, TypeError) as error:
            if isinstance(error, exc.DBAPIError) and not _tells_of_damage(error):
                raise
            yield f"{table.name} is missing or unreadable; {_REMEDY}"
            return
        if table is tables.register and (
            gone := [key for key in ours.keys() - expected.keys() if isinstance(key[0], int)]
        ):
            yield f"entry {min(gone)[0]} was once recorded and is gone: the journal has been truncated"
        differing = (key for key in ours.keys() | expected.keys() if ours.get(key) != expected.get(key))
        for key in sorted(differing, key=lambda key: [(str(type(part)), part) for part in key]):
            names = [
                f"{part // 4} Q{part % 4 + 1}"
                if column.name == "quarter" and isinstance(part, int) and part
                else str(part)
                for column, part in zip(table.primary_key, key, strict=True)
            ]
            state = "is missing" if key not in ours else "is not what a replay gives"
            yield f"{table.name}: the row for {' '.join(names)} {state}; {_REMEDY}"


def _tells_of_damage(error: exc.DBAPIError) -> bool:
    """Whether a table is at fault, and not the role's rights, a time-out, the disk or the connection."""
    if state := getattr(error.orig, "sqlstate", None):
        return state.startswith(("XX", "22")) or state in ("42P01", "42703")  # corrupt; no such table or column
    if code := getattr(error.orig, "sqlite_errorcode", None):
        return code & 0xFF in (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CORRUPT)
    return "decode" in str(error.orig)


def _are_alike(table: sql.Table, stored: Connection, fresh: Connection) -> bool:
    """Compares a table row by row, which is quick, but needs two databases that sort alike."""
    query = select(*(type_coerce(column, NullType()) for column in table.c)).order_by(*table.primary_key)
    rows = (map(tuple, each.execute(query.execution_options(yield_per=50))) for each in (stored, fresh))
    return all(starmap(eq, zip_longest(*rows)))


def _digests(table: sql.Table, connection: Connection, stored: Connection) -> dict[tuple[Any, ...], bytes]:
    """A digest of each row, by key. SQLite's values are not converted, as a column there can hold any type."""
    raw, width = stored.dialect.name == "sqlite", len(table.primary_key.columns)
    query = select(*(type_coerce(column, NullType()) for column in table.c)) if raw else select(table)
    digests: dict[tuple[Any, ...], bytes] = {}
    for row in connection.execute(query.execution_options(yield_per=1_000)):
        cells = (b"b" + sha256(cell).digest() if isinstance(cell, bytes) else repr(cell).encode() for cell in row)
        key = tuple(row[:width])
        digests[key] = digests.get(key, b"") + sha256(b"\0".join(cells)).digest()  # a row that is there twice differs
    return digests
