"""Runs a derived series' formula from close to close, or along a day's ticks."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np
from indexledger.ledger.events.derived import DerivedIndex, ParameterChange
from indexledger.ledger.events.indices import PriceIndex, Series
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.precision import Rounding
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST, day_of
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import ZERO, Ints
from indexledger.projections.derived.chaining import ChainLinker, Follower, Stop, Today
from indexledger.projections.derived.formulas import FORMULAS
from indexledger.projections.derived.inherited import first_inherited, with_inherited
from indexledger.projections.derived.inputs import DailyReturn, Inputs, Response
from indexledger.projections.derived.leverage import rounded_carry
from indexledger.projections.derived.paths import Paths
from indexledger.projections.stored.history import History, Run
from indexledger.projections.stored.store import Store


class Derivation:
    def __init__(self, terms: DerivedIndex, market: Market, store: Store) -> None:
        self.terms, self.formula = terms, FORMULAS[terms.kind]
        self._market, self._facts, self._store = market, market.facts, store
        self._root = market.facts.root(terms.index)
        self._calendar = market.facts.calendar(self._root.calendar)

    @cached_property
    def base(self) -> tuple[date, float]:
        """The base day and level. Each defaults to the underlying's."""
        lineage = self._facts.lineage(self.terms.index)
        day = next((terms.day for terms in lineage if terms.day), None)
        level = next((level for level in map(_stated_base, lineage) if level is not None), None)
        if isinstance(self._root, PriceIndex) and not self._root.constituents:
            day = self._facts.base_date(self.terms.index)
        if day is None or level is None:  # the base of an external index, or of one with a divisor, is its first level
            first_day = self._store.statuses[self._root.index].first_day
            assert first_day, "the underlying has levels"
            day = day or first_day
            level = self._store.history(self._root.index).level[0] if level is None else level
        return self._calendar.on_or_before(day), float(level)

    def closes(self, start: date, paths: Paths) -> Run:
        """The levels from `start`, or from the base if that is EARLIEST."""
        below = self._store.statuses[self.terms.underlying]
        stopped, ended = below.stopped and f"{self.terms.underlying} goes no further: {below.stopped}", below.ended
        if below.first_day is None or below.last_day is None or below.last_day < self.base[0]:
            return Run(stopped=stopped, ended=ended)
        if self.base[0] < below.first_day:
            self._require_inherited(below.first_day)
        first = max(start, self.base[0] + DAY)
        underlying, root = self._histories(first)
        if start == EARLIEST:
            own = History.of(*np.array([[self.base[0].toordinal()], [self.base[1]], [np.nan]]))
        else:
            own = self._store.history(self.terms.index, self._since(first)).before(first)
        linker = ChainLinker(self.terms, self._market, own, paths)
        try:
            for rows in self._segments(underlying, first):
                linker.add(*self._apply(underlying, root, rows)[:2])
        except Stop as stop:
            stopped, ended = stop.cause, stop.ended
        return Run(own + linker.history if start == EARLIEST else linker.history, (), stopped, ended)

    def _require_inherited(self, first_close: date) -> None:
        """Ruling: a series whose formula needs only levels may start among its underlying's inherited ones."""
        inherited = None if self.terms.traits.dividends else first_inherited(self._market, self.terms.underlying)
        if self.base[0] < (first := inherited or first_close):
            raise Incalculable(f"its base date is before {self.terms.underlying}'s first level, of {first}")

    def step_on(self, day: date) -> tuple[Inputs, DailyReturn]:
        """The formula at one close, to explain it."""
        underlying, root = self._histories(day)
        rows = np.array([underlying.position(day)])
        return self._apply(underlying, root, rows)[:2]

    def responses(self, first: date, last: date) -> Iterator[tuple[Inputs, Response]]:
        """The formula over a period, to try it at other levels of the underlying."""
        underlying, root = self._histories(first)
        for rows in self._segments(underlying := underlying.before(last + DAY), first):
            yield self._apply(underlying, root, rows)[::2]

    def within_day(self, day: date, previous: float, root: History) -> Follower:
        """The series through a day. The underlying carries on from `previous`, and `root` has the day's dividends."""
        own = self._store.history(self.terms.index, self._since(day)).before(day)
        if not own or own.last_day != self._calendar.before(day):
            raise Incalculable(f"{self.terms.index} has no close on the trading day before {day}")
        today = History.of(*np.array([[day.toordinal()], [previous], [previous]]))
        before = self._histories(day)[0].before(day)
        underlying = History(before.table[:, :3]) + today
        inputs, step, respond = self._apply(underlying, root, np.array([len(before)]), within_day=True)
        try:
            return ChainLinker(self.terms, self._market, own, lambda *_: ()).within_day(
                Today(day, inputs, step, 0), respond
            )
        except Stop as stop:
            raise Incalculable(stop.cause) from None

    def _since(self, day: date) -> date:
        return self._calendar.back_from(day, self.formula.lookback)

    def _histories(self, first: date) -> tuple[History, History]:
        since, name = self._since(first), self.terms.underlying
        underlying = self._store.history(name, since)
        if since < (self._store.statuses[name].first_day or EARLIEST):
            underlying = with_inherited(self._market, name, underlying, since)
        return underlying, self._store.history(self._root.index, since)

    def _segments(self, underlying: History, first: date) -> Iterator[Ints]:
        """The rows from a day on, cut where the parameters or the publication policies change."""
        days = {fact.event.date for fact in self._facts.about(ParameterChange, self.terms.index)}
        changes = sorted(day for day in days | self._market.precision.changes(self.terms.index) if day > first)
        edges = [underlying.position(day) for day in (first, *changes, LATEST + DAY)]
        return (np.arange(start, stop) for start, stop in pairwise(edges) if start < stop)

    def _apply(
        self, underlying: History, root: History, rows: Ints, *, within_day: bool = False
    ) -> tuple[Inputs, DailyReturn, Response]:
        day, precision = day_of(underlying.days[rows[0]]), self._market.precision
        terms, own = self._facts.parameters_on(self.terms.index, day), precision.chaining(self.terms.index, day)
        if read := precision.rounding(terms.underlying, day) if own else Rounding():
            underlying = _rounded(underlying, read)
        level = underlying.level[rows]
        inputs = Inputs(
            terms, self._market, self._calendar, self.base[0], underlying, root, rows, level, within_day, own, read
        )
        with np.errstate(all="ignore"):  # whatever is not finite stops the series, just below
            step = (respond := self.formula.step(inputs))(level, inputs.spot)
        inputs.require(np.isfinite(step.growth), lambda day: f"its formula gives no finite number on {day}")
        return inputs, step, respond


def _stated_base(terms: Series) -> Fraction | None:
    if isinstance(terms, DerivedIndex):
        return terms.base_level or (ZERO if terms.traits.additive else None)
    return terms.base_level if isinstance(terms, PriceIndex) and not terms.divisor else None


def _rounded(history: History, rounding: Rounding) -> History:
    """A history as a formula that chains on rounded levels reads it."""
    previous = rounding(history.previous)
    for row in np.flatnonzero(history.previous[1:] != history.level[:-1]) + 1:
        previous[row] = rounded_carry(rounding, history.level[row - 1], history.previous[row])
    return History.of(history.days, rounding(history.level), previous, notes=history.notes)
