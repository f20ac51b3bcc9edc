"""Checks that entries form one unbroken chain."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import compress, count, islice
from operator import eq, itemgetter, le, not_
from typing import Any
from uuid import UUID

from indexledger.ledger.journal.entry import GENESIS, Entry, sound_hash, stream_id
from indexledger.ledger.values.errors import Refused

_FIELDS = {"seq", "recorded_at", "actor", "reason", "source", "file", "id", "stream", "topic", "payload", "previous"}
_AT_A_TIME = 50  # so that the records are still in the processor's cache when they are used
_OUT_OF_PLACE = "is missing or out of place: entry {} stands there"


class BrokenChain(Refused):
    def __init__(self, seq: int, cause: str) -> None:
        super().__init__(f"entry {seq} {cause}", code="damaged")
        self.seq, self.cause = seq, cause


class Chain:
    """Takes entries in order and raises BrokenChain at the first that does not belong."""

    def __init__(self, after: Entry | None = None) -> None:
        self.seq, self.hash = (after.seq, after.hash) if after else (0, GENESIS)
        self._recorded_at: str = after.record["recorded_at"] if after else ""

    def link(self, entries: Sequence[Entry], beside: Iterable[bool] = ()) -> None:
        """Checks and adds many entries. `beside` says of each whether it agrees with the other columns of its row."""
        first, sound, cause = self.seq + 1, len(entries), ""

        def require(holds: Iterable[object], otherwise: str) -> None:
            """Records the first entry that fails a test, among those that have passed every earlier test."""
            nonlocal sound, cause
            if (wrong := next(compress(range(sound), map(not_, islice(holds, sound))), None)) is not None:
                sound, cause = wrong, otherwise

        def column(name: str) -> Iterator[Any]:
            return map(itemgetter(name), records)

        hashes, records = [sound_hash(state) for state, _ in entries], [record for _, record in entries]
        require(hashes, "has been changed: its content does not give its hash")
        require(
            (type(each) is dict and each.keys() >= _FIELDS for each in records), "lacks fields that every entry has"
        )
        require(map(eq, column("seq"), range(first, first + sound)), _OUT_OF_PLACE)
        require(
            map(eq, column("previous"), [self.hash, *hashes]),
            "does not follow from the entry before it: one of the two has been rewritten",
        )
        times = [self._recorded_at, *map(str, islice(column("recorded_at"), sound))]
        require(map(le, times, times[1:]), "is recorded earlier than the entry before it")
        require(beside, "has been changed: its row's columns contradict its content")
        if cause:
            raise BrokenChain(first + sound, cause.format(records[sound]["seq"]) if cause is _OUT_OF_PLACE else cause)
        if entries:
            self.seq, self.hash, self._recorded_at = self.seq + sound, entries[-1].hash, times[-1]


def sound_entry(seq: int, state: bytes) -> Entry:
    """Loads one entry and checks its hash, so that nothing is calculated from a damaged entry."""
    if not sound_hash(state):
        raise BrokenChain(seq, "has been changed: its content does not give its hash; run `indexledger verify`")
    return Entry.load(state)


def checked_pages(
    pages: Iterable[Sequence[Sequence[Any]]],
    after: Entry | None = None,
    version_at: Callable[[UUID, int], int] | None = None,
) -> Iterator[list[Entry]]:
    """The entries of stored rows, each checked against the chain and against the columns beside it."""
    chain = Chain(after)
    streams: dict[str, tuple[tuple[object, ...], Iterator[int]]] = {}

    def agreeing(rows: Sequence[Sequence[Any]], entries: list[Entry]) -> Iterator[bool]:
        for (seq, originator, version, topic, _), (_, record) in zip(rows, entries, strict=False):
            if (stream := record["stream"]) not in streams:
                identity = stream_id(stream)
                before = version_at(identity, after.seq) if after and version_at else 0
                streams[stream] = (identity.bytes, identity), count(before + 1)  # as each database keeps it
            spellings, versions = streams[stream]
            yield (
                seq == record["seq"]
                and topic == record["topic"]
                and originator in spellings
                and version == next(versions)
            )

    for rows in (page[at : at + _AT_A_TIME] for page in pages for at in range(0, len(page), _AT_A_TIME)):
        entries = []
        with suppress(ValueError, TypeError, AttributeError):
            for row in rows:
                entries.append(Entry.load(row[-1]))
        chain.link(entries, agreeing(rows, entries))
        if len(entries) < len(rows):
            raise BrokenChain(chain.seq + 1, "has been changed: it cannot be read")
        yield entries
