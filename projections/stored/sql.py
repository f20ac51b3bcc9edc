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
    sqlite, columns = connection.dialect.name == "sqlite", {}
    for column, cells in zip(table.columns, zip(*rows, strict=True), strict=True):
        if sqlite and isinstance(column.type, Date):
            cells = tuple(map({day: day and date.isoformat(day) for day in set(cells)}.get, cells))
        if any(cell is not None for cell in cells):  # a NULL is the slowest value to bind
            columns[column.name] = cells
    names = ", ".join(map(connection.dialect.identifier_preparer.quote, columns))
    markers = ", ".join(["?" if sqlite else "%s"] * len(columns))
    statement = f"INSERT INTO {table.name} ({names}) VALUES ({markers})"
    connection.exec_driver_sql(statement, list(zip(*columns.values(), strict=True)))
