"""`Ledger`: the operations together, and the ways to create one."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from copy import copy
from functools import partial
from typing import IO, TYPE_CHECKING, Any, Literal, Self

from indexledger.handlers.api.approving import Approving
from indexledger.handlers.api.auditing import Auditing
from indexledger.handlers.api.base import AS_WRITTEN, Location
from indexledger.handlers.api.publishing import Publishing
from indexledger.handlers.api.reading import Queries
from indexledger.handlers.api.reviewing import Reviewing
from indexledger.handlers.api.wording import in_python_terms
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.reading.periods import Day, one_day
from indexledger.handlers.reading.view import KnownAt
from indexledger.handlers.results.journal import Head, JournalEntry
from indexledger.handlers.results.levels import LiveSummary
from indexledger.ledger.journal.database import MEMORY
from indexledger.ledger.journal.memory import Memory
from indexledger.ledger.values.errors import Refused
from indexledger.projections.replay.progress import Progress, silent

if TYPE_CHECKING:
    from eventsourcing.application import NotificationLog

_LOG = logging.getLogger("indexledger")


@in_python_terms
class Ledger(Publishing, Reviewing, Queries, Auditing, Approving):
    """A ledger in a SQLite file, in a PostgreSQL database, or in `":memory:"`. It holds no lock between calls.

    Every read but a back-test takes `known_at`: an entry's `seq` or an instant. Every write is recorded whole,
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
        from indexledger.handlers.audit import lifecycle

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
        from indexledger.handlers.audit import archive, lifecycle

        ledger = cls(location, actor=actor, key=key, progress=progress)
        lifecycle.create(ledger._database, progress, *archive.read_export(export))
        return ledger

    @classmethod
    def demo(cls, location: Location = MEMORY) -> Self:
        """Creates the demo's made-up market, by default in memory."""
        from indexledger.handlers.api.demo.build import ACTOR, build

        build(ledger := cls.init(location, actor=ACTOR))
        ledger._actor = None
        return ledger

    def fork(self, known_at: KnownAt = None) -> Self:
        """An independent copy in memory.

        It takes writes without keys or approvals, so `verify` tells it from a signed one.
        """
        from indexledger.handlers.audit import lifecycle

        fork, through, earlier = copy(self), self.head(known_at=known_at).seq, self._database.forked_at
        fork._head = None
        fork._database = Memory(forked_at=through if earlier is None else min(earlier, through))
        lifecycle.copy(self._database, fork._database, self._progress, through)
        return fork

    def entries(self, after: int = 0, *, known_at: KnownAt = None) -> Iterator[JournalEntry]:
        """The journal after an entry's `seq`, in order and typed, up to its head as of this call."""
        from indexledger.handlers.reading.notifications import JournalLog

        with self._viewing(known_at) as view:
            if not 0 <= after <= view.seq:
                raise Refused(f"after: there is no entry {after}; the journal ends at {view.seq}", code="unknown_name")
            through, outdated = view.seq, bool(view.warnings)
        # Outdated projections would be replayed for every page.
        return JournalLog((self.fork(through) if outdated else self)._database).entries(after, through)

    @property
    def notification_log(self) -> "NotificationLog":
        """The journal for `eventsourcing`'s followers. A notification's id is its entry's `seq`."""
        from indexledger.handlers.reading.notifications import JournalLog

        return JournalLog(self._database).for_followers()

    def serve(
        self, *, host: str = "127.0.0.1", port: int = 8000, token: str | None = None, write: bool = False
    ) -> None:
        """Runs the web view until interrupted. With `write`, it records as this actor. Needs the `web` extra."""
        from indexledger.handlers.web.server import serve

        with self._signed_in() if write else nullcontext((self, None)) as (ledger, actor):
            serve(ledger, host, port, token, actor)

    def live(
        self,
        *indices: str,
        on: Day,
        ticks: Location | IO[Any],
        to: str | None = None,
        output: IO[Any] | None = None,
        clock: Literal["ticks", "wall"] | None = None,
        pace: float | None = None,
        port: int | None = None,
        host: str = "127.0.0.1",
        token: str | None = None,
        reason: str | None = None,
        source: str | None = None,
        options: ReadOptions = AS_WRITTEN,
        tell: Callable[[str], None] = _LOG.warning,
        stop: threading.Event | None = None,
    ) -> LiveSummary:
        """Sends these series, or all, every 15 seconds. Each mark is a write of its own, made before its levels go out.

        Trades come from a file, an open file or a Redis stream. Levels go to `output` as CSV, `to` a Redis stream, and
        to listeners on a `port`. Alerts go to `tell`. It returns when the input or the day ends, or `stop` is set.
        """
        from indexledger.handlers.live.running import LiveSettings, run
        from indexledger.handlers.writing.request import Request

        watch = None
        if port is not None:
            from indexledger.handlers.web.server import watching

            watch = partial(watching, self, host, port, token, tell)
        given: dict[str, Any] = {"ticks": ticks, "to": to, "output": output, "clock": clock, "pace": pace}
        settings = LiveSettings(indices=indices, day=one_day(on, "on"), options=options, watch=watch, **given)
        request = Request.of(self._actor, reason, source, key=self._key)
        return run(self._database, request, settings, tell, stop or threading.Event())

    @staticmethod
    def template(type: str, format: Literal["csv", "xlsx", "toml"] = "toml") -> bytes:
        """A file to fill in for one type of event."""
        from indexledger.handlers.results.output.templates import template

        return template(type, format)

    @staticmethod
    def catalogue(*mnemonics: str, external: bool = False) -> str:
        """The rule books' own indices, as a TOML event file to edit and append."""
        from indexledger.handlers.api import catalogue

        return catalogue.event_file(catalogue.catalogue(mnemonics), external=external)

    def rebuild(self, *, workers: int | None = None, accept_loss: bool = False, reason: str | None = None) -> Head:
        """Drops every projection and replays the journal, by default in more processes for a larger ledger.

        A journal that has lost its end is refused, unless `accept_loss`. `verify` then notes the loss for good,
        with the actor and the `reason`.
        """
        from indexledger.handlers.audit import lifecycle

        return lifecycle.rebuild(
            self._database, self._progress, workers, self._request(reason) if accept_loss else None
        )
