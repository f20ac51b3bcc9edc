"""Companies that come out of others: the child of a spin-off, and the new company of a merger."""

from datetime import date

import numpy as np
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.events.actions import SpinOff
from indexledger.ledger.values.calendars import DAY, day_of

WHEN_ISSUED = 10
"""Ruling: a company is still a new one if it began to trade within this many trading days before the action."""


def is_new(code: str, night: date, prices: AdjustedPrices) -> bool:
    """Whether a child or an acquirer was not a listed company before a night."""
    since = day_of(prices.calendar.back(np.array([night.toordinal()]), WHEN_ISSUED)[0])
    listed = prices.facts.security_on(code, night).listed
    return (listed is not None and listed >= since) or not prices.closes.last(code, since - DAY)


def origin(code: str, prices: AdjustedPrices) -> ScheduledAction | None:
    """The action in which another company's shareholders receive this one's first shares."""
    handing = (item for item in prices.schedule.handing_to.get(code, ()) if item.treatment != "ignore")
    first = next(handing, None)
    return first if first and is_new(code, first.day, prices) else None


def awaited_child(code: str, day: date, prices: AdjustedPrices) -> ScheduledAction | None:
    """The spin-off that a company has come out of, if it awaits its first close. A when-issued close is not that."""
    item = origin(code, prices) if code in prices.schedule.handing_to else None
    if not (item and isinstance(item.action, SpinOff) and item.day <= day):
        return None
    return None if prices.closes.has_any(code, item.action.ex_date, day) else item


def has_yet_to_trade(code: str, day: date, prices: AdjustedPrices) -> bool:
    """Whether a security is a child or a successor that has not had its first close by a day."""
    if code not in prices.schedule.handing_to:
        return False
    return not prices.closes.last(code, day) or bool(awaited_child(code, day, prices))
