"""Remarks on a day's level: what a reader should know before relying on it."""

from datetime import date
from enum import StrEnum

from attrs import frozen
from indexledger.ledger.values.calendars import Calendar, day_of
from indexledger.ledger.values.numbers import Ints

FRESH_FOR = 5
"""Ruling: a fixing more than this many trading days old holds up publication."""


class Remark(StrEnum):
    STALE = "stale"
    SUSPENDED = "suspended"
    OLD_FIXING = "old_fixing"
    CARRIED_FIXING = "carried_fixing"
    # These five are kept with a price index, but concern only the series that take in its dividends.
    OLD_DIVIDEND_FIXING = "old_dividend_fixing"
    CARRIED_DIVIDEND_FIXING = "carried_dividend_fixing"
    NO_GROSS = "no_gross"
    NO_NET = "no_net"
    TRUE_UP = "true_up"
    ABSORBED = "absorbed"
    BEYOND_THRESHOLD = "beyond_threshold"
    UNCONFIRMED = "unconfirmed"
    CONFIRMED = "confirmed"
    NOT_SUSPENDED = "not_suspended"
    RESET = "reset"
    LEVEL_SPLIT = "level_split"
    FLOOR = "floor"


FOR_A_DIVIDEND = {Remark.OLD_FIXING: Remark.OLD_DIVIDEND_FIXING, Remark.CARRIED_FIXING: Remark.CARRIED_DIVIDEND_FIXING}


@frozen(order=True)
class Note:
    day: date
    remark: Remark
    text: str


def old_fixings(what: str, days: Ints, used_on: Ints, dated: Ints, calendar: Calendar) -> list[Note]:
    """A note for each of `days` whose fixing, wanted for `used_on`, is too old."""
    old = dated < calendar.back(used_on, FRESH_FOR)
    return [
        Note(day_of(day), Remark.OLD_FIXING, f"{what} dates from {day_of(since)}")
        for day, since in zip(days[old], dated[old], strict=True)
    ]
