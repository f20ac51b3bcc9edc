"""Small helpers for moving many rows."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain, islice
from typing import Any, TypeVar

from sqlalchemy import Connection, Date, Table

T = TypeVar("T")
_ROWS_A_STATEMENT = 50


def chunks(items: Sequence[T], size: int = 5_000) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def insert_rows(connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
    """Inserts rows in column order, straight through the driver: binding by name costs more than storing."""
    if not rows:
        return
    sqlite, columns = connection.dialect.name == "sqlite", {}
    for column, cells in zip(table.columns, zip(*rows, strict=True), strict=True):
        if sqlite and isinstance(column.type, Date):
            cells = tuple(map({day: day and date.isoformat(day) for day in set(cells)}.get, cells))
        if cells[0] is not None or cells.count(None) < len(cells):  # a NULL is the slowest value to bind
            columns[column.name] = cells
    names = ", ".join(map(connection.dialect.identifier_preparer.quote, columns))
    markers = f"({', '.join(['?' if sqlite else '%s'] * len(columns))})"
    flat = chain.from_iterable(zip(*columns.values(), strict=True))
    for together, times in ((_ROWS_A_STATEMENT, len(rows) // _ROWS_A_STATEMENT), (1, len(rows) % _ROWS_A_STATEMENT)):
        if times:
            statement = f"INSERT INTO {table.name} ({names}) VALUES {', '.join([markers] * together)}"
            connection.exec_driver_sql(statement, [tuple(islice(flat, together * len(columns))) for _ in range(times)])
