"""One write: the lock, the journal, the projections and the commit."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from typing import Any, Protocol, cast

from attrs import evolve
from indexledger.handlers.reading.entries import in_one_line
from indexledger.handlers.reading.view import View, is_current, viewing
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Receipt, Recorded
from indexledger.handlers.writing.impact import impact, to_publish
from indexledger.handlers.writing.passphrases import unlocked
from indexledger.handlers.writing.precondition import require_head
from indexledger.handlers.writing.recalculation import Recalculation
from indexledger.handlers.writing.request import Request
from indexledger.ledger.events.base import Event
from indexledger.ledger.journal.clock import is_ahead, next_instant
from indexledger.ledger.journal.database import Database
from indexledger.ledger.journal.entry import Author, Draft, Entry, SourceFile, numbered_id
from indexledger.ledger.journal.schema import FORMAT, put_setting
from indexledger.ledger.journal.store import Journal
from indexledger.ledger.source import Change
from indexledger.ledger.values.errors import Fault, Refused, capped, refusing_what_cannot_be_calculated
from indexledger.projections.corrections.lapses import lapses
from indexledger.projections.replay.progress import Progress
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.register_check import RegisterCheck
from indexledger.projections.stored.registrar import Registrar
from indexledger.projections.stored.store import Store
from sqlalchemy import Connection


class Authoriser(Protocol):
    """Says who the author of a write is, and whether the write must wait for a second signer."""

    needs_approval: bool

    def author(self, drafts: Sequence[Draft]) -> Author: ...

    def propose(self, command: dict[str, Any]) -> str:
        """Replaces all that has been recorded with a proposal, and returns the proposal's id."""


