"""What all of `Ledger`'s operations share: its database, and a view or a write on it."""

import os
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

from indexledger.handlers.files.options import ReadOptions
from indexledger.handlers.results.journal import Head
from indexledger.handlers.view import KnownAt, View, viewing
from indexledger.ledger.journal.database import Database
from indexledger.ledger.values.errors import Refused
from indexledger.projections.replay.progress import Progress, silent

if TYPE_CHECKING:
    from indexledger.handlers.commands.writer import Writer

Location = str | os.PathLike[str]


Frame = Any
"""A pandas or Polars data frame. Neither library is required."""

AS_WRITTEN = ReadOptions()


class Base:
    def __init__(
        self,
        location: Location | None = None,
        *,
        actor: str | None = None,
        key: Location | None = None,
        progress: Progress = silent,
    ) -> None:
        self._database = Database.at(location or os.environ.get("INDEXLEDGER_LEDGER") or "ledger.db")
        self._actor, self._key, self._progress = actor, key, progress

    @property
    def name(self) -> str:
        """Its path or URL, without any password."""
        return self._database.name

    def head(self, *, known_at: KnownAt = None) -> Head:
        """The last entry, whose hash vouches for all before it."""
        with self._viewing(known_at) as view:
            return view.head()

    def _seq(self, known_at: KnownAt) -> int | None:
        return None if known_at is None else self.head(known_at=known_at).seq

    def _viewing(self, known_at: KnownAt) -> AbstractContextManager[View]:
        return viewing(self._database, known_at, self._progress)

    def _writing(
        self, reason: str | None, source: str | None, dry_run: bool = False
    ) -> AbstractContextManager["Writer"]:
        from indexledger.handlers.commands.writer import Request, writing

        return writing(self._database, Request.of(self._actor, reason, source, dry_run, self._key), self._progress)


def only_now(known_at: KnownAt) -> None:
    if known_at is not None:
        raise Refused("--commit works on the ledger as it is now, so it does not go with --known-at")
