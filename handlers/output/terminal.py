"""Tables for people."""

from collections.abc import Collection
from operator import attrgetter
from typing import Any, TextIO

from attrs import frozen

from handlers.output.text import for_people
from handlers.results import Table

_WRAPPED_UP_TO = 300


@frozen
class Shown:
    heading: str
    numeric: bool
    cells: list[str]


def shown_columns(table: Table[Any], hide: Collection[str] = ()) -> list[Shown]:
    """The columns that have anything in them, as text."""
    types, places, columns = table.types(), table.places(), []
    for name in (name for name in table.columns if name not in hide):
        cells = [for_people(value, places.get(name)) for value in map(attrgetter(name), table)]
        if any(cells):
            columns.append(Shown(name.replace("_", " "), types[name] in (float, int), cells))
    return columns


def print_table(table: Table[Any], out: TextIO, hide: Collection[str] = ()) -> None:
    """Fitted to a terminal. For a pipe, or for many rows, each row stays on one line."""
    columns = shown_columns(table, hide)
    if not table:
        out.write("(none)\n")
    elif out.isatty() and len(table) <= _WRAPPED_UP_TO:
        _print_wrapped(columns, out)
    else:
        padded = []
        for column in columns:
            width = max(len(column.heading), *map(len, column.cells))
            rule = "-" * (len(column.heading) if column is columns[-1] and not column.numeric else width)
            pad = str.rjust if column.numeric else str.ljust
            padded.append([pad(cell, width) for cell in (column.heading, rule, *column.cells)])
        out.write("".join("  ".join(row).rstrip() + "\n" for row in zip(*padded, strict=True)))


def _print_wrapped(columns: list[Shown], out: TextIO) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    console, grid = Console(file=out), Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    needed = 0
    for column in columns:
        # Only prose wraps. A figure or an id that is folded or cut short would mislead.
        width = max(len(word) for cell in (column.heading, *column.cells) for word in cell.split() or [""])
        width = max(width, min(max(map(len, column.cells)), 20))
        grid.add_column(column.heading, justify="right" if column.numeric else "left", min_width=width, overflow="fold")
        needed += width + 3
    for row in zip(*(column.cells for column in columns), strict=True):
        grid.add_row(*map(Text, row))
    console.width = max(console.width, needed)
    console.print(grid, crop=False)
