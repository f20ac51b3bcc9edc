"""Splits, reverse splits and bonus issues."""

from fractions import Fraction

from indexledger.ledger.actions.effect import Effect, Setting
from indexledger.ledger.actions.scheduled_action import ScheduledAction, split_factor
from indexledger.ledger.events.actions import BonusIssue, Split
from indexledger.ledger.values.numbers import show


def treat_split(item: ScheduledAction, action: Split | BonusIssue, price: Fraction | None, setting: Setting) -> Effect:
    """AEX 6.7, ESG 5.2.2."""
    if isinstance(action, Split):
        summary = f"{show(action.new)} for {show(action.old)}"
    else:
        summary = f"{show(action.new)} free for {show(action.held)} held"
    earlier = [other for other in setting.schedule.going_ex(action.security, item.day) if other.turn < item.turn]
    factor = split_factor([*earlier, item]) / split_factor(earlier) if earlier else action.factor
    return Effect(item, summary, price, price and price / factor, factor)
