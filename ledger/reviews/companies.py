"""A company's selection data as of a cut-off date (CALC 3). Nothing dated later is looked at."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from datetime import date
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from operator import attrgetter, itemgetter
from types import MappingProxyType
from typing import Any

from attrs import frozen
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.schedule import ActionSchedule
from indexledger.ledger.actions.scheduled_action import ScheduledAction, split_factor
from indexledger.ledger.actions.succession import origin
from indexledger.ledger.events.actions import Merger, RightsIssue, SelfTender
from indexledger.ledger.events.base import stated_flat
from indexledger.ledger.events.selection import CompanyData, Shareholding
from indexledger.ledger.index.holdings import Holdings
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.reviews.free_float import FreeFloatRule
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import ONE, Ints, percent


class Missing(Exception):
    """Data that a review needs is not recorded. The arguments say what."""


class ShortHistory(Missing):
    """A company has not traded for long enough to have a figure."""


def wanted(lack: Missing | Incalculable) -> tuple[str, ...]:
    """What a company lacks."""
    return lack.args if isinstance(lack, Missing) else (f"a figure ({lack})",)


@frozen
class CompanyRecords:
    """A company's records up to a date, taken together."""

    dated: date = EARLIEST
    fields: Mapping[str, Any] = MappingProxyType({})
    share_counts: tuple[tuple[date, Fraction], ...] = ()
    free_float_dated: date = EARLIEST

    def after(self, record: CompanyData) -> "CompanyRecords":
        counted = ((record.date, record.listed_shares),) if record.listed_shares else ()
        floated = self.free_float_dated if record.free_float is None else record.date
        return CompanyRecords(record.date, {**self.fields, **stated_flat(record)}, self.share_counts + counted, floated)


class SelectionData:
    """The market, the holdings and the company records, which a run of reviews shares."""

    def __init__(self, market: Market) -> None:
        self.market, self.holdings = market, Holdings(market)
        self._records: dict[str, list[CompanyRecords]] = {}
        self._splits: dict[tuple[ActionSchedule, str], list[tuple[date, Fraction]]] = {}

    def records(self, code: str, day: date) -> CompanyRecords:
        if code not in self._records:
            records = (fact.event for fact in self.market.facts.about(CompanyData, code))
            self._records[code] = list(accumulate(records, CompanyRecords.after, initial=CompanyRecords()))
        known = self._records[code]
        return known[bisect_right(known, day, 1, key=attrgetter("dated")) - 1]

    def splits(self, code: str, prices: AdjustedPrices) -> list[tuple[date, Fraction]]:
        """Each night's split factor, as it happened and whatever an index's judgements made of it."""
        schedule = self.market.adjusted_prices(prices.calendar.name, prices.rulebook).schedule
        if (schedule, code) not in self._splits:
            nights = schedule.ex_actions(code).values()
            factors = ((min(item.action.day or item.day for item in items), split_factor(items)) for items in nights)
            self._splits[schedule, code] = [(ex_date, factor) for ex_date, factor in factors if factor != 1]
        return self._splits[schedule, code]


