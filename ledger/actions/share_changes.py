"""How a night changes the shares in a composition, live or pending. `index.divisor_adjustment` values them."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

from attrs import frozen
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.effect import Effect, Exit
from indexledger.ledger.actions.leavers import exits
from indexledger.ledger.actions.treatments.spin_off import parent_ceases
from indexledger.ledger.events.actions import SpinOff
from indexledger.ledger.values.calendars import DAY, day_of
from indexledger.ledger.values.composition import Composition, Holding, IneligibleChild
from indexledger.ledger.values.numbers import ONE


@frozen
class Allotment:
    """The shares that an acquirer or a child gains."""

    security: str
    before: Holding | None
    after: Holding


@frozen
class Departure:
    exit: Exit
    holding: Holding
    allotment: Allotment | None


class Move(NamedTuple):
    """An effect on the shares held. `ceases` marks the last spin-off of a parent that then leaves."""

    effect: Effect
    holding: Holding
    shares_after: Fraction
    allotment: Allotment | None
    ceases: bool


def take_out_leavers(
    index: str, composition: Composition, day: date, prices: AdjustedPrices
) -> tuple[Composition, list[Departure]]:
    """Takes a night's leavers out of a composition, and puts their acquirers in (step 1)."""
    departures = []
    for exit_ in exits(index, composition, day, prices):
        holding, allotment = composition[exit_.security], None
        composition = composition.without(exit_.security)
        if exit_.bid and exit_.bid.acquirer:
            composition, allotment = _hand_over(composition, exit_.bid.acquirer, holding, exit_.bid.ratio)
        departures.append(Departure(exit_, holding, allotment))
    return composition, departures


def go_ex(composition: Composition, day: date, prices: AdjustedPrices) -> tuple[Composition, list[Move]]:
    """Applies a night's ex-date actions to a composition (step 3). A child that joins takes part in later turns."""
    moves = []
    for item in prices.schedule.in_turn(day):
        if (security := item.action.security) not in composition.members:
            continue
        tonight = prices.schedule.going_ex(security, day)
        effect = prices.effects(security, day)[tonight.index(item)]
        holding, allotment, ceases = composition[security], None, False
        shares = holding.shares
        if effect.share_factor is not ONE:
            composition = composition.with_shares(security, shares := shares * effect.share_factor)
        if isinstance(action := item.action, SpinOff):
            if distribution := effect.distribution:
                composition, allotment = _hand_over(composition, distribution.child, holding, distribution.ratio)
                if allotment.before is None and not distribution.eligible:
                    child = IneligibleChild(distribution.child, action.ex_date, item.id)
                    composition = composition.until_first_close(child)
                elif distribution.eligible and composition.ineligible:
                    composition = composition.keeping(distribution.child)
            if ceases := parent_ceases(tonight) and item is [i for i in tonight if isinstance(i.action, SpinOff)][-1]:
                composition = composition.without(security)
        moves.append(Move(effect, holding, shares, allotment, ceases))
    return composition, moves


def carry(index: str, composition: Composition, as_of: date, through: date, prices: AdjustedPrices) -> Composition:
    """A composition stated at one close, as it stands at a later one (CALC 1.7, 2)."""
    for day in map(day_of, prices.calendar.between(as_of + DAY, through)) if as_of < through else ():
        if composition.ineligible or prices.schedule.touched(day):
            composition, _ = take_out_leavers(index, composition, day, prices)
            composition, _ = go_ex(composition, day, prices)
    return composition


def _hand_over(
    composition: Composition, security: str, source: Holding, ratio: Fraction
) -> tuple[Composition, Allotment]:
    """Adds an acquirer's or a child's shares. A newcomer takes the source's factors; a constituent keeps its own."""
    handed = source.scaled(ratio)
    before = composition.get(security)
    after = before.plus(handed) if before else handed
    return composition.holding(security, after), Allotment(security, before, after)
