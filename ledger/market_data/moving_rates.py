"""Exchange rates within a day: the previous close's fixings, until a pair's ticks move them (CALC 4.1)."""

from collections.abc import Callable, Iterable
from datetime import date
from fractions import Fraction
from functools import cache

import numpy as np
from attrs import evolve
from indexledger.ledger.market_data.exchange_rates import (
    CLOSING,
    ExchangeRates,
    Leg,
    converted,
    oldest_fixings,
    unit_ratio,
)
from indexledger.ledger.market_data.last_prices import LastPrices, Moments
from indexledger.ledger.market_data.ticks import Tape
from indexledger.ledger.values.numbers import Flags, Floats, Ints

Conversion = tuple[str, str]
"""The currencies that an amount goes from and to."""
RatesAt = Callable[[Conversion, Ints], Floats]
"""What one unit is worth at each of some moments."""


class MovingRates:
    """Some conversions through the day after `cum`. A tick is a fixing of that day, so the usual routes apply."""

    def __init__(
        self, rates: ExchangeRates, conversions: Iterable[Conversion], cum: date, jump: Fraction | None
    ) -> None:
        days, opening = np.array([cum.toordinal()]), dict[str, float]()
        self._today, self._routes = (
            cum.toordinal() + 1,
            {each: rates.routes(*each, CLOSING, cum) for each in conversions},
        )
        self.fixed = {each: rates.daily(*each, CLOSING, days).item() for each in self._routes}
        self._legs = {leg[:2]: leg for routes in self._routes.values() for route in routes for leg in route}
        for source, target in self._legs:
            for pair in ((source, target), (target, source)):
                opening["/".join(pair)] = rates.daily(*pair, CLOSING, days).item()
        self.pairs, self._followed_as = LastPrices(opening, jump), dict[str, str]()

    def _one_way_round(self, tape: Tape) -> tuple[Tape, Flags]:
        """A pair has one last price, quoted as its first tick of the day is. Also says which ticks were turned."""
        pairs = np.array([name in self.pairs.columns for name in tape.names], bool)
        for at in dict.fromkeys(tape.name[pairs[tape.name]].tolist()):
            name = self._followed_as.setdefault(tape.names[at], tape.names[at])
            self._followed_as.setdefault(f"{name[4:]}/{name[:3]}", name)
        names = tuple(self._followed_as.get(name, name) for name in tape.names)
        is_turned = np.array([new != old for new, old in zip(names, tape.names, strict=True)], bool)[tape.name]
        return evolve(tape, names=names, prices=np.where(is_turned, 1 / tape.prices, tape.prices)), is_turned

    def take(self, tape: Tape, moments: Moments) -> tuple[RatesAt, Ints]:
        """Moves on through some trades. Returns the rates while they last, and the moments at which any pair ticks."""
        followed, is_turned = self._one_way_round(tape)
        counted, legs = self.pairs.take(followed, moments), {}
        for (source, target), leg in self._legs.items() if len(counted.moments) else ():
            direct, turned = (self.pairs.columns[name] for name in (f"{source}/{target}", f"{target}/{source}"))
            rows = np.flatnonzero((counted.columns == direct) | (counted.columns == turned))
            own = counted.rows[rows]
            ticks = (
                tape.prices[own],
                np.full(len(rows), self._today),
                (counted.columns[rows] == turned) ^ is_turned[own],
            )
            columns = (np.append(held, new) for held, new in zip(leg[2:], ticks, strict=True))
            legs[source, target] = counted.moments[rows], Leg._make((source, target, *columns))
            self._legs[source, target] = legs[source, target][1].at(np.array([-1]))
        standing, moved = dict(self._legs), bool(self.pairs.traded.any())

        @cache
        def steps(conversion: Conversion) -> Floats:
            """The rate before the first of these ticks, and after each."""
            at = np.append(-1, counted.moments)
            routes = [
                [
                    legs[leg[:2]][1].at(legs[leg[:2]][0].searchsorted(at, "right")) if legs else standing[leg[:2]]
                    for leg in route
                ]
                for route in self._routes[conversion]
            ]
            chosen = oldest_fixings(routes).argmax(axis=0)
            unit = np.full(len(at), float(unit_ratio(*conversion)))
            return np.asarray(np.choose(chosen, [converted(unit, route, slice(None)) for route in routes]))

        def rates_at(conversion: Conversion, at: Ints) -> Floats:
            if not (moved and self._routes[conversion]):
                return np.full(len(at), self.fixed[conversion])
            return steps(conversion)[counted.moments.searchsorted(at, "right")]

        return rates_at, counted.moments
