"""The rules that act on the level of a leverage or short index: splits, resets, suspension and the floor."""

import math
from collections.abc import Callable
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import Factory, define, field
from indexledger.ledger.events.derived import FLOOR, DerivedIndex, ParameterChange, Parameters
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.precision import Rounding
from indexledger.ledger.market_data.last_prices import FALL, RESET, SUSPENSION, Alert
from indexledger.ledger.market_data.ticks import clock
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import Calendar, friday
from indexledger.ledger.values.notes import Note, Remark
from indexledger.ledger.values.numbers import NOISE, Flags, Floats, exact, percent, show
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


class Reset(NamedTuple):
    """A reset, which began at `time`. It took the underlying from `reference` to `worst`, and gave `level`."""

    time: float
    reference: float
    worst: float
    financing: float
    level: float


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
    alerts: list[Alert] = Factory(list)
    resets: list[Reset] = Factory(list)
    # The level at the last mark; when the open window began; and the underlying's levels within it.
    _shown: float = field(init=False, default=Factory(lambda self: self.level, takes_self=True))
    _triggered: float | None = field(init=False, default=None)
    _observed: list[Floats] = field(init=False, factory=list)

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

    def follow(self, path: Path) -> Path:
        """Moves on along a stretch of the underlying's path."""
        levels, phases, start = np.empty(len(path.times)), path.phases.copy(), 0
        while start < len(levels):
            if self.suspended:  # LEV 3.7.3
                stop, phases[start:], levels[start:] = len(levels), Phase.SUSPENDED, self._shown
            elif self._triggered is not None:
                stop = int(path.times.searchsorted(self._triggered + _OBSERVATION_SECONDS, "right"))
                levels[start:stop], phases[start:stop] = self._shown, Phase.FROZEN
                self._observed.append(path.levels[start:stop])
                if stop < len(levels):
                    self._reset()
            else:
                beyond = self.beyond(path.levels[start:])
                stop = start + int(beyond.argmax()) if beyond.any() else len(levels)
                levels[start:stop] = self.at(path.levels[start:stop])
                self._show(levels[start:stop][path.marks[start:stop]], path.times[start:stop][path.marks[start:stop]])
                if stop < len(levels):
                    self._trigger(path.times.item(stop), path.levels.item(stop))
            start = stop
        return path.of(np.where(levels > 0, levels, FLOOR), phases)

    @property
    def is_undecided(self) -> bool:
        """Whether the next trades can change a reset that has been triggered."""
        return self._triggered is not None

    def _show(self, levels: Floats, times: Floats) -> None:
        if len(levels):
            self._shown = levels.item(-1)
            for time in times[levels <= 0][:1].tolist():
                self._fall(time)

    def _fall(self, time: float) -> None:
        if all(alert.kind != FALL for alert in self.alerts):
            self._alert(time, FALL, f"fell to zero, and is shown at {FLOOR} (LEV 3.7.4)")

    def _trigger(self, time: float, underlying: float) -> None:
        cause = f"{self.terms.underlying} at {show(underlying)} is beyond {percent(self.terms.threshold or 0)}"
        if self.terms.on_threshold == "suspend":
            self.suspended = True
            self._alert(time, SUSPENSION, f"suspended, as {cause} (LEV 3.7.3)")
        else:
            self._triggered, self._observed = time, []
            self._alert(time, RESET, f"frozen for five minutes and then reset, as {cause} (LEV 3.7.4)")

    def _reset(self) -> None:
        observed, time, self._triggered = np.concatenate(self._observed), self._triggered or 0, None
        worst = observed.min(keepdims=True) if (self.terms.factor or 0) > 0 else observed.max(keepdims=True)
        self.resets.append(made := Reset(time, self.reference, worst.item(), self.financing, self.at(worst).item()))
        self.level, self.reference, self.financing = made.level, made.worst, 0.0
        gives = f"{self.terms.underlying} at {show(self.reference)} gives {show(self.level)}"
        self._note(Remark.RESET, f"reset at {clock(time):%H:%M:%S}: {gives} (LEV 3.7.4)")
        if self.level <= 0:
            self._fall(time + _OBSERVATION_SECONDS)

    def _alert(self, time: float, kind: str, text: str) -> None:
        self.alerts.append(Alert(time, kind, self.terms.index, text))

    def close(self, underlying: float, confirmed: Fraction | None) -> float:
        if self.is_undecided:
            self._reset()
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
