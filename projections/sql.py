"""Small helpers for moving many rows."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, TypeVar

from sqlalchemy import Connection, Date, Table

T = TypeVar("T")


def chunks(items: Sequence[T], size: int = 5_000) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def insert_rows(connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
    """Rows in column order, straight to the driver: binding them by name costs more than storing them."""
    if not rows:
        return
    dates = [at for at, column in enumerate(table.columns) if isinstance(column.type, Date)]
    if dates and connection.dialect.name == "sqlite":
        columns = list(zip(*rows, strict=True))
        for at in dates:
            columns[at] = tuple(map({day: day and date.isoformat(day) for day in set(columns[at])}.get, columns[at]))
        rows = list(zip(*columns, strict=True))
    marker = "?" if connection.dialect.paramstyle == "qmark" else "%s"
    markers = ", ".join([marker] * len(table.columns))
    connection.exec_driver_sql(f"INSERT INTO {table.name} VALUES ({markers})", list(rows))
