"""Compares a review that was typed in with its index's own history."""

import math
from collections.abc import Callable, Iterator
from datetime import date
from fractions import Fraction
from functools import cache, partial

from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.schedule import ActionSchedule
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.actions.succession import is_new
from indexledger.ledger.actions.treatments.spin_off import parent_ceases
from indexledger.ledger.events.actions import Merger, Payout, SpinOff
from indexledger.ledger.events.indices import Review
from indexledger.ledger.index.holdings import Holdings
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.numbers import show

_PLAIN = Fraction(5, 4)
"""A change of shares by this factor stands out from a review's own changes. A smaller one shows only if copied."""


def conflicts(fact: Fact[Review], holdings: Holdings) -> Iterator[str]:
    """The ways in which a review would undo an action, bring back a leaver or count a child twice."""
    review, stream = fact.event, holdings.stream(fact.event.index, fact.event.after_close)
    prices, named = stream.pricing.prices, review.constituents.members
    night, schedule = prices.calendar.after(review.after_close), prices.schedule
    since = max((each for each in stream.reviews if each < night), default=stream.terms.base_date + DAY)
    held = cache(partial(holdings.on, review.index))
    for code in sorted(named & schedule.exits_of.keys()):
        for item in schedule.exits_of[code]:
            applies = item.applies_to(review.index) and item.treatment != "ignore"
            lately = item.day >= since or isinstance(item.action, Merger)
            if applies and lately and item.day <= review.stated_at and code not in held(review.stated_at):
                yield f"it brings back {code}, which left by {item.id}"
    replaced = (each for day, changes in stream.changes.items() if since <= day <= review.stated_at for each in changes)
    gone = {each.event.replaces or "": each.id for each in replaced}
    for code in named & schedule.handing_to.keys():
        item = schedule.handing_to[code][-1]
        if isinstance(item.action, SpinOff) and since <= item.day <= review.stated_at and code in held(item.day):
            gone[code] = item.id
    for code in sorted(named & gone.keys() - schedule.exits_of.keys()):
        yield from [] if code in held(review.stated_at) else [f"it brings back {code}, which left by {gone[code]}"]
    for day in schedule.nights(since, night):
        if day <= review.stated_at:
            yield from _undone(fact, day, held, prices)
            continue
        for code in sorted(named & schedule.touched(day)):
            for item, receiver in _handed_on(code, day, schedule):
                if receiver in named and is_new(receiver, day, prices) and receiver not in held(review.stated_at):
                    yield f"it counts {receiver} twice, as {item.id} hands those shares out after {review.stated_at}"


def _handed_on(code: str, day: date, schedule: ActionSchedule) -> Iterator[tuple[ScheduledAction, str]]:
    for item in (*schedule.going_ex(code, day), *(item for item in schedule.exits_of.get(code, ()) if item.day == day)):
        receiver = getattr(item.action, "child", None) or getattr(item.action, "acquirer", None)
        if receiver and item.treatment not in ("ignore", "value_only", "cash_bid"):
            yield item, receiver


def _undone(
    fact: Fact[Review], day: date, held: Callable[[date], Composition], prices: AdjustedPrices
) -> Iterator[str]:
    review, schedule, stated = fact.event, prices.schedule, fact.event.constituents
    changed: dict[str, ScheduledAction] = {}
    for code in sorted(schedule.touched(day)):
        items = schedule.going_ex(code, day)
        changed.update((code, item) for item in items if not isinstance(item.action, Payout | SpinOff))
        if code in stated and parent_ceases(items):
            yield f"it brings back {code}, which ceased by {items[0].id}"
        for item, receiver in _handed_on(code, day, schedule):
            changed[receiver] = item
            child_lost = isinstance(item.action, SpinOff) and code in stated and receiver not in stated
            if child_lost and receiver in held(review.stated_at):
                if not prices.closes.last(receiver, review.after_close):
                    yield f"it drops {receiver}, the child of {item.id}, before its first close"
                elif (entry := prices.facts.source.entry(item.id)) and entry[0] > fact.seq:
                    yield f"it drops {receiver}, the child of {item.id}, which was recorded after it"
    for code in sorted(changed.keys() & stated.members):
        before, after, now = (held(each).get(code) for each in (day - DAY, day, review.stated_at))
        if not (before and after and now and (typed := stated[code].shares)) or before.shares == after.shares:
            continue
        factor = after.shares / before.shares
        nearer = abs(math.log(typed * factor / now.shares)) < abs(math.log(typed / now.shares))
        if typed != now.shares and (typed == before.shares or (nearer and max(factor, 1 / factor) >= _PLAIN)):
            yield (
                f"it undoes {changed[code].id}, with {show(typed)} shares of {code} where the index has "
                f"{show(now.shares)}"
            )
