"""Holds a payout against the last known price."""

from indexledger.ledger.actions.effect import PayoutTooLarge
from indexledger.ledger.events.actions import Dividend, Payout, SelfTender, SpecialDividend, SpinOff
from indexledger.ledger.events.base import Problems
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import REFERENCE
from indexledger.ledger.values.numbers import show


def payout_problems(market: Market, action: Payout | SelfTender | SpinOff) -> Problems:
    """Refuses a payout at or above the last known price, if there is such a price."""
    if market.closes.span is None:
        return
    prices = market.plain_prices
    day = prices.calendar.on_or_after(action.ex_date)
    if not (price := prices.cum_price(action.security, day)):
        return
    cum = prices.calendar.before(day)
    if (currency := prices.currency(action.security, day)) != prices.currency(action.security, cum):
        return  # the night itself tests it, once the price is converted
    advice = f"; check the amount and its currency, or import the close of {cum} first"
    if isinstance(action, Dividend):
        amount = prices.schedule.amount_per_old_share(action, day) * prices.rates.exact(
            action.currency or currency, currency, REFERENCE, cum
        )
        if amount >= price:
            yield (
                "amount",
                f"{show(amount)} {currency} is at or above the last known price "
                f"of {action.security}, {show(price)}{advice}",
            )
    elif isinstance(action, SelfTender):
        if action.fraction * action.price >= price:
            yield (
                "price",
                f"pays out {show(action.fraction * action.price)} a share, "
                f"at or above the last known price of {show(price)}{advice}",
            )
    else:
        try:
            prices.effects(action.security, day)
        except PayoutTooLarge as problem:
            yield "amount" if isinstance(action, SpecialDividend) else "price", f"{problem}{advice}"
