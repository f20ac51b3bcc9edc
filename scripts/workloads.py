"""Seeded, made-up markets for the benchmark."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import exchange_calendars
import numpy as np
import pandas

from indexledger import Ledger

Event = dict[str, Any]
SPARE_DAYS = 8  # to import one by one afterwards
INDEX, WITHHELD = "I0000", 0.15


@dataclass
class Workload:
    """Counts of dividends and other actions are for 5,000 days, and shrink with the history."""

    securities: int
    indices: int
    size: int
    days: int = 5_000
    dividends: int = 0
    actions: int = 0
    end: str = "2024-09-30"  # late in a quarter, where a new day costs most

    @cached_property
    def calendar(self) -> list[date]:
        sessions = exchange_calendars.get_calendar("XPAR", start="2000-01-01", end=self.end).sessions
        return list(sessions.date[-self.days - SPARE_DAYS :])

    @cached_property
    def codes(self) -> list[str]:
        return [f"S{number:04}" for number in range(self.securities)]

    @cached_property
    def review_rows(self) -> list[int]:
        """Each quarter's first trading day, at whose close the peer rebalances."""
        quarters = [(day.year, (day.month - 1) // 3) for day in self.calendar[: self.days]]
        return [row for row in range(1, self.days) if quarters[row] != quarters[row - 1]]

    @cached_property
    def market(self) -> tuple[np.ndarray, list[Event]]:
        """Closes, and the actions that they show."""
        dice, shape = np.random.default_rng(1), (len(self.calendar), self.securities)
        closes = dice.uniform(50, 200, self.securities) * np.exp(np.cumsum(dice.normal(2e-4, 0.012, shape), axis=0))
        actions, dividends = (count * self.days // 5_000 for count in (self.actions, self.dividends))
        cells = dice.choice((self.days - 1) * self.securities, actions + dividends, replace=False) + self.securities
        events = []
        for number, cell in sorted(enumerate(cells.tolist()), key=lambda pair: pair[1]):
            row, column = divmod(cell, self.securities)
            price = closes[row - 1, column]
            kinds = [
                ({"type": "split", "new": 2, "old": 1}, 1 / 2),
                ({"type": "bonus_issue", "new": 1, "held": 10}, 10 / 11),
                ({"type": "special_dividend", "amount": round(price * 0.05, 4)}, 0.95),
                ({"type": "rights_issue", "new": 1, "held": 4, "price": round(price * 0.75, 4)}, 0.95),
            ]
            terms, factor = (
                kinds[number % 4] if number < actions else ({"type": "dividend", "amount": round(price * 0.01, 4)}, 1)
            )
            events.append({**terms, "security": self.codes[column], "ex_date": self.calendar[row]})
            if factor != 1:
                closes[row:, column] *= factor
        return closes.round(4), events

    @cached_property
    def shares(self) -> np.ndarray:
        """For the base date, and then for each review."""
        dice, shape = np.random.default_rng(2), (len(self.review_rows) + 1, self.securities)
        return (
            dice.uniform(1e7, 1e9, self.securities) * np.exp(np.cumsum(dice.normal(0, 0.02, shape), axis=0))
        ).astype(int)

    def index_events(self, number: int) -> Iterator[Event]:
        dice, index = np.random.default_rng(number), f"I{number:04}"
        held = dice.choice(self.securities, self.size, replace=False)
        for review, row in enumerate([0, *self.review_rows]):
            if self.size < self.securities and (joiner := dice.integers(self.securities)) not in held:
                held[dice.integers(self.size)] = joiner
            lines = [
                {"security": self.codes[at], "shares": count}
                for at, count in zip(held, self.shares[review, held].tolist(), strict=True)
            ]
            base = {"type": "index", "rulebook": "aex", "currency": "EUR", "calendar": "XPAR", "base_level": 1000}
            when = (
                {"type": "review", "after_close": self.calendar[row]}
                if row
                else {**base, "base_date": self.calendar[0]}
            )
            yield {**when, "index": index, "constituents": lines}
        for kind in ("gross", "net") if self.dividends else ():
            yield {
                "type": "derived_index",
                "index": f"{index}{kind[0].upper()}R",
                "kind": f"{kind}_return",
                "underlying": index,
            }

    def make_busy(self, location: str, dividends: int) -> None:
        """Adds dividends in the next three months, and a pending review for every index."""
        dice, last = np.random.default_rng(3), self.calendar[-1]
        sessions = exchange_calendars.get_calendar("XPAR", start=last, end=last + timedelta(75)).sessions.date[1:]
        payers, days = dice.choice(self.securities, dividends, replace=False), dice.choice(sessions, dividends)
        amounts = (self.market[0][-1, payers] * 0.01).round(4).tolist()
        paid = [
            {"type": "dividend", "security": self.codes[at], "ex_date": day, "amount": amount}
            for at, day, amount in zip(payers, days, amounts, strict=True)
        ]
        ledger, reviews = Ledger(location, actor="benchmark"), []
        for index in (f"I{number:04}" for number in range(self.indices)):
            held = ledger.index(index).composition.items()
            lines = [{"security": code, "shares": int(each.shares * dice.uniform(0.98, 1.02))} for code, each in held]
            reviews.append({"type": "review", "index": index, "after_close": sessions[10], "constituents": lines})
        ledger.append(paid, reviews)

    def with_own_book(self, location: str | Path, closes: Path) -> None:
        """A family that picks a capped hundred by size, among the liquid ones, each quarter."""
        ledger = replace(self, indices=0).declare(location)
        dated = [self.calendar[row] for row in (0, *self.review_rows)]
        ledger.append(
            {"type": "rulebook", "rulebook": "top", "count": 100, "buffer": 10, "weighting": "free_float", "cap": "2%"}
            | {"screens": [{"figure": "turnover_60", "at_least": 10**6}]},
            {"type": "index", "index": "TOP", "rulebook": "top", "currency": "EUR", "calendar": "XPAR"}
            | {"base_date": self.calendar[0], "base_level": 1000},
            {"type": "family", "family": "TOP", "rulebook": "top", "indices": ["TOP"]},
            [
                {"type": "company_data", "security": code, "date": day, "listed_shares": count, "free_float": 0.8}
                for day, counts in zip(dated, self.shares.tolist(), strict=True)
                for code, count in zip(self.codes, counts, strict=True)
            ],
        )
        self.frame(slice(self.days)).assign(volume=50_000).to_csv(closes, index=False)
        ledger.import_prices(closes)

    def frame(self, rows: slice) -> pandas.DataFrame:
        days = [str(day) for day in self.calendar[rows]]
        columns = {"date": np.repeat(days, self.securities), "security": self.codes * len(days)}
        return pandas.DataFrame({**columns, "close": self.market[0][rows].ravel()})

    def add_leveraged(self, location: str, count: int) -> None:
        """Adds indices that can reset, and so are calculated at every trade."""
        ledger, base_date = Ledger(location, actor="benchmark"), self.calendar[self.days - 20]
        terms = {"type": "derived_index", "kind": "leverage", "factor": 3, "interest": "RATE", "threshold": "85%"}
        events = [
            terms | {"index": f"L{at:02}", "underlying": f"I{at:04}NR", "base_date": base_date} for at in range(count)
        ]
        rates = pandas.DataFrame([{"date": self.calendar[self.days - 21], "name": "RATE", "rate": 3}])
        ledger.import_rates(rates, reason="benchmark")
        ledger.append(events, reason="benchmark")

    def trades(self, hour: int, count: int, lasting: int = 3_600) -> pandas.DataFrame:
        """Trades of the day after the last closes, from an hour on."""
        dice = np.random.default_rng(hour)
        since = np.sort(dice.integers(0, lasting * 1_000, count)) + hour * 3_600_000
        times = np.datetime64(self.calendar[self.days], "ms") + since
        column = dice.integers(self.securities, size=count)
        prices = (self.market[0][self.days, column] * np.exp(dice.normal(0, 0.001, count))).round(4)
        return pandas.DataFrame({"time": times.astype(str), "security": np.array(self.codes)[column], "price": prices})

    def write_closes(self, path: Path, rows: slice) -> Path:
        self.frame(rows).to_csv(path, index=False)
        return path

    def declare(self, location: str | Path) -> Ledger:
        """Everything but the closes."""
        ledger = Ledger.init(location, actor="benchmark")
        ledger.append(
            [{"type": "security", "security": code, "currency": "EUR", "country": "NL"} for code in self.codes]
        )
        ledger.append(
            {"type": "withholding_rate", "country": "NL", "date": "2000-01-01", "rate": WITHHELD}, self.market[1]
        )
        for first in range(0, self.indices, 100):
            ledger.append(
                [
                    event
                    for number in range(first, min(first + 100, self.indices))
                    for event in self.index_events(number)
                ]
            )
        return ledger

    def fill(self, location: str, closes: str | Path, publish: bool) -> None:
        ledger = self.declare(location)
        ledger.import_prices(self.write_closes(Path(closes), slice(self.days)))
        Path(closes).unlink()
        if publish:
            ledger.close(through=self.calendar[self.days - 1])


A = Workload(securities=500, indices=1, size=500, end="2024-10-14")
B = replace(A, dividends=20_000, actions=1_000)
C = Workload(securities=2_000, indices=1_000, size=50, dividends=80_000, actions=4_000)
D = Workload(securities=1_000, indices=1, size=100, days=2_700, dividends=40_000, actions=2_000)
R = replace(A, dividends=20_000)
LONG = Workload(securities=500, indices=4, size=50, dividends=100_000, actions=1_000)
