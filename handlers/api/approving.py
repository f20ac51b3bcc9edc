"""Signers, and the writes that await a second one."""

from indexledger.handlers.api.base import Base
from indexledger.handlers.api.routes import route
from indexledger.handlers.reading.view import KnownAt
from indexledger.handlers.results.audit import AwaitedApproval, SignerKey
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Receipt
from indexledger.ledger.journal.memory import Memory


class Approving(Base):
    @route()
    def signers(self, *, known_at: KnownAt = None) -> Table[SignerKey]:
        """Every key that an actor has had, with its fingerprint."""
        from indexledger.handlers.reading.signers import signers

        with self._viewing(known_at) as view:
            return signers(view)

    @route()
    def proposals(self, *ids: str, known_at: KnownAt = None) -> Table[AwaitedApproval]:
        """The writes that await a second signer, or these, each in full and with its effect on every index."""
        from indexledger.handlers.approvals.proposals import proposals
        from indexledger.handlers.audit import lifecycle
        from indexledger.ledger.journal.store import Journal

        with self._viewing(known_at, checked=True) as view:

            def fork() -> Memory:
                entries = Journal(view.register.connection).entries(view.seq)
                lifecycle.create(copy := Memory(forked_at=view.seq), self._progress, entries)
                return copy

            return proposals(view, ids, fork)

    def approve(
        self, *ids: str, reason: str | None = None, source: str | None = None, dry_run: bool = False
    ) -> Receipt:
        """Gives effect to other signers' proposals, once they pass every check on the ledger as it now stands."""
        from indexledger.handlers.approvals.approving import approve

        with self._writing(reason, source, dry_run) as writer:
            return approve(writer, ids)

    def reject(self, *ids: str, reason: str | None = None, source: str | None = None, dry_run: bool = False) -> Receipt:
        """Ends proposals, one's own too. They stay in the journal."""
        from indexledger.handlers.approvals.approving import reject

        with self._writing(reason, source, dry_run) as writer:
            return reject(writer, ids)
