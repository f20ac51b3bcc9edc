"""Templates, and tables as their cells."""

from collections.abc import Collection, Iterable
from functools import partial
from typing import Any, NamedTuple

from indexledger.handlers.results.journal import PROOF_COLUMNS
from indexledger.handlers.results.output.terminal import shown_columns
from indexledger.handlers.results.output.text import for_people, inert
from indexledger.handlers.results.table import Table
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

IDS = ("entries", "entry", "id", "acknowledged_by", "proposal")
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
    "note",
)
_HEADINGS = {
    "change percent": "change %",
    "difference bp": "difference, bp",
    "leavers with weights": "leavers",
    "isin": "ISIN",
    "esg score": "ESG score",
}


class Text:
    """How text is put on a page. In a report, nothing is linked."""

    def prose(self, text: object) -> Markup:
        return escape(inert(str(text), keep="\n"))

    def cell(self, row: Any, column: str, value: object, text: str, index: str | None) -> Markup:
        """One line of a table's cell. `index` is the series that the table is about, if its rows do not say."""
        return self.prose(text)

    def expect(self, texts: Iterable[str]) -> None:
        """Says what is about to be shown, so that all that it names can be looked up at once."""


class Cell(NamedTuple):
    heading: str
    style: str
    lines: list[Markup]


def grid(table: Table[Any], text: Text, hide: Collection[str] = (), index: str | None = None) -> list[list[Cell]]:
    columns = []
    for column in shown_columns(table, hide):
        name = column.heading.replace(" ", "_")
        text.expect(() if column.numeric else column.cells)
        heading, style = _HEADINGS.get(column.heading, column.heading), _style(name, column.numeric)
        cells = []
        for row, whole in zip(table, column.cells, strict=True):
            value = getattr(row, name)
            lines = [(each, inert(each)) for each in value] if isinstance(value, tuple) else [(value, whole)]
            cells.append(Cell(heading, style, [text.cell(row, name, *line, index) for line in lines if line[1]]))
        columns.append(cells)
    return [list(row) for row in zip(*columns, strict=True)]


def _style(column: str, numeric: bool) -> str:
    kind = "figure" if numeric else "prose" if column in _PROSE else "id" if column in IDS else ""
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
        "proof_columns": PROOF_COLUMNS,
        "part_of": part_of,
        "rows": slice,
        "unwarned": lambda table: Table(table.row_type, table),
        "newest_first": partial(part_of, rows=slice(None, None, -1)),
    }
    return templates
