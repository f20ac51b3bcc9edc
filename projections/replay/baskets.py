"""Price indices and external indices within a day: their levels at the last prices, and their official opening."""

from collections.abc import Sequence
from datetime import date
from itertools import compress

import numpy as np
from attrs import frozen
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.events.indices import ExternalIndex, PriceIndex
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.market_data.last_prices import LastPrices, Moments
from indexledger.ledger.market_data.moving_rates import Conversion, RatesAt
from indexledger.ledger.market_data.ticks import Tape
from indexledger.ledger.values.composition import Composition, Holding
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import NOISE, ONE, ZERO, Flags, Floats, Ints, total
from indexledger.projections.derived.paths import Path, Phase
from indexledger.projections.replay.roots import external_opening, stretch_on
from indexledger.projections.replay.true_ups import true_ups, with_true_ups
from indexledger.projections.stored.history import History
from indexledger.projections.stored.store import Store

_OPENING_WAIT = 5 * 60  # AEX 3.1.1
_CELLS = 2_000_000  # valued at a time


@frozen
class Basket:
    """What an index holds through a day. An external index holds one of itself, and has no `prices`.

    `previous` is the close that it carries on from, and `today` has the day's dividends.
    """

    terms: PriceIndex | ExternalIndex
    prices: AdjustedPrices | None
    composition: Composition
    divisor: float
    previous: float
    today: History

    @classmethod
    def of(cls, terms: PriceIndex | ExternalIndex, market: Market, store: Store, day: date) -> "Basket":
        name, cum = terms.index, market.calendar(terms.index).before(day)
        if not (history := store.history(name, cum).between(cum, cum)):
            raise Incalculable(f"{name} has no close on {cum}, the trading day before")
        previous = float(history.level[0])
        if isinstance(terms, ExternalIndex):
            return cls(terms, None, Composition.of({name: Holding(ONE)}), 1.0, previous, History())
        for fact in market.published.settlements.absorbed_between(name, cum, day):
            previous *= float(fact.event.factor)
        stretch = stretch_on(market, store, name, day)
        xd = (each / stretch.divisor for each in (stretch.income.gross, stretch.income.net))
        today = History.of(
            stretch.days, stretch.levels, *np.array([[previous], [stretch.divisor]]), *xd, notes=stretch.notes
        )
        today = with_true_ups(today, true_ups(market, store, name, day, day))
        return cls(terms, market.pricing(terms).prices, stretch.valuation.composition, stretch.divisor, previous, today)


