"""The levels that go out at each mark."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from functools import cached_property
from hashlib import sha256
from itertools import compress

import numpy as np
from attrs import frozen
from indexledger.ledger.events.derived import FLOOR
from indexledger.ledger.events.market import Mark
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.last_prices import Alert
from indexledger.ledger.market_data.ticks import Tape
from indexledger.ledger.source import Fact
from indexledger.ledger.values.numbers import Floats, Ints
from indexledger.ledger.values.rounding import rounded
from indexledger.projections.replay.intraday import trading_days
from indexledger.projections.stored.store import Store


@frozen(slots=False, eq=False)
class Bulletin:
    """What goes out at one mark. A series' `decimals` are NaN if its level is not rounded."""

    time: float
    names: tuple[str, ...]
    levels: Floats
    phases: Ints
    decimals: Floats

    @cached_property
    def digest(self) -> str:
        figures = self.levels.astype("<f8").tobytes() + self.phases.astype("i1").tobytes()
        return sha256("\n".join(self.names).encode() + b"\n" + figures).hexdigest()[:32]


class Bulletins:
    """Makes the bulletins of some series. Those `beside` them are followed too, and do not go out."""

    def __init__(
        self, market: Market, store: Store, series: Sequence[str], day: date, beside: Collection[str] = ()
    ) -> None:
        self.days = trading_days(market, store, list(dict.fromkeys([*series, *beside])), day)
        self.stopped = {name: why for each in self.days.values() for name, why in each.stopped.items()}
        self.series = tuple(name for name in series if name not in self.stopped)
        roundings = [market.precision.rounding(name, day) for name in self.series]
        self._decimals = np.array([each.decimals for each in roundings], np.float64)
        self._has_floor = np.array([each.leveraged for each in roundings], bool)
        position = {name: at for at, name in enumerate(self.series)}
        self._places = [
            np.array([position.get(name, -1) for name in each.names], np.int64) for each in self.days.values()
        ]
        served = (
            each.marks for each, places in zip(self.days.values(), self._places, strict=True) if (places >= 0).any()
        )
        self.times = np.unique(np.concatenate([[], *served]))

    def add(self, marks: Sequence[Mark]) -> None:
        """Takes the trades of marks that the ledger did not hold at the start."""
        for calendar, each in self.days.items():
            each.add(Tape.of([mark for mark in marks if calendar not in mark.elsewhere]))

    def advance(self, until: float, since: float = 0) -> list[Bulletin]:
        """Moves on to a time, and gives the bulletins of the marks on the way from `since`."""
        steps = [each.advance(until) for each in self.days.values()]
        times = np.intersect1d(np.concatenate([[], *(each.times[each.times >= since] for each in steps)]), self.times)
        # One column more, for the series that do not go out.
        levels = np.zeros((len(times), len(self.series) + 1))
        phases = np.full(levels.shape, -1, np.int8)
        for step, places in zip(steps, self._places, strict=True):
            _, rows, own = np.intersect1d(times, step.times, return_indices=True)
            levels[rows[:, None], places], phases[rows[:, None], places] = step.levels[own], step.phases[own]
        return [self._bulletin(*each) for each in zip(times.tolist(), levels[:, :-1], phases[:, :-1], strict=True)]

    def _bulletin(self, time: float, levels: Floats, phases: Ints) -> Bulletin:
        decimals, names = self._decimals, self.series
        if (floored := self._has_floor & (levels == FLOOR)).any():
            decimals = np.where(floored, np.nan, decimals)
        if not (due := phases >= 0).all():  # markets' hours differ
            names, levels, phases, decimals = tuple(compress(names, due)), levels[due], phases[due], decimals[due]
        return Bulletin(time, names, rounded(levels, decimals), phases, decimals)

    @property
    def alerts(self) -> list[Alert]:
        return sorted({alert for each in self.days.values() for alert in each.alerts})


def sent_series(marks: Sequence[Fact[Mark]]) -> Iterator[tuple[Fact[Mark], tuple[str, ...]]]:
    """Each of a day's marks, with the series that were being served."""
    serving: dict[str, tuple[str, ...]] = {}
    for fact in marks:
        mark = fact.event
        before = next((serving[each] for each in mark.calendars if each in serving), ())
        serving |= dict.fromkeys(mark.calendars, before if mark.series is None else mark.series)
        yield fact, serving[mark.calendars[0]]
