"""A change of the currency that a share is quoted in."""

from datetime import date
from fractions import Fraction

from indexledger.ledger.actions.effect import Effect, Setting, Share
from indexledger.ledger.actions.scheduled_action import CurrencyChange, ScheduledAction
from indexledger.ledger.actions.treatment import Turn, treatment
from indexledger.ledger.market_data.exchange_rates import CLOSING


@treatment(CurrencyChange, Turn.CURRENCY_CHANGES)
def treat_currency_change(item: ScheduledAction, action: CurrencyChange, share: Share, setting: Setting) -> Effect:
    """Ruling: the last known price converts at the cum day's closing fixings, so the divisor stays."""
    price = share.price
    converted = price and price * setting.rates.exact(
        action.old, action.new, CLOSING, setting.calendar.before(item.day)
    )
    return Effect(item, f"quoted in {action.new}, and no longer in {action.old}", price, converted)


def in_tonights_currency(amount: Fraction, dated: date, item: ScheduledAction, setting: Setting) -> Fraction:
    """An amount in the currency that the share had on an earlier day."""
    then, now = (setting.currency(item.action.security, day) for day in (dated, item.day))
    return (
        amount if then == now else amount * setting.rates.exact(then, now, CLOSING, setting.calendar.before(item.day))
    )
