"""Delistings, and removals after a suspension."""

from collections.abc import Set

from indexledger.ledger.actions.effect import Exit, Setting
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.actions.treatment import Turn, treatment
from indexledger.ledger.events.actions import Removal
from indexledger.ledger.values.numbers import ZERO, show


@treatment(Removal, Turn.REMOVALS, AEX="6.2.2", ESG="5.1.2")
def removal_exit(item: ScheduledAction, removal: Removal, leavers: Set[str], prices: Setting) -> Exit:
    """The security leaves at a set price, or else at zero if it is suspended, or else at its last price."""
    price = removal.price if item.judged_price is None else item.judged_price
    if price is not None:
        summary = f"leaves at a set price of {show(price)}"
    elif prices.closes.suspended(removal.security, prices.calendar.before(item.day)):
        price, summary = ZERO, "suspended: leaves at zero"
    else:
        summary = "leaves at its last price"
    return Exit(removal.security, "removal", item.entries, summary, price)
