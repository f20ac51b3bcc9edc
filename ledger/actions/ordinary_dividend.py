"""Ordinary dividends, and what they are worth to an index: the XD adjustment of CALC 4.3."""

import math
from collections.abc import Callable, Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.schedule import SCHEDULE_ORDER, ScheduledAction
from indexledger.ledger.events.actions import BonusIssue, Dividend, DividendTrueUp
from indexledger.ledger.facts import Fact, Facts
from indexledger.ledger.market_data.exchange_rates import REFERENCE
from indexledger.ledger.market_data.quotes import Columns
from indexledger.ledger.values.calendars import DAY, day_of, quarter_end, quarter_of, quarter_start
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.notes import Note, Remark
from indexledger.ledger.values.numbers import Floats, Ints, show


@frozen
class Payment:
    """A dividend for each share held on the cum day, in the index's currency. NaN if a note says why."""

    item: ScheduledAction
    amount: float
    currency: str
    gross: float
    withholding: float
    notes: tuple[Note, ...]


@frozen
class Income:
    """Each day's sums over some days, and which dividends they come from, on what weighting."""

    gross: Floats
    net: Floats
    notes: Sequence[Note] = ()
    weightings: Floats = field(factory=lambda: np.empty(0))
    _payments: Callable[[], list[Payment]] = list

    @property
    def payments(self) -> list[Payment]:
        """Made when asked for: a replay needs only the sums."""
        return self._payments()


@frozen
class _Quarter:
    """One element for each dividend, in the order in which they are summed."""

    items: list[ScheduledAction]
    payers: Columns
    payer: Ints
    days: Ints
    gross: Floats
    net: Floats
    notes: dict[int, tuple[Note, ...]]

    def weightings(self, composition: Composition, rows: slice) -> Floats:
        held = np.zeros(len(self.payers.at) + 1)
        held[self.payers.of(composition.securities)] = composition.weightings
        return held[self.payer[rows]]


