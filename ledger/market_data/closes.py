"""The closes that count: those dated in a suspension are kept but disregarded (AEX 6.2.3)."""

import math
from collections import Counter
from collections.abc import Iterable
from datetime import date
from functools import cached_property
from itertools import groupby

import numpy as np
from indexledger.ledger.events.actions import Resumption, Suspension, TradingStatus
from indexledger.ledger.events.market import Prices
from indexledger.ledger.facts import Facts, by_subject
from indexledger.ledger.market_data.quotes import Block, Quotes
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY, LATEST, quarter_of
from indexledger.ledger.values.columns import Columns
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.numbers import Floats, Ints
from indexledger.ledger.values.weightings import Weightings

STILL_SUSPENDED = LATEST + DAY


class Closes(Quotes):
    def __init__(self, facts: Facts) -> None:
        super().__init__(facts.source, Prices, "close")
        self._facts = facts
        self._asked: Counter[bytes] = Counter()
        self._panels: dict[bytes, tuple[Columns, Floats]] = {}

    def on_day(self, day: date, composition: Composition) -> Floats:
        start, columns, values = self.block(quarter_of(day))
        declared = self._facts.declared
        closes: Floats = values[day.toordinal() - start].take(columns.of(declared).take(composition.numbers(declared)))
        return closes

    def has_any(self, security: str, first: date, last: date) -> bool:
        """Whether a security has a close in a period."""
        return (close := self.last(security, last)) is not None and close.day >= first

    def lacking(self, codes: Iterable[str], day: date) -> list[str]:
        """Those of some securities that have no close dated on a day."""
        start, columns, values = self.block(quarter_of(day))
        closes = values[day.toordinal() - start]
        return [code for code in codes if math.isnan(closes.item(columns.at.get(code, -1)))]

    def of_holdings(self, days: Ints, held: Weightings) -> Floats:
        """The closes of the securities held. Once indices have asked for much of the market, they share one panel.

        That panel has a row for each security, so that an index's part of it is quick to take.
        """
        if (key := days.tobytes()) not in self._panels:
            self._asked[key] += len(held.securities)
            if self._asked[key] <= max(len(self._facts.securities) // 4, len(held.securities)):
                return self.on(days, held.securities)
            names = tuple(sorted(set().union(*(block.columns.names for block, _ in self._spanning(days)))))
            self._panels[key] = self._columns(names), np.ascontiguousarray(self.on(days, (*names, "")).T)
        columns, panel = self._panels[key]
        return panel.take(columns.of(self._facts.declared).take(held.numbers), axis=0).T

    @cached_property
    def suspensions(self) -> dict[str, list[tuple[date, date]]]:
        """For each security, the day that each suspension began and the day that trading resumed."""
        changes: list[Fact[TradingStatus]] = [*self._facts.all(Suspension), *self._facts.all(Resumption)]
        return {security: _periods(facts) for security, facts in by_subject(changes).items()}

    def suspended(self, security: str, day: date) -> bool:
        return any(start <= day < end for start, end in self.suspensions.get(security, ()))

    def _merge(self, quarter: int) -> Block:
        block = super()._merge(quarter)
        for security, periods in self.suspensions.items():
            for period in periods:
                start, end = (max(day.toordinal() - block.start, 0) for day in period)
                if end and start < len(block.values):
                    block.column(security)[start:end] = np.nan
        return block


def _periods(changes: list[Fact[TradingStatus]]) -> list[tuple[date, date]]:
    periods, since = [], None
    events = sorted((fact.event for fact in changes), key=lambda event: event.date)
    for day, same_day in groupby(events, lambda event: event.date):
        kinds = {type(event) for event in same_day}
        # Both on one day leave things as they were: a halt within the day, or a resumption that failed.
        if kinds == {Suspension} and since is None:
            since = day
        elif kinds == {Resumption} and since is not None:
            periods.append((since, day))
            since = None
    return periods if since is None else [*periods, (since, STILL_SUSPENDED)]
