"""Special dividends and repayments of capital."""

from indexledger.ledger.actions.effect import Effect, Setting, Share
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.actions.treatment import Turn, treatment
from indexledger.ledger.events.actions import SpecialDividend
from indexledger.ledger.market_data.exchange_rates import REFERENCE
from indexledger.ledger.values.numbers import show


@treatment(SpecialDividend, Turn.SPECIAL_DIVIDENDS, AEX="6.5.2", ESG="5.2.1")
def treat_special_dividend(item: ScheduledAction, action: SpecialDividend, share: Share, setting: Setting) -> Effect:
    """The gross amount comes off the price."""
    price = share.price
    currency, paid_in = (
        setting.currency(action.security, item.day),
        action.currency or setting.currency(action.security, action.ex_date),
    )
    declared = setting.schedule.amount_per_old_share(action, item.day)
    summary = f"{show(declared)} {paid_in} a share"
    if price is None:
        return Effect(item, summary, None, None)
    rate = setting.rates.exact(paid_in, currency, REFERENCE, setting.calendar.before(item.day))
    if rate != 1:
        summary += f", or {show(declared * rate)} {currency}"
    return Effect(item, summary, price, price - declared * rate)
