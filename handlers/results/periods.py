"""Answers for a whole period."""

import datetime as dt
from typing import Annotated

from attrs import frozen
from indexledger.ledger.values.numbers import Places


@frozen
class Contribution:
    """`percent` is `points` over the first close, and `dividends` is the part of `points` that was paid out.

    A name in parentheses is a term of the calculation, such as `(decrement)`.
    """

    name: str
    points: Annotated[float, Places(4)]
    percent: Annotated[float | None, Places(2)]
    dividends: Annotated[float | None, Places(4)] = None


@frozen
class OversightItem:
    """`size_bp` is the effect on `index`, where it is known. `stood_hours` is from a wrong level to its settlement."""

    date: dt.date
    kind: str
    index: str | None
    subject: str
    size_bp: Annotated[float | None, Places(2)]
    seq: int | None
    detail: str
    stood_hours: Annotated[float | None, Places(2)] = None
