"""Levels, holdings and their explanation."""

import datetime as dt
from fractions import Fraction
from typing import Annotated

from attrs import frozen
from indexledger.ledger.values.numbers import Places


@frozen
class Level:
    date: dt.date
    index: str
    level: Annotated[float, Places(2)]
    divisor: Annotated[float | None, Places(6)]
    notes: tuple[str, ...] = ()


@frozen
class Position:
    """`price` is in `currency`, and `exchange_rate` converts it to the index's."""

    security: str
    shares: Annotated[Fraction, Places(0)]
    free_float: Annotated[Fraction, Places(2)]
    capping: Annotated[Fraction, Places(4)]
    price: Annotated[float, Places(4)]
    weight: Annotated[float, Places(6)]
    currency: str
    exchange_rate: Annotated[float, Places(6)]
    stale: bool
    name: str | None
    divisor: Annotated[float | None, Places(6)] = None


@frozen
class DivisorChange:
    """`date` is the first day on the new divisor, which was set after the close of `after_close`."""

    date: dt.date
    old_divisor: Annotated[float, Places(6)]
    new_divisor: Annotated[float, Places(6)]
    causes: tuple[str, ...]
    after_close: dt.date
    entries: tuple[str, ...]


@frozen
class SeriesSummary:
    index: str
    kind: str
    name: str | None
    underlying: str | None
    date: dt.date | None
    level: Annotated[float | None, Places(2)]
    change_percent: Annotated[float | None, Places(2)]
    published_through: dt.date | None
    differs_from: dt.date | None
    notes: tuple[str, ...]


@frozen
class IntradayLevel:
    time: dt.datetime
    level: Annotated[float, Places(2)]
    status: str
    index: str = ""


@frozen
class Due:
    date: dt.date
    what: str
    subject: str
    detail: str
    entry: str


@frozen
class LiveSummary:
    """What one run of `live` did. `skipped` counts the ticks of each kind that were not recorded.

    Of the `trades` that were, the `late` ones came after their mark, and those `outside_hours` do not count.
    """

    marks: int
    last_mark: dt.time | None
    trades: int
    late: int
    outside_hours: int
    skipped: dict[str, int]
    alerts: tuple[str, ...]
