"""Splits, reverse splits and bonus issues."""

from fractions import Fraction

from indexledger.ledger.actions.effect import Effect, Setting
from indexledger.ledger.actions.scheduled_action import ScheduledAction, split_factor
from indexledger.ledger.actions.treatment import Turn, treatment
from indexledger.ledger.events.actions import BonusIssue, Split
from indexledger.ledger.values.numbers import show


@treatment(Split, Turn.SPLITS, AEX="6.7", ESG="5.2.2")
def treat_split(item: ScheduledAction, action: Split, price: Fraction | None, setting: Setting) -> Effect:
    return reorganised(item, f"{show(action.new)} for {show(action.old)}", price, setting)


@treatment(BonusIssue, Turn.BONUS_ISSUES, AEX="6.7", ESG="5.2.2")
def treat_bonus_issue(item: ScheduledAction, action: BonusIssue, price: Fraction | None, setting: Setting) -> Effect:
    return reorganised(item, f"{show(action.new)} free for {show(action.held)} held", price, setting)


def reorganised(item: ScheduledAction, summary: str, price: Fraction | None, setting: Setting) -> Effect:
    """The shares grow by the action's factor and the price falls by it, so the value stays."""
    earlier = [other for other in setting.schedule.going_ex(item.action.security, item.day) if other.turn < item.turn]
    factor = split_factor([*earlier, item]) / split_factor(earlier)
    return Effect(item, summary, price, price and price / factor, factor)
