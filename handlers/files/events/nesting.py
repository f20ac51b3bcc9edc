"""How deep TOML or JSON goes, measured before it is parsed: the parsers recurse."""

import re

from indexledger.handlers.files.sheets import limits
from indexledger.ledger.values.errors import Fault, Refused

_STRINGS_AND_COMMENTS = re.compile(
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+(?:"{3,5})?'
    r"|'''(?:[^']++|'(?!''))*+(?:'{3,5})?"
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+"""
)


def check_nesting(text: str, place: str) -> None:
    bare, depth = _STRINGS_AND_COMMENTS.sub("", text), 0
    for bracket in re.finditer(r"[\[\]{}]", bare):
        depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
        if depth > limits.NESTING:
            raise too_deep(place)
    if re.search(rf"(?:\.[^.\n=,]*+){{{limits.NESTING}}}", bare):  # each dot of a key opens a table
        raise too_deep(place)


def too_deep(place: str) -> Refused:
    return Refused(Fault(f"is nested more than {limits.NESTING} deep", place, code="too_large"))