class Writer:
    """One write transaction. `record` appends entries; `finish` recalculates levels and commits.

    `view` shows the facts with all that has been recorded so far.
    """

    def __init__(
        self,
        database: Database,
        connection: Connection,
        request: Request,
        progress: Progress,
        authoriser: "Authorising",
    ) -> None:
        self.database, self.connection, self.request, self.progress = database, connection, request, progress
        if not is_current(connection, database.name):
            if request.dry_run:
                raise Refused(
                    "the stored projections are out of date; run `indexledger rebuild` before a dry run",
                    code="needs_rebuild",
                )
            from indexledger.projections.replay.rebuild import rebuild

            rebuild(connection, progress)
        self.warnings: list[str] = []
        self._instant: datetime | None = None
        self.start()
        if request.head is not None:
            require_head(self.view.register, request.head, marks_pass=request.marks_pass)
        self.authoriser = authoriser(self)

    def start(self) -> None:
        """Takes up from what the database holds, at first and after a rollback to a savepoint."""
        register = Register(self.connection, checked=True, for_a_mark=self.request.is_live)
        self.view, self._registrar = View(register, register.head(), progress=self.progress), Registrar(register)
        self._results: Recalculation | None = None
        self.changes: list[Change] = []
        self.entries: list[Entry] = []

    @property
    def results(self) -> Recalculation:
        cast(RegisterCheck, self.view.register.check).of_results()
        self._results = self._results or Recalculation(Store(self.connection, checked=True))
        return self._results

    def needs_reason(self, day: date | None, place: str) -> list[Fault]:
        """Ruling: an entry dated on or before the last published day needs a reason."""
        through = self.results.store.published_through
        if day is None or through is None or day > through or self.request.reason:
            return []
        return [
            Fault(
                f"is needed for {day}, as levels are published through {through}; give --reason",
                place,
                "reason",
                code="needs_reason",
            )
        ]

    def own(self, events: Sequence[tuple[Event, SourceFile | None]]) -> list[Entry]:
        """Records events that the product has made, each under an id of its type and `seq`."""
        ids = [numbered_id(event, self.view.seq + at) for at, (event, _) in enumerate(events, 1)]
        return self.record([Draft(id_, e.stream, e, file=file) for id_, (e, file) in zip(ids, events, strict=True)])

    def record(self, drafts: Sequence[Draft]) -> list[Entry]:
        if not drafts:
            return []
        request = self.request
        drafts = [evolve(d, reason=d.reason or request.reason, source=d.source or request.source) for d in drafts]
        journal = Journal(self.connection)
        self._instant = self._instant or self._now(journal.last())
        entries = journal.append(drafts, self.authoriser.author(drafts), self._instant)
        if not self.entries:  # from here on, an older release must refuse the ledger and not misread it
            put_setting(self.connection, "format", FORMAT)
        self.changes += self._registrar.enter(zip(entries, (draft.event for draft in drafts), strict=True))
        self.entries += entries
        self.view = View(self.view.register, entries[-1].seq)
        return entries

    def _now(self, last: Entry | None) -> datetime:
        """The one instant of all this write's entries."""
        if last and is_ahead(last.recorded_at):
            self.warnings.append(
                f"entry {last.seq} is stamped {last.recorded_at:%Y-%m-%d %H:%M} UTC, which is ahead of this machine's "
                "clock. Stamps never go back, so this write gets that time too, and --known-at an earlier instant "
                "leaves it out. If this clock is wrong, set it. If that one was, give --known-at entries' numbers, or "
                "restore an export of the entries with true stamps, and repeat the later writes"
            )
        return next_instant(last and last.recorded_at)

    def recalculate(self) -> None:
        """Brings the stored results up to date, and records the lapse of any settlement that this undoes."""
        while self.results.update(self.view.market, self.changes, self.progress):
            self.own([(lapse, None) for lapse in lapses(self.view.market, self.results.store, self.results.redone)])

    def finish(self, summary: str, command: dict[str, Any] | None = None, **details: Any) -> Receipt:
        """Recalculates and commits, unless this is a dry run.

        A write that needs approval becomes a proposal. `command` is how to make its entries again.
        """
        dry_run = self.request.dry_run
        if self.authoriser.needs_approval and dry_run:
            self.warnings.append("this would be a proposal, with no effect until another signer approves it")
        elif self.authoriser.needs_approval:
            details["proposal"] = self.authoriser.propose(command or {})
            summary = f"{details['proposal']}, which has no effect until another signer approves it"
        self.recalculate()
        market = self.view.market
        warnings = tuple(dict.fromkeys([*self.warnings, *self.results.warnings(market, self.changes, dry_run)]))
        if dry_run:
            with viewing(self.database) as known:  # which does not see what is not committed
                details["impact"] = impact(known, market, self.results.store, self.results.redone, self.changes)
                details["levels"] = to_publish(known, (change.after for change in self.changes))
                details["terms"] = tuple(capped(in_one_line(each.id, each.event()) for each in self.entries))
                head = known.head()
        else:
            head = self.view.head()
            self.commit()
        recorded = Table(Recorded, (Recorded(e.seq, e.type, e.id) for e in self.entries))
        return Receipt(recorded=recorded, head=head, summary=summary, dry_run=dry_run, warnings=warnings, **details)

    def commit(self) -> None:
        """Commits without recalculating. Call it alone only for entries that need no approval and change no result."""
        cast(RegisterCheck, self.view.register.check).store()
        self.database.commit(self.connection)


Authorising = Callable[[Writer], Authoriser]


@contextmanager
def writing(database: Database, request: Request, progress: Progress, authoriser: Authorising) -> Iterator[Writer]:
    with unlocking(database, request) as ready, transaction(database, ready, progress, authoriser) as writer:
        yield writer


@contextmanager
def unlocking(database: Database, request: Request) -> Iterator[Request]:
    """The request, able to sign without asking for a passphrase again."""
    with unlocked(None if request.dry_run or database.is_fork or request.unlocked else request.key) as key:
        yield evolve(request, unlocked=request.unlocked or key)


@contextmanager
def transaction(database: Database, request: Request, progress: Progress, authoriser: Authorising) -> Iterator[Writer]:
    with database.writing(trial=request.dry_run) as connection, refusing_what_cannot_be_calculated():
        yield Writer(database, connection, request, progress, authoriser)
