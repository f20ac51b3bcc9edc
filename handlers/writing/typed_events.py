"""Typed events as the fields that a file would give, so that both are read and refused alike."""

from collections.abc import Iterator
from typing import Any

from attrs import asdict
from indexledger.ledger.events.base import Event, terms_of
from indexledger.ledger.events.corrections import Amend
from indexledger.ledger.events.payloads import value_to_json
from indexledger.ledger.rulebooks.rulebook import GroupCap, Screen
from indexledger.ledger.values.composition import Composition


def as_given(given: Any) -> Any:
    """Turns typed events, alone or in lists, into fields. Anything else is returned as it is."""
    if hasattr(given, "_asdict"):
        return given._asdict()
    if isinstance(given, list | tuple | Iterator) and not hasattr(given, "read"):
        return [as_given(each) for each in given]
    if not isinstance(given, Event):
        return given
    terms = {name: getattr(given, name) for name in terms_of(type(given))}
    stated = {
        name: _spelled(value) for name, value in terms.items() if value is not terms_of(type(given))[name].default
    }
    changes = {name: _amended(name, value) for name, value in given.changes.items()} if isinstance(given, Amend) else {}
    envelope = {"type": given.TYPE, "id": given.id, "reason": given.reason, "source": given.source}
    return changes | stated | {name: value for name, value in envelope.items() if value is not None}


def _spelled(value: object) -> object:
    if isinstance(value, Composition):
        weights = value.stated_weights
        return [
            {"security": code, "weight": weights.get(code)} | asdict(held) | {"shares": held.shares or None}
            for code, held in value.items()
        ] or None
    if isinstance(value, tuple) and any(isinstance(each, Screen | GroupCap) for each in value):
        return value_to_json(value)
    return value


def _amended(name: str, value: object) -> object:
    """A value of an amendment, as a file would give it. A stored amendment has its composition by column."""
    return _spelled(Composition.from_json(value) if name == "constituents" and isinstance(value, dict) else value)
