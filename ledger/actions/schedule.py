"""Which corporate actions fall in which night, under one calendar and rule book and an index's judgements.

A night is named by the trading day that it leads to.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property
from itertools import compress
from operator import attrgetter
from typing import NamedTuple

from attrs import evolve, frozen
from indexledger.ledger.events.actions import (
    Action,
    BonusIssue,
    Dividend,
    ExDateAction,
    Merger,
    Payout,
    Removal,
    RightsIssue,
    SelfTender,
    SpecialDividend,
    SpinOff,
    Split,
)
from indexledger.ledger.events.indices import Judgement
from indexledger.ledger.facts import Fact, Facts
from indexledger.ledger.rulebooks.rulebook import Rulebook
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST, Calendar
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import ONE, ZERO


@frozen(kw_only=True)
class CurrencyChange(ExDateAction):
    """A `security_change` of currency, which a night applies as it does an action."""

    TYPE = "currency_change"
    old: str
    new: str


# Ruling: the order of a night's ex-date actions, whatever order they were recorded in.
EX_DATE_ORDER: tuple[type[Action], ...] = (
    CurrencyChange,
    SpecialDividend,
    SpinOff,
    RightsIssue,
    SelfTender,
    Split,
    BonusIssue,
)
# Sorts items so that no result depends on the order of recording.
SCHEDULE_ORDER = attrgetter("day", "action.security", "id")


class ScheduledAction(NamedTuple):
    """An action in its night, as any judgement leaves it."""

    id: str
    action: Action
    day: date
    judgement: Fact[Judgement] | None = None

    @property
    def treatment(self) -> str | None:
        return self.judgement.event.treatment if self.judgement else None

    @property
    def judged_price(self) -> Fraction | None:
        return self.judgement.event.price if self.judgement else None

    @property
    def entries(self) -> tuple[str, ...]:
        return (self.id, self.judgement.id) if self.judgement else (self.id,)

    @property
    def turn(self) -> tuple[int, str, str, str]:
        """Each kind is applied to all securities before the next, so a child's shares arrive before its split."""
        action = self.action
        return EX_DATE_ORDER.index(type(action)), action.security, getattr(action, "child", ""), self.id


def split_factor(items: Iterable[ScheduledAction]) -> Fraction:
    """New shares for each old one, from one night's actions. Bonus issues are per share held, so they add up."""
    splits = bonus = ONE
    for action in (item.action for item in items if item.treatment != "ignore"):
        if isinstance(action, Split):
            splits *= action.factor
        elif isinstance(action, BonusIssue):
            bonus += action.factor - 1
    return splits * bonus


@frozen
class EstimatedPrice:
    """The price of a company that has never traded, from the night in which it first appears."""

    day: date
    price: Fraction


