"""Publishing levels, and correcting them."""

from collections.abc import Callable
from typing import Literal, get_args

from attrs import evolve
from indexledger.handlers.api.base import AS_WRITTEN, File, Frame, Location, Rows, refuse_known_at
from indexledger.handlers.api.recording import Recording
from indexledger.handlers.api.routes import route
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.reading.periods import Day, one_day, optional_day, period
from indexledger.handlers.reading.view import KnownAt
from indexledger.handlers.results.corrections import Notice, Rerun
from indexledger.handlers.results.evening import Delivery, Evening, FindingRow
from indexledger.handlers.results.levels import Due
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Receipt
from indexledger.ledger.events.fields import text
from indexledger.ledger.values.errors import Refused

Decision = Literal["restate", "forward", "absorb"]


class Publishing(Recording):
    @route()
    def agenda(self, *, start: Day | None = None, end: Day | None = None, known_at: KnownAt = None) -> Table[Due]:
        """What is due, by default from the day after the last closes."""
        from indexledger.handlers.publishing.agenda import agenda

        first, last = period(start, end)
        with self._viewing(known_at) as view:
            return agenda(view, first if start else None, last)

    @route(acknowledged="all")
    def check(
        self, *indices: str, on: Day | None = None, acknowledged: bool = False, known_at: KnownAt = None
    ) -> Table[FindingRow]:
        """All that is doubtful about the next close, most serious first, and what the days ahead will need."""
        from indexledger.handlers.publishing.findings import check

        with self._viewing(known_at) as view:
            return check(view, indices, optional_day(on, "on"), acknowledged)

    def acknowledge(
        self,
        *findings: str,
        reason: str | None,
        on: Day | None = None,
        source: str | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """Records that findings of `check` have been looked into, so that they no longer count."""
        from indexledger.handlers.publishing.acknowledging import acknowledge

        with self._writing(reason, source, dry_run) as writer:
            return acknowledge(writer, findings, optional_day(on, "on"))

    def deliver(self, on: Day, folder: Location, *, client: str | None = None, known_at: KnownAt = None) -> Delivery:
        """Writes the clients' files, or one client's, for a published day into a new folder, whole or not at all."""
        from indexledger.handlers.publishing.delivery import deliver

        with self._vouching(known_at) as view:
            return deliver(view, one_day(on, "on"), folder, client)

    def delivery_files(self, on: Day, *, client: str | None = None, known_at: KnownAt = None) -> dict[str, bytes]:
        """The files that `deliver` would write, by name."""
        from indexledger.handlers.publishing.delivery import prepare

        with self._vouching(known_at) as view:
            return prepare(view, one_day(on, "on"), client)[0]

    def close(
        self,
        *indices: str,
        through: Day | None = None,
        allow_stale: bool = False,
        strict: bool = False,
        dry_run: bool = False,
        reason: str | None = None,
        source: str | None = None,
    ) -> Receipt:
        """Publishes every series, or these and what is built on them, by default up to the last day with closes.

        The receipt's warnings are the findings of `check`. With `strict`, any of them refuses it.
        """
        from indexledger.handlers.publishing.closing import close

        with self._writing(reason, source, dry_run) as writer:
            return close(writer, optional_day(through, "through"), indices, allow_stale, strict)

    def evening(
        self,
        *files: File | Rows | Frame,
        on: Day,
        folder: Location,
        strict: bool = False,
        vendor: str | None = None,
        skip_unknown: bool = False,
        reason: str | None = None,
        source: str | None = None,
        options: ReadOptions = AS_WRITTEN,
        tell: Callable[[Receipt], None] = lambda _: None,
    ) -> Evening:
        """Imports closes, checks, closes and delivers. It stops at a step that awaits approval, and is safe to repeat.

        The import and the close are separate writes, whose receipts go to `tell`. A refusal undoes neither.
        """
        from indexledger.handlers.imports.datasets import dataset
        from indexledger.handlers.imports.importing import import_files, read_all
        from indexledger.handlers.imports.naming import Selection
        from indexledger.handlers.publishing import unattended

        day, closes = one_day(on, "on"), dataset("prices").of_vendor(vendor)
        read, faults = read_all(files, closes, options, self._progress)
        with self._viewing(None) as view:
            unattended.require_the_day(view, () if faults else read, day)
        with self._with_key_unlocked() as ledger:
            with unattended.step(unattended.NOT_IMPORTED), ledger._writing(reason, source) as writer:
                imported = import_files(writer, closes, read, faults, Selection(None, skip_unknown), False)
            tell(imported)
            if imported.proposal:
                return Evening(imported)
            with unattended.step(unattended.NOT_CLOSED):
                doubts = []
                if imported.proposed_events:
                    with ledger._viewing(None) as view:
                        doubts = unattended.unrecorded_actions(view, imported.proposed_events, day, strict)
                ledger._head = self._head and imported.head.hash  # our own import has not moved the ledger under us
                closed = ledger.close(through=day, strict=strict, reason=reason, source=source)
            tell(closed := evolve(closed, warnings=(*doubts, *closed.warnings)))
            if closed.proposal:
                return Evening(imported, closed)
            with unattended.step(unattended.NOT_DELIVERED):
                return Evening(imported, closed, ledger.deliver(day, folder))

    @route(part="differences")
    def rerun(
        self,
        *indices: str,
        decision: Decision | None = None,
        commit: bool = False,
        wording: str | None = None,
        dry_run: bool = False,
        reason: str | None = None,
        source: str | None = None,
        known_at: KnownAt = None,
    ) -> Rerun:
        """Published against recalculated levels. With `commit`, settles them by `decision` or by the policy.

        `wording` is what clients are told of the cause. They are never told the reasons.
        """
        from indexledger.handlers.publishing import differences

        if decision not in (None, *get_args(Decision)):
            raise Refused(f"decision: {decision} is not one of {', '.join(get_args(Decision))}")
        wording = _as_text(wording)
        if not commit:
            with self._viewing(known_at) as view:
                return differences.rerun(view, differences.decided_cases(view, indices, decision), wording)
        from indexledger.handlers.publishing.settling import settle

        refuse_known_at(known_at)
        with self._writing(reason, source, dry_run) as writer:
            return settle(writer, indices, decision, wording)

    @route()
    def notices(self, *, client: str | None = None, known_at: KnownAt = None) -> Table[Notice]:
        """Every settlement, with its correction notice. With `client`, those of its series, as it is told them."""
        from indexledger.handlers.publishing.client_notices import client_notices
        from indexledger.handlers.publishing.correction_notices import notices

        with self._viewing(known_at) as view:
            return notices(view) if client is None else client_notices(view, client)


def _as_text(wording: str | None) -> str | None:
    try:
        return None if wording is None else text(wording)
    except ValueError as error:
        raise Refused(f"--wording: {error}") from None
