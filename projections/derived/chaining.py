"""Carries a derived level from close to close, through what happens to it in between."""

import math
from collections.abc import Callable
from datetime import date
from functools import cached_property

import numpy as np
from attrs import frozen
from indexledger.ledger.events.derived import FLOOR, ConfirmedClose, DerivedIndex
from indexledger.ledger.index.market import Market
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.notes import Note, Remark
from indexledger.ledger.values.numbers import NOISE, Floats, show
from indexledger.projections.derived.formulas import FINANCING
from indexledger.projections.derived.inputs import DailyReturn, Inputs, Response
from indexledger.projections.derived.leverage import FLOOR_LASTS, Session, rounded_carry, split_level
from indexledger.projections.derived.paths import Path, Paths
from indexledger.projections.stored.history import History


@frozen
class Today:
    """The formula's result for one day."""

    day: date
    inputs: Inputs
    step: DailyReturn
    at: int


@frozen
class Follower:
    """A derived series within a day, from the `previous` close. It needs the ledger no more.

    `follow` takes a stretch of the underlying's path and the rates of its `conversion`, and gives its own path.
    """

    previous: float
    follow: Callable[[Path, Floats], Path]
    conversion: tuple[str, str] | None = None
    session: Session | None = None


class Stop(Exception):
    def __init__(self, cause: str, *, ended: bool = False) -> None:
        self.cause, self.ended = cause, ended


