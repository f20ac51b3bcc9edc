"""One event's fields as given, with their names tidied and nothing checked yet."""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import time, timedelta
from functools import lru_cache
from typing import Any

from attrs import frozen
from indexledger.handlers.files.events.nesting import check_nesting, too_deep
from indexledger.handlers.files.sheets import limits
from indexledger.ledger.events.fields import LONGEST_TEXT, quoted
from indexledger.ledger.journal.entry import SourceFile
from indexledger.ledger.values.errors import Fault, Refused

_RATIO = re.compile(r"((?!0\d)\d[\d.]*)\s*(?:[:/]|-?\s*for\s*-?)\s*((?!0\d)\d[\d.]*)", re.IGNORECASE | re.ASCII)


@frozen
class Given:
    place: str
    fields: dict[str, Any]
    file: SourceFile | None = None


@lru_cache(maxsize=1024)
def field_name(name: object) -> str:
    """A name as the ledger spells it: `Ex date`, `ex-date` and `exDate` are all `ex_date`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", str(name).strip())
    return re.sub(r"[\s_-]+", "_", spaced).casefold()


def given(raw: object, place: str, file: SourceFile | None) -> Given:
    if not isinstance(raw, Mapping):
        raise Refused(Fault(f"{quoted(_bounded(raw, place))} is not an event: a table of fields with a type", place))
    fields = _renamed(raw, place)
    if isinstance(lines := fields.get("constituents"), list):
        fields["constituents"] = [_renamed(line, place) if isinstance(line, Mapping) else line for line in lines]
    return Given(place, fields, file)


def _renamed(raw: Mapping[Any, Any], place: str) -> dict[str, Any]:
    fields = {field_name(name): _bounded(value, place) for name, value in raw.items()}
    if len(fields) < len(raw):
        raise Refused(Fault("is given twice", place, Counter(map(field_name, raw)).most_common(1)[0][0]))
    for name, value in fields.items():
        if isinstance(value, str) and value.lstrip()[:1] in ("[", "{") and name not in ("name", "reason", "source"):
            check_nesting(value, place)  # a list or a table, written in a cell
    return fields


def _bounded(value: Any, place: str, depth: int = 1) -> Any:
    """A value that is safe to print. An integer too long for that becomes text, which any field refuses."""
    if depth > limits.NESTING:
        raise too_deep(place)
    if isinstance(value, list):
        return [_bounded(inner, place, depth + 1) for inner in value]
    if isinstance(value, dict):
        return {name: _bounded(inner, place, depth + 1) for name, inner in value.items()}
    return "9" * (LONGEST_TEXT + 1) if isinstance(value, int) and value.bit_length() > 10_000 else value


def with_ratio_spelled_out(fields: dict[str, Any], below: str) -> dict[str, Any]:
    """Turns `3:2`, under `ratio` or `new`, into `new` and the field `below`, which is `old` or `held`."""
    name = "new" if ":" in str(fields.get("new")) and fields.get("ratio") is None else "ratio"
    if (ratio := fields.get(name)) is None:
        return {field: value for field, value in fields.items() if field != "ratio"}
    rest = {field: value for field, value in fields.items() if field not in (name, "ratio") and value is not None}
    if not (match := _RATIO.fullmatch(str(ratio).strip())):
        mangled = isinstance(ratio, time | timedelta) or re.fullmatch(r"\d+:\d\d(:\d\d)?", str(ratio))
        advice = "a spreadsheet has made it a time; format the column as text, or" if mangled else "please"
        raise ValueError(f"{quoted(ratio)} is not a ratio: {advice} write new:{below} as in 3:2 or 3 for 2")
    if "new" in rest or below in rest:
        raise ValueError(f"give either a ratio, or new and {below}")
    return rest | {"new": match[1], below: match[2]}
