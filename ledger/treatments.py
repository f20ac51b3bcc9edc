"""What each ex-date action does to one share and its price. Every index that holds it scales the same effect."""

from datetime import date
from fractions import Fraction
from typing import Protocol

from attrs import evolve, frozen

from ledger.calendars import Calendar
from ledger.docket import Docket, Item
from ledger.errors import Incalculable
from ledger.events.actions import BonusIssue, RightsIssue, SelfTender, SpecialDividend, SpinOff, Split
from ledger.exchange import CLOSING, REFERENCE, ExchangeRates
from ledger.numbers import ONE, ZERO, percent, show
from ledger.rulebooks import Rulebook


class Setting(Protocol):
    """What a treatment may look at besides its own security's price."""

    rulebook: Rulebook
    calendar: Calendar
    rates: ExchangeRates

    @property
    def docket(self) -> Docket: ...
    def currency(self, security: str) -> str: ...
    def last_known(self, security: str, day: date) -> Fraction | None: ...
    def price_at_turn(self, security: str, item: Item) -> Fraction | None: ...


@frozen
class Handout:
    """Shares of a child for each share of its parent. `price` is in the child's currency."""

    child: str
    ratio: Fraction
    price: Fraction
    eligible: bool


@frozen
class Effect:
    """The prices are None for a security that has none yet, which only a pending review can hold."""

    item: Item
    summary: str
    price_before: Fraction | None
    price_after: Fraction | None
    share_factor: Fraction = ONE
    handout: Handout | None = None


def treat(item: Item, price: Fraction | None, setting: Setting) -> Effect:
    action = item.action
    if item.treatment == "ignore":
        return Effect(item, "not applied", price, price)
    match action:
        case Split() | BonusIssue():
            effect = _split(item, action, price)
        case SpecialDividend():
            effect = _special_dividend(item, action, price, setting)
        case RightsIssue():
            effect = _rights_issue(item, action, _known(item, price), setting.rulebook)
        case SelfTender():
            effect = _self_tender(item, action, price, setting)
        case SpinOff():
            return _spin_off(item, action, price, setting)
        case _:
            raise TypeError(action)
    if item.judged_price is None:
        return _above_zero(effect)
    summary = f"{effect.summary}; adjusted price set at {show(item.judged_price)}"
    return evolve(effect, price_after=item.judged_price, summary=summary)


def _split(item: Item, action: Split | BonusIssue, price: Fraction | None) -> Effect:
    """AEX 6.7, ESG 5.2.2."""
    if isinstance(action, Split):
        summary = f"{show(action.new)} for {show(action.old)}"
    else:
        summary = f"{show(action.new)} free for {show(action.held)} held"
    return Effect(item, summary, price, price and price / action.factor, action.factor)


def _special_dividend(item: Item, action: SpecialDividend, price: Fraction | None, setting: Setting) -> Effect:
    """AEX 6.5.2, ESG 5.2.1: the gross amount comes off the price."""
    currency = setting.currency(action.security)
    declared = setting.docket.amount_per_old_share(action, item.day)
    summary = f"{show(declared)} {action.currency or currency} a share"
    if price is None:
        return Effect(item, summary, None, None)
    rate = setting.rates.exact(action.currency or currency, currency, REFERENCE, setting.calendar.before(item.day))
    if rate != 1:
        summary += f", or {show(declared * rate)} {currency}"
    return Effect(item, summary, price, price - declared * rate)


def _rights_issue(item: Item, action: RightsIssue, price: Fraction, rulebook: Rulebook) -> Effect:
    """AEX 6.6, ESG 5.2.3."""
    terms = f"{show(action.new)} for {show(action.held)} at {show(action.price)}"
    cost = action.price + action.dividend_disadvantage
    if cost >= price and item.treatment != "add_shares":
        return Effect(item, f"{terms}: no adjustment, as the rights have no value", price, price)
    ratio = action.new / action.held
    ex_rights = (price + ratio * cost) / (1 + ratio)
    limit = rulebook.rights_join_below
    joins = limit is not None and ratio < limit and action.fungible and not action.dividend_disadvantage
    if item.treatment == "add_shares" or (joins and item.treatment != "value_only"):
        return Effect(item, f"{terms}: the new shares join", price, ex_rights, 1 + ratio)
    return Effect(item, f"{terms}: adjusted for the value of the rights only", price, ex_rights)


def _self_tender(item: Item, action: SelfTender, price: Fraction | None, setting: Setting) -> Effect:
    """ESG 5.2.4."""
    terms = f"{percent(action.fraction)} of the shares at {show(action.price)}"
    if item.treatment != "adjust":
        limit = setting.rulebook.tender_premium_above
        if limit is None:
            return Effect(item, f"{terms}: no adjustment between reviews", price, price)
        tested_on = setting.calendar.shift(item.day, -2)
        close = setting.last_known(action.security, tested_on)
        if not close:
            raise Incalculable(f"self_tender {item.id} needs a price of {action.security} on or before {tested_on}")
        premium = (action.price - close) * action.fraction / close
        terms += f", a premium of {percent(premium)}"
        if premium <= limit:
            return Effect(item, f"{terms}: no adjustment, as that is not above {percent(limit)}", price, price)
    kept = 1 - action.fraction
    return Effect(item, terms, price, (_known(item, price) - action.fraction * action.price) / kept, kept)


def _spin_off(item: Item, action: SpinOff, price: Fraction | None, setting: Setting) -> Effect:
    """AEX 6.3, ESG 5.1.3: the parent's price falls by the value that it hands out."""
    ratio = action.new / action.held
    child_price = setting.price_at_turn(action.child, item) or ZERO
    valued_at = child_price if item.judged_price is None else item.judged_price
    currency = setting.currency(action.child)
    summary = f"{show(action.new)} {action.child} for {show(action.held)} held, at {show(valued_at)} {currency}"
    handout = None if item.treatment == "value_only" else Handout(action.child, ratio, child_price, action.eligible)
    after = price
    if price is not None and valued_at:
        cum = setting.calendar.before(item.day)
        rate = setting.rates.exact(currency, setting.currency(action.security), CLOSING, cum)
        after = price - ratio * valued_at * rate
    effect = Effect(item, summary, price, after, handout=handout)
    # What is left of a parent that ceases may be anything, as the children's prices are estimates.
    return effect if parent_ceases(setting.docket.going_ex(action.security, item.day)) else _above_zero(effect)


def parent_ceases(items: list[Item]) -> bool:
    return any(isinstance(i.action, SpinOff) and i.action.parent_ceases and i.treatment != "ignore" for i in items)


def _known(item: Item, price: Fraction | None) -> Fraction:
    if price is None:
        action = item.action
        raise Incalculable(f"{action.TYPE} {item.id} needs a price of {action.security} before {item.day}")
    return price


class PayoutTooLarge(Incalculable):
    """An action would leave a share with no value."""


def _above_zero(effect: Effect) -> Effect:
    before, after, item = effect.price_before, effect.price_after, effect.item
    if before is not None and after is not None and after <= 0 and after != before:
        raise PayoutTooLarge(
            f"{item.action.TYPE} {item.id} ({effect.summary}) pays out all of "
            f"{item.action.security}'s price of {show(before)} before {item.day}, or more"
        )
    return effect
