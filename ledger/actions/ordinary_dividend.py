"""Ordinary dividends, and what they are worth to an index: the XD adjustment of CALC 4.3."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property

import numpy as np
from attrs import evolve, field, frozen
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.events.actions import BonusIssue, Dividend
from indexledger.ledger.events.payloads import Payload, decoded
from indexledger.ledger.events.reference import SecurityChange, WithholdingRate
from indexledger.ledger.market_data.exchange_rates import REFERENCE
from indexledger.ledger.values.calendars import day_of, quarter_end, quarter_of, quarter_start
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.notes import FOR_A_DIVIDEND, Note, Remark
from indexledger.ledger.values.numbers import Floats, Ints, float_from_text, floats_from_text, show
from indexledger.ledger.values.weightings import Weightings

_Listed = tuple[int, str, str, Payload | ScheduledAction]
"""A dividend's night, security and id, which is the order that they are summed in, and its terms."""

_PLAIN = {"security", "ex_date", "amount", "withholding"}


@frozen
class Payment:
    """A dividend for each share held on the cum day. `gross` is in the index's currency, or NaN if a note says why."""

    item: ScheduledAction
    amount: float
    currency: str
    gross: float
    withholding: float
    notes: tuple[Note, ...]


@frozen
class Income:
    """The gross and net dividends that an index earns on each of some days, and the payments behind them."""

    gross: Floats
    net: Floats
    notes: Sequence[Note] = ()
    weightings: Floats = field(factory=lambda: np.empty(0))
    _payments: Callable[[], list[Payment]] = list

    @property
    def payments(self) -> list[Payment]:
        """The dividends one by one. They are built on request, as a replay needs only the sums."""
        return self._payments()


@frozen
class _Table:
    """Dividends as columns. `payer` is the place of each one's security among all that are declared."""

    listed: list[_Listed]
    payer: Ints
    days: Ints
    gross: Floats
    net: Floats
    notes: dict[int, tuple[Note, ...]]
    payments: dict[int, Payment] = field(factory=dict)

    def within(self, days: Ints) -> tuple[int, int]:
        return bisect_left(self.days.data, days.item(0)), bisect_right(self.days.data, days.item(-1))


