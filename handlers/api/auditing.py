"""Tracing and proving what was published."""

from collections.abc import Sequence
from datetime import date

from indexledger.handlers.api.base import AS_WRITTEN, Base, DataKind, Frame, Location
from indexledger.handlers.api.routes import route
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.reading.periods import Day, one_day, period
from indexledger.handlers.reading.view import KnownAt
from indexledger.handlers.results.audit import ImportedValue, PublishedLevel
from indexledger.handlers.results.corrections import Break, Comparison
from indexledger.handlers.results.journal import Head, LogEntry, Verification
from indexledger.handlers.results.periods import OversightItem
from indexledger.handlers.results.table import Table
from indexledger.ledger.values.errors import Refused


class Auditing(Base):
    @route()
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
        events_only: bool = False,
        last: int | None = None,
        known_at: KnownAt = None,
    ) -> Table[LogEntry]:
        """The journal. `id` gives an event with its amendments; `start` and `end` are days of effect.

        `events_only` leaves out imported values, live marks and published levels.
        """
        from indexledger.handlers.reading.journal import Filter, log

        dated = {"start": start, "end": end, "recorded_from": recorded_from, "recorded_to": recorded_to}
        wanted = Filter.of(
            security=security, index=index, types=types, actor=actor, id=id, events_only=events_only, **dated
        )
        with self._viewing(known_at) as view:
            found = log(view, wanted, newest_first=last is not None, limit=last)
        return found if last is None else Table(LogEntry, found[::-1], found.warnings)

    @route(part="levels")
    def compare(self, *indices: str, since: int | str | date, known_at: KnownAt = None) -> Comparison:
        """The levels known at `since` that have changed, and the entries that changed them."""
        from indexledger.handlers.publishing.comparing import compare

        with self._viewing(known_at) as view:
            return compare(view, since, indices)

    def reconcile(
        self,
        index: str,
        file: Location | Frame,
        *,
        tolerance: float | None = None,
        start: Day | None = None,
        end: Day | None = None,
        divisors: bool = False,
        holdings: bool = False,
        on: Day | None = None,
        published: bool = False,
        options: ReadOptions = AS_WRITTEN,
        known_at: KnownAt = None,
    ) -> Table[Break]:
        """Where someone else's levels, `divisors`, or `holdings` at the close of `on` differ from ours.

        `tolerance` is in index points. By default it is half a unit of the last published decimal.
        """
        from indexledger.handlers.audit.composition_breaks import composition_breaks
        from indexledger.handlers.audit.reconciliation import reconcile

        if holdings != (on is not None):
            raise Refused("--holdings and --on go together")
        if holdings and (divisors or published or start or end):
            raise Refused("--holdings compares one close, so it takes no --divisors, --published, --from or --to")
        with self._viewing(known_at) as view:
            if on is not None:
                return composition_breaks(view, index, file, one_day(on, "on"), tolerance, options)
            days = period(start, end)
            return reconcile(view, index, file, days, tolerance, options, divisors=divisors, published=published)

    @route()
    def publications(self, index: str, on: Day | None = None, *, known_at: KnownAt = None) -> Table[PublishedLevel]:
        """Every level ever published of a series, or of one day of it, oldest first, and which stands."""
        from indexledger.handlers.reading.published import publications

        with self._viewing(known_at) as view:
            return publications(view, index, *period(on, on))

    @route(names="of")
    def show(
        self,
        kind: DataKind = "prices",
        *names: str,
        start: Day | None = None,
        end: Day | None = None,
        all: bool = False,
        known_at: KnownAt = None,
    ) -> Table[ImportedValue]:
        """Imported values, each with its entry. `all` adds those that were replaced, withdrawn or cancelled."""
        from indexledger.handlers.reading.imported import imported

        with self._viewing(known_at) as view:
            return imported(view, kind, names, *period(start, end), all)

    @route()
    def oversight(
        self, *, start: Day | None = None, end: Day | None = None, known_at: KnownAt = None
    ) -> Table[OversightItem]:
        """A period's corrections, judgements, stale closes, acknowledged findings and vendors' disagreements."""
        from indexledger.handlers.publishing.oversight import oversight

        with self._viewing(known_at) as view:
            return oversight(view, *period(start, end))

    def oversight_report(
        self, file: Location, *, start: Day | None = None, end: Day | None = None, known_at: KnownAt = None
    ) -> Head:
        """Writes `oversight` as one self-contained HTML page. Needs the `web` extra."""
        from indexledger.handlers.publishing.oversight import oversight
        from indexledger.handlers.reports.report import oversight_report
        from indexledger.handlers.results.output.files import write

        with self._vouching(known_at) as view:
            days = period(start, end)
            write(file, oversight_report(view, oversight(view, *days), *days).encode())
            return view.head()

    def evidence(
        self,
        index: str,
        file: Location,
        *,
        start: Day | None = None,
        end: Day | None = None,
        extract: bool = False,
        known_at: KnownAt = None,
    ) -> Head:
        """Writes a zip from which a third party can recompute an index without this software.

        It holds the whole journal. An `extract` holds only what the series rests on, and is signed if there is a key.
        """
        from indexledger.handlers.audit.evidence.coverage import Coverage
        from indexledger.handlers.audit.evidence.pack import write_pack
        from indexledger.handlers.writing.request import key_file

        key = key_file(self._key) if extract else None
        with self._vouching(known_at) as view:
            view.register.check_everything()
            write_pack(Coverage.of(view, index, *period(start, end), extract), file, key)
            return view.head()

    def verify(
        self,
        *,
        head: str | None = None,
        since: str | None = None,
        pack: Location | None = None,
        workers: int | None = None,
        known_at: KnownAt = None,
    ) -> Verification:
        """Checks the chain, the signatures, the projections and the publications.

        `head` is a hash noted earlier, which must still be there. Given one as `since`, only what follows is checked.
        Given a `pack`, it checks instead that this ledger gives that pack or extract.
        """
        from indexledger.handlers.audit.verification import verify, with_head

        if pack is None:
            return verify(self._database, head, since, self._seq(known_at), self._progress, workers)
        from indexledger.handlers.audit.evidence.comparison import verify_pack

        if since is not None or known_at is not None:
            raise Refused("--pack is checked as of the head that it names, so it takes no --since or --known-at")
        return with_head(self._database, verify_pack(self._database, pack, self._progress), head)

    def backup(self, file: Location) -> Head:
        """Writes a whole, verified copy as a new SQLite file, while others go on writing."""
        from indexledger.handlers.audit.backup import backup

        return backup(self._database, file, self._progress)

    def export(self, file: Location, *, known_at: KnownAt = None) -> Head:
        """Writes the journal as JSON Lines."""
        from indexledger.handlers.audit.archive import export

        return export(self._database, file, self._seq(known_at), self._progress)

    def report(
        self, index: str, file: Location, *, start: Day | None = None, end: Day | None = None, known_at: KnownAt = None
    ) -> Head:
        """Writes one self-contained HTML page. Needs the `web` extra."""
        from indexledger.handlers.reports.report import report
        from indexledger.handlers.results.output.files import write

        with self._vouching(known_at) as view:
            write(file, report(view, index, *period(start, end)).encode())
            return view.head()
