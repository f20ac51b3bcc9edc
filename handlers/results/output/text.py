"""Text that is safe to print, and figures that are easy to read."""

import re
from datetime import UTC, date, datetime
from fractions import Fraction

from indexledger.ledger.values.rounding import ToDecimals

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def inert(text: str, keep: str = "") -> str:
    """Text with its control characters spelled out, so that it cannot move a terminal's cursor or forge a line."""
    if text.isprintable():
        return text
    return _CONTROL.sub(lambda match: match[0] if match[0] in keep else ascii(match[0])[1:-1], text)


def not_a_formula(text: str) -> str:
    """Text that a spreadsheet will not run: an apostrophe goes before what starts like a formula."""
    return f"'{text}" if text.lstrip(" \t\r\n")[:1] in ("=", "+", "-", "@") else text


def for_people(value: object, places: int | None = None) -> str:
    if value is None:
        return ""
    if type(value) is date:
        return value.isoformat()
    if isinstance(value, str | tuple):
        return inert("; ".join(value) if isinstance(value, tuple) else str(value))
    if isinstance(value, ToDecimals):
        return f"{value.as_decimal():,f}"
    if isinstance(value, float | Fraction):
        number, places = float(value), 2 if places is None else places
        if places == 0 and not number.is_integer() and abs(number) < 1e5:
            places = 4
        return f"{number:.4g}" if 0 < abs(number) < 10 ** min(2 - places, -1) else f"{number:,.{places}f}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        # A time of recording keeps its fraction of a second, so that as --known-at it includes its own entry.
        return f"{value.astimezone(UTC).replace(tzinfo=None)}Z" if value.tzinfo else f"{value:%Y-%m-%d %H:%M:%S}"
    return inert(str(value))
