"""`Ledger`: the operations together, and the ways to create one."""

from typing import Self

from indexledger.handlers.api.approving import Approving
from indexledger.handlers.api.auditing import Auditing
from indexledger.handlers.api.base import Location
from indexledger.handlers.api.publishing import Publishing
from indexledger.handlers.api.querying import Querying
from indexledger.handlers.api.recording import Recording
from indexledger.handlers.api.reviewing import Reviewing
from indexledger.handlers.results.journal import Head
from indexledger.projections.replay.progress import Progress, silent


class Ledger(Recording, Publishing, Reviewing, Querying, Auditing, Approving):
    """A ledger in a SQLite file or a PostgreSQL database. It holds no connection between calls.

    Every read takes `known_at`: an entry's `seq` or an instant. Every write is recorded whole,
    or raises `Refused` and records nothing.
    """

    def __repr__(self) -> str:
        return f"Ledger({self.name!r})"

    @classmethod
    def init(
        cls,
        location: Location | None = None,
        *,
        exist_ok: bool = False,
        actor: str | None = None,
        key: Location | None = None,
        progress: Progress = silent,
    ) -> Self:
        """Creates an empty ledger. With `exist_ok`, one that is there already is opened instead."""
        from indexledger.handlers.commands import lifecycle

        ledger = cls(location, actor=actor, key=key, progress=progress)
        try:
            lifecycle.create(ledger._database, progress)
        except lifecycle.Exists:
            if not exist_ok:
                raise
        return ledger

    @classmethod
    def restore(
        cls,
        export: Location,
        location: Location | None = None,
        *,
        actor: str | None = None,
        key: Location | None = None,
        progress: Progress = silent,
    ) -> Self:
        """Creates a ledger from an export, with the same entries and hashes."""
        from indexledger.handlers.commands import archive, lifecycle

        ledger = cls(location, actor=actor, key=key, progress=progress)
        lifecycle.create(ledger._database, progress, archive.read_export(export))
        return ledger

    def rebuild(self) -> Head:
        """Drops every projection and replays the journal."""
        from indexledger.handlers.commands import lifecycle

        lifecycle.rebuild(self._database, self._progress)
        return self.head()
