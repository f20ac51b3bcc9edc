"""The levels that go out at each mark, and the same again from the journal."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from functools import cached_property
from hashlib import sha256
from itertools import compress, groupby

import numpy as np
from attrs import Factory, define, frozen
from indexledger.ledger.events.derived import FLOOR
from indexledger.ledger.events.market import Mark
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.last_prices import Alert
from indexledger.ledger.market_data.ticks import Tape, seconds
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.numbers import Floats, Ints
from indexledger.ledger.values.rounding import rounded
from indexledger.projections.replay import scope
from indexledger.projections.replay.intraday import trading_days
from indexledger.projections.replay.progress import Progress
from indexledger.projections.replay.projector import Projector
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.store import Store
from indexledger.projections.stored.trial import TrialStore

_FIRST_EDITION = 3  # that sent marks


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


def as_sent(
    register: Register, store: Store, through: int, marks: Sequence[Fact[Mark]], wanted: Collection[int]
) -> Iterator[tuple[Fact[Mark], Bulletin | None]]:
    """Calculates the `wanted` marks of a day again, each from what was known then. `store` is of entry `through`.

    A bulletin is None if today's calculation has no such mark.
    """
    asked = [(fact, series) for fact, series in sent_series(marks) if fact.event.time and fact.seq in wanted]
    asked.sort(key=lambda each: each[0].event.calendars)
    for (_, known, series), run in groupby(asked, lambda each: (each[0].event.calendars, each[0].event.known, each[1])):
        facts = [fact for fact, _ in run]
        day, times = facts[0].event.date, [seconds(fact.event.time) for fact in facts if fact.event.time]
        market, results = _as_known(register, store, known, through, day)
        bulletins = Bulletins(market, results, [name for name in series if name in market.facts.series], day)
        bulletins.add([fact.event for fact in marks if known < fact.seq <= facts[-1].seq])
        found = {each.time: each for each in bulletins.advance(times[-1], times[0])}
        yield from ((fact, found.get(time)) for fact, time in zip(facts, times, strict=True))


@define
class MarkProof:
    """How many marks have held, those whose digest is missed, and those of which an older edition is the cause."""

    held: int = 0
    missed: list[Fact[Mark]] = Factory(list)
    older: list[Fact[Mark]] = Factory(list)


def prove_marks(register: Register, after: int, through: int, progress: Progress) -> MarkProof:
    """Calculates the marks between two entries again, a day at a time, and compares their digests."""
    proof, days = MarkProof(), register.days_of(Mark.TYPE, after, through)
    for done, day in enumerate(days):
        progress("Checking marks", done, len(days))
        own = Register(register.connection, checked=bool(register.check))  # which lets go of the day's trades
        marks, store = Market(Facts(own.at(through))).ticks.marks(day), Store(own.connection, checked=bool(own.check))
        wanted = {fact.seq for fact in marks if fact.seq > after}
        for fact, bulletin in as_sent(own, store, own.head(), marks, wanted):
            if fact.event.edition > EDITION:
                cause = f"entry {fact.seq} is of edition {fact.event.edition} of the calculation"
                raise Refused(f"{cause}; upgrade indexledger to verify it", code="newer_version")
            if bulletin and bulletin.digest == fact.event.digest:
                proof.held += 1
            else:
                (proof.older if _FIRST_EDITION <= fact.event.edition < EDITION else proof.missed).append(fact)
    progress("Checking marks", len(days), len(days))
    return proof


def _as_known(register: Register, store: Store, known: int, through: int, day: date) -> tuple[Market, Store]:
    """The facts at an earlier entry, and their results before a day."""
    market, trial = Market(Facts(register.at(known))), TrialStore(store)
    trial.keep_only(market.facts.series)
    undone = [each.undone() for each in register.changes(known, through, day - DAY).values()]
    starts = {name: first for name, first in scope.starts(undone, market, trial).items() if first <= day}
    # A close of any later day can have brought a series up to the eve.
    ends = ((name, status.last_day or EARLIEST) for name, status in trial.statuses.items())
    short = {name: day for name, last in ends if len(market.calendar(name).between(last + DAY, day - DAY))}
    new = dict.fromkeys(market.facts.series.keys() - trial.statuses.keys(), EARLIEST)
    Projector(market, trial).run(short | starts | new)
    return market, trial