class ChainLinker:
    """Calculates a series' new closes into `history`, carrying on from `own`, its stored closes."""

    def __init__(self, terms: DerivedIndex, market: Market, own: History, paths: Paths) -> None:
        self._terms, self._market, self._paths, self._own = terms, market, paths, own
        self._traits, self._calendar, facts = terms.traits, market.calendar(terms.index), market.facts
        self._absorptions = market.published.settlements.absorptions(terms.index)
        self._confirmed = {f.event.date: f.event.level for f in facts.about(ConfirmedClose, self._terms.index)}
        self._floored = next((note.day for note in own.notes if note.remark is Remark.FLOOR), None)
        self._last_day, self._level = own.last_day, float(own.level[-1])
        self.history = History()

    @cached_property
    def _closes(self) -> dict[date, float]:
        known = self._own + self.history
        return dict(zip(map(day_of, known.days), known.level.tolist(), strict=True))

    def add(self, inputs: Inputs, step: DailyReturn) -> None:
        good, cause = inputs.failure or (len(inputs.rows), "")
        plain = step.points is None and not (self._absorptions or self._traits.leveraged)
        if plain and not self._has_chained(day_of(inputs.days[0])):
            self._add_at_once(inputs, step.growth[:good])
        else:
            self._add_one_by_one(inputs, step, good)
        if cause:
            raise Stop(cause)

    def _has_chained(self, day: date) -> bool:
        return self._market.precision.has_chained(self._terms.index, day)

    def _add_at_once(self, inputs: Inputs, growth: Floats) -> None:
        levels = np.cumprod(np.concatenate([[self._level], growth]))
        alive = (growth > NOISE) & np.isfinite(levels[1:])
        count = len(growth) if alive.all() else int(alive.argmin())
        self._keep(inputs, levels[1 : count + 1], levels[:count], [])
        if count < len(growth):
            raise _out_of_range(day_of(inputs.days[count]), levels[count + 1])

    def _add_one_by_one(self, inputs: Inputs, step: DailyReturn, good: int) -> None:
        levels: list[float] = []
        carried: list[float] = []
        notes: list[Note] = []
        try:
            for at, day in enumerate(map(day_of, inputs.days[:good])):
                previous = self._carry(day, inputs.terms, notes)
                level = self._close(Today(day, inputs, step, at), previous, notes)
                self._closes[day] = self._level = level
                self._last_day = day
                levels.append(level)
                carried.append(previous)
            if good < len(inputs.days):
                self._carry(day_of(inputs.days[good]), inputs.terms, [])  # an index that has ended lacks nothing
        finally:
            self._keep(inputs, np.array(levels), np.array(carried), notes)

    def _keep(self, inputs: Inputs, levels: Floats, previous: Floats, notes: list[Note]) -> None:
        if len(levels):
            self._last_day, self._level = day_of(inputs.days[len(levels) - 1]), float(levels[-1])
            kept = (note for note in (*inputs.notes, *notes) if note.day <= self._last_day)
            self.history += History.of(inputs.days[: len(levels)], levels, previous, notes=kept)

    def _carry(self, day: date, terms: DerivedIndex, notes: list[Note]) -> float:
        """The previous close as a day carries on from it."""
        level = self._level
        if self._floored:
            if day > self._floored + FLOOR_LASTS:
                raise Stop(f"it fell to zero on {self._floored} and ended four weeks later (LEV 3.7.4)", ended=True)
            return level
        if self._traits.leveraged:
            level, note = split_level(terms, self._calendar, level, self._standing_close, self._last_day, day)
            notes += [note] if note else []
        for absorption in self._absorptions:
            if self._last_day <= absorption.event.after_close < day:
                level = level * float(absorption.event.factor) + float(absorption.event.offset)
                notes.append(Note(day, Remark.ABSORBED, f"carries on from {show(level)}, by {absorption.id}"))
        return level

    def _standing_close(self, day: date) -> float | None:
        """The close that a level split is tested on. Ruling: it is the published one, if there is one."""
        return self._market.standing_close(self._terms.index, day, self._closes[day]) if day in self._closes else None

    def _close(self, today: Today, previous: float, notes: list[Note]) -> float:
        if self._floored:
            return FLOOR
        if self._traits.leveraged:
            session = self._session(today, previous)
            for path in self._paths(self._terms.underlying, today.day) if session.terms.threshold else ():
                session.follow(path.of(today.inputs.rounding(path.levels)))
            level = session.close(float(today.inputs.level[today.at]), self._confirmed.get(today.day))
            notes += session.notes
            if any(note.remark is Remark.FLOOR for note in session.notes):
                self._floored = today.day
        else:
            level = float(self._chain(today, previous)(today.step, slice(today.at, today.at + 1))[0])
        if not np.isfinite(level) or (
            level <= NOISE * previous and not (self._traits.additive or self._traits.leveraged)
        ):
            raise _out_of_range(today.day, level)
        return level

    def within_day(self, today: Today, respond: Response) -> Follower:
        inputs = today.inputs
        previous, read = self._carry(today.day, inputs.terms, []), inputs.rounding
        if inputs.failure:
            raise Stop(inputs.failure[1])
        if self._floored:
            return Follower(previous, lambda path, _: path.of(np.full(len(path.times), FLOOR)))
        if self._traits.leveraged:
            session = self._session(today, previous)
            return Follower(previous, lambda path, _: session.follow(path.of(read(path.levels))), session=session)
        chain, every = self._chain(today, previous), slice(None)
        return Follower(
            previous, lambda path, rate: path.of(chain(respond(read(path.levels), rate), every)), inputs.conversion
        )

    def _session(self, today: Today, previous: float) -> Session:
        reference, financing = today.inputs.previous[today.at], today.step.figures[FINANCING][today.at]
        return Session(today.inputs.terms, today.day, self._read(today, previous), float(reference), float(financing))

    def _read(self, today: Today, previous: float) -> float:
        """The level that a day carries on from, as its formula reads it."""
        rounding = today.inputs.own_rounding
        return rounded_carry(rounding, self._level, previous) if rounding else previous

    def _chain(self, today: Today, previous: float) -> Callable[[DailyReturn, slice], Floats]:
        """What turns rows of the day's return into levels."""
        # Rounding breaks the chain of daily ratios.
        since = today.step.since if today.step.since and self._has_chained(today.day) else None
        start = self._at_reference_point(today, day_of(since[0][today.at])) if since else self._read(today, previous)

        def levels(step: DailyReturn, rows: slice) -> Floats:
            grown = start * (step.since[1] if since and step.since else step.growth)[rows]
            return grown if step.points is None else grown + step.points[rows]

        return levels

    def _at_reference_point(self, today: Today, day: date) -> float:
        """An earlier close as today's formula reads it, with the absorptions since."""
        since = [fact.event for fact in self._absorptions if day <= fact.event.after_close < today.day]
        level = self._closes[day] * math.prod(float(each.factor) for each in since if each.after_close == day)
        later = math.prod(float(each.factor) for each in since if each.after_close > day)
        return today.inputs.own_rounding.one(level) * later


def _out_of_range(day: date, level: float) -> Stop:
    return Stop(f"its level reaches zero on {day}" if np.isfinite(level) else f"its level overflows on {day}")
