"""A day of the month as the books name one: "third friday", "penultimate friday", "last day"."""

from datetime import date

from indexledger.ledger.values.calendars import DAY, Calendar, nth_weekday

ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "penultimate": -2, "last": -1}
DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "day")


def named_day(name: str, year: int, month: int, calendar: Calendar) -> date:
    """The date of a named day. Rulings: `day` counts trading days, and a closed weekday moves to the day before."""
    ordinal, weekday = name.split()
    nth = ORDINALS[ordinal]
    if weekday != "day":
        return calendar.on_or_before(nth_weekday(year, month, nth, DAY_NAMES.index(weekday)))
    if nth > 0:
        return calendar.shift(date(year, month, 1) - DAY, nth)
    return calendar.shift(date(year + month // 12, month % 12 + 1, 1) - DAY, nth + 1)
