"""The one calculation of levels within a day (AEX 3.1). The replay, the daily resets and `live` all move it on."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.last_prices import Alert, Moments
from indexledger.ledger.market_data.moving_rates import MovingRates
from indexledger.ledger.market_data.ticks import Tape, seconds
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import Floats, Ints
from indexledger.projections.derived.chaining import Follower
from indexledger.projections.derived.paths import Path
from indexledger.projections.derived.series import Derivation
from indexledger.projections.replay.baskets import Basket, Baskets
from indexledger.projections.stored.store import Store

INTERVAL = 15  # AEX 3.1.3
_TRADES_AT_A_TIME = 10_000
_NO_RATE = np.ones(1)


class AtMarks(NamedTuple):
    """One row for each of `times`, and one column a series."""

    times: Floats
    levels: Floats
    phases: Ints


class TradingDay:
    """Some series of one calendar through a day, from the trades that the ledger holds and any that are added.

    It needs the ledger only to begin. However the trades are cut into batches, the levels have the same bits.
    `names` are the series that can be calculated, and `stopped` says why not for each of the others.
    Those that are `watched`, and all that a reset depends on, are calculated at every trade.
    """

    def __init__(
        self, market: Market, store: Store, names: Sequence[str], day: date, watched: Collection[str] = ()
    ) -> None:
        facts, calendar = market.facts, market.calendar(names[0])
        self._hours = opens, closes = tuple(map(seconds, facts.hours(calendar.name, day)))
        self.marks = np.append(np.arange(opens, closes, INTERVAL), closes)  # the last may come sooner
        self.time, self.stopped = -np.inf, dict[str, str]()
        self._baskets: dict[str, Basket] = {}
        self._followers: dict[str, tuple[str, Follower]] = {}
        self._begin(market, store, names, day)
        self.names = [name for name in names if name not in self.stopped]
        self.sessions = [each.session for _, each in self._followers.values() if each.session]
        resetting = (session.terms.index for session in self.sessions if session.terms.threshold)
        self._watched = {terms.index for name in (*watched, *resetting) for terms in facts.lineage(name)}
        alike = defaultdict(list)
        for basket in self._baskets.values():
            alike[basket.prices].append(basket)
        self._groups = [Baskets(group, self._watched, market, day, opens) for group in alike.values()]
        conversions = {each.conversion for _, each in self._followers.values() if each.conversion}
        conversions.update(*(group.conversions for group in self._groups))
        self._rates = MovingRates(market.rates, sorted(conversions), calendar.before(day), market.ticks.jump(day))
        self.pending = Tape.of([])
        self.add(market.ticks.on(day, calendar.name))

    def _begin(self, market: Market, store: Store, names: Sequence[str], day: date) -> None:
        facts, cum = market.facts, market.calendar(names[0]).before(day)
        needed = {terms.index: terms for name in names for terms in reversed(facts.lineage(name))}
        store.load(needed, cum)
        store.checkpoints([name for name, terms in needed.items() if not isinstance(terms, DerivedIndex)], cum)
        previous: dict[str, float] = {}
        for name, terms in needed.items():
            try:
                if not isinstance(terms, DerivedIndex):
                    self._baskets[name] = Basket.of(facts.root(name), market, store, day)
                    previous[name] = self._baskets[name].previous
                elif terms.underlying in self.stopped:
                    self.stopped[name] = self.stopped[terms.underlying]
                else:
                    today = self._baskets[facts.root(name).index].today
                    follower = Derivation(terms, market, store).within_day(day, previous[terms.underlying], today)
                    self._followers[name], previous[name] = (terms.underlying, follower), follower.previous
            except Incalculable as problem:
                self.stopped[name] = str(problem)
        self.previous = previous

    def add(self, tape: Tape) -> None:
        """Takes trades that count after the time that has been reached."""
        self.pending = Tape.joined([self.pending, tape.within(*self._hours)]).in_order()

    def advance(self, until: float = np.inf) -> AtMarks:
        """Moves on to a time, and gives the levels at the marks on the way."""
        none = 0, len(self.names)
        times, levels, phases = [np.empty(0)], [np.empty(none)], [np.empty(none, np.int8)]
        for paths in self.steps(until) if self.names else ():
            marked = [paths[name].at_marks() if name in self._watched else paths[name] for name in self.names]
            times.append(marked[0].times)
            levels.append(np.array([each.levels for each in marked]).T)
            phases.append(np.array([each.phases for each in marked], np.int8).T)
        return AtMarks(np.concatenate(times), np.concatenate(levels), np.concatenate(phases))

    def steps(self, until: float = np.inf) -> Iterator[dict[str, Path]]:
        """Moves on to a time, in stretches that end with a whole instant. Gives each series' path through each."""
        while self.time < until:
            crowded = self.pending.times[_TRADES_AT_A_TIME : _TRADES_AT_A_TIME + 1].tolist()
            end = min([until, *crowded])
            count = int(self.pending.times.searchsorted(end, "right"))
            marks = self.marks[slice(*self.marks.searchsorted([self.time, end], "right"))]
            tape, self.pending, self.time = self.pending[:count], self.pending[count:], end
            if len(tape) or len(marks):
                yield self._step(tape, Moments(tape, marks))

    def _step(self, tape: Tape, moments: Moments) -> dict[str, Path]:
        (rates, rate_moves), paths = self._rates.take(tape, moments), dict[str, Path]()
        for group in self._groups:
            paths |= group.take(tape, moments, rates, rate_moves)
        for name, (underlying, follower) in self._followers.items():
            path = paths[underlying]
            if underlying in self._watched and name not in self._watched:
                path = path.at_marks()
            paths[name] = follower.follow(
                path, rates(follower.conversion, path.moments) if follower.conversion else _NO_RATE
            )
        return paths

    @property
    def alerts(self) -> list[Alert]:
        """All so far, each once."""
        lists = [self._rates.pairs.alerts, *(g.last.alerts for g in self._groups), *(s.alerts for s in self.sessions)]
        return sorted({alert for each in lists for alert in each})

    def traded(self) -> set[str]:
        """The price indices and external indices of which a trade has counted so far."""
        rows = ((group, row, each) for group in self._groups for row, each in enumerate(group.baskets))
        return {each.terms.index for group, row, each in rows if group.has_traded(row)}

    @property
    def rates_have_moved(self) -> bool:
        return bool(self._rates.pairs.traded.any())


def trading_days(market: Market, store: Store, names: Sequence[str], day: date) -> dict[str, TradingDay]:
    """By calendar, the day of some series."""
    by_calendar = defaultdict(list)
    for name in names:
        by_calendar[market.calendar(name).name].append(name)
    return {calendar: TradingDay(market, store, own, day) for calendar, own in by_calendar.items()}


def paths_of(market: Market, store: Store, index: str, day: date) -> list[Path]:
    """A series' levels at every trade, for a close that rests on them. There are none on a day without its ticks."""
    first_day = store.statuses[index].first_day
    if first_day is None or day <= first_day or not market.ticks.entries(day):
        return []
    replay = TradingDay(market, store, [index], day, [index])
    if index in replay.stopped:
        raise Incalculable(replay.stopped[index])
    paths = [step[index] for step in replay.steps()]
    return paths if replay.traded() or replay.rates_have_moved else []
