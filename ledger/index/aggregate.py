"""The `Index` aggregate: a price index at one close, and the fold that takes it to the next.

Nights are taken one at a time. Between them the holdings are constant, so a stretch of days
is one array operation.
"""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import date

import numpy as np
from attrs import evolve, frozen
from indexledger.ledger.actions.ordinary_dividend import Income
from indexledger.ledger.index.adjustments import Adjustment, Night
from indexledger.ledger.index.market import Pricing
from indexledger.ledger.index.night import Outcome, pass_night
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.index.valuation import Valuation
from indexledger.ledger.values.calendars import DAY, day_of, quarter_end, quarter_of
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import counted
from indexledger.ledger.values.notes import Note
from indexledger.ledger.values.numbers import Flags, Floats, Ints, show, total


@frozen
class Stretch:
    """Days struck on one composition and divisor, with the night that led to them if anything happened in it."""

    outcome: Outcome | None
    valuation: Valuation
    divisor: float
    levels: Floats
    income: Income
    notes: list[Note]

    @property
    def days(self) -> Ints:
        return self.valuation.days

    @property
    def traded(self) -> Flags:
        """The days on which any constituent has a close."""
        stale = self.valuation.stale
        return np.ones(len(self.days), bool) if stale is None else np.asarray(~stale.all(axis=1))

    @property
    def close(self) -> "Index":
        return Index(day_of(self.days[-1]), self.valuation.composition, self.divisor)


@frozen
class Index:
    """The state at the close of `day`. With the facts, it determines every later close."""

    day: date
    composition: Composition
    divisor: float

    @staticmethod
    def launch(stream: IndexStream) -> Stretch:
        """The base date, on which the divisor is set so that the level is the base level (AEX 4.1)."""
        terms, valuer, (day, held) = stream.terms, stream.pricing.valuer, stream.base()
        valuation = valuer.on(held, day)
        value = valuation.total_at({})
        if not value > 0:
            raise valuer.complain(held, day, {})
        divisor = value / float(terms.base_level)
        summary = f"{counted(len(held), 'constituent')} worth {show(value)} ÷ base level {show(terms.base_level)}"
        base = Adjustment("base", "", (stream.id,), "CALC 4.2", summary, value=value)
        outcome = Outcome(Night(day, None, divisor, (base,), held), held, 0.0, value, [])
        income = Income(np.zeros(1), np.zeros(1))
        levels = np.array([float(terms.base_level)])
        return Stretch(outcome, valuation, divisor, levels, income, valuer.notes(valuation))

    def night(self, stream: IndexStream) -> Outcome | None:
        """What happens between this close and the next."""
        return pass_night(stream, self.composition, self.divisor, stream.pricing.prices.calendar.after(self.day))

    def replay(self, stream: IndexStream, until: date) -> Iterator[Stretch]:
        """Every close after this one, up to a day. Raises Incalculable after the last good one."""
        calendar = stream.pricing.prices.calendar
        own_nights = sorted({*stream.reviews, *stream.changes, *stream.absorptions})
        index = self
        while index.day < until and (day := calendar.after(index.day)) <= until:
            outcome = index.night(stream)
            if outcome:
                index = evolve(index, composition=outcome.night.composition, divisor=outcome.night.divisor)
            last = index._quiet_through(day, min(until, quarter_end(quarter_of(day))), stream, own_nights)
            stretch = index._strike(calendar.between(day, last), outcome, stream.pricing)
            yield stretch
            index = stretch.close

    def _quiet_through(self, day: date, last: date, stream: IndexStream, own_nights: list[date]) -> date:
        """The last day, up to `last`, before a night that could change anything."""
        if self.composition.ineligible:
            return day
        if (position := bisect_right(own_nights, day)) < len(own_nights):
            last = min(last, own_nights[position] - DAY)
        schedule, members = stream.pricing.prices.schedule, self.composition.members
        for night in schedule.nights[bisect_right(schedule.nights, day) : bisect_right(schedule.nights, last)]:
            if not members.isdisjoint(schedule.touched[night]):
                return night - DAY
        return last

    def _strike(self, days: Ints, outcome: Outcome | None, pricing: Pricing) -> Stretch:
        """CALC 4.2, for as many of the days as have a value."""
        valuation = pricing.valuer.value(self.composition, days)
        levels = total(valuation.values) / self.divisor
        if not (known := np.isfinite(levels)).all():
            if not known[0]:
                raise pricing.valuer.complain(self.composition, day_of(days[0]), {})
            return self._strike(days[: known.argmin()], outcome, pricing)
        income = pricing.dividends.income(days, self.composition, outcome.entitled if outcome else self.composition)
        notes = [*pricing.valuer.notes(valuation), *income.notes]
        return Stretch(outcome, valuation, self.divisor, levels, income, notes + (outcome.notes if outcome else []))
