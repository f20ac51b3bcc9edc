"""Every kind of event that a journal may hold, by its `type`."""

from typing import TypeVar

from indexledger.ledger.events import (
    actions,
    authority,
    checks,
    corrections,
    derived,
    indices,
    market,
    messages,
    reference,
    rulebooks,
    selection,
)
from indexledger.ledger.events.base import Event

E = TypeVar("E", bound=Event)

TYPES: dict[str, type[Event]] = {
    cls.TYPE: cls
    for module in (
        reference,
        rulebooks,
        indices,
        derived,
        actions,
        selection,
        corrections,
        checks,
        authority,
        market,
        messages,
    )
    for name, cls in vars(module).items()
    if isinstance(cls, type)
    and issubclass(cls, Event)
    and "TYPE" in vars(cls)
    and cls is not indices.Constituent
    and name[0] != "_"
}

APPENDABLE = {name: cls for name, cls in TYPES.items() if not cls.INTERNAL}


def subtypes(base: type[E]) -> list[type[E]]:
    """Every type of event that is, or derives from, a class."""
    return [cls for cls in TYPES.values() if issubclass(cls, base)]
