"""What all of `Ledger`'s operations share: its database, and a view or a write on it."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from copy import copy
from typing import IO, TYPE_CHECKING, Any, Literal, Self

from attrs import evolve
from indexledger.handlers.api.routes import route
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.reading.view import KnownAt, View, viewing
from indexledger.handlers.results.journal import Head
from indexledger.ledger.journal.locations import database_at
from indexledger.ledger.values.errors import Refused
from indexledger.projections.replay.progress import Progress, silent

if TYPE_CHECKING:
    from indexledger.handlers.writing.passphrases import Unlocked
    from indexledger.handlers.writing.request import Request
    from indexledger.handlers.writing.writer import Writer

Location = str | os.PathLike[str]


Frame = Any
"""A pandas or Polars data frame. Neither library is required."""

File = Location | bytes | IO[Any]
Rows = Iterable[Mapping[str, Any]] | Iterable[Sequence[Any]]
"""Mappings or named tuples, or sequences under a row of headings."""

DataKind = Literal["prices", "fx", "rates", "levels", "ticks"]

AS_WRITTEN = ReadOptions()


class Base:
    # Set on a snapshot, all of whose reads are answered from one view.
    _view: View | None = None
    # Set on the copies that `if_head` and `_with_key_unlocked` give.
    _head: str | None = None
    _marks_pass = True
    _unlocked: "Unlocked | None" = None

    def __init__(
        self,
        location: Location | None = None,
        *,
        actor: str | None = None,
        key: Location | None = None,
        progress: Progress = silent,
    ) -> None:
        self._database = database_at(location or os.environ.get("INDEXLEDGER_LEDGER") or "ledger.db")
        self._actor, self._key, self._progress = actor, key, progress

    @property
    def name(self) -> str:
        """Its path or URL, without any password."""
        return self._database.name

    @route()
    def head(self, *, known_at: KnownAt = None) -> Head:
        """The last entry, whose hash vouches for all before it."""
        with self._viewing(known_at) as view:
            return view.head()

    def if_head(self, head: str, *, marks_pass: bool = True) -> Self:
        """This ledger, for writes that are refused if anything, or anything but a live mark, has come after a hash."""
        conditional = copy(self)
        conditional._head, conditional._marks_pass = head, marks_pass
        return conditional

    def _request(self, reason: str | None = None, source: str | None = None, dry_run: bool = False) -> "Request":
        from indexledger.handlers.writing.request import Request

        request = Request.of(self._actor, reason, source, dry_run, self._key)
        return evolve(request, head=self._head, marks_pass=self._marks_pass, unlocked=self._unlocked)

    @contextmanager
    def _with_key_unlocked(self) -> Iterator[Self]:
        """This ledger, for several writes by one actor, who is asked for a key's passphrase once."""
        from indexledger.handlers.writing.writer import unlocking

        with unlocking(self._database, self._request()) as request:
            ledger = copy(self)
            ledger._actor, ledger._unlocked = request.actor, request.unlocked
            yield ledger

    @contextmanager
    def _signed_in(self) -> Iterator[tuple[Self, str]]:
        """This ledger and its actor, for a server. The key is tried now, and not at the first write."""
        from indexledger.handlers.writing.signing import require_key
        from indexledger.projections.signatures import authority_at

        with self._with_key_unlocked() as ledger:
            ledger._progress = silent
            with self._viewing(None) as view:
                authority = authority_at(view.register, view.seq)
            if authority.keys and not self._database.is_fork:
                require_key(ledger._request(), authority)
            yield ledger, ledger._request().actor

    def _seq(self, known_at: KnownAt) -> int | None:
        return None if known_at is None else self.head(known_at=known_at).seq

    def _viewing(self, known_at: KnownAt, *, checked: bool = False) -> AbstractContextManager[View]:
        if self._view:
            return nullcontext(self._view.checked() if checked else self._view)
        return viewing(self._database, known_at, self._progress, checked=checked)

    @contextmanager
    def _vouching(self, known_at: KnownAt) -> Iterator[View]:
        """A view for what is handed to others.

        It refuses damaged projections, and a fork of a signed ledger that has unsigned entries.
        """
        from indexledger.projections.signatures import authority_at

        with self._viewing(known_at, checked=True) as view:
            forked_at = self._database.forked_at
            if forked_at is not None and view.seq > forked_at and authority_at(view.register, forked_at).keys:
                raise Refused(
                    "this is a fork of a signed ledger with unsigned entries, so nothing is issued from it",
                    code="not_authorised",
                )
            yield view

    def _writing(
        self, reason: str | None, source: str | None, dry_run: bool = False
    ) -> AbstractContextManager["Writer"]:
        from indexledger.handlers.approvals.four_eyes import FourEyes
        from indexledger.handlers.writing.writer import writing

        return writing(self._database, self._request(reason, source, dry_run), self._progress, FourEyes)


def refuse_known_at(known_at: KnownAt) -> None:
    if known_at is not None:
        raise Refused("--commit works on the ledger as it is now, so it does not go with --known-at")
