"""A company's dividend yield at a cut-off."""

from datetime import date
from fractions import Fraction

from indexledger.ledger.actions.true_ups import trued_up
from indexledger.ledger.events.actions import Dividend
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import CLOSING, REFERENCE
from indexledger.ledger.reviews.companies import Company
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.numbers import ZERO

DIVIDEND_YIELD = "dividend_yield"


def dividend_yield(market: Market, company: Company) -> Fraction:
    """Ruling: the gross ordinary dividends that went ex in the year to the cut-off, per share then, over the close.

    They count as they were paid, whatever an index's judgements made of them.
    """
    code, cut_off, calendar = company.code, company.cut_off, company.prices.calendar
    prices, year = market.adjusted_prices(calendar.name, company.prices.rulebook), company.window(None)
    quoted_in, paid = prices.currency(code, cut_off), ZERO
    since = calendar.rolling_on_to(day_of(year[0]))
    for fact in market.facts.between(Dividend, since, cut_off, [code]):
        dividend, night = _final(market, fact, cut_off), calendar.on_or_after(fact.event.ex_date)
        own = prices.currency(code, dividend.ex_date)
        amount = prices.schedule.amount_per_old_share(dividend, night)
        if dividend.currency not in (None, own):
            amount *= prices.rates.exact(dividend.currency or own, own, REFERENCE, calendar.before(night))
        if own != quoted_in:
            amount *= prices.rates.exact(own, quoted_in, CLOSING, cut_off)
        paid += amount / company.shares_for_one(calendar.before(night))
    return paid / company.price(cut_off, quoted_in)


def _final(market: Market, dividend: Fact[Dividend], cut_off: date) -> Dividend:
    """A dividend as its true-ups up to the cut-off leave it."""
    true_ups = (fact.event for fact in market.true_ups.of(dividend) if fact.event.date <= cut_off)
    return trued_up(dividend.event, true_ups)
