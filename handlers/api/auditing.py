"""Tracing and proving what was published."""

from collections.abc import Sequence
from datetime import date

from indexledger.handlers.api.base import AS_WRITTEN, Base, Frame, Location
from indexledger.handlers.files.options import ReadOptions
from indexledger.handlers.queries.periods import Day, period
from indexledger.handlers.results.corrections import Break, Comparison
from indexledger.handlers.results.journal import Head, LogEntry, Verification
from indexledger.handlers.results.table import Table
from indexledger.handlers.view import KnownAt


class Auditing(Base):
    def log(
        self,
        *,
        security: str | None = None,
        index: str | None = None,
        types: Sequence[str] = (),
        actor: str | None = None,
        id: str | None = None,
        start: Day | None = None,
        end: Day | None = None,
        recorded_from: Day | None = None,
        recorded_to: Day | None = None,
        last: int | None = None,
        known_at: KnownAt = None,
    ) -> Table[LogEntry]:
        """The journal. `id` gives an event with its amendments; `start` and `end` are days of effect."""
        from indexledger.handlers.queries.journal import Filter, log

        dated = {"start": start, "end": end, "recorded_from": recorded_from, "recorded_to": recorded_to}
        wanted = Filter.of(security=security, index=index, types=types, actor=actor, id=id, **dated)
        with self._viewing(known_at) as view:
            found = log(view, wanted, newest_first=last is not None, limit=last)
        return found if last is None else Table(LogEntry, found[::-1], found.warnings)

    def compare(self, *indices: str, since: int | str | date, known_at: KnownAt = None) -> Comparison:
        """The levels known at `since` that have changed, and the entries that changed them."""
        from indexledger.handlers.queries.differences import compare

        with self._viewing(known_at) as view:
            return compare(view, since, indices)

    def reconcile(
        self,
        index: str,
        file: Location | Frame,
        *,
        tolerance: float = 0.005,
        published: bool = False,
        options: ReadOptions = AS_WRITTEN,
        known_at: KnownAt = None,
    ) -> Table[Break]:
        """The days on which someone else's levels differ from ours by more than `tolerance` points."""
        from indexledger.handlers.queries.reconciliation import reconcile

        with self._viewing(known_at) as view:
            return reconcile(view, index, file, tolerance, published, options)

    def verify(self, *, head: str | None = None, known_at: KnownAt = None) -> Verification:
        """Checks the chain, the projections and the publications. `head` is a hash noted earlier."""
        from indexledger.handlers.queries.verification import verify

        return verify(self._database, head, self._seq(known_at), self._progress)

    def export(self, file: Location, *, known_at: KnownAt = None) -> Head:
        """Writes the journal as JSON Lines."""
        from indexledger.handlers.commands.archive import export

        return export(self._database, file, self._seq(known_at), self._progress)

    def report(
        self, index: str, file: Location, *, start: Day | None = None, end: Day | None = None, known_at: KnownAt = None
    ) -> Head:
        """Writes one self-contained HTML page. Needs the `web` extra."""
        from indexledger.handlers.output.files import write
        from indexledger.handlers.web.report import report

        with self._viewing(known_at) as view:
            write(file, report(view, index, *period(start, end)).encode())
            return view.head()

    def serve(self, *, host: str = "127.0.0.1", port: int = 8000, token: str | None = None) -> None:
        """Runs the read-only web view until interrupted. Needs the `web` extra."""
        from indexledger.handlers.web.server import serve

        serve(self._database, host, port, token)
