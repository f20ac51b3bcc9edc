"""The checks before a close, and the files after it."""

import datetime as dt
from typing import Annotated

from attrs import frozen
from indexledger.handlers.results.journal import Head
from indexledger.handlers.results.writes import Receipt
from indexledger.ledger.values.numbers import Places


@frozen
class FindingRow:
    """`points` is its size in the `index` that it moves most. A missing close has the holding's `weight` instead."""

    finding: str
    date: dt.date
    kind: str
    subject: str
    detail: str
    index: str | None
    points: Annotated[float | None, Places(2)]
    remedy: str
    acknowledged_by: str | None
    weight: Annotated[float | None, Places(4)] = None


@frozen
class ComingAction:
    """What the night before `date` does to an index, at the last known prices. A pending bid has no date."""

    date: dt.date | None
    index: str
    security: str | None
    type: str
    detail: str
    shares_before: float | None
    shares_after: float | None
    price_before: float | None
    price_after: float | None
    divisor_before: float | None
    divisor_after: float | None
    dividend_points: float | None
    entries: tuple[str, ...]


@frozen
class Delivery:
    """`files` gives each one's SHA-256. `replaces` counts the restated levels that the manifest lists."""

    folder: str
    date: dt.date
    head: Head
    files: dict[str, str]
    replaces: int
    warnings: tuple[str, ...]


@frozen
class Evening:
    """An evening's steps. Those after one that awaits approval are None."""

    imported: Receipt
    closed: Receipt | None = None
    delivery: Delivery | None = None
