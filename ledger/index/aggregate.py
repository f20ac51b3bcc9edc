"""The `Index` aggregate: a price index at one close, and the fold that takes it to the next.

Nights are taken one at a time, and need only the cum day's prices. The days between them are then struck together.
"""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

import numpy as np
from attrs import frozen
from indexledger.ledger.actions.ordinary_dividend import Income
from indexledger.ledger.index.adjustments import Adjustment, Night
from indexledger.ledger.index.night import Outcome, pass_night
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.index.stretch import Period, Stretch, strike
from indexledger.ledger.values.calendars import DAY, day_of, quarter_end, quarter_of
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Incalculable, counted
from indexledger.ledger.values.numbers import Ints, show

_CELLS = 1_000  # constituents × quarters that are struck together, so that the arrays stay in the processor's cache
_MOST_QUARTERS = 16


@frozen
class Index:
    """The state at the close of `day`. With the facts, it determines every later close."""

    day: date
    composition: Composition
    divisor: float

    @staticmethod
    def launch(stream: IndexStream) -> Stretch:
        """The base date, on which the divisor is set so that the level is the base level (AEX 4.1).

        Ruling: a divisor that is given stands, and the level that it gives must round to any base level, as written.
        """
        terms, valuer, (day, held) = stream.terms, stream.pricing.valuer, stream.base()
        if not (value := valuer.total(held, day, {})) > 0:
            raise valuer.complain(held, day)
        summary = f"{counted(len(held), 'constituent')} worth {show(value)}"
        if terms.divisor:
            divisor = float(terms.divisor)
            level, summary = value / divisor, f"{summary}, on the divisor given"
            if terms.base_level and not terms.base_level.is_rounded_from(level):
                raise Incalculable(
                    f"its divisor gives {level!r} on {day}, which does not round to its base_level of "
                    f"{terms.base_level.text}; check its shares, factors, closes and divisor"
                )
        else:
            level = float(terms.base_level or 0)
            divisor, summary = value / level, f"{summary} ÷ base level {show(level)}"
        base = Adjustment("base", "", (stream.id,), "CALC 4.2", summary, value=value)
        outcome = Outcome(Night(day, None, divisor, (base,), held), held, 0.0, value, [])
        period = Period(day, day + DAY, held, divisor, outcome)
        quoted, income = valuer.on(held, day), Income(np.zeros(1), np.zeros(1))
        divisors, levels = np.array([[divisor], [level]])
        return Stretch([period], quoted, divisors, levels, income, valuer.notes(quoted))

    @classmethod
    def after(cls, stretch: Stretch) -> "Index":
        last = stretch.periods[-1]
        return cls(day_of(stretch.days[-1]), last.composition, last.divisor)

    def night(self, stream: IndexStream) -> Outcome | None:
        """What happens between this close and the next."""
        return pass_night(stream, self.composition, self.divisor, stream.pricing.prices.calendar.after(self.day))

    def replay(self, stream: IndexStream, until: date, *, together: bool = False) -> Iterator[Stretch]:
        """Every close after this one, up to a day. Raises Incalculable after the last good one.

        A stretch has one period, unless they are wanted `together`, which gives the same bits sooner.
        """
        calendar, index = stream.pricing.prices.calendar, self
        while index.day < until and (day := calendar.after(index.day)) <= until:
            coming = index._periods(stream, day, index._horizon(stream, day, until))
            periods = [next(coming)]
            if together:
                with suppress(Incalculable, OverflowError):  # it comes up again once the days before it are struck
                    for period in coming:
                        periods.append(period)
            stretch = strike(stream.pricing, periods, calendar.between(day, periods[-1].end - DAY))
            yield stretch
            index = Index.after(stretch)

    def ahead(self, stream: IndexStream, until: date) -> Iterator[tuple[Period, Ints]]:
        """The periods that `replay` would strike, each with its trading days."""
        calendar, index = stream.pricing.prices.calendar, self
        while index.day < until and (day := calendar.after(index.day)) <= until:
            period = next(index._periods(stream, day, index._horizon(stream, day, until)))
            yield period, (days := calendar.between(day, period.end - DAY))
            index = Index(day_of(days.item(-1)), period.composition, period.divisor)

    def _horizon(self, stream: IndexStream, day: date, until: date) -> date:
        """The day before which a stretch ends. Most indices get the same day, so they can share their dividends."""
        quarters = min(max(_CELLS // len(self.composition), 1), _MOST_QUARTERS)
        last = min(until, quarter_end((quarter_of(day) // quarters + 1) * quarters - 1))
        return _next(stream.pricing.valuer.currency_changes, day, last + DAY)

    def _periods(self, stream: IndexStream, day: date, horizon: date) -> Iterator[Period]:
        """The periods up to the horizon. Each ends at the next night that could change anything."""
        prices, held, divisor = stream.pricing.prices, self.composition, self.divisor
        securities, own_night, touching = None, day, iter(list[date]())
        while day < horizon:
            if outcome := pass_night(stream, held, divisor, day):
                held, divisor = outcome.night.composition, outcome.night.divisor
            if day >= own_night or held.securities is not securities:
                securities, own_night = held.securities, _next(stream.own_nights, day, horizon)
                touching = prices.schedule.touching(held, day, own_night)
            end = day
            if held.ineligible:
                end = next(map(day_of, prices.calendar.between(day + DAY, horizon)), horizon)
                securities = None  # this passes over `touching`, which must start afresh
            while end <= day:
                end = next(touching, own_night)
            yield Period(day, end, held, divisor, outcome)
            day = end


def _next(days: list[date], after: date, at_most: date) -> date:
    position = bisect_right(days, after)
    return min(days[position], at_most) if position < len(days) else at_most
