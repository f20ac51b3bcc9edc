"""One night, one divisor change: all that falls between two closes is applied together.

Ruling: leavers go first, then a review, then the ex-date actions, and

    new divisor = old divisor × value of the new holdings at adjusted prices ÷ marked value

where the marked value is the value at the close with the leavers at their exit values.
"""

from collections.abc import Sequence
from datetime import date

from attrs import frozen
from indexledger.ledger.actions.share_changes import carry, go_ex, take_out_leavers
from indexledger.ledger.events.corrections import Absorption
from indexledger.ledger.events.indices import Review
from indexledger.ledger.facts import Fact
from indexledger.ledger.index.adjustments import Adjustment, Night
from indexledger.ledger.index.divisor_adjustment import DivisorAdjustment
from indexledger.ledger.index.valuation import Valuer
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.notes import Note
from indexledger.ledger.values.numbers import show


@frozen
class Outcome:
    """A night, with the shares that earn the day's dividends and the two sides of the divisor's ratio."""

    night: Night
    entitled: Composition
    marked_value: float
    new_value: float
    notes: list[Note]


def pass_night(
    index: str,
    held: Composition,
    divisor: float,
    day: date,
    valuer: Valuer,
    review: Fact[Review] | None,
    absorptions: Sequence[Fact[Absorption]],
) -> Outcome | None:
    """The night that leads to a trading day, or None if nothing in it concerns the index."""
    prices = valuer.prices
    change = DivisorAdjustment(valuer, day)
    composition, departures = take_out_leavers(index, held, day, prices)
    for departure in departures:
        change.depart(departure)
    if review:
        stated_at = review.event.shares_as_of or review.event.after_close
        pending = carry(index, review.event.constituents, stated_at, change.cum, prices)
        pending, _ = take_out_leavers(index, pending, day, prices)
        change.review(review, composition, pending)
        composition = pending
    entitled = composition
    composition, moves = go_ex(composition, day, prices)
    for move in moves:
        change.move(move)
    if not (change.adjustments or absorptions):
        return None
    if not composition:
        raise Incalculable(f"no constituent is left after the close of {change.cum}")

    marked_value = change.value(held, change.exit_prices)
    # A ceasing parent's residue is on the shares after any review, so it counts by its part of their value.
    marked_value -= (
        change.residue * marked_value / change.value(entitled, {}) if review and change.residue else change.residue
    )
    new_value = change.value(composition, change.adjusted_prices)
    new_divisor = divisor
    if any(adjustment.value for adjustment in change.adjustments):  # else it stays, to the last bit
        if min(marked_value, new_value) <= 0:
            raise Incalculable(f"the index has no value left after the close of {change.cum}")
        new_divisor *= new_value / marked_value
    for absorption in absorptions:
        new_divisor /= float(absorption.event.factor)
        summary = f"carries on from its published level: divisor ÷ {show(absorption.event.factor)}"
        change.adjustments.append(Adjustment("absorption", "", (absorption.id,), "Ruling", summary))
    night = Night(day, divisor, new_divisor, tuple(change.adjustments), composition)
    return Outcome(night, entitled, marked_value, new_value, change.notes)
