"""Intraday levels, replayed from recorded ticks (AEX 3.1)."""

from collections.abc import Collection
from datetime import date
from fractions import Fraction

import numpy as np
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.ticks import Trades, seconds
from indexledger.ledger.values.calendars import DAY
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import ZERO, Flags, Floats, Ints
from indexledger.projections.derived.paths import Path, Phase
from indexledger.projections.derived.series import Derivation
from indexledger.projections.replay.roots import stretch_on
from indexledger.projections.replay.true_ups import true_ups, with_true_ups
from indexledger.projections.stored.history import History
from indexledger.projections.stored.store import Store

INTERVAL = 15  # AEX 3.1.3
_OPENING_WAIT = 5 * 60  # AEX 3.1.1


class Intraday:
    def __init__(self, market: Market, store: Store) -> None:
        self._market, self._store = market, store

    def path(self, index: str, day: date) -> Path | None:
        """A series' levels through a day, or None if nothing that it rests on has a tick that day."""
        terms, first_day = self._market.facts.series[index].event, self._store.statuses[index].first_day
        if first_day is None or day <= first_day:
            return None
        if isinstance(terms, DerivedIndex):
            path = self.path(terms.underlying, day)
            return path and Derivation(terms, self._market, self._store).along(day, path)
        if not (trades := self._market.ticks.in_session(self._market.calendar(index).name, day)):
            return None
        return (
            self._price_index(terms, day, trades)
            if isinstance(terms, PriceIndex)
            else self._external(index, day, trades)
        )

    def _previous(self, index: str, day: date) -> float:
        before = self._market.calendar(index).before(day)
        history = self._store.history(index, before).between(before, before)
        if not history:
            raise Incalculable(f"{index} has no close on {before}, the trading day before")
        return float(history.level[0])

    def _grid(self, index: str, day: date) -> Floats:
        """The times of publication. The last is the close, whatever the interval leaves over."""
        opens, closes = map(seconds, self._market.facts.hours(self._market.calendar(index).name, day))
        return np.array([*range(opens, closes, INTERVAL), closes], np.float64)

    def _external(self, index: str, day: date, ticks: dict[str, Trades]) -> Path | None:
        if index not in ticks:
            return None
        trades, previous = ticks[index], self._previous(index, day)
        moments, known = _Moments(self._grid(index, day), [trades]), self._market.external.last(index, day - DAY)
        opening = known.value if known and known.day > self._market.calendar(index).before(day) else previous
        phases = _phases(moments.times, moments.published, trades.times[0])
        return Path(moments.times, moments.published, moments.last_known(trades, opening), phases, previous, History())

    def _price_index(self, terms: PriceIndex, day: date, ticks: dict[str, Trades]) -> Path | None:
        """A price index's path. Ruling: the previous close's exchange rates hold until the close."""
        pricing, previous = self._market.pricing(terms), self._previous(terms.index, day)
        stretch = stretch_on(self._market, self._store, terms.index, day)
        composition = stretch.valuation.composition
        trading = composition.members & ticks.keys()
        trades = {code: ticks[code] for code in trading if not self._market.closes.suspended(code, day)}
        if not trades:
            return None
        grid = self._grid(terms.index, day)
        moments = _Moments(grid, trades.values())
        times, published = moments.times, moments.published
        opening, value = pricing.valuer.at_open(composition, day), np.zeros(len(times))
        per_unit = opening.at(np.ones_like(opening.prices))[0]
        for code, weight in zip(composition.securities, per_unit, strict=True):
            price = float(pricing.prices.before_trading(code, day) or 0)
            value += (moments.last_known(trades[code], price) if code in trades else price) * weight

        cum = pricing.prices.calendar.before(day)
        worth = {
            code: holding.weighting
            * (pricing.prices.opening_price(code, day) or ZERO)
            * pricing.valuer.rate(code, cum, day)
            for code, holding in composition.items()
        }
        phases = _phases(times, published, _opening_time(trades, worth, terms.opening_threshold, grid[0]))
        for absorbed in self._absorbed(terms.index, cum, day):
            previous *= absorbed
        columns = stretch.levels, [previous], [stretch.divisor], stretch.income.gross / stretch.divisor
        root = History.of(
            stretch.days, *map(np.asarray, columns), stretch.income.net / stretch.divisor, notes=stretch.notes
        )
        root = with_true_ups(root, true_ups(self._market, self._store, terms.index, day, day))
        return Path(times, published, value / stretch.divisor, phases, previous, root)

    def _absorbed(self, index: str, cum: date, day: date) -> list[float]:
        absorptions = self._market.published.settlements.absorptions(index)
        return [float(fact.event.factor) for fact in absorptions if cum <= fact.event.after_close < day]


class _Moments:
    """Every publication time and every trade. Any trade can cause a reset, even one of several at an instant.

    Ruling: within an instant, the securities' first trades come together, then their second ones, and so on.
    """

    def __init__(self, grid: Floats, traded: Collection[Trades]) -> None:
        self._instants = np.unique(np.concatenate([grid, *(trades.times for trades in traded)]))
        counts = np.ones(len(self._instants), np.int64)
        for trades in traded:
            np.maximum.at(counts, self._instants.searchsorted(trades.times), trades.turns + 1)
        self._starts, self.times = counts.cumsum() - counts, self._instants.repeat(counts)
        self.published = np.isin(self.times, grid) & np.append(np.diff(self.times) > 0, True)

    def last_known(self, trades: Trades, before_any: float) -> Floats:
        places = self._starts[self._instants.searchsorted(trades.times)] + trades.turns
        known: Floats = np.append(before_any, trades.prices)[places.searchsorted(np.arange(len(self.times)), "right")]
        return known


def _opening_time(trades: dict[str, Trades], worth: dict[str, Fraction], threshold: Fraction, opens: float) -> float:
    """When all have traded or, five minutes in, enough of the previous close's value has (AEX 3.1.1)."""
    firsts = sorted((float(each.times[0]), code) for code, each in trades.items())
    all_traded = firsts[-1][0] if len(firsts) == len(worth) else np.inf
    wanting = threshold * sum(worth.values())
    for first, code in firsts:
        wanting -= worth[code]
        if wanting <= 0:
            return min(all_traded, max(first, opens + _OPENING_WAIT))
    return all_traded


def _phases(times: Floats, published: Flags, opens_at: float) -> Ints:
    """The official opening is the first level published once the index can open."""
    phases = np.full(len(times), int(Phase.PRE_OPENING))
    if len(candidates := np.flatnonzero(published & (times >= opens_at))):
        phases[candidates[0]], phases[candidates[0] + 1 :] = Phase.OPENING, Phase.LIVE
    return phases
