"""Enters the journal's entries in the register: a row for each, with the version of an event that it brought about."""

from collections.abc import Iterable
from datetime import date

from indexledger.ledger.events.actions import Dividend
from indexledger.ledger.events.amendments import Corrected
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import AmendOrCancel
from indexledger.ledger.events.indices import Review
from indexledger.ledger.events.payloads import canonical, to_payload
from indexledger.ledger.journal.chain import BrokenChain
from indexledger.ledger.journal.entry import Entry
from indexledger.ledger.source import Change, Fact, Undecoded
from indexledger.projections.stored import tables
from indexledger.projections.stored.prefetched import ID, SEQ, Prefetched, Row
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.sql import insert_rows
from sqlalchemy import select

# Nearly all of a large journal, by topic. Their rows need only two fields.
_PLENTIFUL = {f"{cls.TYPE}/{cls.VERSION}": (cls.TYPE, cls.ABOUT, cls.DATED) for cls in (Dividend, Review)}
_UNTIL = tables.register.c.keys().index("until")


class Registrar:
    def __init__(self, register: Register) -> None:
        self._register = register
        self._corrected: dict[str, tuple[Corrected, list[int]]] = {}

    def enter(self, recorded: Iterable[tuple[Entry, Event]]) -> list[Change]:
        """Enters new entries in the register, and returns their changes. Amendments and cancellations go last."""
        rows, changes, corrections = [], [], []
        for entry, event in recorded:
            if isinstance(event, AmendOrCancel):
                corrections.append((entry, event))
            else:
                rows.append(self._new(entry, event))
                changes.append(Change(entry.id, None, event))
        connection, register = self._register.connection, tables.register
        self._store([], rows)
        for entry, event in corrections:
            if event.target not in self._corrected:
                self._follow(self._register.chain(event.target, entry.seq))
            change, ended, row = self._correct(entry, event)
            old = connection.execute(select(register).where(register.c.seq == ended)).one()
            connection.execute(register.delete().where(register.c.seq == ended))
            self._store([tuple(old)], [_ended(tuple(old), entry.seq), row])
            changes.append(change)
        return changes

    def _store(self, removed: list[Row], rows: list[Row]) -> None:
        insert_rows(self._register.connection, tables.register, rows)
        self._register.entry_lists.clear()
        if self._register.check:
            self._register.check.replace(removed, rows)

    def read_all(self, entries: Iterable[Entry]) -> tuple[list[Row], Prefetched]:
        """The rows of a whole journal, which are still to be stored, and the facts at its head."""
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
            elif isinstance(event := entry.event(), AmendOrCancel):
                corrections.append((entry, event))
            else:
                rows.append(self._new(entry, event))
        standing = rows
        if corrections:
            rows, standing = self._with_corrections(rows, corrections)
        return rows, Prefetched.of(self._register, len(rows), standing, dividends)

    def _with_corrections(
        self, originals: list[Row], corrections: list[tuple[Entry, AmendOrCancel]]
    ) -> tuple[list[Row], list[Row]]:
        """All rows by `seq`, and each event's last one."""
        rows, latest = {SEQ(row): row for row in originals}, {ID(row): row for row in originals}
        for entry, event in corrections:
            if event.target not in self._corrected:
                if not (row := latest.get(event.target)) or (seq := SEQ(row)) > entry.seq:
                    raise BrokenChain(entry.seq, f"corrects {event.target}, which is not recorded before it")
                fact = self._register.versions([seq])[seq]
                self._corrected[fact.id] = Corrected([(fact.id, fact.event)]), [seq]
            change, ended, row = self._correct(entry, event)
            rows[ended] = _ended(rows[ended], entry.seq)
            rows[entry.seq] = latest[change.id] = row
        return sorted(rows.values(), key=SEQ), list(latest.values())

    def _new(self, entry: Entry, event: Event) -> Row:
        seq = entry.record["seq"]
        self._register.decoded[seq] = Fact(entry.record["id"], seq, event)
        return _row(entry, event.TYPE, seq, event, standing=True)

    def _follow(self, earlier: list[Entry]) -> None:
        found = Corrected([(link.id, link.event()) for link in earlier]), [link.seq for link in earlier]
        self._corrected |= dict.fromkeys((link.id for link in earlier), found)

    def _correct(self, entry: Entry, correction: AmendOrCancel) -> tuple[Change, int, Row]:
        """Applies an amendment or a cancellation.

        Returns the change, the `seq` of the version ended, and the new row.
        """
        corrected, seqs = self._corrected[entry.id] = self._corrected[correction.target]
        before, (id_, original) = corrected.event, corrected.chain[0]
        corrected.add(entry.id, correction)
        seqs.append(entry.seq)
        if after := corrected.event:
            self._register.decoded[entry.seq] = Fact(id_, seqs[0], after)
        payload = None if after is None or after is original else canonical(to_payload(after))
        row = _row(entry, correction.TYPE, seqs[0], after or before or original, after is not None, payload)
        return Change(id_, before, after), seqs[-2], row


def _ended(row: Row, until: int) -> Row:
    return *row[:_UNTIL], until, *row[_UNTIL + 1 :]


def _row(entry: Entry, type_: str, origin: int, event: Event, standing: bool, payload: str | None = None) -> Row:
    record, day = entry.record, event.day
    last_day = day if event.DATED else event.last_day
    envelope = record["seq"], record["id"], type_, record["recorded_at"], record["actor"]
    return *envelope, origin, None, event.TYPE if standing else None, event.subject, day, last_day, payload
