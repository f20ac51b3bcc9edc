"""The journal, and its proof."""

import datetime as dt

from attrs import frozen
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.base import Event


@frozen
class Head:
    """The journal's last entry. Its hash vouches for every entry before it."""

    seq: int
    hash: str
    recorded_at: dt.datetime | None


PROOF_COLUMNS = "file", "file_sha256", "hash", "signer", "proposal"
"""The columns of a `LogEntry` that tables for people leave out."""


@frozen
class LogEntry:
    """`status` is `standing`, `amended` or `cancelled`."""

    seq: int
    recorded_at: dt.datetime
    actor: str
    type: str
    id: str
    date: dt.date | None
    status: str
    terms: str
    reason: str | None
    source: str | None
    file: str | None
    file_sha256: str | None
    hash: str
    # The fingerprint of the key that signed it: the approver's if it has one, and otherwise the actor's.
    signer: str | None = None
    approver: str | None = None
    proposal: str | None = None


@frozen
class JournalEntry:
    """`event` is as recorded. The entry turned the event whose id is `origin` from `before` into `after`.

    So a new event has no `before`, a cancelled one no `after`, and an amended one both.
    """

    seq: int
    id: str
    event: Event
    origin: str
    before: Event | None
    after: Event | None
    recorded_at: dt.datetime
    actor: str
    approver: str | None
    reason: str | None
    source: str | None
    hash: str


@frozen
class VerificationStep:
    check: str
    ok: bool
    detail: str


@frozen
class Verification:
    checks: Table[VerificationStep]
    head: Head
    # The first entry at fault, where the fault lies in the journal.
    first_bad_entry: int | None = None

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)
