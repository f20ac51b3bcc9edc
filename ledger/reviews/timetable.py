"""A review's dates (CALC 1.4). Ruling: one that falls on a closed day moves to the trading day before."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date

from attrs import frozen
from indexledger.ledger.events.indices import Cessation, Review
from indexledger.ledger.events.selection import Family
from indexledger.ledger.facts import Facts, by_subject
from indexledger.ledger.index.market import Market
from indexledger.ledger.rulebooks.days import named_day
from indexledger.ledger.rulebooks.rulebook import Rulebook
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST, Calendar
from indexledger.ledger.values.errors import Incalculable


@frozen
class ReviewDates:
    """Data is gathered at `cut_off`. Shares are set at `weighting`, and capped and stated at `announcement`."""

    month: str
    cut_off: date
    weighting: date
    announcement: date
    effective: date


def first_of(month: str) -> date:
    return date.fromisoformat(f"{month}-01")


def dates_under(book: Rulebook, month: str, calendar: Calendar) -> ReviewDates:
    first = first_of(month)
    effective = named_day(book.effective, first.year, first.month, calendar)
    if book.cut_off.isdecimal():
        cut_off = calendar.shift(effective, -int(book.cut_off))
    else:
        cut_off = named_day(book.cut_off, (first - DAY).year, (first - DAY).month, calendar)
    weighting, announcement = (
        calendar.shift(effective, -lead) for lead in (book.weighting_lead, book.announcement_lead)
    )
    return ReviewDates(month, cut_off, min(weighting, announcement), announcement, effective)


def book_of(family: Family, month: str, facts: Facts) -> Rulebook:
    """A review follows the version in force on the first of its month."""
    return facts.rulebook(family.rulebook, first_of(month))


def dates_of(family: Family, month: str, market: Market) -> ReviewDates:
    return dates_under(book_of(family, month, market.facts), month, market.calendar(family.indices[0]))


def review_months(family: Family, first: date, last: date, facts: Facts) -> Iterator[str]:
    """A family's review months, from one day's month to another's."""
    for count in range(first.year * 12 + first.month - 1, last.year * 12 + last.month):
        month = f"{count // 12}-{count % 12 + 1:02}"
        book = book_of(family, month, facts)
        if book.weighting and count % 12 + 1 in book.months:
            yield month


def timetable(family: Family, first: date, last: date, market: Market) -> Iterator[ReviewDates]:
    """The dates of the reviews from one day's month to another's, as far as the calendar gives them."""
    for month in review_months(family, first, last, market.facts):
        with suppress(Incalculable):
            yield dates_of(family, month, market)


def dates_behind(drawn: Review, family: Family, market: Market) -> ReviewDates | None:
    """The dates of the month that a review was drawn for, under today's timetable.

    A holiday can move it out of that month.
    """
    near = timetable(family, drawn.after_close, drawn.after_close + 7 * DAY, market)
    return min(near, key=lambda dates: abs(dates.effective - drawn.after_close), default=None)


def month_behind(review: Review, family: Family | None, market: Market) -> str:
    """The month that a review was drawn for or, if no timetable has it, that of its own date."""
    dates = dates_behind(review, family, market) if family else None
    return dates.month if dates else f"{review.after_close:%Y-%m}"


@frozen
class Unrecorded:
    dates: ReviewDates
    indices: list[str]


def unrecorded(family: Family, market: Market, first: date, last: date, names: Sequence[str]) -> Iterator[Unrecorded]:
    """The reviews of some indices that are due and not recorded: those of a period, and the last one before it."""
    facts = market.facts
    start = max(first - 366 * DAY, min(facts.series[index].event.day or EARLIEST for index in names))
    due = [dates for dates in timetable(family, start, min(last + 31 * DAY, LATEST), market) if dates.effective <= last]
    recorded = by_subject(facts.between(Review, start - 62 * DAY, subjects=names))
    for dates in due[max(sum(dates.effective < first for dates in due) - 1, 0) :]:
        # One that is typed for another day of the month will do, and so will any later one that is in force by now.
        month = first_of(dates.month)
        since, until = min(month, dates.effective), max(first, (month + 31 * DAY).replace(day=1) - DAY)
        lacking = [
            index
            for index in names
            if _needs_review(index, dates.effective, facts)
            and not any(since <= fact.event.after_close <= until for fact in recorded.get(index, ()))
        ]
        yield from [Unrecorded(dates, lacking)] if lacking else ()


def _needs_review(index: str, effective: date, facts: Facts) -> bool:
    started = facts.base_date(index)
    ceased = any(fact.event.after_close <= effective for fact in facts.about(Cessation, index))
    return not ceased and (started < effective if started else (facts.series[index].event.day or EARLIEST) <= effective)
