"""A day's recorded trades."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

import numpy as np
from attrs import frozen
from indexledger.ledger.events.market import Ticks
from indexledger.ledger.facts import Source
from indexledger.ledger.values.numbers import Floats


@frozen
class Trades:
    """In the order of time, in seconds since midnight. Trades at one instant keep the order of their file."""

    times: Floats
    prices: Floats

    def at(self, time: float) -> list[float]:
        return list(self.prices[self.times.searchsorted(time) : self.times.searchsorted(time, "right")])

    def last_known(self, times: Floats, before_any: float) -> Floats:
        return np.concatenate([[before_any], self.prices])[self.times.searchsorted(times, "right")]


def _by_name(ticks: Ticks) -> Iterator[tuple[str, Trades]]:
    times, positions, prices = ticks.values[np.lexsort((ticks.values[:, 0], ticks.values[:, 1]))].T
    edges = positions.searchsorted(np.arange(len(ticks.names) + 1))
    for name, start, stop in zip(ticks.names, edges[:-1], edges[1:], strict=True):
        yield name, Trades(times[start:stop], prices[start:stop])


class TickHistory:
    def __init__(self, source: Source) -> None:
        self._source = source

    @cached_property
    def _span(self) -> tuple[date, date] | None:
        return self._source.span(Ticks.TYPE)

    def on(self, day: date) -> dict[str, Trades]:
        trades: dict[str, Trades] = {}
        if self._span and self._span[0] <= day <= self._span[1]:
            for fact in self._source.select(Ticks.TYPE, day, day, None):
                trades = merged(trades, fact.event)
        return trades


def merged(trades: dict[str, Trades], ticks: Ticks) -> dict[str, Trades]:
    """A later entry replaces an earlier one's trades in the same security at the same instant."""
    trades = dict(trades)
    for name, new in _by_name(ticks):
        old = trades.get(name, Trades(np.empty(0), np.empty(0)))
        kept = ~np.isin(old.times, new.times)
        times, prices = (
            np.concatenate([old.times[kept], new.times]),
            np.concatenate([old.prices[kept], new.prices]),
        )
        order = times.argsort(kind="stable")
        trades[name] = Trades(times[order], prices[order])
    return trades
