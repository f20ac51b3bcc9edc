"""A write that is made only on the ledger that its author saw."""

from indexledger.ledger.events.fields import quoted
from indexledger.ledger.events.market import Mark
from indexledger.ledger.journal.entry import GENESIS
from indexledger.ledger.values.errors import Fault, Refused
from indexledger.projections.stored.register import Register


class Moved(Refused):
    """The ledger is no longer at the head that a write names."""

    CODE = "moved"


def require_head(register: Register, head: str, *, marks_pass: bool) -> None:
    """Refuses unless a hash is the last entry's. A mark comes every 15 seconds, so those can be let pass."""
    for seq in range(register.head(), 0, -1):
        entry = register.entry_at(seq)
        if entry.hash == head:
            return
        if not (marks_pass and entry.type == Mark.TYPE):
            last = f"entry {seq}, of type {entry.type}, by {entry.record['actor']}"
            raise Moved(Fault(f"the ledger is not at {quoted(head)}: it has moved on to {last}", field="head"))
    if head != GENESIS:
        raise Moved(Fault(f"{quoted(head)} is not a head of this ledger", field="head"))
