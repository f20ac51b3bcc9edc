"""Delistings, and removals after a suspension."""

from indexledger.ledger.actions.effect import Exit
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.events.actions import Removal
from indexledger.ledger.values.numbers import ZERO, show


def removal_exit(item: ScheduledAction, suspended: bool) -> Exit:
    """AEX 6.2.2, ESG 5.1.2."""
    assert isinstance(item.action, Removal)
    price = item.action.price if item.judged_price is None else item.judged_price
    if price is not None:
        summary = f"leaves at a set price of {show(price)}"
    elif suspended:
        price, summary = ZERO, "suspended: leaves at zero"
    else:
        summary = "leaves at its last price"
    return Exit(item.action.security, "removal", item.entries, summary, price)