class Dividends:
    """All ordinary dividends in one currency, whoever holds the shares."""

    def __init__(self, prices: AdjustedPrices, currency: str) -> None:
        self._prices, self._currency = prices, currency
        self._tables: dict[tuple[int, int], _Table | None] = {}
        self._asked: Counter[tuple[int, int]] = Counter()
        self._taxes: dict[str, tuple[list[str], list[float]]] = {}

    @cached_property
    def _countries(self) -> dict[str, str]:
        """Maps to its country each security that never changes country, and is always in this currency."""
        facts = self._prices.facts
        changed = {
            fact.event.security for fact in facts.all(SecurityChange) if fact.event.country or fact.event.currency
        }
        return {
            code: security.country
            for code, security in facts.securities.items()
            if security.currency == self._currency and code not in changed
        }

    @cached_property
    def _any(self) -> bool:
        return bool(self._prices.facts.source.latest(Dividend.TYPE, 1) or self._prices.schedule.judged_dividends)

    def income(self, days: Ints, entitled: Weightings, rows: Ints) -> Income:
        """The dividends of consecutive trading days. `rows` gives the row of `entitled` that earns on each day."""
        if not (table := self._table(days, entitled.securities)):
            return Income(np.zeros(len(days)), np.zeros(len(days)))
        in_index, (start, stop) = np.zeros(len(self._prices.facts.securities) + 1, bool), table.within(days)
        in_index[entitled.numbers] = True
        if not len(paid := in_index.take(table.payer[start:stop]).nonzero()[0] + start):
            return Income(np.zeros(len(days)), np.zeros(len(days)))
        position = days.searchsorted(table.days[paid])
        weightings = entitled.table[rows[position], entitled.numbers.searchsorted(table.payer[paid])]
        (held,) = weightings.nonzero()
        paid, position, weightings = paid[held], position[held], weightings[held]
        gross, net = (
            np.bincount(position, amounts[paid] * weightings, len(days)).astype(np.float64, copy=False)
            for amounts in (table.gross, table.net)
        )
        notes = [note for row in paid.tolist() for note in table.notes.get(row, ())] if table.notes else ()
        return Income(gross, net, notes, weightings, lambda: self._payments(table, paid))

    def _payments(self, table: _Table, rows: Ints) -> list[Payment]:
        """Each is worked out once, for all the indices that get it."""
        known = table.payments
        return [known.get(at) or known.setdefault(at, self.payment(_item(table.listed[at]))) for at in rows.tolist()]

    def notes(self, days: Ints, held: Composition) -> list[Note]:
        """The notes that `income` would give for one composition, without working out the sums."""
        if not (table := self._table(days, held.securities)) or not table.notes:
            return []
        rows = (row for row in range(*table.within(days)) if row in table.notes and table.listed[row][1] in held)
        return [note for row in rows for note in table.notes[row]]

    def _table(self, days: Ints, payers: Collection[str]) -> _Table | None:
        """The dividends of the quarters around some days.

        An index loads only its own constituents', until so many have asked that all are loaded once and shared.
        """
        first, last = period = quarter_of(day_of(days.item(0))), quarter_of(day_of(days.item(-1)))
        if period in self._tables or not self._any:
            return self._tables.get(period)
        days = self._prices.calendar.between(quarter_start(first), quarter_end(last))
        self._asked[period] += len(payers)
        if self._asked[period] * 4 < len(self._prices.facts.securities):
            return self._tabulate(self._list(days, payers))
        return self._tables.setdefault(period, self._tabulate(self._list(days, None)))

    def _tabulate(self, listed: list[_Listed]) -> _Table | None:
        """Tabulates dividends. Those that need a conversion or a note go through `payment`."""
        if not listed:
            return None
        ordinals, codes, _, terms = zip(*listed, strict=True)
        prices, nights = self._prices, np.array(ordinals)
        gross = floats_from_text([each["amount"] if isinstance(each, dict) else "0" for each in terms])
        tax = np.fromiter(map(self._plain_tax, terms), np.float64, len(terms))
        doubtful = np.isnan(tax) | ~(gross < prices.closes.each(prices.calendar.back(nights, 1), codes))
        notes = {}
        for row in np.flatnonzero(doubtful).tolist():
            payment = self.payment(_item(listed[row]))
            gross[row], tax[row] = payment.gross, payment.withholding
            if payment.notes:
                notes[row] = payment.notes
        return _Table(listed, prices.facts.declared.find(codes), nights, gross, gross * (1 - tax), notes)

    def _list(self, days: Ints, payers: Collection[str] | None) -> list[_Listed]:
        calendar, schedule = self._prices.calendar, self._prices.schedule
        first, last = day_of(days[0]), day_of(days[-1])
        since = calendar.rolling_on_to(first)
        known = self._prices.facts.source.payloads(Dividend.TYPE, since, last, payers)
        ex_dates = list({terms["ex_date"] for _, terms in known})
        rolled = days[days.searchsorted([date.fromisoformat(day).toordinal() for day in ex_dates])]
        night = dict(zip(ex_dates, rolled.tolist(), strict=True))
        listed: list[_Listed] = [
            (night[terms["ex_date"]], terms["security"], id_, terms)
            for id_, terms in known
            if id_ not in schedule.judgements
        ]
        for item in schedule.judged_dividends:
            if first <= item.day <= last and item.treatment != "ignore":
                listed.append((item.day.toordinal(), item.action.security, item.id, item))
        return sorted(listed)

    def _plain_tax(self, terms: Payload | ScheduledAction) -> float:
        """The tax rate of a dividend that is declared as it is paid, or NaN."""
        if not (
            isinstance(terms, dict) and terms.keys() <= _PLAIN and (country := self._countries.get(terms["security"]))
        ):
            return math.nan
        if "withholding" in terms:
            return float_from_text(terms["withholding"])
        changes, rates = self._taxes.get(country) or self._taxes.setdefault(country, self._tax_rates(country))
        return rates[bisect_right(changes, terms["ex_date"])]

    def _tax_rates(self, country: str) -> tuple[list[str], list[float]]:
        """The days on which a country's rate changes, as stored, and the rates before the first and from each."""
        facts = self._prices.facts
        days = [fact.event.date for fact in facts.about(WithholdingRate, country)]
        return list(map(str, days)), [math.nan, *(float(facts.withholding_rate(country, day)) for day in days)]

    def _withholding(self, action: Dividend | BonusIssue) -> float:
        """A dividend's own tax rate, or else its country's on the ex-date. A missing rate is an error, never 0."""
        if (own := getattr(action, "withholding", None)) is not None:
            return float(own)
        facts = self._prices.facts
        country = facts.security_on(action.security, action.ex_date).country
        return float(facts.withholding_rate(country, action.ex_date))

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
                notes += [evolve(note, remark=FOR_A_DIVIDEND[note.remark]) for note in old]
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
        """An amount in the index's currency, at the cum day's reference fixing (CALC 4.3).

        It must be less than the price.
        """
        prices, security = self._prices, item.action.security
        quoted_in = prices.currency(security, cum)
        price = prices.last_known(security, cum)
        if price and self._worth(amount, currency, quoted_in, cum) >= price:
            raise Incalculable(f"{show(amount)} {currency} is not less than the price of {show(price)} on {cum}")
        return float(self._worth(amount, currency, self._currency, cum))

    def _worth(self, amount: Fraction, source: str, target: str, cum: date) -> Fraction:
        return amount if source == target else amount * self._prices.rates.exact(source, target, REFERENCE, cum)


def _item(listed: _Listed) -> ScheduledAction:
    night, _, id_, terms = listed
    return ScheduledAction(id_, decoded(Dividend, terms), day_of(night)) if isinstance(terms, dict) else terms
