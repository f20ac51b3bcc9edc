"""Templates, links that keep their known-at point, and tables whose cells link onwards."""

from collections.abc import Collection, Iterator
from functools import partial
from typing import Any
from urllib.parse import quote, urlencode

from attrs import frozen
from indexledger.handlers.results.journal import LogEntry
from indexledger.handlers.results.levels import DivisorChange
from indexledger.handlers.results.output.terminal import shown_columns
from indexledger.handlers.results.output.text import for_people, inert
from indexledger.handlers.results.reviews import ReviewRecord
from indexledger.handlers.results.table import Table
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

Part = tuple[str, str | None]
"""A cell's text and where it leads."""

_IDS = ("entries", "entry", "id", "acknowledged_by")
_PROSE = (
    "detail",
    "causes",
    "terms",
    "reason",
    "source",
    "notes",
    "grounds",
    "joiners",
    "leavers_with_weights",
    "name",
    "recorded",
    "value",
    "before",
    "remedy",
)
_HEADINGS = {
    "change percent": "change %",
    "difference bp": "difference, bp",
    "leavers with weights": "leavers",
    "isin": "ISIN",
    "esg score": "ESG score",
}


@frozen
class Links:
    """Makes URLs that show the same thing for ever. With no `known_at`, as in a report, nothing is linked."""

    known_at: int | None

    def __call__(self, *path: object, **query: object) -> str:
        given = {
            name.rstrip("_"): value
            for name, value in {"known_at": self.known_at, **query}.items()
            if value not in (None, "")
        }
        return f"/{'/'.join(quote(str(part), safe='') for part in path)}?{urlencode(given, doseq=True)}".rstrip("?")

    def parts(self, row: Any, column: str, text: str, index: str | None) -> list[Part]:
        value = getattr(row, column, None)
        values = value if isinstance(value, tuple) else (value,)
        return [
            (inert(each) if isinstance(value, tuple) else text, self._target(row, column, each, index))
            for each in values
        ]

    def _target(self, row: Any, column: str, value: Any, index: str | None) -> str | None:
        if value is None or self.known_at is None:
            return None
        index = getattr(row, "index", index)
        if column in _IDS or (column == "causes" and not isinstance(row, DivisorChange)):
            return self("event", id=value)
        if column in ("seq", "until"):
            return self("entry", value)
        if column in ("index", "underlying", "index_before") or (
            column == "security" and getattr(row, "step", "") == "underlying"
        ):
            return self("index", name=value)
        if column in ("security", "joiners"):
            return self("security", name=value)
        if column == "month" and isinstance(row, ReviewRecord) and row.family:
            return self("review", family=row.family, month=value, known_at=row.drawn_from or self.known_at)
        if column in ("date", "level") and index and getattr(row, "date", None) and not isinstance(row, LogEntry):
            return self("day", row.date, index=index)
        return self("corrections") if column == "differs_from" else None


@frozen
class Grid:
    headings: list[tuple[str, str]]
    rows: list[list[tuple[str, list[Part]]]]


def grid(table: Table[Any], links: Links, hide: Collection[str] = (), index: str | None = None) -> Grid:
    columns = shown_columns(table, hide)
    names = [column.heading.replace(" ", "_") for column in columns]
    styles = [_style(name, column.numeric) for column, name in zip(columns, names, strict=True)]

    def cells(at: int) -> Iterator[tuple[str, list[Part]]]:
        for column, name, style in zip(columns, names, styles, strict=True):
            yield style, links.parts(table[at], name, column.cells[at], index)

    headings = [
        (_HEADINGS.get(column.heading, column.heading), style) for column, style in zip(columns, styles, strict=True)
    ]
    return Grid(headings, [list(cells(at)) for at in range(len(table))])


def _style(column: str, numeric: bool) -> str:
    kind = "figure" if numeric else "prose" if column in _PROSE else "id" if column in _IDS else ""
    return f"{kind} is-{column}".strip()


def part_of(table: Table[Any], rows: slice) -> Table[Any]:
    return Table(table.row_type, table[rows], table.warnings)


def _spelled_out(value: object) -> object:
    """Control and direction characters could make a page say something else than it holds."""
    return inert(value, keep="\n") if type(value) is str else value


def templates_of(*packages: str) -> Environment:
    """The templates of some packages, with this one's shared parts."""
    templates = Environment(
        finalize=_spelled_out,
        loader=ChoiceLoader([PackageLoader(package) for package in (*packages, __package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["figure"] = for_people
    templates.globals |= {
        "grid": grid,
        "part_of": part_of,
        "rows": slice,
        "newest_first": partial(part_of, rows=slice(None, None, -1)),
    }
    return templates