class Dividends:
    """All ordinary dividends in one currency, whoever holds the shares."""

    def __init__(self, prices: AdjustedPrices, currency: str) -> None:
        self._prices, self._currency = prices, currency
        self._quarters: dict[int, _Quarter | None] = {}
        self._taxes: dict[tuple[str, date], float] = {}

    @cached_property
    def _securities(self) -> Columns:
        """The same for every quarter, so that an index looks up its constituents once for each review."""
        return Columns([*self._prices.facts.securities])

    @cached_property
    def _any(self) -> bool:
        return bool(self._prices.facts.source.latest(Dividend.TYPE, 1) or self._prices.schedule.judged_dividends)

    def income(self, days: Ints, composition: Composition, entitled: Composition) -> Income:
        """For days of one quarter. The first day's dividends are paid on the `entitled` shares."""
        first, last = days.item(0), days.item(-1)
        table = self._quarter(quarter_of(day_of(first)))
        start, second, stop = table.days.searchsorted((first, first + 1, last + 1)).tolist() if table else (0, 0, 0)
        if not table or start == stop:
            return Income(np.zeros(len(days)), np.zeros(len(days)))
        weightings = table.weightings(composition, slice(start, stop))
        if entitled is not composition and start < second:
            weightings[: second - start] = table.weightings(entitled, slice(start, second))
        (held,) = weightings.nonzero()
        rows, weightings = held + start, weightings[held]
        if not len(rows):
            return Income(np.zeros(len(days)), np.zeros(len(days)))
        position = days.searchsorted(table.days[rows])
        gross: Any = np.bincount(position, table.gross[rows] * weightings, len(days))
        net: Any = np.bincount(position, table.net[rows] * weightings, len(days))
        notes = [note for row in rows.tolist() for note in table.notes.get(row, ())] if table.notes else ()
        return Income(gross, net, notes, weightings, lambda: [self.payment(table.items[row]) for row in rows])

    def _quarter(self, quarter: int) -> _Quarter | None:
        if quarter not in self._quarters:
            items = sorted(self._items(quarter), key=SCHEDULE_ORDER) if self._any else []
            self._quarters[quarter] = self._tabulate(items) if items else None
        return self._quarters[quarter]

    def _tabulate(self, items: list[ScheduledAction]) -> _Quarter:
        """Most dividends need no conversion and raise no doubt. `payment` works out the others."""
        prices, codes = self._prices, [item.action.security for item in items]
        payers = self._securities
        payer, days = payers.find(codes), np.array([item.day.toordinal() for item in items], np.int64)
        gross, tax = np.array([self._plain(item) for item in items]).T
        doubtful = np.isnan(gross + tax) | ~(gross < prices.closes.each(prices.calendar.back(days, 1), codes))
        notes = {}
        for row in np.flatnonzero(doubtful).tolist():
            payment = self.payment(items[row])
            gross[row], tax[row], notes[row] = payment.gross, payment.withholding, payment.notes
        return _Quarter(items, payers, payer, days, gross, gross * (1 - tax), notes)

    def _items(self, quarter: int) -> list[ScheduledAction]:
        calendar, schedule = self._prices.calendar, self._prices.schedule
        days = calendar.between(quarter_start(quarter), quarter_end(quarter))
        first, last = day_of(days[0]), day_of(days[-1])
        since = min(first, day_of(calendar.back(days[:1], 1)[0]) + DAY)  # an ex-date on a closed day rolls on
        known = self._prices.facts.source.select(Dividend.TYPE, since, last, None)
        night = {day: calendar.on_or_after(day) for day in {fact.event.ex_date for fact in known}}
        items = [
            ScheduledAction(id_, event, night[event.ex_date])
            for id_, _, event in known
            if id_ not in schedule.judgements
        ]
        return items + [i for i in schedule.judged_dividends if first <= i.day <= last and i.treatment != "ignore"]

    def _plain(self, item: ScheduledAction) -> tuple[float, float]:
        """The amount and the tax rate of a dividend that is declared as it is paid, or NaN."""
        action = item.action
        if type(action) is not Dividend or action.currency or action.per != "old_share":
            return math.nan, math.nan
        facts = self._prices.facts
        if facts.securities[action.security].currency != self._currency or action.security in facts.currency_changes:
            return math.nan, math.nan
        try:
            return action.amount.numerator / action.amount.denominator, self._withholding(action)
        except Incalculable:
            return math.nan, math.nan

    def _withholding(self, action: Dividend | BonusIssue) -> float:
        """Its own rate, or else that of its country on its ex-date. None is an error, never 0."""
        if (own := getattr(action, "withholding", None)) is not None:
            return float(own)
        facts = self._prices.facts
        key = facts.security_on(action.security, action.ex_date).country, action.ex_date
        if key not in self._taxes:
            self._taxes[key] = float(facts.withholding_rate(*key))
        return self._taxes[key]

    def payment(self, item: ScheduledAction) -> Payment:
        action, prices = item.action, self._prices
        assert isinstance(action, Dividend | BonusIssue)
        currency = getattr(action, "currency", None) or prices.currency(action.security, action.ex_date)
        amount = gross = withholding = math.nan
        notes: list[Note] = []
        try:
            cum = prices.calendar.before(item.day)
            declared = self._declared(item, cum)
            amount = float(declared)
            gross = self._converted(item, declared, currency, cum)
            if currency != self._currency:
                days = np.array([item.day.toordinal()])
                old = prices.rates.old(
                    currency, self._currency, REFERENCE, days, prices.calendar, np.array([cum.toordinal()])
                )
                notes += [evolve(note, remark=Remark.OLD_DIVIDEND_FIXING) for note in old]
            withholding = self._withholding(action)
        except Incalculable as problem:
            remark = Remark.NO_GROSS if math.isnan(gross) else Remark.NO_NET
            notes.append(Note(item.day, remark, f"dividend {item.id} of {action.security}: {problem}"))
        return Payment(item, amount, currency, gross, withholding, tuple(notes))

    def _declared(self, item: ScheduledAction, cum: date) -> Fraction:
        action = item.action
        if isinstance(action, Dividend):
            return self._prices.schedule.amount_per_old_share(action, item.day)
        # A dividend paid in shares counts at its cash equivalent (AEX 4.3.3): by default, the fall in price.
        assert isinstance(action, BonusIssue) and item.judgement
        return item.judgement.event.amount or self._prices.required(action.security, cum) * (1 - 1 / action.factor)

    def _converted(self, item: ScheduledAction, amount: Fraction, currency: str, cum: date) -> float:
        """At the cum day's reference fixing (CALC 4.3), and only if it is less than that day's price."""
        prices, security = self._prices, item.action.security
        quoted_in = prices.currency(security, cum)
        price = prices.last_known(security, cum)
        if price and self._worth(amount, currency, quoted_in, cum) >= price:
            raise Incalculable(f"{show(amount)} {currency} is not less than the price of {show(price)} on {cum}")
        return float(self._worth(amount, currency, self._currency, cum))

    def _worth(self, amount: Fraction, source: str, target: str, cum: date) -> Fraction:
        return amount if source == target else amount * self._prices.rates.exact(source, target, REFERENCE, cum)


def trued_up(true_up: DividendTrueUp, facts: Facts) -> list[Fact[Dividend]]:
    """The dividends that a true-up can be about. There must be just one."""
    found = facts.between(Dividend, true_up.ex_date, true_up.ex_date, [true_up.security])
    return [fact for fact in found if true_up.dividend in (None, fact.id)]
