"""Applies the signers and the approval policy to one write."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from attrs import evolve
from indexledger.handlers.writing.signing import require_signer, signing
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.events.authority import ProposedWrite
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.journal.entry import Author, Draft, Entry, content_of, type_in
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.keys import weakness
from indexledger.projections.signatures import authority_at, held_drafts


class FourEyes:
    """A writer's `Authoriser`. It signs entries, and turns a write that the policy lists into a proposal."""

    def __init__(self, writer: Writer) -> None:
        self._writer, self._signs = writer, not (writer.request.dry_run or writer.database.is_fork)
        self._start()
        if self.authority.keys and self._signs:
            require_signer(writer.request.actor, writer.request.key, self.authority)
        if self.authority.policy:
            writer.connection.exec_driver_sql("SAVEPOINT unproposed")

    def _start(self) -> None:
        self.authority, self.needs_approval = authority_at(self._writer.view.register, self._writer.view.seq), False
        self._drafts: list[Draft] = []
        self._approved: Entry | None = None

    def author(self, drafts: Sequence[Draft]) -> Author:
        before, request = self.authority, self._writer.request
        self.needs_approval = self.needs_approval or self._holds_back(drafts)
        self.authority = before.after((draft.id, draft.event) for draft in drafts)
        if self.authority is not before and (problems := list(self.authority.problems(before))):
            raise Refused(*dict.fromkeys(problems))
        for actor, key in self.authority.keys.items() - before.keys.items():  # those that stand already still verify
            if weak := weakness(key):
                raise Refused(f"{actor} is given {weak}; make another with `ssh-keygen -t ed25519`")
        self._drafts += drafts
        author, keys = Author(request.actor), before.keys or self.authority.keys
        if self._approved:
            author = Author(self._approved.record["actor"], {"proposal": self._approved.id, "by": request.actor})
        if not (keys and self._signs) or self.needs_approval:
            return author
        if before.keys:
            require_signer(request.actor, request.key, before)
        elif request.actor not in keys or not request.key:
            unsigned = "this write declares the first signers and is not signed itself; every later one must be"
            self._writer.warnings.append(unsigned)
            return author
        return signing(author, request, keys[request.actor])

    def _holds_back(self, drafts: Sequence[Draft]) -> bool:
        if not self.authority.policy or self._approved or self._writer.database.is_fork:
            return False
        own, settling = {d.id: d.event for d in drafts}, any(isinstance(d.event, Settlement) for d in drafts)

        def lookup(id_: str) -> Event | None:
            return own.get(id_) or self._writer.view.register.event(id_)

        return any(self.authority.needs_approval(draft.event, lookup, settling=settling) for draft in drafts)

    def propose(self, command: dict[str, Any]) -> str:
        """If the same proposal waits already, nothing is recorded and its id is returned."""
        writer, drafts = self._writer, self._drafts
        writer.connection.exec_driver_sql("ROLLBACK TO SAVEPOINT unproposed")
        writer.start()
        self._start()
        for waiting in writer.view.register.undecided(writer.view.seq):
            if list(map(_identity, held_drafts(waiting))) == list(map(_identity, drafts)):
                return waiting.id
        first, *others = (draft.to_json() for draft in drafts)
        first |= {"warnings": list(dict.fromkeys(writer.warnings))} if writer.warnings else {}
        proposal = ProposedWrite(entries=(first, *others), command=command)
        return writer.own([(proposal, None)])[0].id

    @contextmanager
    def approving(self, proposal: Entry) -> Iterator[None]:
        """Entries recorded within have the proposer as their author, with that person's reason and source."""
        writer, record = self._writer, proposal.record
        approver, self._approved = writer.request, proposal
        writer.request = evolve(approver, reason=record["reason"] or approver.reason, source=record["source"])
        yield
        writer.request, self._approved = approver, None
        writer.recalculate()


def is_numbered(draft: Draft) -> bool:
    """Whether its id is one that `Writer.own` makes, of its type and `seq`."""
    return type_in(draft.id) == draft.event.TYPE


def _identity(draft: Draft) -> tuple[str, bytes]:
    return "" if is_numbered(draft) else draft.id, content_of(draft.event)
