"""Velocity and average daily turnover, with the trading that spin-offs and mergers hand on (CALC 3.1)."""

import math
from collections.abc import Callable
from datetime import date
from fractions import Fraction
from operator import itemgetter

import numpy as np
from attrs import frozen
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.succession import is_new
from indexledger.ledger.actions.treatments.spin_off import parent_ceases
from indexledger.ledger.events.actions import Merger, SpinOff
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.reviews.companies import Company, Missing, ShortHistory, all_of
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.numbers import ZERO, Ints, as_integers, exact, exact_sum

_FIRST_DAYS_LEFT_OUT = 20
_FREE_FLOAT_FLOOR = Fraction(1, 4)

Daily = dict[date, Fraction]
"""The days for which a figure is available. A day without trades has one: zero."""


@frozen
class _Demerger:
    """A spin-off of a company that was not listed before, and each resulting company's part of the value."""

    day: date
    parent: str
    parts: dict[str, Fraction]


class Liquidity:
    def __init__(
        self, market: Market, prices: AdjustedPrices, company: Callable[[str], Company], cut_off: date, currency: str
    ) -> None:
        self._currency = currency
        self._prices, self._company, self._cut_off = prices, company, cut_off
        self._volume, self._turnover = market.volume, market.turnover
        self._totals: dict[int | None, dict[str, tuple[int, int, bool]]] = {}
        self.estimated: set[str] = set()
        self.extrapolated: set[str] = set()

    def velocity(self, company: Company) -> Fraction:
        """The year's sum of shares traded over shares listed, over a free float of at least 25% (AEX 5.2.3)."""
        days = company.window(None)

        def yearly() -> Fraction:
            traded = self._traded(company, days)
            daily = {day: volume / shares for day, (volume, shares) in traded.items()}
            return self._mean(company, daily, days, "volume") * len(days)

        turned, free_float = all_of(yearly, lambda: company.free_float)
        return turned / max(free_float, _FREE_FLOAT_FLOOR)

    def average_turnover(self, company: Company, count: int | None) -> Fraction:
        """The average daily turnover over `count` trading days, or with None over a year."""
        days, code = company.window(count), company.code
        if count not in self._totals:
            self._totals[count] = self._plain_totals(days)
        is_plain = code in self._totals[count] and self._counted_from(company) <= days[0]
        if is_plain and not self._history(code, days):
            numerator, denominator, is_estimated = self._totals[count][code]
            self.estimated |= {code} if is_estimated else set()
            return Fraction(numerator, denominator * len(days))
        return self._mean(company, self._money(company, days), days, "turnover or volume")

    def _plain_totals(self, days: Ints) -> dict[str, tuple[int, int, bool]]:
        """The sums of `_own`, all at once, for the securities that have a figure in our currency on every day.

        Each is a numerator and a denominator, and whether any day's turnover is taken from its volume.
        """
        facts, last = self._prices.facts, day_of(days[-1])
        codes = [
            c
            for c in facts.declared.names
            if c not in facts.currency_changes and facts.currency(c, last) == self._currency
        ]
        closes, volumes, turnovers = (
            each.on(days, codes) for each in (self._prices.closes, self._volume, self._turnover)
        )
        idle, given = np.isnan(closes), ~np.isnan(turnovers)
        (money, places), (times, more) = (
            as_integers(np.where(idle, 0, np.where(given, stated, otherwise)))
            for stated, otherwise in ((turnovers, closes), (1, volumes))
        )
        sums, estimated = (money.astype(object) * times).sum(axis=0), np.any(~idle & ~given, axis=0).tolist()
        plain = np.flatnonzero((places >= 0) & (more >= 0) & ~idle[0]).tolist()
        return {codes[at]: (sums[at], 10 ** (places.item(at) + more.item(at)), estimated[at]) for at in plain}

    def _mean(self, company: Company, daily: Daily, days: Ints, what: str) -> Fraction:
        """The mean over the days that have a figure. That is the same as extrapolating to the whole period."""
        if not daily and self._counted_from(company) > days[-1]:
            raise ShortHistory(f"trading after its first {_FIRST_DAYS_LEFT_OUT} days, or a stated_figure")
        if not daily:
            raise Missing(f"{what} from {day_of(days[0])} to {day_of(days[-1])}")
        if len(daily) < len(days):
            self.extrapolated.add(company.code)
        return exact_sum(daily.values()) / len(daily)

    def _counted_from(self, company: Company) -> int:
        calendar, listed = self._prices.calendar, company.security.listed
        if not listed or not calendar.covers(listed) or company.origin:
            return 0
        return calendar.shift(calendar.on_or_after(listed), _FIRST_DAYS_LEFT_OUT).toordinal()

    def _own(self, company: Company, days: Ints, money: bool) -> Daily:
        """A company's own daily volume or turnover, from its first close and without its first twenty days."""
        prices, code = self._prices, company.code
        if not len(days):
            return {}
        closes, volumes, turnovers = (
            quotes.on(days, [code])[:, 0] for quotes in (prices.closes, self._volume, self._turnover)
        )
        counted = np.maximum.accumulate(~np.isnan(closes)) | bool(prices.closes.last(code, day_of(days[0])))
        counted &= days >= self._counted_from(company)
        if (
            not (counted & ~np.isnan(np.fmax(volumes, turnovers) if money else volumes)).any()
            and (counted & (closes > 0)).any()
        ):
            return {}
        daily = {}
        columns = (column[counted].tolist() for column in (days, closes, volumes, turnovers))
        for ordinal, close, volume, turnover in zip(*columns, strict=True):
            day = date.fromordinal(ordinal)
            if math.isnan(close):
                daily[day] = ZERO
            elif money and not math.isnan(turnover):
                daily[day] = exact(turnover)
            elif not math.isnan(volume):
                daily[day] = exact(volume) * exact(close) if money else exact(volume)
                self.estimated |= {code} if money else set()
            if money and daily.get(day) and (currency := prices.currency(code, day)) != self._currency:
                daily[day] *= prices.rates.exact(currency, self._currency, CLOSING, day)
        return daily

    def _money(self, company: Company, days: Ints) -> Daily:
        daily, code = self._own(company, days, money=True), company.code
        for day, event in self._history(code, days):
            before = days[days < day.toordinal()]
            if isinstance(event, Merger):
                for earlier, amount in self._money(self._company(event.security), before).items():
                    daily[earlier] = daily.get(earlier, ZERO) + amount
            else:
                whole = daily if event.parent == code else self._money(self._company(event.parent), before)
                daily |= {earlier: amount * event.parts[code] for earlier, amount in whole.items() if earlier < day}
        return daily

    def _traded(self, company: Company, days: Ints) -> dict[date, tuple[Fraction, Fraction]]:
        """Each day's volume and listed shares."""
        volumes, code = self._own(company, days, money=False), company.code
        company.listed_shares(self._cut_off)  # raises Missing, even for a company without volumes
        traded = {day: (volume, company.listed_shares(day)) for day, volume in volumes.items()}
        for day, event in self._history(code, days):
            before = days[days < day.toordinal()]
            if isinstance(event, Merger):
                for earlier, (volume, shares) in self._handed_on(event.security, before).items():
                    own_volume, own_shares = traded.get(earlier, (ZERO, ZERO))
                    traded[earlier] = own_volume + volume * event.ratio, own_shares + shares * event.ratio
            elif event.parent != code:
                # Ruling: volume and shares divide in the same ratio, so each company has the parent's velocity.
                traded |= self._handed_on(event.parent, before)
        return traded

    def _history(self, code: str, days: Ints) -> list[tuple[date, Merger | _Demerger]]:
        """A company's mergers and demergers within some days, in the order of time. A night's mergers come first."""
        demergers = ((each.day, each) for each in self._demergers(code, days))
        return sorted([*self._mergers(code, days), *demergers], key=itemgetter(0))

    def _handed_on(self, code: str, days: Ints) -> dict[date, tuple[Fraction, Fraction]]:
        try:
            return self._traded(self._company(code), days)
        except Missing as lack:
            raise Missing(*(f"{what} of {code}, whose trading it takes on" for what in lack.args)) from None

    def _mergers(self, acquirer: str, days: Ints) -> list[tuple[date, Merger]]:
        """The bids in shares that a company completed within some days."""
        return [
            (item.day, item.action)
            for item in self._prices.schedule.handing_to.get(acquirer, ())
            if isinstance(item.action, Merger)
            and item.treatment != "ignore"
            and days[0] < item.day.toordinal() <= days[-1]
        ]

    def _demergers(self, code: str, days: Ints) -> list[_Demerger]:
        """The demergers that a company came out of, as parent or as child, in the order of time."""
        schedule = self._prices.schedule
        own = (item for items in schedule.ex_actions(code).values() for item in items)
        nights = {
            (item.day, item.action.security)
            for item in (*own, *schedule.handing_to.get(code, ()))
            if isinstance(item.action, SpinOff) and item.treatment != "ignore"
        }
        found = (self._demerger(day, parent) for day, parent in sorted(nights) if days[0] < day.toordinal() <= days[-1])
        return [each for each in found if len(each.parts) > 1 and code in each.parts]

    def _demerger(self, day: date, parent: str) -> _Demerger:
        """Divides a parent by market value after the first day of trading.

        A child that was listed already gets no part.
        """
        items = [item for item in self._prices.schedule.going_ex(parent, day) if item.treatment != "ignore"]
        values = {
            parent: ZERO
            if parent_ceases(items)
            else self._first_value(parent, day) * self._prices.schedule.split_factor(parent, day)
        }
        for terms in (item.action for item in items if isinstance(item.action, SpinOff)):
            if is_new(terms.child, day, self._prices):
                values[terms.child] = terms.new / terms.held * self._first_value(terms.child, day)
        whole = sum(values.values())
        return _Demerger(day, parent, {code: value / whole for code, value in values.items()} if whole else {})

    def _first_value(self, code: str, day: date) -> Fraction:
        close = self._prices.closes.first(code, day)
        if close is None or close.day > self._cut_off:
            return ZERO
        return exact(close.value) * self._prices.rates.exact(
            self._prices.currency(code, close.day), self._currency, CLOSING, close.day
        )
