"""Exchange rates: units of currency per euro, the last known on or before the day (CALC 4.1)."""

from datetime import date
from fractions import Fraction

import numpy as np
from indexledger.ledger.events.fields import PENCE
from indexledger.ledger.events.market import Fixings
from indexledger.ledger.market_data.quotes import Quotes
from indexledger.ledger.source import Source
from indexledger.ledger.values.calendars import Calendar
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.notes import Note, old_fixings
from indexledger.ledger.values.numbers import ONE, Floats, Ints, exact

EURO = "EUR"
CLOSING, REFERENCE, FORWARD = FIXINGS = ("closing", "reference", "forward")
_STAND_IN = {CLOSING: REFERENCE, REFERENCE: CLOSING}


def major(currency: str) -> tuple[str, int]:
    """The currency that has fixings, and how many of these units make one of it."""
    return ("GBP", 100) if currency in PENCE else (currency, 1)


def fixed_in(source: str, target: str) -> list[str]:
    """The currencies whose fixings a conversion needs."""
    pair = [major(source)[0], major(target)[0]]
    return [] if pair[0] == pair[1] else [currency for currency in pair if currency != EURO]


class ExchangeRates:
    def __init__(self, source: Source) -> None:
        self._quotes = {fixing: Quotes(source, Fixings, fixing) for fixing in FIXINGS}
        self._years: dict[tuple[str, str, int], tuple[Floats, Ints]] = {}

    def exact(self, source: str, target: str, fixing: str, day: date) -> Fraction:
        """What one unit of `source` is worth in `target`."""
        if source == target:
            return ONE
        (sold, sold_units), (bought, bought_units) = major(source), major(target)
        rate = Fraction(bought_units, sold_units)
        for currency in fixed_in(sold, bought):
            per_euro = float(self.per_euro(currency, fixing, np.array([day.toordinal()]))[0][0])
            if np.isnan(per_euro):
                named = "forward fixing" if fixing == FORWARD else "exchange rate"
                raise Incalculable(f"no {named} for {currency} on or before {day}")
            rate = rate * exact(per_euro) if currency == bought else rate / exact(per_euro)
        return rate

    def daily(self, source: str, target: str, fixing: str, days: Ints) -> Floats:
        """What one unit of `source` is worth in `target` on each of the sorted days, or NaN."""
        (sold, sold_units), (bought, bought_units) = major(source), major(target)
        rates = np.full(len(days), bought_units / sold_units)
        for currency in fixed_in(sold, bought):
            per_euro, _ = self.per_euro(currency, fixing, days)
            rates = rates * per_euro if currency == bought else rates / per_euro
        return rates

    def old(self, source: str, target: str, fixing: str, days: Ints, calendar: Calendar, used_on: Ints) -> list[Note]:
        """A note for each of `days` whose fixing is too old. `used_on` has the day of the fixing that each needs."""
        notes = []
        for currency in fixed_in(source, target):
            _, dated = self.per_euro(currency, fixing, used_on)
            notes += old_fixings(f"the {fixing} fixing of {currency}", days, used_on, dated, calendar)
        return notes

    def per_euro(self, currency: str, fixing: str, days: Ints) -> tuple[Floats, Ints]:
        """The rate on each day and the day that it was fixed."""
        first, last = date.fromordinal(days[0]), date.fromordinal(days[-1])
        years = [self._year(currency, fixing, year) for year in range(first.year, last.year + 1)]
        rows = days - date(first.year, 1, 1).toordinal()
        rates, dated = years[0] if len(years) == 1 else map(np.concatenate, zip(*years, strict=True))
        return rates[rows], dated[rows]

    def _year(self, currency: str, fixing: str, year: int) -> tuple[Floats, Ints]:
        key = currency, fixing, year
        if key not in self._years:
            days = np.arange(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal())
            rates, dated = self._quotes[fixing].last_known(currency, days)
            if fixing in _STAND_IN and (missing := np.isnan(rates)).any():
                other, other_dated = self._quotes[_STAND_IN[fixing]].last_known(currency, days)
                rates, dated = np.where(missing, other, rates), np.where(missing, other_dated, dated)
            self._years[key] = rates, dated
        return self._years[key]
