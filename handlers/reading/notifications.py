"""The journal for someone's own projection: in order, typed, and a page at a time."""

from collections.abc import Iterator
from itertools import accumulate

from indexledger.handlers.reading.view import View, viewing
from indexledger.handlers.results.journal import JournalEntry
from indexledger.ledger.journal.database import Database
from indexledger.ledger.journal.schema import STATE, journal
from indexledger.ledger.journal.store import Journal
from indexledger.ledger.source import Change
from indexledger.ledger.values.errors import Refused
from sqlalchemy import func, select

_ENTRIES, _BYTES = 500, 2**24


def entries(database: Database, after: int, through: int) -> Iterator[JournalEntry]:
    """No transaction is open while the caller has an entry, so it may take its time, or write."""
    while after < through:
        with viewing(database) as view:
            page = _page(view, after, through)
        yield from page
        after = page[-1].seq


def _page(view: View, after: int, through: int) -> list[JournalEntry]:
    sizes = select(func.length(STATE)).where(journal.c.id > after, journal.c.id <= min(through, after + _ENTRIES))
    totals = accumulate(view.register.connection.scalars(sizes.order_by(journal.c.id)))
    last = after + max(1, sum(total <= _BYTES for total in totals))
    stored, changes = Journal(view.register.connection), view.register.changes(after, last)
    rows = []
    for entry in stored.entries_after(before, last) if (before := stored.last(after)) else stored.entries(last):
        record, change = entry.record, changes.get(entry.seq)
        if change is None:  # a correction of what is cancelled, and stays so
            change = Change(view.register.chain(entry.id, entry.seq)[0].id, None, None)
        event = entry.event() if change.id != entry.id or change.after is None else change.after
        who = record["actor"], entry.approver, record["reason"], record["source"]
        rows.append(JournalEntry(entry.seq, entry.id, event, *change, entry.recorded_at, *who, entry.hash))
    if len(rows) != last - after:
        raise Refused(f"the journal lacks entries after {after}; run `indexledger verify`")
    return rows
