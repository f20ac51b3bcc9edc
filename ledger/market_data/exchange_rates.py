"""Exchange rates against any base: the last known on or before the day (CALC 4.1).

Ruling: a conversion takes the pair itself, or goes through the euro, or through the dollar. The route whose oldest
fixing is the latest counts, and the first of these on a tie.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from indexledger.ledger.events.fields import PENCE
from indexledger.ledger.events.market import Fixings
from indexledger.ledger.market_data.quotes import Quotes
from indexledger.ledger.source import Source
from indexledger.ledger.values.calendars import DAY, EARLIEST, Calendar, day_of
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.notes import Note, Remark, old_fixings
from indexledger.ledger.values.numbers import ONE, Flags, Floats, Ints, exact

EURO, DOLLAR = "EUR", "USD"
CLOSING, REFERENCE, FORWARD = FIXINGS = ("closing", "reference", "forward")
_STAND_IN = {CLOSING: REFERENCE, REFERENCE: CLOSING}
_LATELY = 90 * DAY


def major(currency: str) -> tuple[str, int]:
    """The currency that has fixings, and how many of these units make one of it."""
    return ("GBP", 100) if currency in PENCE else (currency, 1)


def pair_name(base: str, currency: str) -> str:
    """The name under which units of a currency per unit of a base are recorded."""
    return currency if base == EURO else f"{base}/{currency}"


def pair_of(name: str) -> tuple[str, str]:
    """The base and the currency of a recorded name."""
    base, _, currency = name.rpartition("/")
    return base or EURO, currency


class Fixing(NamedTuple):
    """A recorded rate that a conversion multiplies by or, if it is `inverse`, divides by."""

    name: str
    rate: float
    dated: date
    inverse: bool


class Leg(NamedTuple):
    """The fixings from one currency to another on each of some days. `dated` is 0 where there is none."""

    source: str
    target: str
    rates: Floats
    dated: Ints
    inverse: Flags

    def on(self, row: int) -> Fixing:
        inverse = self.inverse.item(row)
        name = pair_name(self.target, self.source) if inverse else pair_name(self.source, self.target)
        return Fixing(name, self.rates.item(row), day_of(self.dated[row]), inverse)

    def at(self, rows: Ints) -> "Leg":
        return Leg(self.source, self.target, self.rates[rows], self.dated[rows], self.inverse[rows])

    def unless(self, replaced: Flags, other: "Leg") -> "Leg":
        columns = (np.where(replaced, theirs, ours) for theirs, ours in zip(other[2:], self[2:], strict=True))
        return Leg(self.source, self.target, *columns)


def unit_ratio(source: str, target: str) -> Fraction:
    """The factor that pence, on either side, add to a rate between their currencies."""
    return Fraction(major(target)[1], major(source)[1])


def oldest_fixings(routes: Sequence[Sequence[Leg]]) -> Ints:
    """For each route and moment, the day of its oldest fixing. The route with the latest such day counts."""
    return np.array([np.min([leg.dated for leg in route], axis=0) for route in routes])


def converted(amounts: Floats, route: list[Leg], rows: Ints | slice) -> Floats:
    for leg in route:
        amounts = np.where(leg.inverse[rows], amounts / leg.rates[rows], amounts * leg.rates[rows])
    return amounts


def _paths(sold: str, bought: str) -> list[list[tuple[str, str]]]:
    through = ((sold, via, bought) for via in (EURO, DOLLAR) if via not in (sold, bought))
    return [list(pairwise(path)) for path in ((sold, bought), *through)]


class _Year(NamedTuple):
    """A conversion on each day of a year: the routes, which of them counts, and the day of its oldest fixing."""

    routes: list[list[Leg]]
    chosen: Ints
    oldest: Ints


class ExchangeRates:
    def __init__(self, source: Source) -> None:
        self._quotes = {fixing: Quotes(source, Fixings, fixing) for fixing in FIXINGS}
        self._years: dict[tuple[str, str, str, int], _Year] = {}
        self.policies = self._quotes[CLOSING].policies

    def fixings(self, source: str, target: str, fixing: str, day: date) -> list[Fixing]:
        """The recorded rates that a conversion uses on a day. Raises Incalculable if no route has them all."""
        sold, bought = major(source)[0], major(target)[0]
        if sold == bought:
            return []
        year, row = self._year(sold, bought, fixing, day.year), day.toordinal() - date(day.year, 1, 1).toordinal()
        if not year.oldest[row]:
            raise self._lacking(sold, bought, fixing, day)
        return [leg.on(row) for leg in year.routes[year.chosen.item(row)]]

    def whose(self, source: str, target: str, fixing: str, day: date) -> list[tuple[str, str | None]]:
        """The names of the rates that a conversion uses, each with its vendor."""
        found = []
        for each in self.fixings(source, target, fixing, day):
            own = self._quotes[fixing]
            stands_in = np.isnan(own.on(np.array([each.dated.toordinal()]), [each.name])).all()
            found.append(
                (each.name, (self._quotes[_STAND_IN[fixing]] if stands_in else own).whose(each.name, each.dated))
            )
        return found

    def exact(self, source: str, target: str, fixing: str, day: date) -> Fraction:
        """What one unit of `source` is worth in `target`."""
        if source == target:
            return ONE
        rate = unit_ratio(source, target)
        for each in self.fixings(source, target, fixing, day):
            rate = rate / exact(each.rate) if each.inverse else rate * exact(each.rate)
        return rate

    def daily(self, source: str, target: str, fixing: str, days: Ints) -> Floats:
        """What one unit of `source` is worth in `target` on each of the sorted days, or NaN."""
        rates = np.full(len(days), float(unit_ratio(source, target)))
        for year, part, rows in self._spanning(source, target, fixing, days):
            for number, route in enumerate(year.routes):
                rates[part] = np.where(year.chosen[rows] == number, converted(rates[part], route, rows), rates[part])
        return rates

    def routes(self, source: str, target: str, fixing: str, day: date) -> list[list[Leg]]:
        """Every route of a conversion on one day, even one that lacks a fixing."""
        sold, bought, days = major(source)[0], major(target)[0], np.array([day.toordinal()])
        paths = _paths(sold, bought) if sold != bought else []
        return [[self._leg(*pair, fixing, days, EARLIEST) for pair in path] for path in paths]

    def old(self, source: str, target: str, fixing: str, days: Ints, calendar: Calendar, used_on: Ints) -> list[Note]:
        """A note for each of `days` that rests on an earlier fixing than the one it needs, which `used_on` dates."""
        notes = []
        for year, part, rows in self._spanning(source, target, fixing, used_on):
            oldest = year.oldest[rows]
            for at in np.flatnonzero((oldest > 0) & (oldest < used_on[part])) + part.start:
                day, needed = days[at : at + 1], used_on[at : at + 1]
                for each in self.fixings(source, target, fixing, day_of(needed[0])):
                    if (dated := np.array([each.dated.toordinal()])) < needed:
                        what = f"the {fixing} fixing of {each.name}"
                        carried = Note(day_of(day[0]), Remark.CARRIED_FIXING, f"{what} dates from {each.dated}")
                        notes += old_fixings(what, day, needed, dated, calendar) or [carried]
        return notes

    def _spanning(self, source: str, target: str, fixing: str, days: Ints) -> Iterator[tuple[_Year, slice, Ints]]:
        """Each year of some sorted days, with the part of them that lies in it, and their rows there."""
        sold, bought = major(source)[0], major(target)[0]
        for year in range(day_of(days[0]).year, day_of(days[-1]).year + 1) if sold != bought else ():
            edges = date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal()
            part = slice(*days.searchsorted(edges).tolist())
            yield self._year(sold, bought, fixing, year), part, days[part] - edges[0]

    def _year(self, sold: str, bought: str, fixing: str, year: int) -> _Year:
        if (key := (sold, bought, fixing, year)) not in self._years:
            # Most pairs are never recorded. So all of history is searched for them only if no route is recent.
            since = date(year, 1, 1) - _LATELY
            found = self._routes(*key, since)
            self._years[key] = found if found.oldest.min() >= since.toordinal() else self._routes(*key, EARLIEST)
        return self._years[key]

    def _routes(self, sold: str, bought: str, fixing: str, year: int, since: date) -> _Year:
        days = np.arange(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal())
        routes = [[self._leg(*pair, fixing, days, since) for pair in path] for path in _paths(sold, bought)]
        routes = [route for route in routes if all(leg.dated.any() for leg in route)] or routes[:1]
        oldest = oldest_fixings(routes)
        return _Year(routes, oldest.argmax(axis=0), oldest.max(axis=0))

    def _leg(self, source: str, target: str, fixing: str, days: Ints, since: date) -> Leg:
        """Ruling: a pair that has only the closing or only the reference fixing uses it for both."""
        leg = self._either_way(source, target, fixing, days, since)
        if fixing in _STAND_IN and not leg.dated.all():
            other = self._either_way(source, target, _STAND_IN[fixing], days, since)
            if other.dated[leg.dated == 0].any():
                leg = self._either_way(source, target, fixing, days, EARLIEST)
                return leg.unless(leg.dated == 0, other)
        return leg

    def _either_way(self, source: str, target: str, fixing: str, days: Ints, since: date) -> Leg:
        """Ruling: of a pair held both ways round, the later fixing counts.

        On a tie it is the better vendor's, and then the one based on `source`.
        """
        quotes, names = self._quotes[fixing], (pair_name(source, target), pair_name(target, source))

        def recorded(name: str, inverse: bool) -> Leg:
            rates, dated = quotes.last_known(name, days, since)
            return Leg(source, target, rates, np.where(np.isnan(rates), 0, dated), np.full(len(days), inverse))

        direct, turned = recorded(names[0], False), recorded(names[1], True)
        is_better, tied = turned.dated > direct.dated, (turned.dated == direct.dated) & (direct.dated > 0)
        for day in map(day_of, np.unique(direct.dated[tied])) if quotes.policies else ():
            one, other = (quotes.policies.on(day).rank(quotes.whose(name, day)) for name in names)
            is_better[tied & (direct.dated == day.toordinal())] = other < one
        return direct.unless(is_better, turned)

    def _lacking(self, sold: str, bought: str, fixing: str, day: date) -> Incalculable:
        named, days = "forward fixing" if fixing == FORWARD else "exchange rate", np.array([day.toordinal()])
        currency = next((each for each in (sold, bought) if np.isnan(self.daily(EURO, each, fixing, days)[0])), sold)
        purpose = "" if EURO in (sold, bought) else f", to convert {sold} to {bought}"
        return Incalculable(f"no {named} for {currency} on or before {day}{purpose}")
