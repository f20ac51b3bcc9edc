"""Checks that entries form one unbroken chain."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from typing import Any
from uuid import UUID

from indexledger.ledger.journal.entry import GENESIS, Entry, sound_hash, stream_id
from indexledger.ledger.values.errors import Refused

_FIELDS = {
    "seq",
    "recorded_at",
    "actor",
    "reason",
    "source",
    "file",
    "id",
    "stream",
    "topic",
    "payload",
    "previous",
}


class BrokenChain(Refused):
    def __init__(self, seq: int, cause: str) -> None:
        super().__init__(f"entry {seq} {cause}")
        self.seq, self.cause = seq, cause


class Chain:
    """Takes entries in order and raises BrokenChain at the first that does not belong."""

    def __init__(self, after: Entry | None = None) -> None:
        self.seq, self.hash = (after.seq, after.hash) if after else (0, GENESIS)
        self._recorded_at: str = after.record["recorded_at"] if after else ""

    def link(self, entry: Entry) -> Entry:
        seq, (state, record) = self.seq + 1, entry
        if not (digest := sound_hash(state)):
            raise BrokenChain(seq, "has been changed: its content does not give its hash")
        if not (isinstance(record, dict) and record.keys() >= _FIELDS):
            raise BrokenChain(seq, "lacks fields that every entry has")
        if record["seq"] != seq:
            raise BrokenChain(seq, f"is missing or out of place: entry {record['seq']} stands there")
        if record["previous"] != self.hash:
            raise BrokenChain(seq, "does not follow from the entry before it: one of the two has been rewritten")
        if (recorded_at := str(record["recorded_at"])) < self._recorded_at:
            raise BrokenChain(seq, "is recorded earlier than the entry before it")
        self.seq, self.hash, self._recorded_at = seq, digest, recorded_at
        return entry


def sound_entry(seq: int, state: bytes) -> Entry:
    """One entry by itself, so that nothing is ever calculated from a damaged one."""
    if not sound_hash(state):
        raise BrokenChain(seq, "has been changed: its content does not give its hash; run `indexledger verify`")
    return Entry.load(state)


def checked_entries(
    rows: Iterable[Sequence[Any]], after: Entry | None = None, version_at: Callable[[UUID, int], int] | None = None
) -> Iterator[Entry]:
    """The entries of stored rows, each checked against the chain and against the columns beside it."""
    chain = Chain(after)
    streams: dict[str, tuple[tuple[object, ...], Iterator[int]]] = {}
    for seq, originator, version, topic, state in rows:
        try:
            entry = Entry.load(state)
        except (ValueError, TypeError):
            raise BrokenChain(chain.seq + 1, "has been changed: it cannot be read") from None
        record = chain.link(entry).record
        if (stream := record["stream"]) not in streams:
            identity = stream_id(stream)
            before = version_at(identity, after.seq) if after and version_at else 0
            streams[stream] = (identity.bytes, identity), count(before + 1)  # as each database keeps it
        spellings, versions = streams[stream]
        if seq != chain.seq or topic != record["topic"] or originator not in spellings or version != next(versions):
            raise BrokenChain(chain.seq, "has been changed: its row's columns contradict its content")
        yield entry
