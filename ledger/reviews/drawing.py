"""Draws a review from the facts."""

from contextlib import suppress
from datetime import date
from functools import reduce

from attrs import frozen
from indexledger.ledger.events.indices import Review
from indexledger.ledger.events.selection import Family
from indexledger.ledger.facts import Facts
from indexledger.ledger.reviews import aex_tiers, selection
from indexledger.ledger.reviews.companies import Company, Missing, SelectionData
from indexledger.ledger.reviews.review import PeriodicReview
from indexledger.ledger.reviews.timetable import book_of, first_of
from indexledger.ledger.reviews.universe import universe_of
from indexledger.ledger.reviews.warnings import warnings_about
from indexledger.ledger.reviews.weighting import finished, uncapped
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Fault, Refused


@frozen
class Drawn:
    """A drawn review. `stated_on` is the announcement date or, while it is preliminary, the last day with closes."""

    review: PeriodicReview
    stated_on: date
    compositions: dict[str, Composition]
    notes: list[str]

    @property
    def preliminary(self) -> bool:
        return self.stated_on < self.review.dates.announcement

    def event(self, index: str, drawn_from: int) -> Review:
        dates, constituents = self.review.dates, self.compositions[index]
        return Review(
            index=index,
            after_close=dates.effective,
            constituents=constituents,
            shares_as_of=dates.announcement,
            drawn_from=drawn_from,
        )


def draw(family: Family, month: str, data: SelectionData) -> Drawn:
    _require_a_review(family, month, data.market.facts)
    review = PeriodicReview(family, month, data)
    universe = universe_of(review)
    stated_on = _stated_on(review, universe)
    chosen = (aex_tiers.select if review.book.is_aex else selection.select)(review, universe)
    everyone = [company for tier in review.tiers for company in chosen[tier]]
    compositions, higher = {}, set[str]()
    for index in family.indices:
        try:
            with suppress(Missing):  # noted by company, and listed below
                composition = uncapped(review, index, chosen.get(index, everyone), stated_on)
                # A bid can bring a company into a second tier, and the higher keeps it.
                taken = frozenset(higher if index in review.tiers else ())
                composition = reduce(Composition.without, taken & composition.members, composition)
                higher |= composition.members
                compositions[index] = finished(review, index, composition, stated_on, taken)
                higher |= compositions[index].members
        except Refused:
            if not review.missing:  # else the shortage of companies is only a consequence
                raise
    if review.missing:
        place = f"{family.family} {month}"
        raise Refused(
            *(Fault(f"lacks {'; '.join(what)}", place, code) for code, what in sorted(review.missing.items())),
            code="missing_data",
        )
    held = {code for composition in compositions.values() for code in composition.securities}
    return Drawn(review, stated_on, compositions, list(warnings_about(review, held, stated_on)))


def _require_a_review(family: Family, month: str, facts: Facts) -> None:
    book = book_of(family, month, facts)
    if not book.weighting:
        raise Refused(f"rule book {book.label} has no review in {month}, as it states no weighting")
    if first_of(month).month not in book.months:
        months = ", ".join(f"{date(2000, number, 1):%B}" for number in book.months) or "no month"
        raise Refused(f"{month} is not a review month of {family.family}, which is reviewed in {months}")


def _stated_on(review: PeriodicReview, universe: list[Company]) -> date:
    dates, closes = review.dates, review.market.closes
    last = [close.day for company in universe if (close := closes.last(company.code, dates.announcement))]
    if max(last, default=date.min) < dates.cut_off:
        reach = f"end on {max(last)}" if last else "are not there yet"
        raise Refused(
            f"the {dates.month} review of {review.family.family} is cut off on {dates.cut_off}, "
            f"and its companies' closes {reach}",
            code="missing_data",
        )
    return review.prices.calendar.on_or_before(max(last))
