"""The value of a composition: Σ shares × free float × capping × price × exchange rate (CALC 4.2)."""

from bisect import bisect_left
from collections.abc import Mapping
from datetime import date
from fractions import Fraction

import numpy as np
from attrs import evolve, frozen
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.composition import NOTIONAL, Composition
from indexledger.ledger.values.errors import Incalculable, some
from indexledger.ledger.values.notes import Note, Remark
from indexledger.ledger.values.numbers import Flags, Floats, Ints, total


@frozen
class Valuation:
    """One row a day and one column a constituent. `stale` and `rates` are None when there are none."""

    composition: Composition
    days: Ints
    prices: Floats
    rates: Floats | None
    stale: Flags | None

    @property
    def values(self) -> Floats:
        return self.at(self.prices)

    def at(self, prices: Floats) -> Floats:
        values = prices * self.composition.weightings
        return values if self.rates is None else values * self.rates

    def total_at(self, prices: Mapping[str, Fraction]) -> float:
        """The first day's value, with some prices replaced."""
        row = self.prices[:1].copy()
        for security, price in prices.items():
            row[0, bisect_left(self.composition.securities, security)] = price
        return float(total(self.at(row))[0])


class Valuer:
    """Values compositions in one currency."""

    def __init__(self, prices: AdjustedPrices, currency: str) -> None:
        self.prices, self.currency = prices, currency
        self._foreign = {
            code
            for code, security in prices.facts.securities.items()
            if security.currency != currency or code in prices.facts.currency_changes
        }
        self._latest: Valuation | None = None

    def value(self, composition: Composition, days: Ints, quoted_on: date | None = None) -> Valuation:
        """At the closes of days in one stretch. What is not known is NaN; `complain` says why."""
        prices, stale = self.prices.panel(composition.securities, days)
        rates = None
        if foreign := self._foreign_columns(composition, quoted_on or day_of(days[0])):
            rates = np.ones_like(prices)
            for currency, columns in foreign.items():
                rates[:, columns] = self.prices.rates.daily(currency, self.currency, CLOSING, days)[:, None]
        valuation = Valuation(composition, days, prices, rates, stale)
        self._latest = None if quoted_on else valuation
        return valuation

    def on(self, composition: Composition, day: date) -> Valuation:
        """A night values the close that has just been struck, and mostly with the same securities."""
        latest = self._latest
        if (
            latest
            and latest.days.item(-1) == day.toordinal()
            and latest.composition.securities == composition.securities
        ):
            rates = None if latest.rates is None else latest.rates[-1:]
            stale = latest.stale[-1:] if latest.stale is not None and latest.stale[-1].any() else None
            return Valuation(composition, latest.days[-1:], latest.prices[-1:], rates, stale)
        return self.value(composition, np.array([day.toordinal()]))

    def at_open(self, composition: Composition, day: date) -> Valuation:
        """At the previous close, with prices as the night has adjusted them."""
        prices = [float(self.prices.opening_price(security, day) or 0) for security in composition.securities]
        return evolve(
            self.value(composition, np.array([self.prices.calendar.before(day).toordinal()]), day),
            prices=np.array([prices]),
        )

    def rate(self, security: str, day: date, quoted_on: date | None = None) -> Fraction:
        """At a day's closing fixings, from the currency that the security has then, or on `quoted_on`."""
        return self.prices.rates.exact(self.prices.currency(security, quoted_on or day), self.currency, CLOSING, day)

    def in_shares(self, stated: Composition, day: date) -> Composition:
        """Ruling: weights are scaled to add up to 1, and become unrounded shares of a notional amount."""
        if not (weights := stated.stated_weights):
            return stated
        holdings, whole, day = dict(stated.items()), sum(weights.values()), self.prices.calendar.on_or_before(day)
        for code, holding in holdings.items():
            if not holding.shares:
                if not (price := self.prices.last_known(code, day)):
                    raise Incalculable(f"{code} has no price on or before {day}, to turn its weight into shares")
                worth = holding.free_float * holding.capping * price * self.rate(code, day)
                holdings[code] = evolve(holding, shares=weights[code] / whole * NOTIONAL / worth)
        return Composition.of(holdings)

    def complain(self, composition: Composition, day: date, priced: Mapping[str, Fraction]) -> Incalculable:
        """Why a composition has no value on a day. `priced` are securities that need no close."""
        missing = []
        for security in composition.securities:
            if security not in priced and self.prices.last_known(security, day) is None:
                missing.append(security)
        if missing:
            return Incalculable(f"{some(missing)} {'has' if len(missing) == 1 else 'have'} no price on or before {day}")
        for security in composition.securities:
            self.rate(security, day)
        return Incalculable(f"the value on {day} is not a finite number")

    def notes(self, valuation: Valuation) -> list[Note]:
        notes, prices = [], self.prices
        for currency in self._foreign_columns(valuation.composition, day_of(valuation.days[0])):
            notes += prices.rates.old(currency, self.currency, CLOSING, valuation.days, prices.calendar, valuation.days)
        if valuation.stale is None:
            return notes
        for row in np.flatnonzero(valuation.stale.any(axis=1)):
            day = day_of(valuation.days[row])
            codes = [valuation.composition.securities[column] for column in np.flatnonzero(valuation.stale[row])]
            suspended = [code for code in codes if prices.closes.suspended(code, day)]
            if suspended:
                notes.append(Note(day, Remark.SUSPENDED, f"{some(suspended)} suspended"))
            if len(suspended) < len(codes):
                notes.append(Note(day, Remark.STALE, f"no close for {some(c for c in codes if c not in suspended)}"))
        return notes

    def _foreign_columns(self, composition: Composition, day: date) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, security in enumerate(composition.securities if self._foreign else ()):
            if security in self._foreign and (currency := self.prices.currency(security, day)) != self.currency:
                columns.setdefault(currency, []).append(column)
        return columns
