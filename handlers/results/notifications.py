"""A journal entry as a domain event of `eventsourcing`, in a form that the library's own mapper reads."""

import datetime as dt
import json
from base64 import b64decode, b64encode
from functools import cached_property
from typing import Self
from uuid import UUID

from indexledger.handlers.results.journal import JournalEntry
from indexledger.ledger.events.base import Event
from indexledger.ledger.journal.entry import Draft, Entry
from indexledger.ledger.source import Change


class JournalEvent:
    """What a follower's `policy` is given. The mapper fills its attributes from a notification's state."""

    originator_id: UUID
    originator_version: int
    stored: str
    # For an amendment or a cancellation: the id of the event that it changes, and that event before and after.
    change: list[str] | None

    @staticmethod
    def state_of(entry: Entry, change: Change | None) -> bytes:
        terms = change and [change.id, *map(_to_text, (change.before, change.after))]
        return json.dumps({"stored": b64encode(entry.state).decode(), "change": terms}).encode()

    @classmethod
    def of(cls, state: bytes) -> Self:
        vars(event := cls()).update(json.loads(state))
        return event

    @cached_property
    def entry(self) -> JournalEntry:
        stored = Entry.load(b64decode(self.stored))
        event, record = stored.event(), stored.record
        change = Change(stored.id, None, event)
        if self.change:
            change = Change(self.change[0], _from_text(self.change[1]), _from_text(self.change[2]))
        who = record["actor"], stored.approver, record["reason"], record["source"]
        return JournalEntry(stored.seq, stored.id, event, *change, stored.recorded_at, *who, stored.hash)

    @property
    def timestamp(self) -> dt.datetime:
        return self.entry.recorded_at


def _to_text(event: Event | None) -> str:
    return json.dumps(event and Draft("", "", event).to_json())


def _from_text(text: str) -> Event | None:
    return Draft.from_json(held).event if (held := json.loads(text)) else None
