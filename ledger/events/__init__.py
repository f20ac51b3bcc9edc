"""Every type of event that a journal may hold, by its `type`."""

from importlib import import_module
from typing import TypeVar

from indexledger.ledger.events.base import Event

E = TypeVar("E", bound=Event)
_MODULES = "reference rulebooks indices derived actions selection corrections policies checks authority market messages"

TYPES: dict[str, type[Event]] = {
    cls.TYPE: cls
    for module in _MODULES.split()
    for name, cls in vars(import_module(f"{__name__}.{module}")).items()
    # A constituent and a screen are read like events, but are only parts of them.
    if isinstance(cls, type)
    and issubclass(cls, Event)
    and "TYPE" in vars(cls)
    and name != "Constituent"
    and name[0] != "_"
}

APPENDABLE = {name: cls for name, cls in TYPES.items() if not cls.INTERNAL}


def subtypes(base: type[E]) -> list[type[E]]:
    """Every type of event that is, or derives from, a class."""
    return [cls for cls in TYPES.values() if issubclass(cls, base)]
