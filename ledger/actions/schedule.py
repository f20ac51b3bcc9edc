"""Which corporate actions fall in which night, under one calendar and rule book and an index's judgements.

A night is named by the trading day that it leads to.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from datetime import date
from fractions import Fraction
from itertools import compress
from operator import attrgetter
from typing import cast

from attrs import frozen
from indexledger.ledger.actions.scheduled_action import (
    SCHEDULE_ORDER,
    CurrencyChange,
    ScheduledAction,
    judged,
    split_factor,
)
from indexledger.ledger.actions.treatment import TREATMENTS
from indexledger.ledger.events import subtypes
from indexledger.ledger.events.actions import Action, Dividend, ExDateAction, Merger, Payout, Removal, SpinOff
from indexledger.ledger.events.indices import Judgement
from indexledger.ledger.facts import Facts
from indexledger.ledger.rulebooks.rulebook import Rulebook
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST, Calendar
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import ZERO

_LOOK_BACK = 120 * DAY
_NONE: Mapping[date, list[ScheduledAction]] = {}
# An ordinary dividend adjusts no price. Any other action that has no treatment is an error as soon as it is scheduled.
_SCHEDULED = [cls for cls in subtypes(Action) if cls is not Dividend]
# These name one security and are nearly all that there is, so they are fetched only as far back as is needed.
_PLENTIFUL = [cls for cls in _SCHEDULED if issubclass(cls, ExDateAction) and not cls.names_another_security()]


@frozen
class EstimatedPrice:
    """The price of a company that has never traded, from the night in which it first appears."""

    day: date
    price: Fraction


class _Nights:
    """The scheduled actions of every night after a day, by security and by night."""

    def __init__(self, after: date, items: Iterable[ScheduledAction]) -> None:
        self.after = after
        self.ex_actions: dict[str, dict[date, list[ScheduledAction]]] = defaultdict(dict)
        self.in_turn: dict[date, list[ScheduledAction]] = defaultdict(list)
        self.touched: dict[date, set[str]] = defaultdict(set)
        for item in sorted((item for item in items if item.day > after), key=attrgetter("day")):
            self.touched[item.day].add(item.action.security)
            if isinstance(item.action, ExDateAction):
                self.in_turn[item.day].append(item)
        for day, tonight in self.in_turn.items():
            tonight.sort(key=attrgetter("turn"))
            for item in tonight:
                self.ex_actions[item.action.security].setdefault(day, []).append(item)
        # `touched` as two columns, in the order of the nights.
        self.days = [day for day, codes in self.touched.items() for _ in codes]
        self.codes = [code for codes in self.touched.values() for code in codes]


class ActionSchedule:
    def __init__(
        self,
        facts: Facts,
        calendar: Calendar,
        rulebook: str,
        judgements: Sequence[Fact[Judgement]],
        dated_by: date = LATEST,
    ) -> None:
        self._facts, self._calendar, self._rulebook, self._dated_by = facts, calendar, rulebook, dated_by
        self.judgements = {fact.event.action: fact for fact in judgements}
        self.exits: dict[date, list[ScheduledAction]] = defaultdict(list)
        self.exits_of: dict[str, list[ScheduledAction]] = defaultdict(list)
        self.handing_to: dict[str, list[ScheduledAction]] = defaultdict(list)  # by child or acquirer
        self.judged_dividends: list[ScheduledAction] = []
        self.estimates: dict[str, EstimatedPrice] = {}
        self.with_leavers: set[date] = set()
        self._rare: list[ScheduledAction] = []
        self._nights = _Nights(date.max, ())
        for item in sorted(self._scheduled(self._rare_actions()), key=SCHEDULE_ORDER):
            self._enter(item)

    def ex_actions(self, security: str, after: date = date.min) -> Mapping[date, list[ScheduledAction]]:
        """A security's ex-date actions by night. It has every night after `after`, and perhaps earlier ones."""
        return self._after(after).ex_actions.get(security, _NONE)

    def going_ex(self, security: str, day: date) -> list[ScheduledAction]:
        nights = self._nights if day > self._nights.after else self._after(day - DAY)
        return nights.ex_actions.get(security, _NONE).get(day) or []

    def in_turn(self, day: date) -> Sequence[ScheduledAction]:
        """All of a night's ex-date actions, in the order in which they are applied."""
        return (self._nights if day > self._nights.after else self._after(day - DAY)).in_turn.get(day, ())

    def touched(self, day: date) -> Set[str]:
        """The securities that go ex or leave in a night."""
        return self._after(day - DAY).touched.get(day) or frozenset()

    def nights(self, first: date, last: date) -> list[date]:
        """The nights of a period in which any security goes ex or leaves."""
        days = self._after(first - DAY).days
        return list(dict.fromkeys(days[bisect_left(days, first) : bisect_right(days, last)]))

    def touching(self, held: Composition, after: date, before: date) -> Iterator[date]:
        """The nights between two days that touch a constituent, once for each."""
        nights = self._after(after)
        part = slice(bisect_right(nights.days, after), bisect_left(nights.days, before))
        codes = nights.codes[part]
        return compress(nights.days[part], map(held.members.__contains__, codes)) if codes else iter(())

    def rules(self, action: Action) -> Rulebook:
        """The rule book's version for an action: that in force on its ex-date, or when a bid was accepted."""
        return self._facts.rulebook(self._rulebook, getattr(action, "accepted", None) or action.day or EARLIEST)

    def item_of(self, action: Fact[Action]) -> ScheduledAction | None:
        """An action in its night, as any judgement leaves it. None if that is outside the recorded calendar."""
        return next(self._scheduled([action]), None)

    def day_paid(self, dividend: Fact[Dividend]) -> date | None:
        """The day on which an ordinary dividend counts, or None if a judgement has made it something else."""
        item = self.item_of(dividend)
        return item.day if item and isinstance(item.action, Dividend) and item.treatment != "ignore" else None

    def split_factor(self, security: str, day: date) -> Fraction:
        return split_factor(self.going_ex(security, day))

    def amount_per_old_share(self, payout: Payout, day: date) -> Fraction:
        if payout.per == "old_share":
            return payout.amount
        return payout.amount * self.split_factor(payout.security, day)

    def _after(self, day: date) -> _Nights:
        """Loads 120 days of actions at first, and the whole history if an earlier day is asked for."""
        if day < self._nights.after:
            after = date.min
            if self._nights.after == date.max and day > self._calendar.first + 2 * _LOOK_BACK:
                with suppress(Incalculable):
                    after = self._calendar.on_or_before(day - _LOOK_BACK)  # a trading day, so no night is cut in two
            since = None if after == date.min else after + DAY
            known = (fact for cls in _PLENTIFUL for fact in self._facts.source.select(cls.TYPE, since, None, None))
            unjudged = self._scheduled(fact for fact in known if fact.id not in self.judgements)
            self._nights = _Nights(after, [*self._rare, *unjudged])
        return self._nights

    def _rare_actions(self) -> Iterator[Fact[Action]]:
        """The actions that are always loaded: exits, those that name another security, and judged ones."""
        facts, kinds = self._facts, (cls for cls in _SCHEDULED if cls not in _PLENTIFUL)
        yield from (fact for cls in kinds for fact in facts.all(cls) if fact.event.day)
        for security, changes in facts.currency_changes.items():
            for id_, seq, change in changes:
                old, new = (facts.currency(security, day) for day in (change.date - DAY, change.date))
                yield Fact(id_, seq, CurrencyChange(security=security, ex_date=change.date, old=old, new=new))
        for id_ in self.judgements:
            if (fact := facts.source.find(id_)) and isinstance(fact.event, (Dividend, *_PLENTIFUL)):
                yield cast(Fact[Action], fact)

    def _scheduled(self, actions: Iterable[Fact[Action]]) -> Iterator[ScheduledAction]:
        for id_, _, recorded in actions:
            judgement = self.judgements.get(id_)
            action = judged(recorded, judgement.event) if judgement else recorded
            try:
                item = ScheduledAction(id_, action, self._night_of(action), judgement)
            except Incalculable:
                continue  # outside the recorded calendar, where no index has levels
            if (action.day or EARLIEST) <= self._dated_by:
                yield item

    def _night_of(self, action: Action) -> date:
        if isinstance(action, ExDateAction):
            return self._calendar.on_or_after(action.ex_date)
        assert isinstance(action, Merger | Removal)
        if action.after_close:
            return self._calendar.after(action.after_close)
        assert isinstance(action, Merger) and action.accepted
        delay = max(self.rules(action).merger_delay, action.after_hours)  # AEX 6.2.1, ESG 5.1.1
        return self._calendar.shift(action.accepted, 1 + delay)

    def _enter(self, item: ScheduledAction) -> None:
        action = item.action
        if isinstance(action, Dividend) or item.treatment == "ordinary_dividend":
            self.judged_dividends.append(item)
            return
        self._rare.append(item)
        takes_out = TREATMENTS[action.TYPE].takes_out
        if takes_out or (isinstance(action, SpinOff) and action.parent_ceases):
            self.with_leavers.add(item.day)
        if takes_out:
            self.exits[item.day].append(item)
            self.exits_of[action.security].append(item)
        if isinstance(action, SpinOff):
            self.handing_to[action.child].append(item)
            self._estimate(action.child, EstimatedPrice(item.day, action.price or ZERO))
        elif isinstance(action, Merger) and action.acquirer:
            self.handing_to[action.acquirer].append(item)
            if action.acquirer_price:
                self._estimate(action.acquirer, EstimatedPrice(item.day, action.acquirer_price))

    def _estimate(self, security: str, estimate: EstimatedPrice) -> None:
        """Keeps a security's first estimate. A priced one replaces an unpriced one of the same night."""
        if self.estimates.setdefault(security, estimate) == EstimatedPrice(estimate.day, ZERO):
            self.estimates[security] = estimate
