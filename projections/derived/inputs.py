"""What a formula is given and what it returns. It sees closes and intraday levels alike."""

from collections.abc import Callable
from datetime import date
from fractions import Fraction
from functools import cached_property

import numpy as np
from attrs import Factory, define, evolve, frozen
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.precision import Rounding
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.values.calendars import Calendar, day_of
from indexledger.ledger.values.notes import FOR_A_DIVIDEND, Note, Remark, old_fixings
from indexledger.ledger.values.numbers import Flags, Floats, Ints
from indexledger.projections.stored.history import History


@frozen
class DailyReturn:
    """level = previous close × `growth` + `points`. `figures` are what `explain` shows.

    If the book's formula starts from an earlier close than the previous, `since` has its day and the growth from it.
    """

    growth: Floats
    figures: dict[str, Floats]
    points: Floats | None = None
    since: tuple[Ints, Floats] | None = None


Response = Callable[[Floats, Floats], DailyReturn]
"""A formula with all else filled in. It takes the underlying's levels, and the exchange rate that it has asked for."""


@define(slots=False)
class Inputs:
    """Observations of the underlying: `level` on the days at `rows` of its history.

    For closes the rows run on one by one. A day that is under way has one row. A series that chains on rounded
    levels rounds its earlier ones by `own_rounding`, and the underlying's are rounded already, by `rounding`.
    """

    terms: DerivedIndex
    market: Market
    calendar: Calendar
    base_day: date
    underlying: History
    root: History
    rows: Ints
    level: Floats
    within_day: bool
    own_rounding: Rounding
    rounding: Rounding
    notes: list[Note] = Factory(list)
    failure: tuple[int, str] | None = None
    conversion: tuple[str, str] | None = None
    spot: Floats = Factory(lambda: np.ones(1))

    @cached_property
    def days(self) -> Ints:
        return self.underlying.days[self.rows]

    @cached_property
    def days_before(self) -> Ints:
        """The previous trading day of each observation."""
        return self.underlying.days[self.rows - 1]

    @property
    def elapsed(self) -> Floats:
        """Calendar days since the previous trading day."""
        return (self.days - self.days_before).astype(np.float64)

    @cached_property
    def previous(self) -> Floats:
        previous = self.underlying.previous[self.rows]
        self.require(previous > 0, lambda day: f"{self.terms.underlying} is not above zero at the close before {day}")
        return previous

    def require(self, holds: Flags, cause: Callable[[date], str]) -> None:
        """Stops the series before the first observation for which something does not hold."""
        if np.count_nonzero(holds) < len(holds):
            first = int(holds.argmin())
            if self.failure is None or first < self.failure[0]:
                self.failure = first, cause(day_of(self.days[first]))

    def xd(self, *, net: bool) -> Floats:
        """The price index's dividends in index points (CALC 4.3)."""
        rows = self.rows if self.root is self.underlying else self.root.days.searchsorted(self.days)
        points = (self.root.net if net else self.root.gross)[rows]
        remarks = (Remark.NO_GROSS, Remark.NO_NET) if net else (Remark.NO_GROSS,)
        self.require(
            ~np.isnan(points),
            lambda day: "; ".join(note.text for note in self.root.notes if note.day == day and note.remark in remarks),
        )
        for own, roots in FOR_A_DIVIDEND.items():
            old = (note for note in self.root.notes if note.remark is roots)
            self.notes += [evolve(note, remark=own) for note in old if note.day.toordinal() >= self.days[0]]
        return points

    def convert(self, source: str, target: str) -> None:
        """Asks for an exchange rate. Within a day it starts at the last close's fixing, as the underlying's does."""
        self.conversion = source, target
        self.spot = self.exchange_rate(source, target, CLOSING, self.days_before if self.within_day else self.days)

    def exchange_rate(self, source: str, target: str, fixing: str, used_on: Ints) -> Floats:
        """Units of `target` per unit of `source` for each observation, at the fixing of its day in `used_on`."""
        found = self.market.rates.daily(source, target, fixing, used_on)
        needed = dict(zip(map(day_of, self.days), map(day_of, used_on), strict=True))
        self.require(
            ~np.isnan(found), lambda day: f"no {fixing} fixing of {target} against {source} on or before {needed[day]}"
        )
        notes = self.market.rates.old(source, target, fixing, self.days, self.calendar, used_on)
        # A fixing that serves many days is a finding on the first of them, unless it is old enough to hold them up.
        first = set(map(day_of, self.days[used_on >= self.days_before]))
        self.notes += [note for note in notes if note.day in first or note.remark is Remark.OLD_FIXING]
        return found

    def rate(self, name: Fraction | str | None) -> Floats:
        """A yearly rate as a fraction. Ruling: a named one is the last fixing on or before the previous trading day."""
        if not isinstance(name, str):
            return np.full(len(self.rows), float(name or 0))
        percent, dated = self.market.interest.last_known(name.upper(), self.days_before)
        self.require(~np.isnan(percent), lambda day: f"no {name} rate on or before {self.calendar.before(day)}")
        self.notes += old_fixings(f"the {name} rate", self.days, self.days_before, dated, self.calendar)
        return percent / 100
