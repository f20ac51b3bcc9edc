"""The records that a night leaves. `divisors`, `explain` and the web view all print these."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.notes import Note


class Adjustment(NamedTuple):
    """What changed, from which entries, under which clause.

    `value` is the change in the index's value that the divisor takes up. `marked` is a gain or loss
    that it does not, and that shows in the next level.
    """

    kind: str
    security: str
    entries: tuple[str, ...]
    clause: str
    summary: str
    shares_before: float | None = None
    shares_after: float | None = None
    price_before: float | None = None
    price_after: float | None = None
    value: float = 0.0
    marked: float = 0.0
    rulebook: str = ""

    @property
    def label(self) -> str:
        return f"{self.kind} {self.security}".rstrip()


class ValuedEffect(NamedTuple):
    """What an ex-date action does to one share, in an index's currency. All that hold the share scale the same one.

    `adjusted_price` is in the cum day's currency, and `change` is the value that a share gains.
    """

    kind: str
    clause: str
    rulebook: str
    price_before: float
    price_after: float
    adjusted_price: float
    rate: Fraction
    change: Fraction
    notes: list[Note]


class Night(NamedTuple):
    """The adjustments before the trading day `day`, and the divisor and composition from then on."""

    day: date
    old_divisor: float | None
    divisor: float
    adjustments: tuple[Adjustment, ...]
    composition: Composition
