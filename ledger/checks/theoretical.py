"""Where a share should close if nothing but its actions moved it."""

import math
from datetime import date
from fractions import Fraction

from attrs import frozen
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.events.actions import BonusIssue, Dividend, SpinOff
from indexledger.ledger.market_data.exchange_rates import CLOSING, REFERENCE
from indexledger.ledger.market_data.quotes import Quote
from indexledger.ledger.values.calendars import DAY
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import ZERO, exact


@frozen
class Theoretical:
    """A theoretical price, and all the `actions` between the two closes, ordinary dividends included."""

    price: float
    actions: tuple[ScheduledAction, ...]


def theoretical(prices: AdjustedPrices, security: str, before: Quote, day: date) -> Theoretical | None:
    """A day's theoretical price, from an earlier close. None if it is unknown, as when a child has no price yet."""
    try:
        night, schedule = prices.calendar.on_or_after(day), prices.schedule
        price = prices.adjusted(security, exact(before.value), before.day, night)
        nights = [each for each in schedule.ex_actions(security, before.day) if before.day < each <= night]
        actions = [item for each in nights for item in schedule.going_ex(security, each) if item.treatment != "ignore"]
        actions += _dividends(prices, security, before.day, day)
        for item in actions:
            if (unadjusted := _not_adjusted_for(prices, item, day)) is None:
                return None
            since = math.prod(schedule.split_factor(security, each) for each in nights if each >= item.day)
            price -= unadjusted / since
    except Incalculable:
        return None
    return Theoretical(float(price), tuple(actions))


def _dividends(prices: AdjustedPrices, security: str, after: date, through: date) -> list[ScheduledAction]:
    schedule, known = prices.schedule, prices.facts.between(Dividend, after + DAY, through, [security])
    plain = [
        ScheduledAction(id_, event, prices.calendar.on_or_after(event.ex_date))
        for id_, _, event in known
        if id_ not in schedule.judgements
    ]
    judged = (item for item in schedule.judged_dividends if item.action.security == security)
    return plain + [item for item in judged if after < item.day <= through]


def _not_adjusted_for(prices: AdjustedPrices, item: ScheduledAction, day: date) -> Fraction | None:
    """What goes out of a share held on the cum day, beyond what the index takes off its price."""
    action, cum = item.action, prices.calendar.before(item.day)
    currency = prices.currency(action.security, day)
    if isinstance(action, Dividend):
        paid_in = action.currency or prices.currency(action.security, action.ex_date)
        return prices.schedule.amount_per_old_share(action, item.day) * prices.rates.exact(
            paid_in, currency, REFERENCE, cum
        )
    if isinstance(action, BonusIssue) and item.treatment == "ordinary_dividend":
        return prices.required(action.security, cum) * (1 - 1 / action.factor)
    if not isinstance(action, SpinOff) or item.judged_price is not None:
        return ZERO
    # An estimate that is off does no harm once the child trades, so its own close is the one to go by.
    assumed, close = prices.price_at_turn(action.child, item) or ZERO, prices.closes.last(action.child, day)
    if close is None or close.day < action.ex_date or prices.schedule.going_ex(action.child, item.day):
        return ZERO if assumed else None
    rate = prices.rates.exact(prices.currency(action.child, day), currency, CLOSING, cum)
    return action.new / action.held * (exact(close.value) - assumed) * rate


def looks_like(ratio: float) -> str:
    """The likeliest cause of a close that is this many times what it should be."""
    size = max(ratio, 1 / ratio)
    if 70 < size < 140:
        return "pence for pounds" if ratio > 1 else "pounds for pence"
    terms = Fraction(size).limit_denominator(2 if size < 3 else 1)
    if abs(terms / size - 1) > 0.1 or terms == 1:
        return "a wrong close, or an unrecorded action"
    new, old = (terms.numerator, terms.denominator)[:: 1 if ratio < 1 else -1]
    return f"an unrecorded {new}-for-{old} split"
