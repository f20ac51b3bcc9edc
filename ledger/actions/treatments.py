"""Sends each ex-date action to its treatment, and applies any judgement on the adjusted price."""

from fractions import Fraction

from indexledger.ledger.actions.currency_change import treat_currency_change
from indexledger.ledger.actions.effect import Effect, Setting, above_zero, known_price
from indexledger.ledger.actions.rights_issue import treat_rights_issue
from indexledger.ledger.actions.scheduled_action import CurrencyChange, ScheduledAction
from indexledger.ledger.actions.self_tender import treat_self_tender
from indexledger.ledger.actions.special_dividend import treat_special_dividend
from indexledger.ledger.actions.spin_off import treat_spin_off
from indexledger.ledger.actions.split import treat_split
from indexledger.ledger.events.actions import BonusIssue, RightsIssue, SelfTender, SpecialDividend, SpinOff, Split
from indexledger.ledger.values.numbers import show


def treat(item: ScheduledAction, price: Fraction | None, setting: Setting) -> Effect:
    action = item.action
    if item.treatment == "ignore":
        return Effect(item, "not applied", price, price)
    match action:
        case Split() | BonusIssue():
            effect = treat_split(item, action, price, setting)
        case CurrencyChange():
            effect = treat_currency_change(item, action, price, setting)
        case SpecialDividend():
            effect = treat_special_dividend(item, action, price, setting)
        case RightsIssue():
            effect = treat_rights_issue(item, action, known_price(item, price), setting)
        case SelfTender():
            effect = treat_self_tender(item, action, price, setting)
        case SpinOff():
            return treat_spin_off(item, action, price, setting)
        case _:
            raise TypeError(action)
    if item.judged_price is None:
        return above_zero(effect)
    summary = f"{effect.summary}; adjusted price set at {show(item.judged_price)}"
    return effect._replace(price_after=item.judged_price, summary=summary)