class Baskets:
    """The baskets that see the same prices, side by side. Those that are `watched` are valued at every trade."""

    def __init__(self, baskets: Sequence[Basket], watched: set[str], market: Market, day: date, opens: float) -> None:
        self.baskets, self._opens, prices = baskets, opens, baskets[0].prices
        self._watched = [at for at, each in enumerate(baskets) if each.terms.index in watched]
        codes = sorted({code for each in baskets for code in each.composition.securities})
        if prices:
            opening = {code: float(prices.before_trading(code, day) or 0) for code in codes}
            halted = frozenset(code for code in codes if market.closes.suspended(code, day))
        else:
            opening = {
                each.terms.index: external_opening(market, each.terms.index, day, each.previous) for each in baskets
            }
            halted = frozenset()
        self.last = LastPrices(opening, market.ticks.jump(day), halted)
        currencies = {code: prices.currency(code, day) for code in codes} if prices else {}
        # One row a basket, filled up with holdings of nothing.
        shape, numbered = (len(baskets), max(len(each.composition) for each in baskets)), dict[Conversion, int]()
        self._columns, self._conversion = np.zeros((2, *shape), np.int64)
        self._weightings, self._divisors = np.zeros(shape), np.array([each.divisor for each in baskets])
        for row, each in enumerate(baskets):
            held, own = each.composition.securities, each.terms.currency
            self._columns[row, : len(held)] = [self.last.columns[code] for code in held]
            self._weightings[row, : len(held)] = each.composition.weightings
            pairs = ((currencies.get(code, own), own) for code in held)
            self._conversion[row, : len(held)] = [numbered.setdefault(pair, len(numbered)) for pair in pairs]
        self.conversions, self._opened = list(numbered), np.zeros(len(baskets), bool)
        # What the official opening is measured in: the values at the previous close, as the night left them.
        cum = market.calendar(baskets[0].terms.index).before(day)
        self._closes = [(prices.opening_price(code, day) or ZERO) if prices else ONE for code in codes]
        self._fixings = [market.rates.exact(*pair, CLOSING, cum) for pair in numbered]
        closes, fixings = (np.array(each, np.float64) for each in (self._closes, self._fixings))
        self._worth = self._weightings * closes[self._columns] * fixings[self._conversion]
        self._thresholds = [getattr(each.terms, "opening_threshold", ONE) for each in baskets]
        self._roughly = np.array(self._thresholds, np.float64)

    def has_traded(self, row: int) -> bool:
        return bool(self.last.traded[self._columns[row, self._weightings[row] > 0]].any())

    def take(self, tape: Tape, moments: Moments, rates: RatesAt, rate_moves: Ints) -> dict[str, Path]:
        """Moves on through some trades and marks. `rate_moves` are the moments at which an exchange rate ticks."""
        traded, counted, marks = self.last.traded.copy(), self.last.take(tape, moments), moments.marks
        latest, times, every = counted.latest(marks), moments.times(marks), np.ones(len(marks), bool)
        levels = self._levels(counted.prices_at(latest), self._columns, slice(None), rates, marks)
        phases = self._phases(traded | (latest >= 0), times)
        paths = {
            each.terms.index: Path(marks, times, every, own, status)
            for each, own, status in zip(self.baskets, levels.T, phases.T, strict=True)
        }
        for row in self._watched:
            count = len(self.baskets[row].composition)
            own = counted.of(self._columns[row, :count])
            at = np.unique(np.concatenate([own.moments, rate_moves, marks]))
            level = self._levels(own.prices_at(own.latest(at)), np.arange(count)[None], slice(row, row + 1), rates, at)
            status, marked = np.zeros(len(at), np.int64), moments.are_marks(at)
            status[marked] = phases[:, row]
            paths[self.baskets[row].terms.index] = Path(at, moments.times(at), marked, level[:, 0], status)
        return paths

    def _levels(self, prices: Floats, columns: Ints, rows: slice, rates: RatesAt, at: Ints) -> Floats:
        """The level of some baskets at each moment, summed in the order of their securities (CALC 4.2)."""
        weightings, conversion = self._weightings[rows, : columns.shape[1]], self._conversion[rows, : columns.shape[1]]
        moving = np.column_stack([rates(each, at) for each in self.conversions])
        values, step = np.empty((len(at), len(columns))), max(_CELLS // columns.size, 1)
        for part in (slice(start, start + step) for start in range(0, len(at), step)):
            still = (moving[part] == moving[part][0]).all()
            per_unit = weightings * (moving[part][:1] if still else moving[part])[:, conversion]
            values[part] = total(prices[part][:, columns] * per_unit)
        return np.asarray(values / self._divisors[rows])

    def _phases(self, traded: Flags, times: Floats) -> Ints:
        """The opening is the first mark at which all have traded or, five minutes in, enough has (AEX 3.1.1)."""
        phases, waiting = np.full((len(times), len(self.baskets)), int(Phase.LIVE)), np.flatnonzero(~self._opened)
        for at, time in enumerate(times.tolist()):
            if not len(waiting):
                break
            have = traded[at][self._columns[waiting]] | (self._weightings[waiting] == 0)
            opens = have.all(axis=1)
            if time >= self._opens + _OPENING_WAIT:
                opens |= self._are_enough(waiting, have)
            phases[at, waiting] = np.where(opens, Phase.OPENING, Phase.PRE_OPENING)
            self._opened[waiting[opens]], waiting = True, waiting[~opens]
        return phases

    def _are_enough(self, rows: Ints, traded: Flags) -> Flags:
        worth = self._worth[rows]
        beyond = (worth * traded).sum(axis=1) / worth.sum(axis=1) - self._roughly[rows]
        enough: Flags = beyond >= 0
        for at in np.flatnonzero(np.abs(beyond) < NOISE).tolist():  # too near for doubles to tell
            row = rows[at]
            cells = zip(self.baskets[row].composition.items(), self._columns[row], self._conversion[row], strict=False)
            exact = [held.weighting * self._closes[column] * self._fixings[pair] for (_, held), column, pair in cells]
            enough[at] = sum(compress(exact, traded[at])) >= self._thresholds[row] * sum(exact)
        return enough
