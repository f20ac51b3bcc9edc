"""Events that put other events, or published levels, right."""

from datetime import date
from fractions import Fraction
from typing import Annotated, Any

import attrs
from attrs import Factory, frozen
from indexledger.ledger.events.base import Event, Reach
from indexledger.ledger.events.fields import Code, IndexCode, NonNegative, as_fraction, code, list_of, whole


@frozen(kw_only=True)
class AmendOrCancel(Event):
    ABOUT, REASONED = "target", True
    REACH = Reach.NOTHING  # it acts through the event that it changes

    target: Code


@frozen(kw_only=True)
class Amend(AmendOrCancel):
    """Changes some fields of the event whose id is `target`, and clears those in `unset`."""

    TYPE = "amend"

    changes: dict[str, Any] = Factory(dict)
    unset: Annotated[tuple[str, ...], list_of(code, "a list of optional fields to clear")] = ()


@frozen(kw_only=True)
class Cancel(AmendOrCancel):
    """Voids the entry whose id is `target`. Cancelling an amendment or a cancellation undoes it."""

    TYPE = "cancel"


@frozen(kw_only=True)
class CorrectionPolicy(Event):
    """When `rerun` proposes to restate, for one index and what is built on it, or for all."""

    TYPE, ABOUT = "correction_policy", "index"
    REACH = Reach.NOTHING

    window_days: Annotated[int, whole(0, 100_000)]
    threshold_bp: NonNegative = attrs.field(converter=as_fraction)
    index: IndexCode | None = None


@frozen(kw_only=True)
class Absorption(Event):
    """After a close, a series carries on from its level × `factor` + `offset`. Written by `rerun`."""

    TYPE, ABOUT, DATED, INTERNAL = "absorption", "index", "after_close", True
    REACH = Reach.NAMED_SERIES

    index: IndexCode
    after_close: date
    factor: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)


@frozen(kw_only=True)
class Settlement(Event):
    """The decision on the differences of an index and the series built on it. Written by `rerun`."""

    TYPE, ABOUT, DATED, INTERNAL = "settlement", "index", "first", True
    REACH = Reach.NOTHING

    index: str
    series: tuple[str, ...]
    first: date
    last: date
    decision: str
    proposed: str | None = None
    grounds: str
    causes: tuple[str, ...]
    notice: str
    edition: int = 1
    # For each of `series`, those of the `causes` that changed it. Edition 1 did not record them.
    changed_by: tuple[tuple[str, ...], ...] = ()
    # What clients are told of the cause.
    wording: str | None = None

    def named(self, kind: str) -> list[str]:
        return list(self.series) if kind == "index" else []


@frozen(kw_only=True)
class Lapse(Event):
    """What a `forward` or an `absorb` had settled for a series is gone from its calculation. Written by any write."""

    TYPE, ABOUT, DATED, INTERNAL = "lapse", "index", "first", True
    REACH = Reach.NAMED_SERIES
    index: str
    settlement: int
    first: date
