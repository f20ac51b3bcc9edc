"""The outcome of a treatment for one share. Every index that holds the share scales the same one."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple, Protocol

from attrs import frozen
from indexledger.ledger.actions.schedule import ActionSchedule
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.events.actions import Merger
from indexledger.ledger.market_data.closes import Closes
from indexledger.ledger.market_data.exchange_rates import ExchangeRates
from indexledger.ledger.values.calendars import Calendar
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import ONE, ZERO, product, show


class Setting(Protocol):
    """What a treatment may look at besides its own security's price."""

    calendar: Calendar
    closes: Closes
    rates: ExchangeRates

    @property
    def schedule(self) -> ActionSchedule: ...
    def currency(self, security: str, day: date) -> str: ...
    def cum_price(self, security: str, day: date) -> Fraction | None: ...

    def per_later_share(self, security: str, day: date, cum: date) -> Fraction | None: ...
    def price_at_turn(self, security: str, item: ScheduledAction) -> Fraction | None: ...


@frozen
class Distribution:
    """Shares of a child for each share of its parent. `price` is in the child's currency."""

    child: str
    ratio: Fraction
    price: Fraction
    eligible: bool


class Effect(NamedTuple):
    """What an action does to one share. The prices are None for a security that has no price yet."""

    item: ScheduledAction
    summary: str
    price_before: Fraction | None
    price_after: Fraction | None
    share_factor: Fraction = ONE
    distribution: Distribution | None = None
    # The new shares of a rights or bonus issue for each share held on the cum day, and how many of them join the index.
    issued: Fraction = ZERO
    joined: Fraction = ZERO


class Share(NamedTuple):
    """One share partway through a night: its `price` by now, all of the night's `actions`, and the effects so far.

    `issued` is the night's new shares, for each one held, that the starting price reflects already.
    """

    price: Fraction | None
    actions: Sequence[ScheduledAction]
    effects: Sequence[Effect]
    issued: Fraction = ZERO

    def issue(self, item: ScheduledAction, summary: str, new: Fraction, cost: Fraction, *, joins: bool) -> Effect:
        """The effect of `new` shares at `cost`, for each share held on the cum day.

        Ruling: the issues of one night add up, as none gives a claim to another.
        """
        issued = joined = ONE
        if self.issued or self.effects:
            issued += self.issued + sum(each.issued for each in self.effects)
            joined += sum(each.joined for each in self.effects)
        after = self.price and (product(self.price, issued) + new * cost) / (issued + new)
        factor = 1 + new / joined if joins else ONE
        return Effect(item, summary, self.price, after, factor, issued=new, joined=new if joins else ZERO)


class PayoutTooLarge(Incalculable):
    """An action would leave a share with no value."""


def known_price(item: ScheduledAction, price: Fraction | None) -> Fraction:
    if price is None:
        action = item.action
        raise Incalculable(f"{action.TYPE} {item.id} needs a price of {action.security} before {item.day}")
    return price


def above_zero(effect: Effect) -> Effect:
    before, after, item = effect.price_before, effect.price_after, effect.item
    if before is not None and after is not None and after <= 0 and after != before:
        raise PayoutTooLarge(
            f"{item.action.TYPE} {item.id} ({effect.summary}) pays out all of "
            f"{item.action.security}'s price of {show(before)} before {item.day}, or more"
        )
    return effect


@frozen
class Exit:
    """A leaver's exit. A `price` of None means the last known price. A share bid has a `bid` in place of a price."""

    security: str
    kind: str
    entries: tuple[str, ...]
    summary: str
    price: Fraction | None = None
    bid: Merger | None = None
