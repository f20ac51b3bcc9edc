"""One mark: its levels are calculated, it is recorded, and only then do they go out."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from attrs import evolve
from indexledger.handlers.live.board import Board
from indexledger.handlers.live.calculation import Calculation
from indexledger.handlers.live.control import RunControl
from indexledger.handlers.live.outlets import Sender
from indexledger.handlers.live.recording import MarkRecorder
from indexledger.handlers.reading.view import viewing
from indexledger.ledger.events.market import Mark
from indexledger.ledger.journal.database import Database
from indexledger.ledger.market_data.last_prices import Alert
from indexledger.ledger.market_data.ticks import Tape, clock, seconds
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import Refused, capped, some
from indexledger.ledger.values.numbers import Floats
from indexledger.projections.replay.mark_proof import as_sent
from indexledger.projections.replay.marks import Bulletin, sent_series


class Cut(NamedTuple):
    """The trades that were read before a mark fell due, and how far into the feed they go."""

    trades: Tape
    position: str
    time: float


class Marker:
    """Carries on from the day's recorded `marks`. `senders` are given each bulletin.

    Once no series is left to send, `refusal` says why.
    """

    def __init__(
        self, database: Database, recorder: MarkRecorder, named: Sequence[str], board: Board, control: RunControl
    ) -> None:
        self._database, self._recorder, self._named, self._control = database, recorder, named, control
        self.board, self.senders, self.feed = board, list[Sender](), ""
        self._unserved, self._told = dict[str, str](), set[Alert]()
        self._after: float | None = None
        self.refusal: Refused | None = None
        self._calculate_afresh(is_start=True)
        if self.refusal:
            raise self.refusal
        self.marks = self._calculation.marks
        self._after = self._calculation.last_time
        is_same = self.marks and self.marks[-1].event.calendars == recorder.zone.calendars
        self._series = [*sent_series(self.marks)][-1][1] if is_same else None

    @property
    def coming(self) -> Floats:
        """The times of the marks that have yet to go out."""
        times = self._calculation.bulletins.times
        return times if self._after is None else times[times.searchsorted(self._after, "right") :]

    def _calculate_afresh(self, is_start: bool = False) -> None:
        """In a read, so that no operator waits for it."""
        with viewing(self._database, checked=True) as view:
            self._calculation = found = Calculation(view, self._named, self._recorder.zone, self.board.day)
        self._recorder.is_outdated = False
        if not found.bulletins.series or (is_start and self._named and found.unserved):
            causes = dict.fromkeys(found.unserved.values()) or [f"there is no series to send on {self.board.day}"]
            self.refusal = Refused(*causes, code="no_result")
            return
        news = [(name, why) for name, why in found.unserved.items() if name not in self._unserved]
        for line in capped(f"{name} is not being sent: {why}" for name, why in news):
            self._control.tell(line)
        if again := [name for name in found.bulletins.series if name in self._unserved]:
            self._control.tell(f"sending {some(again)} from now on")
        if is_start and len(found.imported):
            self._control.tell(f"{self.board.day} has imported ticks, which count too; a trade in both counts once")
        self._unserved = found.unserved
        self.board.previous = {name: at for day in found.bulletins.days.values() for name, at in day.previous.items()}

    def resend(self) -> None:
        """Sends the last recorded mark again, after any that an outlet is known to lack."""
        if (after := self._after) is None:
            return
        last = next(fact.event for fact in reversed(self.marks) if fact.event.time)
        self._control.tell(f"carrying on after the mark of {last.time}, which is sent again")
        now = self._calculation.last_sent
        again = [now] if now and now.digest == last.digest else self.board.earlier(np.nextafter(after, 0), np.inf)
        for sender in self.senders:
            if (reached := sender.outlet.reached()) is not None:
                for bulletin in self.board.earlier(reached, after):
                    sender.put(bulletin)
        for bulletin in again:
            self._post(bulletin)
        before = seconds(last.after) if last.after else -1
        self._told = {alert for alert in self._calculation.bulletins.alerts if alert.time <= before}
        self._alert(after)

    def send(self, cuts: Sequence[Cut], even_if_outdated: bool) -> int:
        """Sends some marks, and says how many. It ends early, calculating afresh, once an entry can change them.

        An entry counts from the next mark. With `even_if_outdated`, the first goes out whatever has been recorded.
        """
        afters = [self._after, *(cut.time for cut in cuts[:-1])]
        marks = list(map(self._unsent, cuts, afters))
        bulletins = self._calculation.step(marks, cuts[-1].time)
        for count, (cut, mark, bulletin) in enumerate(zip(cuts, marks, bulletins, strict=True)):
            sent = evolve(mark, time=clock(cut.time), digest=bulletin.digest)
            if is_recorded := self._record(sent, len(cut.trades), even_if_outdated and not count):
                self._after = cut.time
                self.board.marks += 1
                self._post(bulletin)
                self._alert(cut.time)
            if self._recorder.is_outdated:
                self._control.retrying(self._database.name, self._calculate_afresh)
                return count + is_recorded
        return len(cuts)

    def record_rest(self, rest: Cut) -> None:
        """Records the trades after the last mark."""
        self._calculation.step([mark := self._unsent(rest, self._after)], rest.time)
        self._record(mark, len(rest.trades), even_if_outdated=True)
        self._alert(rest.time)

    def _unsent(self, cut: Cut, after: float | None) -> Mark:
        trades = cut.trades.less(self._calculation.imported)
        used, column = np.unique(trades.name, return_inverse=True)
        return Mark(
            date=self.board.day,
            names=tuple(trades.names[at] for at in used.tolist()),
            values=np.column_stack([trades.own, column, trades.prices]),
            calendars=self._recorder.zone.calendars,
            elsewhere=self._recorder.zone.elsewhere,
            after=None if after is None else clock(after),
            feed=self.feed,
            position=cut.position,
            known=self._calculation.known,
            edition=EDITION,
        )

    def _record(self, mark: Mark, read: int, even_if_outdated: bool) -> bool:
        series, moves = self._calculation.bulletins.series, self._calculation.can_move_a_close
        mark = mark if series == self._series else evolve(mark, series=series)
        if not self._control.retrying(self._database.name, self._recorder.record, mark, moves, even_if_outdated):
            return False
        self._series = series
        self._count(mark.values[:, 0])
        if read > len(mark.values):
            self.board.skipped["imported already"] += read - len(mark.values)
        return True

    def _count(self, own: Floats) -> None:
        """Counts some trades by their own times."""
        board, times = self.board, self._calculation.bulletins.times
        outside = (own < times[0]) | (own > times[-1]) if len(times) else np.zeros(len(own), bool)
        board.trades += len(own)
        board.outside_hours += int(outside.sum())
        if late := int((own[~outside] <= (-1 if self._after is None else self._after)).sum()):
            if not board.late:
                self._control.tell(
                    f"a trade of {clock(own[~outside].min())} came after the mark of {clock(self._after or 0)}; "
                    "such trades count from just after the last mark sent"
                )
            board.late += late

    def _post(self, bulletin: Bulletin) -> None:
        self.board.post(bulletin)
        for sender in self.senders:
            sender.put(bulletin)
        for sender in self.senders:
            sender.catch_up()

    def _alert(self, until: float) -> None:
        self.board.alerts = alerts = [each for each in self._calculation.bulletins.alerts if each.time <= until]
        for alert in (each for each in alerts if each not in self._told):
            self._told.add(alert)
            self._control.tell(str(alert))


def sent_between(
    database: Database, calendars: Sequence[str], day: date, control: RunControl, after: float, before: float
) -> list[Bulletin]:
    """The recorded marks between two times. One whose levels would now be other than those sent is left out."""
    with viewing(database, checked=True) as view:
        marks = view.market.ticks.marks(day)
        own = (fact for fact in marks if fact.event.served_any(calendars))
        wanted = {fact.seq for fact in own if fact.event.time and after < seconds(fact.event.time) < before}
        found = list(as_sent(view.register, view.store(view.facts.series), view.seq, marks, wanted)) if wanted else []
    sound = [bulletin for fact, bulletin in found if bulletin and bulletin.digest == fact.event.digest]
    if len(sound) < len(found):
        control.tell("some recorded marks are not sent again, as their levels would differ; run `indexledger verify`")
    return sorted(sound, key=lambda bulletin: bulletin.time)
