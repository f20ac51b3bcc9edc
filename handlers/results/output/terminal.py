"""Tables for people."""

from collections.abc import Collection
from operator import attrgetter
from typing import Any, TextIO

from attrs import define
from indexledger.handlers.results.output.text import for_people
from indexledger.handlers.results.table import Table

_WRAPPED_UP_TO = 300
# Left out of a narrow terminal, in this order.
_LESSER = (
    "name",
    "acknowledged by",
    "exchange rate",
    "source",
    "underlying",
    "kind",
    "currency",
    "index before",
    "capitalisation",
    "first changed",
    "entry",
    "entries",
    "recorded at",
    "actor",
)


@define
class Shown:
    heading: str
    numeric: bool
    cells: list[str]
    width: int = 0


def shown_columns(table: Table[Any], hide: Collection[str] = ()) -> list[Shown]:
    """The columns that have anything in them, as text."""
    types, places, columns = table.types(), table.places(), []
    for name in (name for name in table.columns if name not in hide):
        cells = [for_people(value, places.get(name)) for value in map(attrgetter(name), table)]
        if any(cells):
            columns.append(Shown(name.replace("_", " "), types[name] in (float, int), cells))
    return columns


def print_table(table: Table[Any], out: TextIO, hide: Collection[str] = ()) -> None:
    """Prints a table to fit a terminal. For a pipe, or for many rows, each row stays on one line."""
    columns = shown_columns(table, hide)
    if not table:
        out.write("(none)\n")
    elif out.isatty() and len(table) <= _WRAPPED_UP_TO:
        _print_wrapped(columns, out)
    else:
        out.write("".join(f"{line}\n" for line in aligned(columns)))


def aligned(columns: list[Shown]) -> list[str]:
    padded = []
    for column in columns:
        width = _widest(column)
        rule = "-" * (len(column.heading) if column is columns[-1] and not column.numeric else width)
        pad = str.rjust if column.numeric else str.ljust
        padded.append([pad(cell, width) for cell in (column.heading, rule, *column.cells)])
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _print_wrapped(columns: list[Shown], out: TextIO) -> None:
    """Prose wraps. If that is not enough, lesser columns give way, and then each row becomes a block."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    console, kept = Console(file=out), list(columns)

    def fits() -> bool:
        return sum(_narrowest(column) + 2 for column in kept) - 2 <= console.width

    for heading in _LESSER:
        kept = kept if fits() else [column for column in kept if column.heading != heading]
    if fits():
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        spare = console.width - (sum(_narrowest(column) + 2 for column in kept) - 2)
        for column in sorted(kept, key=_widest):  # a figure or an id that is folded would mislead, so set each width
            wanting = sum(_widest(other) >= _widest(column) and _widest(other) > _narrowest(other) for other in kept)
            extra = min(_widest(column) - _narrowest(column), spare // max(wanting, 1))
            column.width, spare = _narrowest(column) + extra, spare - extra
        for column in kept:
            grid.add_column(
                column.heading, justify="right" if column.numeric else "left", width=column.width, overflow="fold"
            )
        for row in zip(*(column.cells for column in kept), strict=True):
            grid.add_row(*map(Text, row))
        if len(kept) < len(columns):
            grid.caption = (
                f"No room for: {', '.join(c.heading for c in columns if c not in kept)}. --format csv has all."
            )
    else:
        grid = Grid.grid(padding=(0, 2))
        grid.add_column(style="bold")
        grid.add_column(overflow="fold")
        for at in range(len(columns[0].cells)):
            for column in (column for column in columns if column.cells[at]):
                grid.add_row(column.heading, Text(column.cells[at]))
            grid.add_row()
    console.print(grid)


def _widest(column: Shown) -> int:
    return max(len(column.heading), *map(len, column.cells))


def _narrowest(column: Shown) -> int:
    longest_word = max(len(word) for cell in (column.heading, *column.cells) for word in cell.split() or [""])
    return max(longest_word, min(max(map(len, column.cells)), 20))
