"""Draws a review from the facts."""

from contextlib import suppress
from datetime import date

from attrs import frozen
from indexledger.ledger.events.selection import Family
from indexledger.ledger.index.market import Market
from indexledger.ledger.reviews.books import BOOKS
from indexledger.ledger.reviews.companies import Missing
from indexledger.ledger.reviews.review import PeriodicReview
from indexledger.ledger.reviews.timetable import ReviewDates
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Fault, Refused, some


@frozen
class Drawn:
    """`stated_on` is the announcement date or, while the review is preliminary, the last day with closes."""

    review: PeriodicReview
    stated_on: date
    compositions: dict[str, Composition]
    notes: list[str]

    @property
    def preliminary(self) -> bool:
        return self.stated_on < self.review.dates.announcement


def dates_of(family: Family, month: str, market: Market) -> ReviewDates:
    return BOOKS[family.rulebook].timetable.dates(month, market.calendar(family.indices[0]))


def draw(family: Family, month: str, market: Market) -> Drawn:
    review = PeriodicReview(family, BOOKS[family.rulebook], month, market)
    dates, calendar, closes = review.dates, review.prices.calendar, market.closes
    last = [close.day for company in review.universe if (close := closes.last(company.code, dates.announcement))]
    if max(last, default=date.min) < dates.cut_off:
        reach = f"end on {max(last)}" if last else "are not there yet"
        raise Refused(
            f"the {month} review of {family.family} is cut off on {dates.cut_off}, and its companies' closes {reach}"
        )
    stated_on = calendar.on_or_before(max(last))
    selection, compositions = review.book.select(review), {}
    for index, companies in selection.items():
        try:
            with suppress(Missing):  # noted by company, and listed below
                compositions[index] = review.book.weigh(review, index, companies, stated_on)
        except Refused:
            if not review.missing:  # else the shortage of companies is only a consequence
                raise
    if review.missing:
        place = f"{family.family} {month}"
        raise Refused(
            *(Fault(f"lacks {'; '.join(what)}", place, code) for code, what in sorted(review.missing.items()))
        )
    held = sorted({code for composition in compositions.values() for code in composition.securities})
    stale = {
        day: [code for code in held if getattr(closes.last(code, day), "day", None) != day]
        for day in (dates.cut_off, stated_on)
    }
    notes = [
        f"no close on {day} for {some(codes)}, so the last known price is used" for day, codes in stale.items() if codes
    ]
    if estimated := review.liquidity.estimated:
        notes.append(f"turnover is not recorded for {some(sorted(estimated))}, so it is taken as volume × close")
    if extrapolated := review.liquidity.extrapolated:
        notes.append(
            f"trading in {some(sorted(extrapolated))} is not available for the whole period, "
            "so it is extrapolated (CALC 3.1)"
        )
    return Drawn(review, stated_on, compositions, notes)
