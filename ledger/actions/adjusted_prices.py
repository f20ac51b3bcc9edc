"""Last known prices, as adjusted by the actions since, for securities in an index or outside it."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property

import numpy as np
from indexledger.ledger.actions.effect import Effect, Share
from indexledger.ledger.actions.schedule import ActionSchedule
from indexledger.ledger.actions.scheduled_action import ScheduledAction, split_factor
from indexledger.ledger.actions.treatment import Turn
from indexledger.ledger.actions.treatments import treat
from indexledger.ledger.events.actions import ExDateAction
from indexledger.ledger.events.indices import Judgement
from indexledger.ledger.facts import Facts
from indexledger.ledger.market_data.closes import Closes
from indexledger.ledger.market_data.exchange_rates import ExchangeRates
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY, Calendar, day_of, quarter_end, quarter_of, quarter_start, quarters
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import ZERO, Flags, Floats, Ints, exact
from indexledger.ledger.values.weightings import Weightings

_UNKNOWN = -np.inf


class AdjustedPrices:
    """Prices under one calendar and rule book. Indices share an instance, unless they have judgements."""

    def __init__(
        self,
        facts: Facts,
        calendar: Calendar,
        rulebook: str,
        judgements: Sequence[Fact[Judgement]],
        closes: Closes,
        rates: ExchangeRates,
    ) -> None:
        self.facts, self.calendar, self.rulebook = facts, calendar, rulebook
        self._judgements, self.closes, self.rates = judgements, closes, rates
        self._effects: dict[tuple[tuple[str, ...], object], list[Effect]] = {}
        self._tonight: dict[tuple[str, date], list[Effect]] = {}
        self._filled: dict[tuple[str, int], Floats] = {}

    @cached_property
    def schedule(self) -> ActionSchedule:
        """The actions by night. It is built on first use, as a day on which all have closes needs none."""
        return ActionSchedule(self.facts, self.calendar, self.rulebook, self._judgements)

    def dated_by(self, day: date) -> "AdjustedPrices":
        """These prices, without the actions that are dated after a day."""
        earlier = AdjustedPrices(self.facts, self.calendar, self.rulebook, self._judgements, self.closes, self.rates)
        earlier.schedule = ActionSchedule(self.facts, self.calendar, self.rulebook, self._judgements, day)
        return earlier

    def currency(self, security: str, day: date) -> str:
        return self.facts.currency(security, day)

    def last_known(self, security: str, day: date) -> Fraction | None:
        """The price at the close of a day."""
        estimate = self.schedule.estimates.get(security)
        if quote := self.closes.last(security, day):
            return self.adjusted(security, exact(quote.value), quote.day, day)
        if estimate and estimate.day <= day:
            return self.adjusted(security, estimate.price, self.calendar.before(estimate.day), day)
        return None

    def required(self, security: str, day: date) -> Fraction:
        price = self.last_known(security, day)
        if price is None:
            raise Incalculable(f"{security} has no price on or before {day}")
        return price

    def per_later_share(self, security: str, day: date, cum: date) -> Fraction | None:
        """A day's price for a share as it is on a later cum day: divided by the splits and bonus issues between."""
        price, close = self.last_known(security, day), self.closes.last(security, day)
        for night, items in self.schedule.ex_actions(security, day).items():
            if price and day < night <= cum:
                price /= split_factor(item for item in items if not close or _ex_date(item) > close.day)
        return price

    def adjusted(self, security: str, price: Fraction, dated: date, day: date) -> Fraction:
        """A price carried through the nights up to a day."""
        for night, items in self.schedule.ex_actions(security, dated).items() if dated < day else ():
            # A foreign close on a closed day may already be ex an action that the index has yet to take.
            if dated < night <= day and (due := [item for item in items if _ex_date(item) > dated]):
                taken = self._issued_by(security, night, dated) if len(due) < len(items) else ZERO
                price = self._treat(due, price, taken)[-1].price_after or Fraction(0)
        return price

    def _issued_by(self, security: str, night: date, day: date) -> Fraction:
        """The new shares, for each one held, of those of a night's issues that have gone ex by a day."""
        items = [item for item in self.schedule.going_ex(security, night) if _ex_date(item) <= day]
        issues = [item for item in items if item.turn[0] in (Turn.RIGHTS, Turn.BONUS_ISSUES)]
        if not issues or self.cum_price(security, night) is None:
            return ZERO
        return sum((effect.issued for effect in self.effects(security, night) if effect.item in issues), ZERO)

    def cum_price(self, security: str, day: date) -> Fraction | None:
        """The price going into the night that leads to a trading day."""
        price = self.last_known(security, self.calendar.before(day))
        estimate = self.schedule.estimates.get(security)
        return estimate.price if price is None and estimate and estimate.day == day else price

    def effects(self, security: str, day: date) -> list[Effect]:
        """What the night that leads to a trading day does to a share."""
        if (effects := self._tonight.get((security, day))) is None:
            if not (items := self.schedule.going_ex(security, day)):
                return []
            effects = self._tonight[security, day] = self._treat(items, self.cum_price(security, day))
        return effects

    def opening_price(self, security: str, day: date) -> Fraction | None:
        """The price after the night that leads to a trading day."""
        effects = self.effects(security, day)
        return effects[-1].price_after if effects else self.cum_price(security, day)

    def before_trading(self, security: str, day: date) -> Fraction | None:
        """The last known price as a day begins. A close dated on a closed day since the cum day counts."""
        if (quote := self.closes.last(security, day - DAY)) and quote.day > self.calendar.before(day):
            return self.adjusted(security, exact(quote.value), quote.day, day)
        return self.opening_price(security, day)

    def price_at_turn(self, security: str, item: ScheduledAction) -> Fraction | None:
        """A security's price partway through a night, just before another security's action is applied."""
        price = self.cum_price(security, item.day)
        earlier = [other for other in self.schedule.going_ex(security, item.day) if other.turn < item.turn]
        return self._treat(earlier, price)[-1].price_after if earlier else price

    def _treat(self, items: list[ScheduledAction], price: Fraction | None, issued: Fraction = ZERO) -> list[Effect]:
        # A fraction is slow to hash.
        key = tuple(item.id for item in items), (price and price.as_integer_ratio(), issued.as_integer_ratio())
        if (effects := self._effects.get(key)) is None:
            effects = []
            for item in items:
                effects.append(treat(item, Share(price, items, tuple(effects), issued), self))
                price = effects[-1].price_after
            self._effects[key] = effects
        return effects

    def panel(self, holdings: Weightings, days: Ints, rows: Ints) -> tuple[Floats, Flags | None]:
        """The prices of some days, with NaN where there is none, and which of them are stale, if any are."""
        prices = self.closes.of_holdings(days, holdings)
        stale = np.isnan(prices)
        if not stale.any():
            return prices, None
        if holdings.held is not None:
            prices[stale], stale = 0.0, stale & holdings.held[rows]
        columns = np.flatnonzero(stale.any(axis=0)).tolist()
        if len(days) == 1:  # far quicker for a day still to come, on which every price is stale
            quarter = quarter_of(day := day_of(days.item()))
            row = (day - quarter_start(quarter)).days
            prices[0, columns] = [self._carried(holdings.securities[at], quarter).item(row) for at in columns]
        else:
            for column in columns:
                gaps = stale[:, column]
                prices[gaps, column] = self.daily(holdings.securities[column], days[gaps])
        return prices, stale if stale.any() else None

    def daily(self, security: str, days: Ints) -> Floats:
        """`last_known` on each of the sorted days, or NaN."""
        spanned = quarters(day_of(days[0]), day_of(days[-1]))
        prices = np.concatenate([self._carried(security, quarter) for quarter in spanned])
        return prices[days - quarter_start(spanned[0]).toordinal()]

    def _carried(self, security: str, quarter: int) -> Floats:
        """`last_known` for each calendar day of a quarter. It is worked out only where it can change."""
        if (security, quarter) not in self._filled:
            first, last = quarter_start(quarter), quarter_end(quarter)
            prices = self.closes.block(quarter).column(security).copy()
            estimate = self.schedule.estimates.get(security)
            for day in (first, *self.schedule.ex_actions(security, first), estimate.day if estimate else first - DAY):
                if first <= day <= last and np.isnan(prices[(day - first).days]):
                    try:
                        prices[(day - first).days] = self.required(security, day)
                    except Incalculable:
                        prices[(day - first).days] = _UNKNOWN
            prices = prices[np.maximum.accumulate(np.where(np.isnan(prices), 0, np.arange(len(prices))))]
            self._filled[security, quarter] = np.where(prices == _UNKNOWN, np.nan, prices)
        return self._filled[security, quarter]


def _ex_date(item: ScheduledAction) -> date:
    assert isinstance(item.action, ExDateAction)
    return item.action.ex_date
