"""Spin-offs and demergers."""

from indexledger.ledger.actions.effect import Distribution, Effect, Setting, Share, above_zero
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.actions.treatment import Turn, treatment
from indexledger.ledger.events.actions import SpinOff
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.values.numbers import ZERO, show


@treatment(SpinOff, Turn.SPIN_OFFS, AEX="6.3", ESG="5.1.3")
def treat_spin_off(item: ScheduledAction, action: SpinOff, share: Share, setting: Setting) -> Effect:
    """The parent's price falls by the value that it hands out."""
    price = share.price
    ratio = action.new / action.held
    child_price = setting.price_at_turn(action.child, item) or ZERO
    valued_at = child_price if item.judged_price is None else item.judged_price
    currency = setting.currency(action.child, item.day)
    summary = f"{show(action.new)} {action.child} for {show(action.held)} held, at {show(valued_at)} {currency}"
    distribution = (
        None if item.treatment == "value_only" else Distribution(action.child, ratio, child_price, action.eligible)
    )
    after = price
    if price is not None and valued_at:
        cum = setting.calendar.before(item.day)
        rate = setting.rates.exact(currency, setting.currency(action.security, item.day), CLOSING, cum)
        after = price - ratio * valued_at * rate
    effect = Effect(item, summary, price, after, distribution=distribution)
    # What is left of a parent that ceases may be anything, as the children's prices are estimates.
    return effect if parent_ceases(setting.schedule.going_ex(action.security, item.day)) else above_zero(effect)


def parent_ceases(items: list[ScheduledAction]) -> bool:
    return any(isinstance(i.action, SpinOff) and i.action.parent_ceases and i.treatment != "ignore" for i in items)
