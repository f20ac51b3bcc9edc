"""A company's volatility (ESG 4.3.1, LOW 2.2)."""

import numpy as np
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.succession import origin
from indexledger.ledger.reviews.companies import Company, Missing, ShortHistory
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.numbers import Floats, Ints, log_return, volatility


def volatility_of(company: Company, count: int) -> float:
    """The volatility over `count` days. Rulings: previous closes are adjusted, and dividends are not added back."""
    days = company.window(count + 1)
    ratios = _ratios(company.code, days, company.prices)
    if np.isnan(ratios).any():
        raise ShortHistory(f"closes from {day_of(days[0])} on, or a stated_figure, for its volatility_{count}")
    if not (found := volatility(map(log_return, ratios.tolist()))):
        raise Missing(f"closes that move: its {count}-day volatility is zero")
    return found


def _ratios(code: str, days: Ints, prices: AdjustedPrices) -> Floats:
    """Each close over the one before. Before it trades, a child or a successor has its parent's or target's ratios."""
    closes = prices.daily(code, days)
    previous = closes[:-1].copy()
    born = origin(code, prices)
    for night in (*prices.schedule.ex_actions(code), *([born.day] if born else ())):
        if days[0] < night.toordinal() <= days[-1]:
            previous[days[1:] == night.toordinal()] = prices.opening_price(code, night) or np.nan
    known = (closes[1:] > 0) & (previous > 0)
    ratios: Floats = np.divide(closes[1:], previous, out=np.full(len(known), np.nan), where=known)
    if born and born.day.toordinal() <= days[-1] and not known.all():
        before = days[days < born.day.toordinal()]
        inherited = np.ones(len(known))  # a day of its own without a price to go by is no move
        inherited[: max(len(before) - 1, 0)] = _ratios(born.action.security, before, prices) if len(before) > 1 else ()
        return np.where(known, ratios, inherited)
    return ratios
