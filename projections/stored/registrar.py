"""Enters the journal's entries in the register: a row for each, with the version of an event that it brought about."""

from collections.abc import Iterable
from datetime import date

from indexledger.ledger.events.actions import Dividend
from indexledger.ledger.events.amendments import Corrected
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Correction
from indexledger.ledger.events.indices import Review
from indexledger.ledger.events.payloads import canonical, to_payload
from indexledger.ledger.facts import Change, Fact, Undecoded
from indexledger.ledger.journal.entry import Entry
from indexledger.projections.stored import tables
from indexledger.projections.stored.prefetched import Prefetched, Row
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.sql import insert_rows
from sqlalchemy import Index

# Nearly all of a large journal, by topic. Their rows need only two fields.
_PLENTIFUL = {f"{cls.TYPE}/{cls.VERSION}": (cls.TYPE, cls.ABOUT, cls.DATED) for cls in (Dividend, Review)}


class Registrar:
    def __init__(self, register: Register) -> None:
        self._register, self._connection = register, register.connection
        self._corrected: dict[str, tuple[Corrected, list[int]]] = {}

    def enter(self, recorded: Iterable[tuple[Entry, Event]]) -> list[Change]:
        """Entries that have just been added to the journal. New events come first, then corrections."""
        rows, changes, corrections = [], [], []
        for entry, event in recorded:
            if isinstance(event, Correction):
                corrections.append((entry, event))
            else:
                rows.append(self._new(entry, event))
                changes.append(Change(entry.id, None, event))
        insert_rows(self._connection, tables.register, rows)
        return changes + [self._correct(entry, event)[0] for entry, event in corrections]

    def enter_all(self, entries: Iterable[Entry], missing: Iterable[Index]) -> Prefetched:
        """A whole journal, in an empty register. Returns the facts at its head.

        The table's `missing` indexes are made before the corrections, as each of those looks up its target.
        """
        rows: list[Row] = []
        dividends: dict[int, Undecoded] = {}
        corrections, undecoded = [], self._register.undecoded
        for entry in entries:
            state, record = entry
            if plentiful := _PLENTIFUL.get(record["topic"]):
                type_, about, dated = plentiful
                seq, id_, payload = record["seq"], record["id"], record["payload"]
                at, by, day = record["recorded_at"], record["actor"], date.fromisoformat(payload[dated])
                rows.append((seq, id_, type_, at, by, seq, None, type_, payload[about], day, day, None))
                undecoded[seq] = state
                if type_ == Dividend.TYPE:
                    dividends[seq] = id_, payload
            elif isinstance(event := entry.event(), Correction):
                corrections.append((entry, event))
            else:
                rows.append(self._new(entry, event))
        insert_rows(self._connection, tables.register, rows)
        for index in missing:
            index.create(self._connection)
        head, latest = len(rows) + len(corrections), {}
        for entry, event in corrections:
            change, row = self._correct(entry, event)
            latest[change.id] = row
        standing = [latest.get(row[1], row) for row in rows] if latest else rows
        return Prefetched.of(self._register, head, standing, dividends)

    def _new(self, entry: Entry, event: Event) -> Row:
        seq = entry.record["seq"]
        self._register.decoded[seq] = Fact(entry.record["id"], seq, event)
        return _row(entry, event.TYPE, seq, event, standing=True)

    def _correct(self, entry: Entry, correction: Correction) -> tuple[Change, Row]:
        if correction.target not in self._corrected:
            earlier = self._register.chain(correction.target, entry.seq)
            found = Corrected([(link.id, link.event()) for link in earlier]), [link.seq for link in earlier]
            self._corrected |= dict.fromkeys((link.id for link in earlier), found)
        corrected, seqs = self._corrected[entry.id] = self._corrected[correction.target]
        before, (id_, original) = corrected.event, corrected.chain[0]
        corrected.add(entry.id, correction)
        after = corrected.event
        self._connection.execute(
            tables.register.update().where(tables.register.c.seq == seqs[-1]).values(until=entry.seq)
        )
        seqs.append(entry.seq)
        payload = None if after is None or after is original else canonical(to_payload(after))
        row = _row(entry, correction.TYPE, seqs[0], after or before or original, after is not None, payload)
        insert_rows(self._connection, tables.register, [row])
        if after:
            self._register.decoded[entry.seq] = Fact(id_, seqs[0], after)
        return Change(id_, before, after), row


def _row(entry: Entry, type_: str, origin: int, event: Event, standing: bool, payload: str | None = None) -> Row:
    record, day = entry.record, event.day
    last_day = day if event.DATED else event.last_day
    envelope = record["seq"], record["id"], type_, record["recorded_at"], record["actor"]
    return *envelope, origin, None, event.TYPE if standing else None, event.subject, day, last_day, payload