class Company:
    """A company at a cut-off. `given` has the figures that an operator has stated in place of calculated ones."""

    def __init__(
        self,
        code: str,
        cut_off: date,
        prices: AdjustedPrices,
        shared: SelectionData,
        rule: FreeFloatRule,
        given: Mapping[str, Fraction],
        currency: str,
    ) -> None:
        self.code, self.cut_off, self.prices, self.given = code, cut_off, prices, given
        self._shared, self._rule, self._currency = shared, rule, currency
        self.security = prices.facts.security_on(code, cut_off)
        self._records = shared.records(code, cut_off)
        self.data: dict[str, Any] = {**self._records.fields, **given}
        self._share_counts = self._records.share_counts
        if shares := given.get("listed_shares"):
            self._share_counts += ((cut_off, shares),)

    def stated(self, name: str) -> Any:
        if name not in self.data:
            raise Missing(name)
        return self.data[name]

    @property
    def issuer(self) -> str:
        """The name that all of a company's listed lines share."""
        name: str = self.data.get("company", self.code)
        return name

    @cached_property
    def origin(self) -> ScheduledAction | None:
        """The action in which it came out of another company, if by the cut-off. It inherits that one's history."""
        found = origin(self.code, self.prices)
        return found if found and found.day <= self.cut_off else None

    @cached_property
    def free_float(self) -> Fraction:
        """The rounded free float: from the shareholdings, unless a figure was given after the latest of them."""
        holdings = [f.event for f in self.prices.facts.about(Shareholding, self.code) if f.event.date <= self.cut_off]
        if not holdings or holdings[-1].date <= self._records.free_float_dated or "free_float" in self.given:
            return self._rule.rounded(self.stated("free_float"))
        current = list({holding.holder: holding for holding in holdings}.values())
        if (held := sum(holding.stake for holding in current)) > 1:
            raise Missing(f"shareholdings that add up to 100% at most (they come to {percent(held)})")
        return self._rule.rounded(1 - self._rule.locked(current))

    @property
    def raised_free_float(self) -> Fraction | None:
        """The given free float, if later shareholdings have raised it, since those may be incomplete."""
        given = self.data.get("free_float")
        return given if given is not None and self.free_float > self._rule.rounded(given) else None

    def listed_shares(self, day: date) -> Fraction:
        """The listed shares on a day: the nearest earlier figure, scaled by the splits and bonus issues since."""
        if not (records := self._share_counts):
            raise Missing("listed_shares")
        dated, shares = records[max(bisect_right(records, day, key=itemgetter(0)) - 1, 0)]
        for ex_date, factor in self._splits:
            if dated < ex_date <= day:
                shares *= factor
            elif day < ex_date <= dated:
                shares /= factor
        return shares

    def shares_for_one(self, day: date) -> Fraction:
        """The shares at the cut-off that one share at an earlier close has become, by splits and bonus issues."""
        return math.prod((factor for ex_date, factor in self._splits if day < ex_date <= self.cut_off), start=ONE)

    @cached_property
    def uncounted_action(self) -> ScheduledAction | None:
        """An action that has issued or bought back shares since `listed_shares` was last given."""
        schedule, dated = self.prices.schedule, self._share_counts[-1][0] if self._share_counts else LATEST
        own = (item for items in schedule.ex_actions(self.code).values() for item in items)
        changing = (
            item
            for item in (*own, *schedule.handing_to.get(self.code, ()))
            if isinstance(item.action, RightsIssue | SelfTender | Merger) and dated < item.day <= self.cut_off
        )
        return next(changing, None)

    @cached_property
    def _splits(self) -> list[tuple[date, Fraction]]:
        return self._shared.splits(self.code, self.prices)

    def price(self, day: date, currency: str | None = None) -> Fraction:
        if not (price := self.prices.last_known(self.code, day)):
            raise Missing(f"a close on or before {day}")
        return price * self.prices.rates.exact(
            self.prices.currency(self.code, day), currency or self._currency, CLOSING, day
        )

    @cached_property
    def capitalisation(self) -> Fraction:
        """Free float market capitalisation (CALC 3.3)."""
        if "capitalisation" in self.given:
            return self.given["capitalisation"]
        parts = all_of(
            lambda: self.listed_shares(self.cut_off), lambda: self.free_float, lambda: self.price(self.cut_off)
        )
        return parts[0] * parts[1] * parts[2]

    def window(self, count: int | None) -> Ints:
        """The last `count` trading days. Ruling: a year (None) is those after the same date a year earlier."""
        calendar, end = self.prices.calendar, self.cut_off
        if count:
            return calendar.between(calendar.shift(end, 1 - count), end)
        return calendar.between(
            end.replace(year=end.year - 1, day=min(end.day, 28) if end.month == 2 else end.day) + DAY, end
        )


def all_of(*figures: Callable[[], Fraction]) -> list[Fraction]:
    """Works out each figure, and raises all that is missing at once."""
    found, missing = [], list[str]()
    for figure in figures:
        try:
            found.append(figure())
        except Missing as lack:
            missing += lack.args
    if missing:
        raise Missing(*missing)
    return found
