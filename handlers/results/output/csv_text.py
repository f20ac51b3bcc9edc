"""CSV, written a column at a time. A delivery has millions of cells, and few that differ but for its numbers."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import Any, cast

import numpy as np
import orjson
from indexledger.handlers.results.output.text import inert, not_a_formula
from indexledger.ledger.journal.entry import instant
from indexledger.ledger.values.rounding import ToDecimals

_NEEDS_QUOTES = re.compile('[,"\n]')
_NONE = type(None)
_REPEATING = {str, bool, date, datetime}


def plain(value: object) -> object:
    """A value as JSON can hold it."""
    if isinstance(value, datetime):
        return instant(value) if value.tzinfo else value.isoformat()
    return value.isoformat() if isinstance(value, date) else float(value) if isinstance(value, Fraction) else value


def csv_bytes(headings: Sequence[str], columns: Sequence[Sequence[object]]) -> bytes:
    lines = [",".join(map(_quoted, headings)), *map(",".join, zip(*map(_cells, columns), strict=True))]
    if len(headings) == 1:  # or a reader would pass over a blank cell's line
        lines = [line or '""' for line in lines]
    return "\n".join([*lines, ""]).encode()


def _cells(column: Sequence[object]) -> list[str]:
    kinds = set(map(type, column)) - {_NONE}
    if kinds == {float}:
        return _floats(cast(Sequence[float | None], column))
    if kinds <= _REPEATING:
        return list(map({value: _cell(value) for value in set(column)}.__getitem__, column))
    return list(map(_cell, column))


def _floats(column: Sequence[float | None]) -> list[str]:
    """JSON's writer gives the digits of `repr` many times sooner. Only an exponent is spelled otherwise."""
    cells = orjson.dumps(column).decode()[1:-1].replace("null", "").split(",")
    size = np.abs(np.array(cast(Any, column), np.float64))
    for at in np.flatnonzero(~((size >= 1e-4) & (size < 1e15)) & (size != 0)).tolist():
        cells[at] = "" if column[at] is None else repr(column[at])
    return cells


def _cell(value: object) -> str:
    if isinstance(value, str):
        return _quoted(not_a_formula(inert(value, keep="\n\t")))
    if type(value) is ToDecimals:
        return f"{value.as_decimal():f}"
    return "" if value is None else str(value).lower() if isinstance(value, bool) else _quoted(str(plain(value)))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
