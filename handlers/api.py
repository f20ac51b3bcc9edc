"""`Ledger`: every operation of the command line, for Python.

Modules are imported where they are used, so that a stored read starts quickly.
"""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import date
from typing import TYPE_CHECKING, Any, Literal, Self, get_args

from handlers import results
from handlers.files.options import ReadOptions
from handlers.queries import levels
from handlers.queries.overview import summaries
from handlers.queries.periods import Day, one_day, period
from handlers.results import Head, Receipt, Rerun, Table
from handlers.view import KnownAt, View, viewing
from ledger.errors import Refused
from ledger.journal.database import Database
from projections.progress import Progress, silent

if TYPE_CHECKING:
    from handlers.commands.writer import Writer

Location = str | os.PathLike[str]
Frame = Any
"""A pandas or Polars data frame. Neither library is required."""
Events = Location | Mapping[str, Any] | Sequence[Mapping[str, Any]] | Frame
Fixing = Literal["closing", "reference", "forward"]
Decision = Literal["restate", "forward", "absorb"]

_PLAIN = ReadOptions()


class Ledger:
    """A ledger in a SQLite file or a PostgreSQL database. It holds no connection between calls.

    Every read takes `known_at`: an entry's `seq` or an instant. Every write is recorded whole,
    or raises `Refused` and records nothing.
    """

    def __init__(
        self, location: Location | None = None, *, actor: str | None = None, progress: Progress = silent
    ) -> None:
        self._database = Database.at(location or os.environ.get("INDEXLEDGER_LEDGER") or "ledger.db")
        self._actor, self._progress = actor, progress

    def __repr__(self) -> str:
        return f"Ledger({self.name!r})"

    @property
    def name(self) -> str:
        """Its path or URL, without any password."""
        return self._database.name

    @classmethod
    def init(
        cls,
        location: Location | None = None,
        *,
        exist_ok: bool = False,
        actor: str | None = None,
        progress: Progress = silent,
    ) -> Self:
        """Creates an empty ledger. With `exist_ok`, one that is there already is opened instead."""
        from handlers.commands import lifecycle

        ledger = cls(location, actor=actor, progress=progress)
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
        progress: Progress = silent,
    ) -> Self:
        """Creates a ledger from an export, with the same entries and hashes."""
        from handlers.commands import archive, lifecycle

        ledger = cls(location, actor=actor, progress=progress)
        lifecycle.create(ledger._database, progress, archive.read_export(export))
        return ledger

    # Writes

    def append(
        self,
        *events: Events,
        reason: str | None = None,
        source: str | None = None,
        dry_run: bool = False,
        options: ReadOptions = _PLAIN,
    ) -> Receipt:
        """Records events from files, mappings or data frames."""
        from handlers.commands.appending import append
        from handlers.files.event_files import EventFiles

        files = EventFiles(options)
        files.add(events)
        with self._writing(reason, source, dry_run) as writer:
            return append(writer, files)

    def import_data(
        self,
        kind: Literal["prices", "fx", "rates", "levels", "ticks"],
        *files: Location | Frame,
        only: str | None = None,
        fixing: Fixing = "closing",
        skip_unknown: bool = False,
        replace: bool = False,
        reason: str | None = None,
        source: str | None = None,
        dry_run: bool = False,
        options: ReadOptions = _PLAIN,
    ) -> Receipt:
        """Records market data. `only` names the security, currency, rate or index that the files are of."""
        from handlers.commands.datasets import dataset
        from handlers.commands.importing import import_files, read_all
        from handlers.commands.naming import Selection

        data = dataset(kind, fixing)
        read, faults = read_all(files, data, options, self._progress)
        with self._writing(reason, source, dry_run) as writer:
            return import_files(writer, data, read, faults, Selection(only, skip_unknown), replace)

    def import_prices(self, *files: Location | Frame, security: str | None = None, **how: Any) -> Receipt:
        """`date,security,close[,volume,turnover]`. Takes the keywords of `import_data`."""
        return self.import_data("prices", *files, only=security, **how)

    def import_fx(self, *files: Location | Frame, fixing: Fixing = "closing", **how: Any) -> Receipt:
        """`date,currency,rate`, in units of currency per euro."""
        return self.import_data("fx", *files, fixing=fixing, **how)

    def import_rates(self, *files: Location | Frame, **how: Any) -> Receipt:
        """`date,name,rate`, in percent."""
        return self.import_data("rates", *files, **how)

    def import_levels(self, *files: Location | Frame, index: str | None = None, **how: Any) -> Receipt:
        """`date,index,level` of external indices."""
        return self.import_data("levels", *files, only=index, **how)

    def import_ticks(self, *files: Location | Frame, **how: Any) -> Receipt:
        """`time,security,price`, in the exchange's time."""
        return self.import_data("ticks", *files, **how)

    def withdraw(
        self,
        kind: Literal["prices", "fx", "rates", "levels"],
        name: str,
        on: Day,
        *,
        reason: str | None,
        fixing: Fixing = "closing",
        source: str | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """Takes back one imported value, such as a cancelled price."""
        from handlers.commands.datasets import dataset
        from handlers.commands.importing import withdraw

        with self._writing(reason, source, dry_run) as writer:
            return withdraw(writer, dataset(kind, fixing), name, one_day(on, "on"))

    def close(
        self,
        *indices: str,
        through: Day,
        allow_stale: bool = False,
        dry_run: bool = False,
        reason: str | None = None,
        source: str | None = None,
    ) -> Receipt:
        """Publishes every series up to a day, or only these and what is built on them."""
        from handlers.commands.closing import close

        with self._writing(reason, source, dry_run) as writer:
            return close(writer, one_day(through, "through"), indices, allow_stale)

    def rerun(
        self,
        *indices: str,
        decision: Decision | None = None,
        commit: bool = False,
        reason: str | None = None,
        source: str | None = None,
        known_at: KnownAt = None,
    ) -> Rerun:
        """Published against recalculated levels. With `commit`, settles them by `decision` or by the policy."""
        from handlers.queries import differences

        if decision not in (None, *get_args(Decision)):
            raise Refused(f"decision: {decision} is not one of {', '.join(get_args(Decision))}")
        if not commit:
            with self._viewing(known_at) as view:
                return differences.rerun(view, differences.cases(view, indices))
        from handlers.commands.settling import settle

        _only_now(known_at)
        with self._writing(reason, source) as writer:
            return settle(writer, indices, decision)

    def review(
        self,
        family: str,
        month: str,
        *,
        commit: bool = False,
        reason: str | None = None,
        source: str | None = None,
        known_at: KnownAt = None,
    ) -> results.ReviewProposal:
        """Selects and weights a family's indices for a month, given as YYYY-MM. `commit` records the outcome."""
        from handlers.queries import reviews

        if commit:
            _only_now(known_at)
            return self.backtest(family, reviews.review_month(month), month, commit=True, reason=reason, source=source)[
                0
            ]
        with self._viewing(known_at) as view:
            return reviews.review(view, family, month)

    def backtest(
        self,
        family: str,
        start: Day,
        end: Day,
        *,
        commit: bool = False,
        reason: str | None = None,
        source: str | None = None,
    ) -> list[results.ReviewProposal]:
        """Runs all of a family's reviews from one month to another, each on the outcome of the one before."""
        from handlers.commands.reviewing import commit_reviews
        from ledger.reviews.timetable import review_months

        first, last = (f"{day}-01" if len(str(day)) == len("YYYY-MM") else day for day in (start, end))
        if not (months := list(review_months(*period(first, last)))):
            raise Refused(f"there is no March, June, September or December from {start} to {end}")
        with self._writing(reason if commit else reason or "back-test", source, dry_run=not commit) as writer:
            return commit_reviews(writer, family, months)

    def rebuild(self) -> Head:
        """Drops every projection and replays the journal."""
        from handlers.commands import lifecycle

        lifecycle.rebuild(self._database, self._progress)
        return self.head()

    # Reads

    def head(self, *, known_at: KnownAt = None) -> Head:
        with self._viewing(known_at) as view:
            return view.head()

    def series(self, *indices: str, known_at: KnownAt = None) -> Table[results.SeriesSummary]:
        """Each series' last level, how far it is published, and why it stops, if it does."""
        with self._viewing(known_at) as view:
            return summaries(view, indices)

    def levels(
        self,
        *indices: str,
        start: Day | None = None,
        end: Day | None = None,
        published: bool = False,
        known_at: KnownAt = None,
    ) -> Table[results.Level]:
        """The history of these series, or of all, by date and then index."""
        with self._viewing(known_at) as view:
            return (levels.published_levels if published else levels.levels)(view, indices, *period(start, end))

    def holdings(self, index: str, on: Day, *, known_at: KnownAt = None) -> Table[results.Position]:
        """The composition that a day's close was struck on."""
        with self._viewing(known_at) as view:
            return levels.holdings(view, index, one_day(on, "on"))

    def divisors(
        self,
        index: str,
        *,
        start: Day | None = None,
        end: Day | None = None,
        every_night: bool = False,
        known_at: KnownAt = None,
    ) -> Table[results.DivisorChange]:
        """Every divisor change. `every_night` adds the adjustments that left the divisor as it was."""
        with self._viewing(known_at) as view:
            return levels.divisors(view, index, *period(start, end), every_night)

    def explain(self, index: str, on: Day, *, known_at: KnownAt = None) -> Table[results.Step]:
        """The arithmetic from the previous close to this one, with entries and clauses."""
        with self._viewing(known_at) as view:
            return levels.explain(view, index, one_day(on, "on"))

    def intraday(self, index: str, on: Day, *, known_at: KnownAt = None) -> Table[results.IntradayLevel]:
        from handlers.queries.intraday import intraday

        with self._viewing(known_at) as view:
            return intraday(view, index, one_day(on, "on"))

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
    ) -> Table[results.LogEntry]:
        """The journal. `id` gives an event with its amendments; `start` and `end` are days of effect."""
        from handlers.queries.journal import Filter, log

        dated = {"start": start, "end": end, "recorded_from": recorded_from, "recorded_to": recorded_to}
        wanted = Filter.of(security=security, index=index, types=types, actor=actor, id=id, **dated)
        with self._viewing(known_at) as view:
            found = log(view, wanted, newest_first=last is not None, limit=last)
        return found if last is None else Table(results.LogEntry, found[::-1], found.warnings)

    def securities(self, *, known_at: KnownAt = None) -> Table[results.Listing]:
        from handlers.queries.securities import securities

        with self._viewing(known_at) as view:
            return securities(view)

    def security_history(self, security: str, *, known_at: KnownAt = None) -> Table[results.SecurityStep]:
        """What has happened to a security in each index."""
        from handlers.queries.securities import security_history

        with self._viewing(known_at) as view:
            return security_history(view, security)

    def compare(self, *indices: str, since: int | str | date, known_at: KnownAt = None) -> results.Comparison:
        """The levels known at `since` that have changed, and the entries that changed them."""
        from handlers.queries.differences import compare

        with self._viewing(known_at) as view:
            return compare(view, since, indices)

    def notices(self, *, known_at: KnownAt = None) -> Table[results.Notice]:
        """Every settlement, with its correction notice."""
        from handlers.queries.differences import notices

        with self._viewing(known_at) as view:
            return notices(view)

    def agenda(
        self, *, start: Day | None = None, end: Day | None = None, known_at: KnownAt = None
    ) -> Table[results.Due]:
        """What is due, by default from the day after the last closes."""
        from handlers.queries.agenda import agenda

        first, last = period(start, end)
        with self._viewing(known_at) as view:
            return agenda(view, first if start else None, last)

    def reconcile(
        self,
        index: str,
        file: Location | Frame,
        *,
        tolerance: float = 0.005,
        published: bool = False,
        options: ReadOptions = _PLAIN,
        known_at: KnownAt = None,
    ) -> Table[results.Break]:
        """The days on which someone else's levels differ from ours by more than `tolerance` points."""
        from handlers.queries.reconciliation import reconcile

        with self._viewing(known_at) as view:
            return reconcile(view, index, file, tolerance, published, options)

    def verify(self, *, head: str | None = None, known_at: KnownAt = None) -> results.Verification:
        """Checks the chain, the projections and the publications. `head` is a hash noted earlier."""
        from handlers.queries.verification import verify

        return verify(self._database, head, self._seq(known_at), self._progress)

    def export(self, file: Location, *, known_at: KnownAt = None) -> Head:
        """Writes the journal as JSON Lines."""
        from handlers.commands.archive import export

        return export(self._database, file, self._seq(known_at), self._progress)

    def report(
        self, index: str, file: Location, *, start: Day | None = None, end: Day | None = None, known_at: KnownAt = None
    ) -> Head:
        """Writes one self-contained HTML page. Needs the `web` extra."""
        from handlers.output.files import write
        from handlers.web.report import report

        with self._viewing(known_at) as view:
            write(file, report(view, index, *period(start, end)).encode())
            return view.head()

    def serve(self, *, host: str = "127.0.0.1", port: int = 8000, token: str | None = None) -> None:
        """Runs the read-only web view until interrupted. Needs the `web` extra."""
        from handlers.web.server import serve

        serve(self._database, host, port, token)

    def _seq(self, known_at: KnownAt) -> int | None:
        return None if known_at is None else self.head(known_at=known_at).seq

    def _viewing(self, known_at: KnownAt) -> AbstractContextManager[View]:
        return viewing(self._database, known_at, self._progress)

    def _writing(
        self, reason: str | None, source: str | None, dry_run: bool = False
    ) -> AbstractContextManager["Writer"]:
        from handlers.commands.writer import Request, writing

        return writing(self._database, Request.of(self._actor, reason, source, dry_run), self._progress)


def _only_now(known_at: KnownAt) -> None:
    if known_at is not None:
        raise Refused("--commit works on the ledger as it is now, so it does not go with --known-at")
