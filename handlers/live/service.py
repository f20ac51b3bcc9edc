"""The loop of the live day: read trades, cut them at each mark, record, and then send."""

import time
from contextlib import suppress

import numpy as np
from indexledger.handlers.live.clocks import TicksClock, WallClock
from indexledger.handlers.live.feeds import POLL_SECONDS, Arrival, Feed
from indexledger.handlers.live.marking import Marker
from indexledger.handlers.live.patience import Patience, Stopped
from indexledger.handlers.live.trades import TradeReader
from indexledger.ledger.market_data.ticks import Tape, clock
from indexledger.projections.replay.intraday import INTERVAL

QUIET_SECONDS = INTERVAL


class Service:
    """Which mark a trade goes with depends on the order of the feed, and not on how it is cut into batches."""

    def __init__(
        self, feed: Feed, reader: TradeReader, timer: TicksClock | WallClock, marker: Marker, patience: Patience
    ) -> None:
        self._feed, self._reader, self._clock, self._marker, self._patience = feed, reader, timer, marker, patience
        self._board = marker.board
        # What has been read since the last mark, and how far the feed has been read with it.
        self._unrecorded, self._position = list[Tape](), ""
        self._last_trade, self._is_quiet = -np.inf, False

    def run(self) -> None:
        with suppress(Stopped):
            while not self._patience.stop.is_set() and self._step():
                pass
            # What a stream or a file still holds is read again by the next run.
            if (trades := Tape.joined(self._unrecorded)) and not (self._feed.resumes and self._patience.stop.is_set()):
                self._marker.record_rest(trades, self._position, min(self._last_trade, self._clock.now()))

    def _step(self) -> bool:
        """Reads a batch and sends the marks that are due. Says whether the day goes on."""
        now, arrival = self._patience.until_done(self._feed.name, lambda: (self._clock.now(), self._feed.read()))
        tape, rows = self._reader.read(arrival)
        self._hear(tape)
        # A trade that is timed ahead of the clock makes no mark due.
        reached = np.maximum.accumulate(np.where(tape.times <= self._clock.now(), tape.times, -np.inf))
        start, due = 0, self._due_without_a_trade(arrival, now)
        while (mark := self._marker.next_mark) is not None:
            cut = max(start, int(reached.searchsorted(mark, "right")))
            if cut == len(tape) and mark > due:
                break
            self._clock.wait_for(mark, self._patience.stop)
            if self._feed.resumes and self._patience.stop.is_set():
                raise Stopped
            self._take(tape[start:cut], arrival.position(rows.item(cut) if cut < len(tape) else len(arrival.rows)))
            self._marker.send(Tape.joined(self._unrecorded), self._position, mark)
            start, self._unrecorded = cut, []
        self._take(tape[start:], arrival.position(len(arrival.rows)))
        if mark is None:
            return not (arrival.ended or (arrival.drained and (self._feed.endless or self._clock.is_wall)))
        if arrival.ended and mark <= self._last_trade:  # which only the wall clock has yet to reach
            self._patience.stop.wait(POLL_SECONDS)
            return True
        return not arrival.ended

    def _due_without_a_trade(self, arrival: Arrival, now: float) -> float:
        if self._clock.is_wall:
            return now if arrival.drained else -np.inf
        return self._last_trade if arrival.ended else -np.inf

    def _take(self, trades: Tape, position: str) -> None:
        self._position = position or self._position
        if len(trades):
            self._unrecorded.append(trades)
            self._board.last_trade, self._board.heard_at = trades.times.item(-1), time.monotonic()

    def _hear(self, tape: Tape) -> None:
        """Says when the feed goes quiet in trading hours, and when it is heard again."""
        board, mark = self._board, self._marker.next_mark
        if len(tape):
            if self._is_quiet:
                self._patience.tell(f"the feed is back, after {board.silence:.0f} seconds")
            self._last_trade, self._is_quiet = max(self._last_trade, tape.times.max()), False
            board.heard_at = time.monotonic()
        elif board.silence > QUIET_SECONDS and not self._is_quiet and mark and mark - INTERVAL <= self._clock.now():
            self._is_quiet = True
            last = "" if board.last_trade is None else f", since the one of {clock(board.last_trade)}"
            self._patience.tell(f"the feed has gone quiet: no trade has come for {board.silence:.0f} seconds{last}")
