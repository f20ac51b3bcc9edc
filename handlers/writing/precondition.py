"""A write that is made only on the ledger that its author saw."""

from indexledger.ledger.events.fields import quoted
from indexledger.ledger.events.market import Mark
from indexledger.ledger.journal.entry import GENESIS
from indexledger.ledger.values.errors import Fault, Refused
from indexledger.projections.stored.register import Register


class Moved(Refused):
    """Something other than a live mark has been recorded since the head that a write names."""

    CODE = "moved"


def require_head(register: Register, head: str) -> None:
    """Marks pass, as one comes every 15 seconds and no write could otherwise be confirmed during the day."""
    for seq in range(register.head(), 0, -1):
        entry = register.entry_at(seq)
        if entry.hash == head:
            return
        if entry.type != Mark.TYPE:
            last = f"entry {seq}, of type {entry.type}, by {entry.record['actor']}"
            raise Moved(Fault(f"the ledger is not at {quoted(head)}: it has moved on to {last}", field="head"))
    if head != GENESIS:
        raise Moved(Fault(f"{quoted(head)} is not a head of this ledger", field="head"))
