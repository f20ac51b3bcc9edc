"""Strikes the closes of many days in one array operation, whatever nights lie between them (CALC 4.2, 4.3)."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from attrs import frozen
from indexledger.ledger.actions.ordinary_dividend import Income
from indexledger.ledger.index.market import Pricing
from indexledger.ledger.index.night import Outcome
from indexledger.ledger.index.valuation import Quotation, Valuation, worth
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.notes import Note
from indexledger.ledger.values.numbers import Floats, Ints, total
from indexledger.ledger.values.weightings import Weightings


class Period(NamedTuple):
    """The composition and divisor from a trading day up to `end`, with the night before if anything happened in it."""

    first: date
    end: date
    composition: Composition
    divisor: float
    outcome: Outcome | None


@frozen
class Stretch:
    """The closes of one or more periods."""

    periods: Sequence[Period]
    quoted: Quotation
    divisors: Floats
    levels: Floats
    income: Income
    notes: list[Note]

    @property
    def days(self) -> Ints:
        return self.quoted.days

    @property
    def outcome(self) -> Outcome | None:
        return self._only.outcome

    @property
    def divisor(self) -> float:
        return self._only.divisor

    @property
    def valuation(self) -> Valuation:
        return Valuation.of(self._only.composition, self.quoted)

    def price_points(self, opening: Valuation) -> Floats:
        """The index points of each security's price move on each day, from the first day's opening on."""
        return np.diff(self.valuation.values, axis=0, prepend=opening.values) / self.divisor

    @property
    def _only(self) -> Period:
        (period,) = self.periods
        return period


def strike(pricing: Pricing, periods: Sequence[Period], days: Ints) -> Stretch:
    """Calculates the closes of some days, up to the first that has no value."""
    valuer, declared = pricing.valuer, pricing.prices.facts.declared
    firsts = days.searchsorted([period.first.toordinal() for period in periods])
    rows = firsts.searchsorted(np.arange(len(days)), "right") - 1
    holdings = Weightings.of([period.composition for period in periods], declared)
    quoted = valuer.quote(holdings, days, rows)
    divisors = np.array([period.divisor for period in periods]).take(rows)
    levels = total(worth(quoted.prices, _daily(holdings.table, rows, quoted.prices), quoted.rates)) / divisors
    if not (known := np.isfinite(levels)).all():
        if not (count := known.argmin()):
            raise valuer.complain(periods[0].composition, day_of(days[0]))
        return strike(pricing, periods[: rows[count - 1] + 1], days[:count])
    compositions, rows = _entitled(periods, firsts, rows)
    entitled = holdings if len(compositions) == len(periods) else Weightings.of(compositions, declared)
    income = pricing.dividends.income(days, entitled, rows)
    notes = [*valuer.notes(quoted), *income.notes]
    notes += [note for period in periods if period.outcome for note in period.outcome.notes]
    return Stretch(periods, quoted, divisors, levels, income, notes)


def income_of(pricing: Pricing, period: Period, days: Ints) -> Income:
    """The dividends of one period's days, which need no closes."""
    compositions, rows = _entitled([period], np.zeros(1, np.int64), np.zeros(len(days), np.int64))
    return pricing.dividends.income(days, Weightings.of(compositions, pricing.prices.facts.declared), rows)


def _daily(table: Floats, rows: Ints, like: Floats) -> Floats:
    """Each day's row, laid out in memory as the prices are."""
    if len(table) == 1:
        return table
    return table.take(rows, axis=0) if like.flags.c_contiguous else table.T.take(rows, axis=1).T


def _entitled(periods: Sequence[Period], firsts: Ints, rows: Ints) -> tuple[list[Composition], Ints]:
    """The compositions that earn dividends, and which one earns on each day.

    On a period's first day it is the composition after step 2 of the night.
    """
    compositions, rows = [period.composition for period in periods], rows.copy()
    for at, period in enumerate(periods):
        if period.outcome and (entitled := period.outcome.entitled) is not period.composition:
            if at and entitled is compositions[at - 1]:
                rows[firsts[at]] = at - 1
            else:
                rows[firsts[at]] = len(compositions)
                compositions.append(entitled)
    return compositions, rows
