"""One night, one divisor change: all that falls between two closes is applied together.

Ruling: leavers go first, then a review and constituent changes, then the ex-date actions, and

    new divisor = old divisor × value of the new holdings at adjusted prices ÷ marked value

where the marked value is the value at the close with the leavers at their exit values. Where an index chains on rounded
levels, a review, a constituent change or a change of value gives

    new divisor = value of the new holdings at adjusted prices ÷ rounded(marked value ÷ old divisor)
"""

import math
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from indexledger.ledger.actions.share_changes import go_ex, take_out_leavers
from indexledger.ledger.events.indices import ConstituentChange
from indexledger.ledger.index.adjustments import Adjustment, Night
from indexledger.ledger.index.constituent_changes import alter
from indexledger.ledger.index.divisor_adjustment import DivisorAdjustment
from indexledger.ledger.index.reviewed import reviewed
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.notes import Note
from indexledger.ledger.values.numbers import show

_VALUE = attrgetter("value")


class Outcome(NamedTuple):
    """A night, with the shares that earn the day's dividends and the two sides of the divisor's ratio.

    `rounded_level` is the level that the new divisor was set to, if the index chains on rounded ones.
    """

    night: Night
    entitled: Composition
    marked_value: float
    new_value: float
    notes: list[Note]
    rounded_level: float | None = None


def pass_night(stream: IndexStream, held: Composition, divisor: float, day: date) -> Outcome | None:
    """The night that leads to a trading day, or None if nothing in it concerns the index."""
    index, prices = stream.terms.index, stream.pricing.prices
    review, absorptions = stream.review(day), stream.absorptions.get(day, ())
    change = DivisorAdjustment(stream.pricing, day)
    composition, departures = take_out_leavers(index, held, day, prices)
    for departure in departures:
        change.depart(departure)
    if review:
        pending = reviewed(stream, review.event, composition, change)
        change.review(review, composition, pending)
        composition = pending
    if day in stream.changes:
        composition, alterations = alter(stream, composition, held, day)
        for alteration in alterations:
            change.alter(alteration)
    entitled = composition
    composition, moves = go_ex(composition, day, prices)
    for move in moves:
        change.move(move)
    if not (change.adjustments or absorptions):
        return None
    if not composition.securities:
        raise Incalculable(f"no constituent is left after the close of {change.cum}")

    marked_value = change.value(held, change.exit_prices)
    # A ceasing parent's residue is on the shares after any review, so it counts by its part of their value.
    marked_value -= (
        change.residue * marked_value / change.value(entitled)
        if (review or day in stream.changes) and change.residue
        else change.residue
    )
    new_value = change.value(composition, change.adjusted_prices)
    new_divisor, revalued, rounded_level = divisor, any(map(_VALUE, change.adjustments)), None
    if revalued:  # else it stays, to the last bit
        if min(marked_value, new_value) <= 0:
            raise Incalculable(f"the index has no value left after the close of {change.cum}")
        new_divisor *= new_value / marked_value
    for absorption in absorptions:
        new_divisor /= float(absorption.event.factor)
        summary = f"carries on from its published level: divisor ÷ {show(absorption.event.factor)}"
        change.adjustments.append(Adjustment("absorption", "", (absorption.id,), "Ruling", summary))
    recomposed = review or any(each.kind == ConstituentChange.TYPE for each in change.adjustments)
    if (revalued or recomposed) and (rounding := stream.precision.chaining(index, day)):
        absorbed = math.prod(float(absorption.event.factor) for absorption in absorptions)
        if not (rounded_level := rounding.one(marked_value / divisor * absorbed)) > 0:
            raise Incalculable(f"its level after the close of {change.cum} rounds to zero, so no divisor can be set")
        new_divisor = new_value / rounded_level
    night = Night(day, divisor, new_divisor, tuple(change.adjustments), composition)
    return Outcome(night, entitled, marked_value, new_value, change.notes, rounded_level)
