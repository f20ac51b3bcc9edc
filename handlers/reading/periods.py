"""Days and periods, as callers give them."""

import re
from datetime import date, time

from indexledger.ledger.events import fields
from indexledger.ledger.values.calendars import EARLIEST, LATEST
from indexledger.ledger.values.errors import Refused

Day = date | str


def one_day(value: Day, name: str) -> date:
    try:
        return fields.day(value)
    except ValueError as error:
        raise Refused(f"{name}: {error}") from None


def optional_day(value: Day | None, name: str) -> date | None:
    return one_day(value, name) if value else None


def period(start: Day | None, end: Day | None) -> tuple[date, date]:
    first, last = one_day(start, "--from") if start else EARLIEST, one_day(end, "--to") if end else LATEST
    if last < first:
        raise Refused(f"the period ends, on {last}, before it starts, on {first}")
    return first, last


def months(start: Day, end: Day) -> tuple[date, date]:
    """A period whose ends may be given as YYYY-MM."""
    first, last = (f"{day}-01" if len(str(day)) == len("YYYY-MM") else day for day in (start, end))
    return period(first, last)


def optional_time(given: time | str | None, day: date) -> time | None:
    """A time of a day, which may be written with that day."""
    try:
        at = None if given is None else time.fromisoformat(re.sub(f"^{day}[T ]", "", str(given).strip()))
    except ValueError:
        at = None
    if given is not None and (at is None or at.tzinfo):
        raise Refused(f"--at: {fields.quoted(given)} is not a time of {day} at the exchange, such as 11:00:05.25")
    return at
