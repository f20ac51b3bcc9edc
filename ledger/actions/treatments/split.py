"""Splits, reverse splits and bonus issues."""

from fractions import Fraction

from indexledger.ledger.actions.effect import Effect, Setting, Share
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.actions.treatment import Turn, treatment
from indexledger.ledger.events.actions import BonusIssue, Split
from indexledger.ledger.values.numbers import ZERO, show


@treatment(Split, Turn.SPLITS, AEX="6.7", ESG="5.2.2")
def treat_split(item: ScheduledAction, action: Split, share: Share, setting: Setting) -> Effect:
    return reorganised(item, f"{show(action.new)} for {show(action.old)}", share, action.factor)


@treatment(BonusIssue, Turn.BONUS_ISSUES, AEX="6.7", ESG="5.2.2")
def treat_bonus_issue(item: ScheduledAction, action: BonusIssue, share: Share, setting: Setting) -> Effect:
    summary = f"{show(action.new)} free for {show(action.held)} held"
    return share.issue(item, summary, action.factor - 1, ZERO, joins=True)


def reorganised(item: ScheduledAction, summary: str, share: Share, factor: Fraction) -> Effect:
    """The shares grow by a factor and the price falls by it, so the value stays."""
    return Effect(item, summary, share.price, share.price and share.price / factor, factor)
