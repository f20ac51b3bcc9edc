"""A journal entry, and the bytes that it is stored and hashed as.

<SHA-256 of all that follows this line, in hex>\\n
<the record, as canonical JSON>\\n
<the packed array, if the event has one>
"""

from base64 import b64decode, b64encode
from collections.abc import Callable
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any, NamedTuple
from uuid import NAMESPACE_URL, UUID, uuid5

import orjson
from attrs import frozen
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.payloads import canonical, from_payload, to_packed, to_payload, topic_of

GENESIS = "0" * 64
"""What the first entry has for the hash of the one before."""

Record = dict[str, Any]
_HASH_LINE = len(GENESIS) + 1
_QUICKER_COPIED = 4096  # bytes, below which a slice costs less than a view


@frozen
class SourceFile:
    name: str
    sha256: str


@frozen
class Draft:
    """An event on its way into the journal."""

    id: str
    stream: str
    event: Event
    reason: str | None = None
    source: str | None = None
    file: SourceFile | None = None

    def to_json(self) -> Record:
        """The draft as a proposal stores it."""
        return _terms(self) | {"packed": b64encode(to_packed(self.event)).decode()}

    @classmethod
    def from_json(cls, held: Record) -> "Draft":
        event = from_payload(held["topic"], held["payload"], b64decode(held["packed"]))
        file = SourceFile(**held["file"]) if held["file"] else None
        return cls(held["id"], held["stream"], event, held["reason"], held["source"], file)


def numbered_id(event: Event, seq: int) -> str:
    """The id of an entry that the product has made."""
    return f"{event.TYPE}#{seq}"


def type_in(id_: str) -> str | None:
    """The type that an id names, if it has the form of `numbered_id`'s."""
    type_, _, seq = id_.partition("#")
    return type_ if seq.isdecimal() else None


def _terms(draft: Draft) -> Record:
    return {
        "reason": draft.reason,
        "source": draft.source,
        "file": draft.file and {"name": draft.file.name, "sha256": draft.file.sha256},
        "id": draft.id,
        "stream": draft.stream,
        "topic": topic_of(draft.event),
        "payload": to_payload(draft.event),
    }


def content_of(event: Event) -> bytes:
    """A digest that two events share only if their terms and values are the same."""
    return sha256(canonical([topic_of(event), to_payload(event)]).encode() + to_packed(event)).digest()


@frozen
class Author:
    """Who records an entry. For an approved one, `approval` names the `proposal` and the approver, who signs."""

    actor: str
    approval: dict[str, str] | None = None
    fingerprint: str | None = None
    sign: Callable[[str], str] | None = None


class Entry(NamedTuple):
    """An entry as stored. The record is read from the bytes and never written back."""

    state: bytes
    record: Record

    @classmethod
    def seal(cls, draft: Draft, seq: int, recorded_at: datetime, author: Author, previous: str) -> "Entry":
        record: Record = {"seq": seq, "recorded_at": instant(recorded_at), "actor": author.actor, "previous": previous}
        record |= {
            name: value for name, value in (("approval", author.approval), ("signer", author.fingerprint)) if value
        }
        return cls.of(record | _terms(draft), to_packed(draft.event))

    def statement(self, first: int) -> str:
        """The text that is signed for the entries from `first` to this one. Its hash fixes their place in the chain."""
        unsigned = Entry.of(
            {name: value for name, value in self.record.items() if name != "signature"}, bytes(self.packed)
        )
        return f"indexledger entries {first} to {self.seq}: {unsigned.hash}"

    def signed(self, first: int, sign: Callable[[str], str]) -> "Entry":
        message = self.statement(first)
        return Entry.of(self.record | {"signature": {"message": message, "sshsig": sign(message)}}, bytes(self.packed))

    @classmethod
    def of(cls, record: Record, packed: bytes) -> "Entry":
        line = canonical(record).encode() + b"\n"
        digest = sha256(line)
        digest.update(packed)
        return cls(b"".join((digest.hexdigest().encode(), b"\n", line, packed)), record)

    @classmethod
    def load(cls, state: bytes) -> "Entry":
        return cls(state, orjson.loads(state[_HASH_LINE : state.index(b"\n", _HASH_LINE)]))

    @property
    def hash(self) -> str:
        return self.state[: _HASH_LINE - 1].decode("ascii", "replace")

    @property
    def packed(self) -> memoryview:
        return memoryview(self.state)[self.state.index(b"\n", _HASH_LINE) + 1 :]

    @property
    def seq(self) -> int:
        seq: int = self.record["seq"]
        return seq

    @property
    def id(self) -> str:
        id_: str = self.record["id"]
        return id_

    @property
    def type(self) -> str:
        topic: str = self.record["topic"]
        return topic.partition("/")[0]

    @property
    def approver(self) -> str | None:
        by: str | None = self.record.get("approval", {}).get("by")
        return by

    @property
    def is_within_a_signed_write(self) -> bool:
        return "signer" in self.record and "signature" not in self.record

    @property
    def recorded_at(self) -> datetime:
        return datetime.fromisoformat(self.record["recorded_at"])

    def event(self) -> Event:
        return from_payload(self.record["topic"], self.record["payload"], self.packed)


def sound_hash(state: bytes) -> str | None:
    """An entry's hash, if its content gives it."""
    digest = sha256(state[_HASH_LINE:] if len(state) < _QUICKER_COPIED else memoryview(state)[_HASH_LINE:]).hexdigest()
    return digest if state[:_HASH_LINE] == f"{digest}\n".encode() else None


def instant(moment: datetime) -> str:
    """UTC to the microsecond, in a fixed width, so that text order is time order."""
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def stream_id(stream: str) -> UUID:
    return uuid5(NAMESPACE_URL, f"indexledger:{stream}")
