"""Securities, and the indices of the rule books."""

import datetime as dt
from fractions import Fraction
from typing import Annotated

from attrs import frozen
from indexledger.ledger.values.numbers import Places


@frozen
class Listing:
    security: str
    name: str | None
    ticker: str | None
    isin: str | None
    currency: str
    country: str
    market: str | None
    listed: dt.date | None


@frozen
class SecurityStep:
    """What happened to a security in an index, in the night before `date`."""

    date: dt.date
    index: str
    step: str
    detail: str
    entries: tuple[str, ...]
    clause: str


@frozen(kw_only=True)
class CatalogueEntry:
    """`flag` says where the rule book's table contradicts itself."""

    mnemonic: str
    name: str
    isin: str
    book: str
    kind: str
    underlying: str | None
    base_date: dt.date
    base_level: Annotated[Fraction, Places(2)]
    factor: int | None
    threshold: Annotated[Fraction | None, Places(2)]
    on_threshold: str | None
    flag: str | None
