"""Puts each mark in the journal, as a write of its own."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from datetime import date

from attrs import evolve
from indexledger.handlers.approvals.four_eyes import FourEyes
from indexledger.handlers.live.zones import ServedZone
from indexledger.handlers.writing.calendars import half_days
from indexledger.handlers.writing.request import Request
from indexledger.handlers.writing.writer import Writer, transaction
from indexledger.ledger.events.actions import Action
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.indices import Review
from indexledger.ledger.events.market import Mark, Ticks
from indexledger.ledger.journal.database import Database
from indexledger.ledger.values.calendars import EARLIEST
from indexledger.ledger.values.errors import Refused
from indexledger.projections.replay.progress import silent


class MarkRecorder:
    """The calculation `is_outdated` once someone else has recorded an entry that can change it."""

    def __init__(
        self,
        database: Database,
        request: Request,
        day: date,
        zone: ServedZone,
        renew_claim: Callable[[], None],
        tell: Callable[[str], None],
    ) -> None:
        self._database, self._request, self._day = database, request, day
        self._renew_claim, self._tell = renew_claim, tell
        self.zone, self.is_outdated = zone, False
        # The last entry that has been looked at, and the last of this run's own.
        self._seen, self._own, self._has_closes = 0, 0, False
        self._unconfirmed: Mark | None = None
        self._told = set[str]()

    def _writing(self) -> AbstractContextManager[Writer]:
        return transaction(self._database, self._request, silent, FourEyes)

    def prepare(self) -> None:
        """Refuses now what the first mark would be refused for, and records a half day that the calendar lacks."""
        with self._writing() as writer:
            _require_no_approval(writer)
            if faults := writer.needs_reason(self._day, "live"):
                raise Refused(*faults)
            self._seen = writer.view.seq
            if writer.own(list(half_days(writer.view, {self._day}))):
                self._warn(writer.finish("a half day").warnings)

    def record(self, mark: Mark, can_move_a_close: bool, even_if_outdated: bool) -> bool:
        """Says whether the mark is now on record."""
        self._renew_claim()
        with self._writing() as writer:
            _require_no_approval(writer)
            if writer.view.seq > self._seen and self._read_new_entries(writer, mark):
                return True
            if self.is_outdated and not even_if_outdated:
                return False
            if is_news := writer.view.seq > self._own:
                statuses = writer.results.store.statuses.values()
                self._has_closes = any((status.last_day or EARLIEST) >= self._day for status in statuses)
                self._give_a_reason(writer)
            (entry,), self._unconfirmed = writer.own([(mark, None)]), mark
            if is_news or (self._has_closes and (can_move_a_close or self.is_outdated)):
                self._warn(writer.finish("a mark").warnings)
            else:
                writer.commit()
            self._own, self._seen, self._unconfirmed = entry.seq, entry.seq, None
            return True

    def _give_a_reason(self, writer: Writer) -> None:
        """Ruling: a run goes on once its day is published, as another market may have closed first."""
        if writer.needs_reason(self._day, "live"):
            writer.request = self._request = evolve(self._request, reason="Published while `live` was running")
            self._tell(f"{self._day} has been published; a trade that changes a published close will need `rerun`")

    def _read_new_entries(self, writer: Writer, mark: Mark) -> bool:
        """Takes in what others have recorded. Says if this very mark is there, as when a commit went unanswered."""
        found = False
        for seq, change in writer.view.register.changes(self._seen, writer.view.seq).items():
            if not isinstance(other := change.after, Mark):
                events = filter(None, (change.before, other))
                self.is_outdated |= seq > mark.known and any(map(self._can_change_levels, events))
            elif other.date != self._day:
                self.is_outdated |= seq > mark.known and other.date < self._day
            elif other == mark == self._unconfirmed:
                found = True
            elif other.served_any(self.zone.calendars):
                raise Refused(
                    f"another `live` has recorded entry {seq} for these series, so this one stops", code="overtaken"
                )
        self._seen, self._unconfirmed = writer.view.seq, None
        return found

    def _can_change_levels(self, event: Event) -> bool:
        is_ahead = isinstance(event, Action | Review) and (event.day or EARLIEST) > self._day
        return bool(event.REACH) and not is_ahead

    def _warn(self, warnings: Sequence[str]) -> None:
        for warning in (each for each in warnings if each not in self._told):
            self._told.add(warning)
            self._tell(warning)


def _require_no_approval(writer: Writer) -> None:
    assert isinstance(writer.authoriser, FourEyes)
    if (policy := writer.authoriser.authority.policy) and Ticks.TYPE in policy.types:
        raise Refused(
            "the approval policy lists ticks, and a mark cannot wait for a second signer; take them off its list",
            code="not_authorised",
        )
