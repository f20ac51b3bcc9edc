"""The treatment of each action, in the file of its name. Every file here is imported, so that none can be forgotten."""

from importlib import import_module
from pkgutil import iter_modules

from indexledger.ledger.actions.effect import Effect, Setting, Share, above_zero
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.actions.treatment import TREATMENTS
from indexledger.ledger.values.numbers import show

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def treat(item: ScheduledAction, share: Share, setting: Setting) -> Effect:
    """What an ex-date action does to one share, after any judgement on it."""
    if item.treatment == "ignore":
        return Effect(item, "not applied", share.price, share.price)
    effect: Effect = TREATMENTS[item.action.TYPE].apply(item, item.action, share, setting)
    if item.action.names_another_security():  # a judged price is the other security's, which the treatment has used
        return effect
    if item.judged_price is None:
        return above_zero(effect)
    summary = f"{effect.summary}; adjusted price set at {show(item.judged_price)}"
    return effect._replace(price_after=item.judged_price, summary=summary)
