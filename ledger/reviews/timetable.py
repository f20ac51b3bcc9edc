"""A review's dates (CALC 1.4). Ruling: one that falls on a closed day moves to the trading day before."""

from collections.abc import Iterator
from datetime import date

from attrs import frozen
from indexledger.ledger.values.calendars import Calendar, friday


@frozen
class ReviewDates:
    """Data is gathered at `cut_off`. Shares are set at `weighting`, and capped and stated at `announcement`."""

    month: str
    cut_off: date
    weighting: date
    announcement: date
    effective: date


@frozen(kw_only=True)
class Timetable:
    """Fridays count from the start of the month, or from its end if negative. Leads are in trading days."""

    effective_friday: int
    cut_off_friday: int | None = None  # of the month before
    cut_off_lead: int = 0
    weighting_lead: int = 2
    announcement_lead: int = 2

    def dates(self, month: str, calendar: Calendar) -> ReviewDates:
        year, number = map(int, month.split("-"))
        effective = calendar.on_or_before(friday(year, number, self.effective_friday))
        cut_off = calendar.shift(effective, -self.cut_off_lead)
        if self.cut_off_friday:
            cut_off = calendar.on_or_before(friday(year, number - 1, self.cut_off_friday))
        weighting, announcement = (
            calendar.shift(effective, -lead) for lead in (self.weighting_lead, self.announcement_lead)
        )
        return ReviewDates(month, cut_off, weighting, announcement, effective)


def review_months(first: date, last: date) -> Iterator[str]:
    """Every March, June, September and December from one day's month to another's."""
    for year in range(first.year, last.year + 1):
        yield from (
            f"{year}-{number:02}"
            for number in (3, 6, 9, 12)
            if (first.year, first.month) <= (year, number) <= (last.year, last.month)
        )
