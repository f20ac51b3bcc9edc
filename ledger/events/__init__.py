"""Every kind of event that a journal may hold, by its `type`."""

from indexledger.ledger.events import actions, corrections, derived, indices, market, reference, selection
from indexledger.ledger.events.base import Event

TYPES: dict[str, type[Event]] = {
    cls.TYPE: cls
    for module in (reference, indices, derived, actions, selection, corrections, market)
    for cls in vars(module).values()
    if isinstance(cls, type) and issubclass(cls, Event) and "TYPE" in vars(cls) and cls is not indices.Constituent
}

APPENDABLE = {name: cls for name, cls in TYPES.items() if not cls.INTERNAL}
