"""The journal as a notification log of `eventsourcing`, for those who follow it with a projection of their own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Self

from eventsourcing.application import LocalNotificationLog
from eventsourcing.persistence import Notification
from eventsourcing.utils import register_topic
from indexledger.handlers.reading.view import View, viewing
from indexledger.handlers.results.journal import JournalEntry
from indexledger.handlers.results.notifications import JournalEvent
from indexledger.ledger.events import TYPES
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import AmendOrCancel
from indexledger.ledger.journal.database import Database
from indexledger.ledger.journal.schema import STATE, journal
from indexledger.ledger.journal.store import Journal
from indexledger.ledger.source import Change
from indexledger.ledger.values.errors import Refused
from sqlalchemy import func, select

_ENTRIES, _BYTES = 500, 2**24


class JournalLog(LocalNotificationLog):
    """Each call reads in a transaction of its own, so a follower may take its time, or write."""

    def __init__(self, database: Database) -> None:
        self._database, self.section_size = database, _ENTRIES

    def for_followers(self) -> Self:
        """Tells the library's mapper which class the journal's topics stand for."""
        for topic in (f"{cls.TYPE}/{version + 1}" for cls in TYPES.values() for version in range(cls.VERSION)):
            register_topic(topic, JournalEvent)
        return self

    def select(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> Sequence[Notification]:
        after, found = max((start or 0) - inclusive_of_start, 0), list[Notification]()
        with viewing(self._database) as view:
            through = view.seq if stop is None else min(stop, view.seq)
            while after < through and len(found) < limit:
                last = min(through, after + limit - len(found))
                found += (each for each in _notifications(view, after, last) if not topics or each.topic in topics)
                after = last
        return found

    def entries(self, after: int, through: int) -> Iterator[JournalEntry]:
        """The entries after one, read in pages of a bounded size."""
        while after < through:
            sizes = select(func.length(STATE)).where(journal.c.id.between(after + 1, after + _ENTRIES))
            with self._database.reading() as connection:
                fit = sum(total <= _BYTES for total in accumulate(connection.scalars(sizes.order_by(journal.c.id))))
            page = self.select(after + 1, max(fit, 1), through)
            if not page:
                raise _lacking(after)
            yield from (JournalEvent.of(each.state).entry for each in page)
            after = page[-1].id


def _notifications(view: View, after: int, last: int) -> Iterator[Notification]:
    """Each is checked against the chain first."""
    stored, register = Journal(view.register.connection), view.register
    entries = list(stored.entries_after(before, last) if (before := stored.last(after)) else stored.entries(last))
    if len(entries) != last - after:
        raise _lacking(after)
    corrects = [issubclass(TYPES.get(entry.type, Event), AmendOrCancel) for entry in entries]
    changes = register.changes(after, last) if any(corrects) else {}
    for row, entry, amends in zip(
        stored.recorder.select_notifications(after + 1, len(entries)), entries, corrects, strict=True
    ):
        change = None
        if amends:  # one that corrects a cancelled event changes nothing
            change = changes.get(entry.seq) or Change(register.chain(entry.id, entry.seq)[0].id, None, None)
        yield replace(row, state=JournalEvent.state_of(entry, change))


def _lacking(after: int) -> Refused:
    return Refused(f"the journal lacks entries after {after}; run `indexledger verify`", code="damaged")
