"""What a user can say about a file, where the file does not say it itself."""

from collections.abc import Mapping
from typing import Literal

from attrs import Factory, frozen


@frozen(kw_only=True)
class ReadOptions:
    """How to read a file. `columns` maps a field (or, in a wide file, a name) to the heading that holds it."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = Factory(dict)
    encoding: str | None = None
    timezone: str | None = None


def column_choice(typed: str) -> tuple[str, str]:
    """The field and the heading of `FIELD=HEADING`."""
    field, _, heading = typed.partition("=")
    if not (field.strip() and heading):
        raise ValueError("write it as FIELD=HEADING")
    return field.strip(), heading
