"""A company's selection data as of a cut-off date (CALC 3). Nothing dated later is looked at."""

from collections.abc import Callable
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Any

from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.spin_off import parent_ceases
from indexledger.ledger.events.actions import BonusIssue, Merger, Split
from indexledger.ledger.events.base import stated
from indexledger.ledger.events.selection import CompanyData, Shareholding
from indexledger.ledger.market_data.exchange_rates import CLOSING, EURO
from indexledger.ledger.reviews.free_float import FreeFloatRule
from indexledger.ledger.values.calendars import DAY, EARLIEST, day_of
from indexledger.ledger.values.numbers import Ints, log_return, percent, volatility


class Missing(Exception):
    """Data that a review needs is not recorded. The arguments say what."""


class Company:
    def __init__(self, code: str, cut_off: date, prices: AdjustedPrices, rule: FreeFloatRule) -> None:
        self.code, self.cut_off, self.prices, self._rule = code, cut_off, prices, rule
        self.security = prices.facts.security_on(code, cut_off)
        self._records = [fact.event for fact in prices.facts.about(CompanyData, code) if fact.event.date <= cut_off]
        self.data: dict[str, Any] = {name: value for record in self._records for name, value in stated(record).items()}
        self._volatility: dict[int, float] = {}

    def stated(self, name: str) -> Any:
        if name not in self.data:
            raise Missing(name)
        return self.data[name]

    @cached_property
    def free_float(self) -> Fraction:
        """Rounded. From the shareholdings, unless a figure has been given since the latest of them."""
        holdings = [
            fact.event for fact in self.prices.facts.about(Shareholding, self.code) if fact.event.date <= self.cut_off
        ]
        given_on = max((record.date for record in self._records if record.free_float is not None), default=EARLIEST)
        if not holdings or holdings[-1].date <= given_on:
            return self._rule.rounded(self.stated("free_float"))
        current = list({holding.holder: holding for holding in holdings}.values())
        if (held := sum(holding.stake for holding in current)) > 1:
            raise Missing(f"shareholdings that add up to 100% at most (they come to {percent(held)})")
        return self._rule.rounded(1 - self._rule.locked(current))

    def listed_shares(self, day: date) -> Fraction:
        """The last figure on or before a day (or else the first), scaled by the splits and bonus issues between."""
        records = [record for record in self._records if record.listed_shares]
        if not records:
            raise Missing("listed_shares")
        record = next((record for record in reversed(records) if record.date <= day), records[0])
        shares = record.listed_shares
        assert shares
        for split in self._splits:
            if record.date < split.ex_date <= day:
                shares *= split.factor
            elif day < split.ex_date <= record.date:
                shares /= split.factor
        return shares

    @cached_property
    def _splits(self) -> list[Split | BonusIssue]:
        facts = self.prices.facts
        return [
            *(f.event for f in facts.about(Split, self.code)),
            *(f.event for f in facts.about(BonusIssue, self.code)),
        ]

    def price(self, day: date, currency: str = EURO) -> Fraction:
        if not (price := self.prices.last_known(self.code, day)):
            raise Missing(f"a close on or before {day}")
        return price * self.prices.rates.exact(self.security.currency, currency, CLOSING, day)

    @cached_property
    def capitalisation(self) -> Fraction:
        """Free float market capitalisation in euros (CALC 3.3)."""
        parts = all_of(
            lambda: self.listed_shares(self.cut_off), lambda: self.free_float, lambda: self.price(self.cut_off)
        )
        return parts[0] * parts[1] * parts[2]

    def volatility(self, count: int) -> float:
        """Ruling: each close against the previous one as adjusted. Ordinary dividends are not added back."""
        if count not in self._volatility:
            days = self.window(count + 1)
            closes = self.prices.daily(self.code, days)
            if not (closes > 0).all():
                raise Missing(f"closes from {day_of(days[0])} on, for its {count}-day volatility")
            previous = closes[:-1].copy()
            for night in self.prices.schedule.ex_actions.get(self.code, ()):
                if days[0] < night.toordinal() <= days[-1]:
                    previous[days[1:] == night.toordinal()] = self.prices.opening_price(self.code, night)
            self._volatility[count] = volatility(map(log_return, (closes[1:] / previous).tolist()))
        if not self._volatility[count]:
            raise Missing(f"closes that move: its {count}-day volatility is zero")
        return self._volatility[count]

    def window(self, count: int | None) -> Ints:
        """The last `count` trading days. Ruling: a year (None) is those after the same date a year earlier."""
        calendar, end = self.prices.calendar, self.cut_off
        if count:
            return calendar.between(calendar.shift(end, 1 - count), end)
        return calendar.between(
            end.replace(year=end.year - 1, day=min(end.day, 28) if end.month == 2 else end.day) + DAY, end
        )

    def gone_by(self, day: date) -> str | None:
        """The entry that took it off the market before a day's close.

        Ruling: a target goes on trading for a while, so a merger is final. A company that was
        removed can return if it is still trading three months later.
        """
        schedule, close = self.prices.schedule, self.prices.closes.last(self.code, self.cut_off)
        ends = [items[0] for items in schedule.ex_actions.get(self.code, {}).values() if parent_ceases(items)]
        for item in schedule.exits_of.get(self.code, ()):
            returned = close is not None and close.day == self.cut_off > item.day + 91 * DAY
            if isinstance(item.action, Merger) or not (getattr(item.action, "index", None) or returned):
                ends.append(item)
        return next((item.id for item in ends if item.day <= day), None)


def all_of(*figures: Callable[[], Fraction]) -> list[Fraction]:
    """Works out each figure, and raises all that is missing at once."""
    found, missing = [], list[str]()
    for figure in figures:
        try:
            found.append(figure())
        except Missing as lack:
            missing += lack.args
    if missing:
        raise Missing(*missing)
    return found
