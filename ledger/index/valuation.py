"""The value of a composition: Σ shares × free float × capping × price × exchange rate (CALC 4.2)."""

import math
from bisect import bisect_left
from collections.abc import Callable, Container, Iterable, Mapping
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
from indexledger.ledger.values.weightings import Weightings


@frozen
class Quotation:
    """One row a day and one column a security. `stale` and `rates` are None when there are none.

    `held` is given where it bears on those two, and not every security is held on every day.
    """

    securities: tuple[str, ...]
    days: Ints
    prices: Floats
    rates: Floats | None
    stale: Flags | None
    held: Flags | None

    @property
    def traded(self) -> Flags:
        """The days on which any constituent has a close."""
        if self.stale is None:
            return np.ones(len(self.days), bool)
        return np.asarray((~self.stale if self.held is None else self.held & ~self.stale).any(axis=1))


@frozen
class Valuation(Quotation):
    """The quotation of one composition."""

    composition: Composition

    @classmethod
    def of(cls, composition: Composition, quoted: Quotation) -> "Valuation":
        return cls(quoted.securities, quoted.days, quoted.prices, quoted.rates, quoted.stale, None, composition)

    @property
    def values(self) -> Floats:
        return self.at(self.prices)

    def at(self, prices: Floats) -> Floats:
        return worth(prices, self.composition.weightings, self.rates)


def worth(prices: Floats, weightings: Floats, rates: Floats | None) -> Floats:
    values = prices * weightings
    return values if rates is None else values * rates


class Valuer:
    """Values compositions in one currency."""

    def __init__(self, prices: AdjustedPrices, currency: str) -> None:
        self.prices, self.currency = prices, currency
        self._foreign = {
            code
            for code, security in prices.facts.securities.items()
            if security.currency != currency or code in prices.facts.currency_changes
        }
        self.currency_changes = sorted(
            {fact.event.date for changes in prices.facts.currency_changes.values() for fact in changes}
        )
        self._latest: Quotation | None = None
        self._moment: object = None
        self._known: dict[str, float] = {}

    def quote(self, holdings: Weightings, days: Ints, rows: Ints, quoted_on: date | None = None) -> Quotation:
        """The closes of days on which no currency changes. What is not known is NaN; `complain` says why.

        `rows` says which of the holdings is each day's.
        """
        prices, stale = self.prices.panel(holdings, days, rows)
        rates = None
        if foreign := self._foreign_columns(holdings.securities, quoted_on or day_of(days[0])):
            rates = np.ones_like(prices)
            for currency, columns in foreign.items():
                rates[:, columns] = self.prices.rates.daily(currency, self.currency, CLOSING, days)[:, None]
        held = None if holdings.held is None or (rates is None and stale is None) else holdings.held[rows]
        if rates is not None and held is not None:
            rates[~held] = 1.0
        return Quotation(holdings.securities, days, prices, rates, stale, held)

    def _quote_close(self, composition: Composition, day: date, quoted_on: date | None = None) -> Quotation:
        holdings = Weightings.of([composition], self.prices.facts.declared)
        return self.quote(holdings, np.array([day.toordinal()]), np.zeros(1, np.int64), quoted_on)

    def on(self, composition: Composition, day: date) -> Valuation:
        """A composition at one close. The last quotation is kept, as a night values the same close several times."""
        quoted = self._latest
        if not (quoted and quoted.days.item() == day.toordinal() and quoted.securities == composition.securities):
            quoted = self._latest = self._quote_close(composition, day)
        return Valuation.of(composition, quoted)

    def total(self, composition: Composition, day: date, given: Mapping[str, float]) -> float:
        """A composition's value at one close, with the `given` prices in place of the closes."""
        if not self._foreign or self._foreign.isdisjoint(composition.securities):
            value = _total(composition, self.prices.closes.on_day(day, composition), None, given)
            if not math.isnan(value):
                return value
        quoted = self.on(composition, day)
        return _total(composition, quoted.prices[0].copy(), None if quoted.rates is None else quoted.rates[0], given)

    def at_open(self, composition: Composition, day: date) -> Valuation:
        """A composition at the previous close, with its prices as the night has adjusted them."""
        prices = self._shared(composition, day, lambda code: float(self.prices.opening_price(code, day) or 0))
        return Valuation.of(
            composition, evolve(self._quote_close(composition, self.prices.calendar.before(day), day), prices=prices)
        )

    def ahead(self, composition: Composition, day: date, night: date) -> Valuation:
        """A composition at a day's closes and fixings, adjusted for the actions before a later night."""
        prices, cum = self.prices, self.prices.calendar.before(night)

        def price_of(code: str) -> float:
            known = prices.last_known(code, day)
            price = prices.cum_price(code, night) if known is None else prices.adjusted(code, known, day, cum)
            return math.nan if price is None else float(price)

        figures = self._shared(composition, (day, night), price_of)
        return Valuation.of(composition, evolve(self._quote_close(composition, day, cum), prices=figures))

    def _shared(self, composition: Composition, when: object, price_of: Callable[[str], float]) -> Floats:
        """A row of prices. Those of the moment last asked for are kept, as the next index holds many of the same."""
        if self._moment != when:
            self._moment, self._known = when, {}
        self._known |= {code: price_of(code) for code in composition.securities if code not in self._known}
        return np.array([list(map(self._known.__getitem__, composition.securities))])

    def rate(self, security: str, day: date, quoted_on: date | None = None) -> Fraction:
        """The exchange rate for a security at a day's closing fixings, from its currency then or on `quoted_on`."""
        return self.prices.rates.exact(self.prices.currency(security, quoted_on or day), self.currency, CLOSING, day)

    def in_shares(self, stated: Composition, day: date) -> Composition:
        """Turns stated weights into shares. Ruling: they are scaled to add up to 1, and the shares are not rounded."""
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

    def complain(self, composition: Composition, day: date, priced: Container[str] = ()) -> Incalculable:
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

    def notes(self, quoted: Quotation) -> list[Note]:
        notes, prices, held = [], self.prices, quoted.held
        for currency, columns in self._foreign_columns(quoted.securities, day_of(quoted.days[0])).items():
            if len(days := quoted.days if held is None else quoted.days[held[:, columns].any(axis=1)]):
                notes += prices.rates.old(currency, self.currency, CLOSING, days, prices.calendar, days)
        if quoted.stale is None:
            return notes
        for row in np.flatnonzero(quoted.stale.any(axis=1)):
            day = day_of(quoted.days[row])
            codes = [quoted.securities[column] for column in np.flatnonzero(quoted.stale[row])]
            suspended = [code for code in codes if prices.closes.suspended(code, day)]
            if suspended:
                notes.append(Note(day, Remark.SUSPENDED, f"{some(suspended)} suspended"))
            if len(suspended) < len(codes):
                notes.append(Note(day, Remark.STALE, f"no close for {some(c for c in codes if c not in suspended)}"))
        return notes

    def foreign_currencies(self, securities: Iterable[str], day: date) -> set[str]:
        return set(self._foreign_columns(tuple(securities), day))

    def _foreign_columns(self, securities: tuple[str, ...], day: date) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, security in enumerate(securities if self._foreign else ()):
            if security in self._foreign and (currency := self.prices.currency(security, day)) != self.currency:
                columns.setdefault(currency, []).append(column)
        return columns


def _total(composition: Composition, prices: Floats, rates: Floats | None, given: Mapping[str, float]) -> float:
    for security, price in given.items():
        if security in composition.members:
            prices[bisect_left(composition.securities, security)] = price
    return total(worth(prices, composition.weightings, rates)).item()