class ActionSchedule:
    def __init__(
        self,
        facts: Facts,
        calendar: Calendar,
        rulebook: str,
        judgements: Sequence[Fact[Judgement]],
        dated_by: date = LATEST,
    ) -> None:
        self._facts, self._calendar, self._rulebook = facts, calendar, rulebook
        self.judgements = {fact.event.action: fact for fact in judgements}
        self.exits: dict[date, list[ScheduledAction]] = defaultdict(list)
        self.exits_of: dict[str, list[ScheduledAction]] = defaultdict(list)
        self.handing_to: dict[str, list[ScheduledAction]] = defaultdict(list)  # by child or acquirer
        self.ex_actions: dict[str, dict[date, list[ScheduledAction]]] = defaultdict(dict)
        self.judged_dividends: list[ScheduledAction] = []
        self.estimates: dict[str, EstimatedPrice] = {}
        self.touched: dict[date, set[str]] = defaultdict(set)
        self.with_leavers: set[date] = set()
        for item in sorted(self._items(facts), key=SCHEDULE_ORDER):
            if (item.action.day or EARLIEST) <= dated_by:
                self._enter(item)
        self.nights = sorted(self.touched)
        self._in_turn: dict[date, list[ScheduledAction]] = {}

    def going_ex(self, security: str, day: date) -> list[ScheduledAction]:
        return self.ex_actions.get(security, {}).get(day, [])

    def in_turn(self, day: date) -> list[ScheduledAction]:
        """All of a night's ex-date actions, in the order in which they are applied."""
        if day not in self._in_turn:
            items = (item for code in self.touched.get(day, ()) for item in self.going_ex(code, day))
            self._in_turn[day] = sorted(items, key=attrgetter("turn"))
        return self._in_turn[day]

    def next_night(self, held: Composition, after: date, before: date) -> date:
        """The first night between two days that touches a constituent, or else `before`."""
        nights, codes = self._touches
        start, stop = bisect_right(nights, after), bisect_left(nights, before)
        if start >= stop:
            return before
        return next(compress(nights[start:stop], map(held.members.__contains__, codes[start:stop])), before)

    @cached_property
    def _touches(self) -> tuple[list[date], list[str]]:
        """`touched`, as two columns."""
        pairs = [(night, code) for night in self.nights for code in self.touched[night]]
        return [night for night, _ in pairs], [code for _, code in pairs]

    def rules(self, action: Action) -> Rulebook:
        """The version in force on its ex-date, or when a bid was accepted."""
        return self._facts.rulebook(self._rulebook, getattr(action, "accepted", None) or action.day or EARLIEST)

    def split_factor(self, security: str, day: date) -> Fraction:
        return split_factor(self.going_ex(security, day))

    def amount_per_old_share(self, payout: Payout, day: date) -> Fraction:
        if payout.per == "old_share":
            return payout.amount
        return payout.amount * self.split_factor(payout.security, day)

    def _items(self, facts: Facts) -> Iterator[ScheduledAction]:
        kinds: tuple[type[Action], ...] = (Merger, Removal, *EX_DATE_ORDER[1:])
        actions = [fact for cls in kinds for fact in facts.all(cls) if fact.event.day]
        for security, changes in facts.currency_changes.items():
            for id_, seq, change in changes:
                old, new = (facts.currency(security, day) for day in (change.date - DAY, change.date))
                actions.append(Fact(id_, seq, CurrencyChange(security=security, ex_date=change.date, old=old, new=new)))
        for id_ in self.judgements:  # ordinary dividends are too many to list unless judged
            if (fact := facts.source.find(id_)) and isinstance(fact.event, Dividend):
                actions.append(Fact(fact.id, fact.seq, fact.event))
        for known in actions:
            judgement = self.judgements.get(known.id)
            action = _judged(known.event, judgement.event) if judgement else known.event
            try:
                yield ScheduledAction(known.id, action, self._night_of(action), judgement)
            except Incalculable:
                continue  # outside the recorded calendar, where no index has levels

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
        self.touched[item.day].add(action.security)
        if isinstance(action, Merger | Removal) or (isinstance(action, SpinOff) and action.parent_ceases):
            self.with_leavers.add(item.day)
        if isinstance(action, Merger | Removal):
            self.exits[item.day].append(item)
            self.exits_of[action.security].append(item)
        else:
            tonight = self.ex_actions[action.security].setdefault(item.day, [])
            tonight.append(item)
            if len(tonight) > 1:
                tonight.sort(key=attrgetter("turn"))
        if isinstance(action, SpinOff):
            self.handing_to[action.child].append(item)
            self._estimate(action.child, EstimatedPrice(item.day, action.price or ZERO))
        elif isinstance(action, Merger) and action.acquirer:
            self.handing_to[action.acquirer].append(item)
            if action.acquirer_price:
                self._estimate(action.acquirer, EstimatedPrice(item.day, action.acquirer_price))

    def _estimate(self, security: str, estimate: EstimatedPrice) -> None:
        """The first stands, unless another of the same night has a price and it has none."""
        if self.estimates.setdefault(security, estimate) == EstimatedPrice(estimate.day, ZERO):
            self.estimates[security] = estimate


def _judged(action: Action, judgement: Judgement) -> Action:
    """The action with the terms that a judgement changes. Other treatments are applied with the night."""
    if isinstance(action, Merger | Removal):
        after_close = judgement.ex_date - DAY if judgement.ex_date else judgement.after_close
        return evolve(action, after_close=after_close) if after_close else action
    assert isinstance(action, ExDateAction)
    ex_date = judgement.after_close + DAY if judgement.after_close else judgement.ex_date or action.ex_date
    action = evolve(action, ex_date=ex_date)
    if isinstance(action, Payout):
        action = evolve(action, amount=judgement.amount or action.amount)
        if judgement.treatment in ("special_dividend", "ordinary_dividend"):  # AEX 6.5.1
            cls = SpecialDividend if judgement.treatment == "special_dividend" else Dividend
            return cls(
                security=action.security,
                ex_date=ex_date,
                amount=action.amount,
                currency=action.currency,
                per=action.per,
            )
    if isinstance(action, SpinOff):
        eligible = {"keep_child": True, "drop_child": False}.get(judgement.treatment or "", action.eligible)
        return evolve(action, eligible=eligible, price=action.price if judgement.price is None else judgement.price)
    if isinstance(action, RightsIssue) and judgement.right:
        # ESG 5.2.3: the right is held until its first close, as an ineligible spin-off is.
        return SpinOff(
            security=action.security,
            ex_date=ex_date,
            child=judgement.right,
            new=ONE,
            held=ONE,
            price=judgement.price,
            eligible=False,
        )
    return action
