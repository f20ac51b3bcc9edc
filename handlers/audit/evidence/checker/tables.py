"""Reads the pack's tables, and compares them with what they should hold."""

import csv
import math
import re
import sys
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import zip_longest
from pathlib import Path
from typing import Any

PACK = Path(__file__).parent.parent
TOLERANCE = 1e-11  # sums taken in another order differ in their last bits
Row = dict[str, Any]


def require(holds: object, fault: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {spelled(fault)}")


def agree(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=TOLERANCE, abs_tol=1e-12)


def table(name: str) -> list[Row]:
    """An apostrophe keeps a spreadsheet from running a text that starts like a formula."""
    csv.field_size_limit(2**31 - 1)
    with (PACK / name).open(encoding="utf-8", newline="") as file:
        headings, *rows = csv.reader(file)
    require(len(set(headings)) == len(headings), f"{name} has a heading twice")
    return [{k: re.sub(r"^'(?=\s*[=+@-])", "", v) for k, v in zip(headings, row, strict=True)} for row in rows]


def spelled(value: object) -> str:
    """As a CSV file has it, with control and direction characters spelled out."""
    text = "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]", lambda match: ascii(match[0])[1:-1], text)


def compare(name: str, due: Iterable[Row], key: Sequence[str], words: Sequence[str] = (), exact: bool = False) -> None:
    """Requires a table to have these rows and no others. `words` are its columns of prose, which are not checked."""

    def place(row: Row | None) -> list[str]:
        return [spelled(row[column]) for column in key] if row else ["\U0010ffff"]

    for ours, theirs in zip_longest(sorted(due, key=place), sorted(table(name), key=place)):
        where = ", ".join(min(place(ours), place(theirs)))
        require(place(ours) >= place(theirs), f"{name} lacks a row for {where}")
        require(place(ours) == place(theirs), f"{name} has a row too many for {where}")
        require(theirs.keys() == {*ours, *words}, f"{name} has other columns than {', '.join([*ours, *words])}")
        for column, value in ours.items():
            if isinstance(value, float | Fraction) and theirs[column]:
                value = float(value)
                agrees = value == float(theirs[column]) if exact else agree(value, float(theirs[column]))
            else:
                agrees = spelled(value) == theirs[column]
            require(agrees, f"{name}, {where}: {column} should be {value!r}, and is {theirs[column]!r}")
