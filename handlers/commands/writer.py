"""One write: the lock, the journal, the projections and the commit."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

from attrs import evolve
from indexledger.handlers.commands.impact import impact
from indexledger.handlers.commands.request import Request
from indexledger.handlers.commands.signing import require_signer, signing
from indexledger.handlers.queries.levels import why_it_stops
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Receipt, Recorded
from indexledger.handlers.view import View, is_current, viewing
from indexledger.ledger.checks.authority import Authority
from indexledger.ledger.checks.reviews import ReviewChecks
from indexledger.ledger.events.authority import ProposedWrite
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.journal.database import Database
from indexledger.ledger.journal.entry import Author, Draft, Entry, SourceFile, content_of
from indexledger.ledger.journal.schema import FORMAT, put_setting
from indexledger.ledger.journal.store import Journal
from indexledger.ledger.source import Change
from indexledger.ledger.values.errors import (
    Fault,
    Refused,
    capped,
    refusing_what_cannot_be_calculated,
    some,
)
from indexledger.ledger.values.notes import Remark
from indexledger.projections.corrections.lapses import lapses
from indexledger.projections.replay.memory import collector_paused
from indexledger.projections.replay.progress import Progress
from indexledger.projections.replay.projector import Projector
from indexledger.projections.replay.scope import Earliest
from indexledger.projections.signatures import authority_at, held_drafts
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.registrar import Registrar
from indexledger.projections.stored.store import Store
from sqlalchemy import Connection


class Writer:
    """`view` shows the ledger with all that has been recorded so far. Its results follow at `finish`."""

    def __init__(self, database: Database, connection: Connection, request: Request, progress: Progress) -> None:
        self.request, self.progress = request, progress
        self._database, self._connection = database, connection
        if not is_current(connection, database.name):
            if request.dry_run:
                raise Refused("the stored projections are out of date; run `indexledger rebuild` before a dry run")
            from indexledger.projections.replay.rebuild import rebuild

            rebuild(connection, progress)
        self.warnings: list[str] = []
        self.is_on_a_fork, self._signs = database.is_fork, not (request.dry_run or database.is_fork)
        self._start()
        if self.authority.keys and self._signs:
            require_signer(request.actor, request.key, self.authority)
        if self.authority.policy:
            connection.exec_driver_sql("SAVEPOINT unproposed")

    def _start(self) -> None:
        self._register = Register(self._connection)
        self._registrar = Registrar(self._register)
        self.view = self._before = View(self._register, self._register.head(), progress=self.progress)
        self.store = Store(self._connection)
        self.authority = authority_at(self._register, self.view.seq)
        self.changes: list[Change] = []
        self.entries: list[Entry] = []
        self.needs_approval = False
        self._drafts: list[Draft] = []
        self._approved: Entry | None = None
        self._redone, self._projected = Earliest(), 0
        self._stood: tuple[dict[str, Any], dict[str, Any]] | None = None

    @property
    def published_through(self) -> date | None:
        return max((standing.published_through for standing in self.store.standings.values()), default=None)

    def needs_reason(self, day: date | None, place: str) -> list[Fault]:
        """Ruling: an entry dated on or before the last published day needs a reason."""
        through = self.published_through
        if day is None or through is None or day > through or self.request.reason:
            return []
        return [
            Fault(
                f"is needed for {day}, as levels are published through {through}; give --reason",
                place,
                "reason",
            )
        ]

    def own(self, events: Sequence[tuple[Event, SourceFile | None]]) -> list[Entry]:
        """Records events that the product has made, each under an id of its type and `seq`."""
        ids = [f"{event.TYPE}#{self.view.seq + at}" for at, (event, _) in enumerate(events, 1)]
        return self.record([Draft(id_, e.stream, e, file=file) for id_, (e, file) in zip(ids, events, strict=True)])

    def record(self, drafts: Sequence[Draft]) -> list[Entry]:
        if not drafts:
            return []
        request = self.request
        drafts = [evolve(d, reason=d.reason or request.reason, source=d.source or request.source) for d in drafts]
        later = self.authority.after((draft.id, draft.event) for draft in drafts)
        if later is not self.authority and (problems := list(later.problems(self.authority))):
            raise Refused(*dict.fromkeys(problems))
        self.needs_approval = self.needs_approval or self._holds_back(drafts)
        entries = Journal(self._connection).append(drafts, self._author(later))
        self.authority = later
        self._drafts += drafts
        if not self.entries:  # from here on, an older release must refuse the ledger and not misread it
            put_setting(self._connection, "format", FORMAT)
        self.changes += self._registrar.enter(zip(entries, (draft.event for draft in drafts), strict=True))
        self.entries += entries
        self.view = View(self._register, entries[-1].seq)
        return entries

    def _holds_back(self, drafts: Sequence[Draft]) -> bool:
        if not self.authority.policy or self._approved or self.is_on_a_fork:
            return False
        own, settling = {d.id: d.event for d in drafts}, any(isinstance(d.event, Settlement) for d in drafts)
        return any(
            self.authority.needs_approval(
                d.event, lambda id_: own.get(id_) or self._register.event(id_), settling=settling
            )
            for d in drafts
        )

    def _author(self, later: Authority) -> Author:
        actor, key_file, keys = self.request.actor, self.request.key, self.authority.keys or later.keys
        author = Author(actor)
        if self._approved:
            author = Author(self._approved.record["actor"], {"proposal": self._approved.id, "by": actor})
        if not (keys and self._signs) or self.needs_approval:
            return author
        if self.authority.keys:
            require_signer(actor, key_file, self.authority)
        elif actor not in keys or not key_file:
            self.warnings.append(
                "this write declares the first signers and is not signed itself; every later one must be"
            )
            return author
        return signing(author, actor, key_file or "", keys[actor])

    @contextmanager
    def approving(self, proposal: Entry) -> Iterator[None]:
        """What is recorded within is the proposer's, with that person's reason and source."""
        approver, record = self.request, proposal.record
        self.request = evolve(approver, reason=record["reason"] or approver.reason, source=record["source"])
        self._approved = proposal
        yield
        self.request, self._approved = approver, None
        self._project()

    def finish(self, summary: str, command: dict[str, Any] | None = None, **details: Any) -> Receipt:
        """Brings the projections up to date and commits, unless this is a dry run.

        A write that needs approval becomes a proposal. `command` is how to make its entries again.
        """
        if self.needs_approval and self.request.dry_run:
            self.warnings.append("this would be a proposal, with no effect until another signer approves it")
        elif self.needs_approval:
            details["proposal"] = self._propose(command or {})
            summary = f"{details['proposal']}, which has no effect until another signer approves it"
        self._project()
        self._warn_of_news(*(self._stood or ({}, {})))
        self._warn_of_leverage(self._redone)
        self.warnings += capped(map(str, ReviewChecks(self.view.market).outdated_by(self.changes)))
        head = self.view.head()
        if self.request.dry_run:
            head = self._before.head()
            with viewing(self._database) as known:  # which does not see what is not committed
                details["impact"] = impact(known, self.view.market, self.store, self._redone, self.changes)
        else:
            self._database.commit(self._connection)
        recorded = Table(Recorded, (Recorded(e.seq, e.type, e.id) for e in self.entries))
        return Receipt(
            recorded=recorded,
            head=head,
            summary=summary,
            dry_run=self.request.dry_run,
            warnings=tuple(dict.fromkeys(self.warnings)),
            **details,
        )

    def _propose(self, command: dict[str, Any]) -> str:
        """Takes back all that has been recorded, and holds it in a proposal unless the same one waits already."""
        drafts = self._drafts
        self._connection.exec_driver_sql("ROLLBACK TO SAVEPOINT unproposed")
        self._start()
        for waiting in self._register.undecided(self.view.seq):
            if [_identity(draft) for draft in held_drafts(waiting)] == [_identity(draft) for draft in drafts]:
                return waiting.id
        proposal = ProposedWrite(entries=tuple(draft.to_json() for draft in drafts), command=command)
        return self.own([(proposal, None)])[0].id

    def _project(self) -> None:
        self._stood = self._stood or (dict(self.store.statuses), dict(self.store.standings))
        while changes := self.changes[self._projected :]:
            self._projected = len(self.changes)
            for name, day in Projector(self.view.market, self.store, self.progress).update(changes).items():
                self._redone.note([name], day)
            self.own([(lapse, None) for lapse in lapses(self.view.market, self.store, self._redone)])

    def _warn_of_leverage(self, redone: dict[str, date]) -> None:
        for fact in self.view.facts.all(DerivedIndex) if redone else ():
            if fact.event.kind == "leverage" and (start := redone.get(name := fact.event.index)):
                notes = self.store.history(name, start).notes
                self.warnings += [
                    f"{name}, {n.day}: {n.text}"
                    for n in notes
                    if n.remark in (Remark.FLOOR, Remark.NOT_SUSPENDED) and n.day >= start
                ]

    def _warn_of_news(self, statuses: dict[str, Any], standings: dict[str, Any]) -> None:
        priced = self.view.market.closes.span if self.changes else None
        for name, status in self.store.statuses.items():
            new = status.stopped != getattr(statuses.get(name), "stopped", None)
            below = self.store.statuses.get(getattr(self.view.facts.series[name].event, "underlying", ""))
            own = not (below and below.stopped and below.last_day == status.last_day)
            # Before any prices are in, having no levels is no news.
            if status.stopped and new and own and (status.last_day or (priced and self.view.facts.base_date(name))):
                self.warnings.append(why_it_stops(name, status))
        opened = [
            name
            for name, standing in sorted(self.store.standings.items())
            if standing.differs_from and standing.differs_from != getattr(standings.get(name), "differs_from", None)
        ]
        if opened:
            self.warnings.append(
                f"published levels of {some(opened)} now differ from the calculated ones; "
                "`indexledger rerun` shows and settles them"
            )


def is_numbered(draft: Draft) -> bool:
    """Whether its id is one that `Writer.own` makes, of its type and `seq`."""
    kind, _, seq = draft.id.partition("#")
    return kind == draft.event.TYPE and seq.isdecimal()


def _identity(draft: Draft) -> tuple[str, bytes]:
    return "" if is_numbered(draft) else draft.id, content_of(draft.event)


@contextmanager
def writing(database: Database, request: Request, progress: Progress) -> Iterator[Writer]:
    with (
        collector_paused(),
        database.writing(trial=request.dry_run) as connection,
        refusing_what_cannot_be_calculated(),
    ):
        yield Writer(database, connection, request, progress)
