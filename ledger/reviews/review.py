"""One review of one family: what its steps share, and what they have found so far."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import TypeVar

from attrs import frozen
from indexledger.ledger.actions.share_changes import carry, take_out_leavers
from indexledger.ledger.events.indices import PriceIndex, Review
from indexledger.ledger.events.selection import Family, Revision
from indexledger.ledger.index.market import Market
from indexledger.ledger.reviews.companies import Company, Missing
from indexledger.ledger.reviews.free_float import FreeFloatRule
from indexledger.ledger.reviews.liquidity import Liquidity
from indexledger.ledger.reviews.timetable import ReviewDates, Timetable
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


@frozen
class Screen:
    """`test` gives the reason why a company is not eligible, if it is not."""

    clause: str
    test: Callable[["PeriodicReview", Company], str | None]


@frozen
class Ranking:
    figure: Callable[[Company], Fraction | float]
    highest_first: bool


@frozen(kw_only=True)
class ReviewBook:
    """A family's rules, as the steps of CALC 1.6 and a weighting."""

    timetable: Timetable
    free_float: FreeFloatRule
    universe: Callable[["PeriodicReview"], list[Company]]
    screens: tuple[Screen, ...]
    ranking: Ranking
    select: Callable[["PeriodicReview"], Selection]
    weigh: Callable[["PeriodicReview", str, list[Company], date], Composition]
    # The figures that a list of the universe shows, by column.
    figures: dict[str, Callable[["PeriodicReview", Company], Fraction | float]]
    # The trading days over which turnover is averaged. None is a year.
    turnover_days: int | None = None


class PeriodicReview:
    def __init__(self, family: Family, book: ReviewBook, month: str, market: Market) -> None:
        self.family, self.book, self.market = family, book, market
        self.prices = market.adjusted_prices(self.terms(family.indices[0]).calendar, family.rulebook)
        self.dates: ReviewDates = book.timetable.dates(month, self.prices.calendar)
        self.liquidity = Liquidity(self.prices, self.company, self.dates.cut_off)
        self.verdicts: dict[str, Verdict] = {}
        self.ranks: dict[str, int] = {}
        self.missing: dict[str, dict[str, None]] = defaultdict(dict)
        revisions = market.facts.about(Revision, family.family)
        self.revisions = {fact.event.security: fact for fact in revisions if fact.event.month == month}
        self._companies: dict[str, Company] = {}

    def terms(self, index: str) -> PriceIndex:
        terms = self.market.facts.series[index].event
        assert isinstance(terms, PriceIndex)
        return terms

    def company(self, code: str) -> Company:
        if code not in self._companies:
            self._companies[code] = Company(code, self.dates.cut_off, self.prices, self.book.free_float)
        return self._companies[code]

    def composition(self, index: str, day: date, *, after_close: bool = False) -> Composition:
        """What an index holds at a close or, with `after_close`, once that night's leavers and review are done."""
        terms = self.terms(index)
        prices = self.market.pricing(terms).prices
        calendar = prices.calendar
        if day < calendar.on_or_before(terms.base_date):
            return Composition()
        night = calendar.after(day) if after_close else calendar.on_or_before(day)
        composition, as_of = terms.constituents, terms.base_date
        for review in (fact.event for fact in self.market.facts.between(Review, subjects=[index])):
            if review.after_close < night:
                composition, as_of = review.constituents, review.shares_as_of or review.after_close
        composition = carry(index, composition, as_of, day, prices)
        return take_out_leavers(index, composition, night, prices)[0] if after_close else composition

    @cached_property
    def current(self) -> dict[str, Composition]:
        """The family's compositions at the cut-off."""
        return {
            index: self.composition(index, self.dates.cut_off).without_ineligible() for index in self.family.indices
        }

    def is_member(self, company: Company) -> bool:
        return any(company.code in composition for composition in self.current.values())

    @cached_property
    def universe(self) -> list[Company]:
        listed = {company.code for company in self.book.universe(self)} | self.revisions.keys()
        return [self.company(code) for code in sorted(listed)]

    def need(self, company: Company, figure: Callable[[Company], T]) -> T | None:
        """A figure that the outcome depends on. If it is missing, that is noted, and the review will be refused."""
        try:
            return figure(company)
        except (Missing, Incalculable) as lack:
            self.missing[company.code] |= dict.fromkeys(lack.args)
            return None

    def placed_in(self, index: str) -> list[Company]:
        """The companies that the supervisor has put in an index (CALC 1.7)."""
        placed = [self.company(code) for code, fact in sorted(self.revisions.items()) if fact.event.index == index]
        for company in placed:
            self.decide(company, "CALC 1.7", f"put in by revision {self.revisions[company.code].id}", index)
        return placed

    def decide(self, company: Company, clause: str, reason: str, index: str | None = None) -> None:
        self.verdicts[company.code] = Verdict(clause, reason, index)

    def eligible(self, companies: Iterable[Company], screens: Sequence[Screen] | None = None) -> list[Company]:
        """Those that pass every screen. What one screen excludes needs no data for the others."""
        return [
            company for company in companies if self._passes(company, self.book.screens if screens is None else screens)
        ]

    def _passes(self, company: Company, screens: Sequence[Screen]) -> bool:
        if revision := self.revisions.get(company.code):
            if revision.event.index is None:
                self.decide(company, "CALC 1.7", f"left out by revision {revision.id}")
            return False
        lacking: list[str] = []
        for screen in screens:
            try:
                if reason := screen.test(self, company):
                    self.decide(company, screen.clause, reason)
                    return False
            except (Missing, Incalculable) as lack:
                lacking += lack.args
        if lacking:
            self.missing[company.code] |= dict.fromkeys(lacking)
            self.need(company, self.book.ranking.figure)
        return not lacking

    def ranked(self, companies: Iterable[Company], ranking: Ranking | None = None) -> list[Company]:
        """Ruling: ties go to the larger free float capitalisation, and then to the code."""
        by = ranking or self.book.ranking
        figures = {company: figure for company in companies if (figure := self.need(company, by.figure)) is not None}
        order = []
        for _, group in groupby(sorted(figures, key=figures.__getitem__, reverse=by.highest_first), figures.get):
            tied = list(group)
            if len(tied) > 1:
                tied.sort(key=lambda company: (-(self.need(company, BY_SIZE.figure) or 0), company.code))
            order += tied
        if ranking is None:
            self.ranks |= {company.code: rank for rank, company in enumerate(order, 1)}
        return order


BY_SIZE = Ranking(lambda company: company.capitalisation, highest_first=True)
