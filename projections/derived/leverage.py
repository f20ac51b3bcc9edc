"""The rules that act on the level of a leverage or short index: splits, resets, suspension and the floor."""

import math
from collections.abc import Callable
from datetime import date, timedelta
from fractions import Fraction

import numpy as np
from attrs import Factory, define
from indexledger.ledger.events.derived import FLOOR, DerivedIndex, ParameterChange, Parameters
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.precision import Rounding
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import Calendar, friday
from indexledger.ledger.values.notes import Note, Remark
from indexledger.ledger.values.numbers import NOISE, Flags, Floats, Ints, exact, percent, show
from indexledger.projections.derived.formulas import geared
from indexledger.projections.derived.paths import Path, Phase

FLOOR_LASTS = timedelta(days=28)
_OBSERVATION_SECONDS = 5 * 60
_SPLIT_FROM_FACTOR, _SPLIT_RATIO = 4, 1_000  # LEV 3.4, 3.5
_REVERSE_SPLIT_BELOW, _SPLIT_ABOVE = 10, 750_000


def can_split(terms: Parameters) -> bool:
    return terms.factor is not None and abs(terms.factor) >= _SPLIT_FROM_FACTOR


def splitting(facts: Facts) -> set[str]:
    """The series whose level may be split, under any of their parameters."""
    stated: list[Fact[DerivedIndex | ParameterChange]] = [*facts.all(DerivedIndex), *facts.all(ParameterChange)]
    return {fact.event.index for fact in stated if can_split(fact.event)}


def split_level(
    terms: DerivedIndex,
    calendar: Calendar,
    level: float,
    close_of: Callable[[date], float | None],
    before: date,
    day: date,
) -> tuple[float, Note | None]:
    """The close of `before` as the next day carries on from it (LEV 3.4, 3.5)."""
    if not can_split(terms) or not before <= friday(before.year, before.month, 3) < day:
        return level, None
    tested_on = calendar.shift(friday(before.year, before.month, 1), -1)
    tested = close_of(tested_on)
    if tested is None or _REVERSE_SPLIT_BELOW <= tested <= _SPLIT_ABOVE:
        return level, None
    low = tested < _REVERSE_SPLIT_BELOW
    text = (
        f"{'reverse split: level ×' if low else 'split: level ÷'} {_SPLIT_RATIO:,} after the close of {before}, "
        f"as it closed at {show(tested)} on {tested_on} (LEV {'3.4' if low else '3.5'})"
    )
    return level * _SPLIT_RATIO if low else level / _SPLIT_RATIO, Note(day, Remark.LEVEL_SPLIT, text)


def rounded_carry(rounding: Rounding, close: float, carried: float) -> float:
    """The rounded level that the day after a close carries on from. Ruling: a split scales the rounded close."""
    if rounding.leveraged and carried > close * _SPLIT_RATIO / 10:
        return rounded_carry(rounding, close, carried / _SPLIT_RATIO) * _SPLIT_RATIO
    if rounding.leveraged and 0 < carried < close / _SPLIT_RATIO * 10:
        return rounded_carry(rounding, close, carried * _SPLIT_RATIO) / _SPLIT_RATIO
    return rounding.one(close if math.isclose(carried, close, rel_tol=NOISE) else carried)


@define
class Session:
    """One day of the index. Each reset moves `level` and `reference` on (LEV 3.7.4)."""

    terms: DerivedIndex
    day: date
    level: float
    reference: float
    financing: float
    suspended: bool = False
    notes: list[Note] = Factory(list)

    def at(self, underlying: Floats) -> Floats:
        if self.level <= 0:
            return np.zeros_like(underlying)
        return self.level * geared(float(self.terms.factor or 0), underlying / self.reference, self.financing)

    def beyond(self, underlying: Floats) -> Flags:
        threshold = self.terms.threshold
        if threshold is None or self.level <= 0:
            return np.zeros(len(underlying), bool)
        limit = float(threshold * exact(self.reference))  # so that a tick exactly on it is not beyond it
        return underlying < limit if threshold < 1 else underlying > limit

    def follow(self, path: Path) -> tuple[Floats, Ints]:
        """The levels and phases along the underlying's path."""
        levels, phases, start, opening = np.empty(len(path.times)), path.phases.copy(), 0, self.level
        while True:
            levels[start:] = self.at(path.levels[start:])
            if not (beyond := self.beyond(path.levels[start:])).any():
                return np.where(levels > 0, levels, FLOOR), phases
            trigger = start + int(beyond.argmax())
            shown = levels[:trigger][path.published[:trigger]]
            levels[trigger:] = shown[-1] if len(shown) else opening
            if self.terms.on_threshold == "suspend":  # LEV 3.7.3
                self.suspended, phases[trigger:] = True, Phase.SUSPENDED
                return levels, phases
            start = int(path.times.searchsorted(path.times[trigger] + _OBSERVATION_SECONDS, "right"))
            phases[trigger:start] = Phase.FROZEN
            self._reset(path.levels[trigger:start], path.times[trigger])

    def _reset(self, observed: Floats, time: float) -> None:
        worst = observed.min(keepdims=True) if (self.terms.factor or 0) > 0 else observed.max(keepdims=True)
        self.level, self.reference, self.financing = float(self.at(worst)[0]), float(worst[0]), 0.0
        clock = f"{int(time) // 3600:02}:{int(time) // 60 % 60:02}:{int(time) % 60:02}"
        text = (
            f"reset at {clock}: {self.terms.underlying} at {show(self.reference)} gives {show(self.level)} (LEV 3.7.4)"
        )
        self.notes.append(Note(self.day, Remark.RESET, text))

    def close(self, underlying: float, confirmed: Fraction | None) -> float:
        closing = np.array([underlying])
        level, beyond = float(self.at(closing)[0]), bool(self.beyond(closing)[0])
        crossed = (
            f"{self.terms.underlying} went beyond {percent(self.terms.threshold or 0)}"
            if self.suspended or beyond
            else ""
        )
        if self.terms.on_threshold == "suspend" and confirmed:
            self._note(Remark.CONFIRMED, f"{'suspended; ' * bool(crossed)}the close is the one confirmed (LEV 3.7.3)")
            if not crossed:
                self._note(
                    Remark.NOT_SUSPENDED,
                    f"has a confirmed_close of {show(confirmed)}, but nothing shows that it was suspended; "
                    f"cancel that to get the formula's {show(level)}",
                )
            return float(confirmed)
        if self.terms.on_threshold == "suspend" and crossed:
            self._note(Remark.UNCONFIRMED, f"suspended, as {crossed}; provisional until a confirmed_close is appended")
        elif crossed:
            self._note(Remark.BEYOND_THRESHOLD, f"{crossed} at the close, with no tick to reset on")
        if level > 0:
            return level
        self._note(Remark.FLOOR, f"fell to zero; fixed at {FLOOR} through {self.day + FLOOR_LASTS} (LEV 3.7.4)")
        return FLOOR

    def _note(self, remark: Remark, text: str) -> None:
        self.notes.append(Note(self.day, remark, text))
