"""Events as JSON values. Numbers and dates are text, and a field at its default is left out."""

import json
from collections.abc import Callable
from datetime import date, time
from fractions import Fraction
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np
from attrs import evolve, fields_dict
from cattrs import Converter
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override
from indexledger.ledger.events import TYPES
from indexledger.ledger.events.base import Event, once_per_class
from indexledger.ledger.events.derived import Spread, is_rate_name
from indexledger.ledger.events.market import Packed
from indexledger.ledger.rulebooks.rulebook import Screen
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.numbers import from_text, to_text
from indexledger.ledger.values.rounding import Written

Payload = dict[str, Any]
E = TypeVar("E", bound=Event)

_converter = Converter(detailed_validation=False, unstruct_collection_overrides={tuple: list})
for _type, _write, _read in (
    (Fraction, to_text, from_text),
    (Written, attrgetter("text"), Written.from_text),
    (date, date.isoformat, date.fromisoformat),
    (time, time.isoformat, time.fromisoformat),
    (Composition, Composition.to_json, Composition.from_json),
    (Screen, Screen.to_json, Screen.from_json),
):
    _converter.register_unstructure_hook(_type, _write)
    _converter.register_structure_hook(_type, lambda raw, _, read=_read: read(raw))
_converter.register_structure_hook(Spread | None, lambda raw, _: raw if is_rate_name(raw) else from_text(raw))
_converter.register_structure_hook_func(lambda cls: cls == tuple[str, ...], lambda raw, _: tuple(raw))

_encoder = json.JSONEncoder(sort_keys=True, separators=(",", ":"), ensure_ascii=False, allow_nan=False)


def canonical(value: object) -> str:
    """The one JSON text of a value: keys sorted, no spaces, nothing escaped that need not be."""
    return _encoder.encode(value)


def topic_of(event: Event) -> str:
    return f"{event.TYPE}/{event.VERSION}"


def to_payload(event: Event) -> Payload:
    return _writer(type(event))(event)


def to_packed(event: Event) -> bytes:
    """The event's array, if it has one, as little-endian doubles with every NaN spelled alike."""
    if not isinstance(event, Packed):
        return b""
    return np.where(np.isnan(event.values), np.nan, event.values).astype("<f8", copy=False).tobytes()


def value_to_json(value: object) -> Any:
    return _converter.unstructure(value)


def from_payload(topic: str, payload: Payload, packed: bytes | memoryview = b"") -> Event:
    """Reads a stored event, upcasting one of an earlier version."""
    cls, versions, read = _topic(topic)
    if versions:
        payload = upcast(topic, payload)
    if not packed:
        return read(payload, cls)
    flat = read({**payload, "values": np.frombuffer(packed, "<f8")}, cls)
    assert isinstance(flat, Packed)
    return evolve(flat, values=flat.values.reshape(flat.shape))


def upcast(topic: str, payload: Payload) -> Payload:
    """A stored payload as today's version of its type would have it."""
    cls, versions, _ = _topic(topic)
    for version in versions:
        payload = cls.upcast(payload, version)
    return payload


def decoded(cls: type[E], payload: Payload) -> E:
    """The event that a payload of today's version holds."""
    return cast(E, _reader(cls)(payload, cls))


@cache
def _topic(topic: str) -> tuple[type[Event], range, Callable[[Payload, Any], Event]]:
    name, _, stored = topic.partition("/")
    cls = TYPES.get(name)
    if cls is None or int(stored) > cls.VERSION:
        raise Refused(
            f"this ledger holds a {topic} entry, from a newer version of indexledger; upgrade to open it",
            code="newer_version",
        )
    return cls, range(int(stored), cls.VERSION), _reader(cls)


@once_per_class
def _writer(cls: type) -> Callable[[Event], Payload]:
    overrides: Any = {"values": override(omit=True)} if "values" in fields_dict(cls) else {}
    return make_dict_unstructure_fn(cls, _converter, _cattrs_omit_if_default=True, **overrides)


@once_per_class
def _reader(cls: type) -> Callable[[Payload, Any], Event]:
    overrides: Any = {"values": override(struct_hook=lambda raw, _: raw)} if "values" in fields_dict(cls) else {}
    return make_dict_structure_fn(cls, _converter, _cattrs_forbid_extra_keys=True, **overrides)
