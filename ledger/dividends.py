"""Ordinary dividends, and what they are worth to an index: the XD adjustment of CALC 4.3."""

import math
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from itertools import repeat

import numpy as np
from attrs import frozen

from ledger.calendars import DAY, day_of, quarter_end, quarter_of, quarter_start
from ledger.composition import Composition
from ledger.docket import Item
from ledger.errors import Incalculable
from ledger.events.actions import BonusIssue, Dividend
from ledger.exchange import REFERENCE
from ledger.notes import Note, Remark
from ledger.numbers import Floats, Ints, show
from ledger.prices import PriceBook


@frozen
class Payment:
    """A dividend for each share held on the cum day, in the index's currency. NaN if a note says why."""

    item: Item
    amount: float
    currency: str
    gross: float
    withholding: float
    notes: tuple[Note, ...]


@frozen
class Income:
    """The dividends of some days, with the weighting that earned each, and each day's sums."""

    payments: list[Payment]
    weightings: Floats
    gross: Floats
    net: Floats


@frozen
class _Quarter:
    payments: list[Payment]
    payers: dict[str, int]
    payer: Ints
    days: Ints
    gross: Floats
    net: Floats

    def weightings(self, composition: Composition, rows: slice) -> Floats:
        held = np.zeros(len(self.payers) + 1)
        held[list(map(self.payers.get, composition.securities, repeat(-1)))] = composition.weightings
        return held[self.payer[rows]]


class Dividends:
    """All ordinary dividends in one currency, whoever holds the shares."""

    def __init__(self, prices: PriceBook, currency: str) -> None:
        self._prices, self._currency = prices, currency
        self._quarters: dict[int, _Quarter] = {}

    def income(self, days: Ints, composition: Composition, entitled: Composition) -> Income:
        """For days of one quarter. The first day's dividends are paid on the `entitled` shares."""
        table = self._quarter(quarter_of(day_of(days[0])))
        start, second, stop = table.days.searchsorted((days[0], days[0] + 1, days[-1] + 1))
        if start == stop:
            return Income([], np.empty(0), np.zeros(len(days)), np.zeros(len(days)))
        weightings = table.weightings(composition, slice(start, stop))
        if entitled is not composition and start < second:
            weightings[: second - start] = table.weightings(entitled, slice(start, second))
        (held,) = weightings.nonzero()
        rows, weightings = held + start, weightings[held]
        position = days.searchsorted(table.days[rows])
        gross, net = (
            np.bincount(position, each[rows] * weightings, len(days)).astype(np.float64)
            for each in (table.gross, table.net)
        )
        return Income([table.payments[row] for row in rows.tolist()], weightings, gross, net)

    def _quarter(self, quarter: int) -> _Quarter:
        if quarter not in self._quarters:
            payments = [self._payment(item) for item in self._items(quarter)]
            payments.sort(key=lambda p: (p.item.day, p.item.action.security, p.amount, p.item.id))
            payers: dict[str, int] = {}
            payer = [payers.setdefault(payment.item.action.security, len(payers)) for payment in payments]
            gross = np.array([payment.gross for payment in payments])
            net = gross * (1 - np.array([payment.withholding for payment in payments]))
            days = np.array([payment.item.day.toordinal() for payment in payments], np.int64)
            self._quarters[quarter] = _Quarter(payments, payers, np.array(payer, np.int64), days, gross, net)
        return self._quarters[quarter]

    def _items(self, quarter: int) -> Iterator[Item]:
        calendar, docket = self._prices.calendar, self._prices.docket
        days = calendar.between(quarter_start(quarter), quarter_end(quarter))
        first, last = day_of(days[0]), day_of(days[-1])
        since = min(first, day_of(calendar.back(days[:1], 1)[0]) + DAY)  # an ex-date on a closed day rolls on
        for fact in self._prices.facts.between(Dividend, since, last):
            if fact.id not in docket.judgements:
                yield Item(fact.id, fact.event, calendar.on_or_after(fact.event.ex_date))
        yield from (i for i in docket.judged_dividends if first <= i.day <= last and i.treatment != "ignore")

    def _payment(self, item: Item) -> Payment:
        action, prices = item.action, self._prices
        assert isinstance(action, Dividend | BonusIssue)
        currency = getattr(action, "currency", None) or prices.currency(action.security)
        amount = gross = withholding = math.nan
        notes: list[Note] = []
        try:
            cum = prices.calendar.before(item.day)
            declared = self._declared(item, cum)
            amount = float(declared)
            gross = self._converted(item, declared, currency, cum)
            if currency != self._currency:
                days = np.array([item.day.toordinal()])
                notes += prices.rates.old(
                    currency, self._currency, REFERENCE, days, prices.calendar, np.array([cum.toordinal()])
                )
            rate = getattr(action, "withholding", None)
            if rate is None:
                country = prices.facts.security_on(action.security, action.ex_date).country
                rate = prices.facts.withholding_rate(country, action.ex_date)
            withholding = float(rate)
        except Incalculable as problem:
            remark = Remark.NO_GROSS if math.isnan(gross) else Remark.NO_NET
            notes.append(Note(item.day, remark, f"dividend {item.id} of {action.security}: {problem}"))
        return Payment(item, amount, currency, gross, withholding, tuple(notes))

    def _declared(self, item: Item, cum: date) -> Fraction:
        action = item.action
        if isinstance(action, Dividend):
            return self._prices.docket.amount_per_old_share(action, item.day)
        # A dividend paid in shares counts at its cash equivalent (AEX 4.3.3): by default, the fall in price.
        assert isinstance(action, BonusIssue) and item.judgement
        return item.judgement.event.amount or self._prices.required(action.security, cum) * (1 - 1 / action.factor)

    def _converted(self, item: Item, amount: Fraction, currency: str, cum: date) -> float:
        """At the cum day's reference fixing (CALC 4.3), and only if it is less than that day's close."""
        prices, security = self._prices, item.action.security
        quoted_in = prices.currency(security)
        block = prices.closes.block(quarter_of(cum))
        close = block.column(security)[cum.toordinal() - block.start]
        if float(self._worth(amount, currency, quoted_in, cum)) >= close:
            raise Incalculable(f"{show(amount)} {currency} is not less than the close of {show(close)} on {cum}")
        return float(self._worth(amount, currency, self._currency, cum))

    def _worth(self, amount: Fraction, source: str, target: str, cum: date) -> Fraction:
        return amount if source == target else amount * self._prices.rates.exact(source, target, REFERENCE, cum)
