"""A table at the Python prompt and in a notebook: its two ends, with users' text as text."""

from html import escape
from typing import Any

from indexledger.handlers.results.output.terminal import Shown, aligned, shown_columns
from indexledger.handlers.results.output.text import inert
from indexledger.handlers.results.table import Table
from indexledger.ledger.values.errors import counted

_ENDS, _WIDEST = 5, 60


def _columns(table: Table[Any]) -> list[Shown]:
    cut = len(table) > 4 * _ENDS
    columns = shown_columns(Table(table.row_type, [*table[:_ENDS], *table[-_ENDS:]]) if cut else table)
    for column in columns:
        column.cells = [cell if len(cell) <= _WIDEST else f"{cell[: _WIDEST - 3]}..." for cell in column.cells]
        column.cells[_ENDS:_ENDS] = ["..."] * cut
    return columns


def _footer(table: Table[Any]) -> list[str]:
    return [
        f"{counted(len(table), 'row')} of {table.row_type.__name__}",
        *(f"warning: {inert(each)}" for each in table.warnings),
    ]


def as_text(table: Table[Any]) -> str:
    return "\n".join([*aligned(_columns(table)), *_footer(table)])


def as_html(table: Table[Any]) -> str:
    columns = _columns(table)
    head = "".join(f"<th>{escape(column.heading)}</th>" for column in columns)
    rows = (
        "".join(f"<td>{escape(cell)}</td>" for cell in row)
        for row in zip(*(column.cells for column in columns), strict=True)
    )
    body, footer = (
        "".join(f"<tr>{row}</tr>" for row in rows),
        "".join(f"<p>{escape(line)}</p>" for line in _footer(table)),
    )
    # Without these classes, a notebook would typeset what stands between dollar signs.
    classes = "tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{footer}</div>'
