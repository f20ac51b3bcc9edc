"""One review of one family: what its steps share, and what they have found so far."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

from attrs import frozen
from indexledger.ledger.actions.schedule import ActionSchedule
from indexledger.ledger.actions.treatment import TREATMENTS
from indexledger.ledger.actions.treatments.spin_off import parent_ceases
from indexledger.ledger.events.actions import Removal
from indexledger.ledger.events.selection import Family, Revision, StatedFigure
from indexledger.ledger.index.valuation import Valuer
from indexledger.ledger.market_data.exchange_rates import EURO
from indexledger.ledger.reviews.companies import Company, Missing, SelectionData, wanted
from indexledger.ledger.reviews.free_float import FREE_FLOAT_RULES
from indexledger.ledger.reviews.liquidity import Liquidity
from indexledger.ledger.reviews.timetable import book_of, dates_under
from indexledger.ledger.rulebooks.builtin import BUILT_IN
from indexledger.ledger.values.calendars import DAY
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Incalculable

T = TypeVar("T")
Selection = dict[str, list[Company]]


@frozen
class Verdict:
    """Why a company is in an `index`, or in none."""

    clause: str
    reason: str
    index: str | None = None


class PeriodicReview:
    def __init__(self, family: Family, month: str, data: SelectionData) -> None:
        self.family, self.data, self.market, facts = family, data, data.market, data.market.facts
        self.book = book_of(family, month, facts)
        self.tiers = self.book.tiers(family.indices)
        # Ruling: a company has one set of figures in a family, under the judgements of its first index.
        self.prices = self.valuer(family.indices[0]).prices
        self.dates = dates_under(self.book, month, self.prices.calendar)
        # Ruling: under a user's own book, amounts are in the index's currency.
        self.currency = EURO if self.book.name in BUILT_IN else self.valuer(family.indices[0]).currency
        self.liquidity = Liquidity(self.market, self.prices, self.company, self.dates.cut_off, self.currency)
        self.revisions = {f.event.security: f for f in facts.about(Revision, family.family) if f.event.month == month}
        self.stated_figures = [fact for fact in facts.about(StatedFigure, family.family) if fact.event.month == month]

        self.verdicts: dict[str, Verdict] = {}
        self.ranks: dict[str, int] = {}
        self.figures: dict[tuple[str, str], Any] = {}
        self.missing: dict[str, dict[str, None]] = defaultdict(dict)
        self.too_young: list[str] = []
        # Tied companies of which some have no size to break the tie with.
        self.open_ties: list[list[Company]] = []
        # The universe's lines, by the company that they belong to.
        self.lines: dict[str, list[Company]] = {}
        self._companies: dict[str, Company] = {}

    def valuer(self, index: str) -> Valuer:
        """The valuer of one of the family's indices: in its currency, and under its judgements."""
        return self.data.holdings.stream(index).pricing.valuer

    def company(self, code: str) -> Company:
        if code not in self._companies:
            given = {fact.event.figure: fact.event.value for fact in self.stated_figures if fact.event.security == code}
            rule = FREE_FLOAT_RULES[self.book.free_float_rule]
            self._companies[code] = Company(
                code, self.dates.cut_off, self.prices, self.data, rule, given, self.currency
            )
        return self._companies[code]

    @cached_property
    def current(self) -> dict[str, Composition]:
        """The family's compositions at the cut-off."""
        holdings, cut_off = self.data.holdings, self.dates.cut_off
        return {index: holdings.on(index, cut_off).without_ineligible() for index in self.family.indices}

    def is_member(self, company: Company) -> bool:
        return any(company.code in composition for composition in self.current.values())

    @cached_property
    def parents(self) -> frozenset[str]:
        """The members of the parent indices, as announced for the day after the review (ESG 4.2.1, LOW 2.2)."""
        members: set[str] = set()
        for index in self.family.universe:
            day = self.market.calendar(index).after(self.dates.effective)
            members |= self.data.holdings.announced(index, day, self.dates.announcement).without_ineligible().members
        return frozenset(members)

    def left_by(self, company: Company, day: date) -> str | None:
        """The entry that took a company out before a day's close, unless an index's judgement has kept it.

        Ruling: a target goes on trading for a while, so a merger is final. A company that was removed, from all
        indices or from one of the family's, can return if it is still trading three months later.
        """
        schedules = dict.fromkeys(self.valuer(index).prices.schedule for index in self.family.indices)
        found = [next(self._ends(company, schedule, day), None) for schedule in schedules]
        return found[0] if all(found) else None

    def _ends(self, company: Company, schedule: ActionSchedule, day: date) -> Iterator[str]:
        ceasing = (items[0] for items in schedule.ex_actions(company.code).values() if parent_ceases(items))
        for item in (*ceasing, *schedule.exits_of.get(company.code, ())):
            action = item.action
            if item.day > day or (action.day or day) > self.dates.announcement or item.treatment == "ignore":
                continue
            if not isinstance(action, Removal) or not self._may_return(company, action, item.day):
                yield item.id

    def _may_return(self, company: Company, removal: Removal, night: date) -> bool:
        close = self.prices.closes.last(company.code, self.dates.cut_off)
        trades_on = close is not None and close.day == self.dates.cut_off > night + 91 * DAY
        back = night <= self.dates.cut_off and any(company.code in self.current[tier] for tier in self.tiers)
        return trades_on or back or removal.index not in (None, *self.family.indices)

    def may_enter(self, company: Company, index: str) -> bool:
        """Whether a company may be in an index. Ruling: one suspended at the cut-off may stay, but not join."""
        if company.code in self.current[index] or not self.prices.closes.suspended(company.code, self.dates.cut_off):
            return True
        self.decide(company, TREATMENTS[Removal.TYPE].clause(self.book), "suspended at the cut-off")
        return False

    def need(self, company: Company, figure: Callable[[Company], T]) -> T | None:
        """A figure that the outcome depends on. If it is missing, that is noted, and the review will be refused."""
        try:
            return figure(company)
        except (Missing, Incalculable) as lack:
            self.missing[company.code] |= dict.fromkeys(wanted(lack))
            return None

    def placed_in(self, index: str) -> list[Company]:
        """The companies that the supervisor has put in an index (CALC 1.7)."""
        placed = [self.company(code) for code, fact in sorted(self.revisions.items()) if fact.event.index == index]
        for company in placed:
            self.decide(company, "CALC 1.7", f"put in by revision {self.revisions[company.code].id}", index)
        return placed

    def decide(self, company: Company, clause: str, reason: str, index: str | None = None) -> None:
        self.verdicts[company.code] = Verdict(clause, reason, index)
