"""How a night changes the shares in a composition, live or pending. `worksheet` puts values on them."""

from datetime import date
from fractions import Fraction

from attrs import frozen

from ledger.calendars import DAY, day_of
from ledger.composition import Composition, Guest, Holding
from ledger.events.actions import SpinOff
from ledger.leavers import Exit, exits
from ledger.prices import PriceBook
from ledger.treatments import Effect, parent_ceases


@frozen
class Receipt:
    """The shares that an acquirer or a child gains."""

    security: str
    before: Holding | None
    after: Holding


@frozen
class Departure:
    exit: Exit
    holding: Holding
    receipt: Receipt | None


@frozen
class Move:
    """An effect on the shares held. `ceases` marks the last spin-off of a parent that then leaves."""

    effect: Effect
    holding: Holding
    receipt: Receipt | None
    ceases: bool


def take_out_leavers(
    index: str, composition: Composition, day: date, prices: PriceBook
) -> tuple[Composition, list[Departure]]:
    """Step 1."""
    departures = []
    for exit_ in exits(index, composition, day, prices):
        holding, receipt = composition[exit_.security], None
        composition = composition.without(exit_.security)
        if exit_.bid and exit_.bid.acquirer:
            composition, receipt = _hand_over(composition, exit_.bid.acquirer, holding, exit_.bid.ratio)
        departures.append(Departure(exit_, holding, receipt))
    return composition, departures


def go_ex(composition: Composition, day: date, prices: PriceBook) -> tuple[Composition, list[Move]]:
    """Step 3. A child that joins takes part in the steps that follow."""
    docket, moves = prices.docket, []
    touched = docket.touched.get(day, set())
    if not touched or touched.isdisjoint(composition.members):
        return composition, []
    for item in sorted((i for code in touched for i in docket.going_ex(code, day)), key=lambda item: item.turn):
        security = item.action.security
        if security not in composition:
            continue
        tonight = docket.going_ex(security, day)
        effect = prices.effects(security, day)[tonight.index(item)]
        holding, receipt = composition[security], None
        if effect.share_factor != 1:
            composition = composition.holding(security, holding.scaled(effect.share_factor))
        if (handout := effect.handout) and isinstance(item.action, SpinOff):
            composition, receipt = _hand_over(composition, handout.child, holding, handout.ratio)
            if receipt.before is None and not handout.eligible:
                composition = composition.hosting(Guest(handout.child, item.action.ex_date, item.id))
            elif handout.eligible and composition.guests:
                composition = composition.welcoming(handout.child)
        ceases = parent_ceases(tonight) and item is [i for i in tonight if isinstance(i.action, SpinOff)][-1]
        if ceases:
            composition = composition.without(security)
        moves.append(Move(effect, holding, receipt, ceases))
    return composition, moves


def carry(index: str, composition: Composition, as_of: date, through: date, prices: PriceBook) -> Composition:
    """A composition stated at one close, as it stands at a later one (CALC 1.7, 2)."""
    for day in map(day_of, prices.calendar.between(as_of + DAY, through)):
        if composition.guests or day in prices.docket.touched:
            composition, _ = take_out_leavers(index, composition, day, prices)
            composition, _ = go_ex(composition, day, prices)
    return composition


def _hand_over(
    composition: Composition, security: str, source: Holding, ratio: Fraction
) -> tuple[Composition, Receipt]:
    """A newcomer takes the source's factors. A constituent keeps its own."""
    handed = source.scaled(ratio)
    before = composition.get(security)
    after = before.plus(handed) if before else handed
    return composition.holding(security, after), Receipt(security, before, after)
