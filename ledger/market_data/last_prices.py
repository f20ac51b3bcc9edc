"""The last price of each of some names as a day goes on, and the trades that the tick policy holds back."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import frozen
from indexledger.ledger.market_data.ticks import Tape, clock
from indexledger.ledger.values.numbers import NOISE, Flags, Floats, Ints, exact, percent, show

HELD_BACK, RESET, SUSPENSION, FALL = "held back", "reset", "suspension", "floor"
_TURNS = 2**31


@frozen(order=True)
class Alert:
    """Something that is told at once. `time` is in seconds since midnight."""

    time: float
    kind: str
    subject: str
    text: str

    def __str__(self) -> str:
        return f"{self.subject}, {clock(self.time)}: {self.text}"


class Moments:
    """Numbers the moments of a stretch of time, in order. Even one of several trades at an instant can cause a reset.

    Ruling: within an instant, the names' first trades come together, then their second ones, and so on. A mark is last.
    """

    def __init__(self, tape: Tape, marks: Floats) -> None:
        self._instants = np.unique(np.concatenate([tape.times, marks]))
        self.marks = self.of(marks, _TURNS - 1)

    def of(self, times: Floats, turns: Ints | int) -> Ints:
        return self._instants.searchsorted(times) * _TURNS + turns

    def times(self, moments: Ints) -> Floats:
        return self._instants[moments // _TURNS]

    def are_marks(self, moments: Ints) -> Flags:
        return np.asarray(moments % _TURNS == _TURNS - 1)


class Counted(NamedTuple):
    """The trades of a stretch of time that count. `rows` are their places in the tape.

    `before` has each name's price as the stretch began.
    """

    rows: Ints
    moments: Ints
    columns: Ints
    prices: Floats
    before: Floats

    def of(self, columns: Ints) -> "Counted":
        """Those of some names, which are numbered afresh."""
        position = np.full(len(self.before), -1)
        position[columns] = np.arange(len(columns))
        rows = np.flatnonzero((own := position[self.columns]) >= 0)
        return Counted(self.rows[rows], self.moments[rows], own[rows], self.prices[rows], self.before[columns])

    def latest(self, moments: Ints) -> Ints:
        """For each moment and name, the number of its last trade, or -1."""
        latest = np.full((len(moments) + 1, len(self.before)), -1)
        np.maximum.at(latest, (moments.searchsorted(self.moments), self.columns), np.arange(len(self.prices)))
        return np.maximum.accumulate(latest[:-1])

    def prices_at(self, latest: Ints) -> Floats:
        return np.where(latest < 0, self.before, np.append(self.prices, 0)[latest])


class LastPrices:
    """Follows some names from their opening prices. Those that are `halted` keep theirs."""

    def __init__(
        self, opening: Mapping[str, float], jump: Fraction | None, halted: frozenset[str] = frozenset()
    ) -> None:
        self.names, self.prices = list(opening), np.array(list(opening.values()), np.float64)
        self.columns = {name: at for at, name in enumerate(opening)}
        self.traded, self.alerts = np.zeros(len(opening), bool), list[Alert]()
        self._open = {name: at for name, at in self.columns.items() if name not in halted}
        # For each name whose last trade was held back, whether that was above (1) or below (-1) its price.
        self._jump, self._held = jump, np.zeros(len(opening), np.int64)

    def take(self, tape: Tape, moments: Moments) -> Counted:
        """Moves on through some trades, which begin and end with a whole instant."""
        columns = np.array([self._open.get(name, -1) for name in tape.names], np.int64)[tape.name]
        rows = np.flatnonzero(columns >= 0)
        rows = rows[columns[rows].argsort(kind="stable")]
        if self._jump:
            rows = rows[self._counting(columns[rows], tape[rows], self._jump)]
        columns, times, prices, number = columns[rows], tape.times[rows], tape.prices[rows], np.arange(len(rows))
        first = (np.diff(columns, prepend=-1) != 0) | (np.diff(times, prepend=-1) != 0)
        at, before = moments.of(times, number - np.maximum.accumulate(number * first)), self.prices.copy()
        last = np.diff(columns, append=-1) != 0
        self.prices[columns[last]], self.traded[columns[last]] = prices[last], True
        order = at.argsort(kind="stable")
        return Counted(rows[order], at[order], columns[order], prices[order], before)

    def _counting(self, columns: Ints, trades: Tape, jump: Fraction) -> Flags:
        """Which trades count. They are in order of name, and only a name with a doubtful one is looked at closely."""
        before = np.where(np.diff(columns, prepend=-1) != 0, self.prices[columns], np.roll(trades.prices, 1))
        near = float(jump) - NOISE
        doubtful = (np.abs(trades.prices - before) > near * before) | (self._held[columns] != 0)
        counts = np.ones(len(columns), bool)
        for column in np.unique(columns[doubtful]).tolist():
            last, (start, stop) = self.prices.item(column), columns.searchsorted([column, column + 1]).tolist()
            for row, price in enumerate(trades.prices[start:stop].tolist(), start):
                beyond = abs(price - last) > near * last > 0 and abs(exact(price) / exact(last) - 1) > jump
                side = beyond * (1 if price > last else -1)
                if side in (0, self._held[column]):
                    last, self._held[column] = price, 0
                    continue
                counts[row], self._held[column] = False, side
                text = f"a trade at {show(price)} is held back, as it is more than {percent(jump)} from {show(last)}"
                self.alerts.append(Alert(trades.own.item(row), HELD_BACK, self.names[column], text))
        return counts
