"""A day's recorded trades."""

from collections.abc import Iterator
from datetime import date, time
from functools import cached_property, lru_cache

import numpy as np
from attrs import frozen
from indexledger.ledger.events.market import Ticks
from indexledger.ledger.facts import Facts
from indexledger.ledger.values.numbers import Floats, Ints


@frozen
class Trades:
    """One name's trades, with times in seconds since midnight. Trades at one instant keep the order of their file."""

    times: Floats
    prices: Floats

    def at(self, moment: float) -> list[float]:
        return list(self.prices[self.times.searchsorted(moment) : self.times.searchsorted(moment, "right")])

    def within(self, opens: float, closes: float) -> "Trades":
        rows = slice(self.times.searchsorted(opens), self.times.searchsorted(closes, "right"))
        return Trades(self.times[rows], self.prices[rows])

    @property
    def turns(self) -> Ints:
        """For each trade, how many of the same instant come before it."""
        return np.arange(len(self.times)) - self.times.searchsorted(self.times)


def _by_name(ticks: Ticks) -> Iterator[tuple[str, Trades]]:
    times, positions, prices = ticks.values[np.lexsort((ticks.values[:, 0], ticks.values[:, 1]))].T
    edges = positions.searchsorted(np.arange(len(ticks.names) + 1))
    for name, start, stop in zip(ticks.names, edges[:-1], edges[1:], strict=True):
        yield name, Trades(times[start:stop], prices[start:stop])


def seconds(clock: time) -> int:
    return clock.hour * 3600 + clock.minute * 60 + clock.second


class TickHistory:
    def __init__(self, facts: Facts) -> None:
        self._facts, self._source = facts, facts.source
        self.on = lru_cache(maxsize=1)(self._on)  # every index asks for the same day

    @cached_property
    def _span(self) -> tuple[date, date] | None:
        return self._source.span(Ticks.TYPE)

    def days(self, first: date, last: date) -> list[date]:
        """The days of a period that have any ticks."""
        if not self._span or last < self._span[0] or first > self._span[1]:
            return []
        return sorted({fact.event.date for fact in self._source.select(Ticks.TYPE, first, last, None)})

    def in_session(self, calendar: str, day: date) -> dict[str, Trades]:
        """The trades that count. Those outside the day's hours are kept but disregarded (AEX 3.1.3, LEV 4.2)."""
        if not (recorded := self.on(day)):
            return {}
        opens, closes = map(seconds, self._facts.hours(calendar, day))
        inside = {name: trades.within(opens, closes) for name, trades in recorded.items()}
        return {name: trades for name, trades in inside.items() if len(trades.times)}

    def _on(self, day: date) -> dict[str, Trades]:
        trades: dict[str, Trades] = {}
        if self._span and self._span[0] <= day <= self._span[1]:
            for fact in self._source.select(Ticks.TYPE, day, day, None):
                trades = merged(trades, fact.event)
        return trades


def merged(trades: dict[str, Trades], ticks: Ticks) -> dict[str, Trades]:
    """Adds an entry's ticks to earlier trades. They replace the trades of the same security at the same instant."""
    trades = dict(trades)
    for name, new in _by_name(ticks):
        old = trades.get(name, Trades(np.empty(0), np.empty(0)))
        kept = ~np.isin(old.times, new.times)
        times, prices = (np.concatenate([old.times[kept], new.times]), np.concatenate([old.prices[kept], new.prices]))
        order = times.argsort(kind="stable")
        trades[name] = Trades(times[order], prices[order])
    return trades
