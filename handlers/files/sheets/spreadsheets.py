"""What both kinds of workbook have in common: which sheets count, and what a cell shows."""

import re
from collections.abc import Mapping
from decimal import Decimal

from indexledger.handlers.files.sheets.documents import Document
from indexledger.handlers.files.sheets.sheets import Cell
from indexledger.ledger.values.errors import nearest


def chosen_sheets(document: Document, visible: Mapping[str, bool], wanted: str | None) -> list[str]:
    """The sheet that is named, or else all visible ones."""
    if wanted is None:
        return [name for name, shown in visible.items() if shown]
    if names := [name for name in visible if name.casefold() == wanted.casefold()]:
        return names
    advice = nearest(wanted, visible) or f"; it has {', '.join(visible)}"
    raise document.refuse(f"has no sheet {wanted}{advice}")


def whole(cell: Cell) -> Cell:
    """A whole number as an int. A workbook keeps every number as a float, which would make code 7203 into 7203.0."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53 else cell


def is_error(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(r"#(N/A|[A-Z/0]+[!?]|UNCALCULATED|ERROR)", cell))


def telling_format(code: str) -> str | None:
    """A number format, if it changes what a number says: `%`, or a run of zeros that pads a code."""
    form = re.sub(r'"[^"]*"|[\\_*].', "", code)  # a quoted % does not scale
    return "%" if "%" in form else form if re.fullmatch("00+", form) else None


def as_shown(cell: Cell, form: str | None) -> Cell:
    if form == "%" and type(cell) in (int, float):
        return f"{Decimal(f'{cell:.15g}').scaleb(2):f}%"
    return str(cell).zfill(len(form)) if form and type(cell) is int else cell
