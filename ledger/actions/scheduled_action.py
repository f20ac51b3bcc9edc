"""An action in its night, as any judgement leaves it, and its turn in that night."""

from collections.abc import Iterable
from datetime import date
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

from attrs import evolve, frozen
from indexledger.ledger.actions.treatment import TREATMENTS, Turn
from indexledger.ledger.events.actions import (
    Action,
    Dividend,
    ExDateAction,
    Merger,
    Payout,
    Removal,
    Reorganisation,
    RightsIssue,
    SpecialDividend,
    SpinOff,
)
from indexledger.ledger.events.indices import Judgement
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY
from indexledger.ledger.values.numbers import ONE


@frozen(kw_only=True)
class CurrencyChange(ExDateAction):
    """A `security_change` of currency, which a night applies as it does an action."""

    TYPE = "currency_change"
    old: str
    new: str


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

    def applies_to(self, index: str) -> bool:
        """All do, but for a removal from another index."""
        return getattr(self.action, "index", None) in (None, index)

    @property
    def turn(self) -> tuple[Turn, str, str, str]:
        """Its place among the actions of its night."""
        action = self.action
        return TREATMENTS[action.TYPE].turn, action.security, getattr(action, "child", ""), self.id


def split_factor(items: Iterable[ScheduledAction]) -> Fraction:
    """New shares for each old one, from one night's actions. Bonus issues are per share held, so they add up."""
    splits = bonus = ONE
    for action in (item.action for item in items if item.treatment != "ignore"):
        if isinstance(action, Reorganisation) and TREATMENTS[action.TYPE].turn is Turn.BONUS_ISSUES:
            bonus += action.factor - 1
        elif isinstance(action, Reorganisation):
            splits *= action.factor
    return splits * bonus


def judged(action: Action, judgement: Judgement) -> Action:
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
