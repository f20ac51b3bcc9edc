"""The loop of the live day: read trades, cut them at each mark, record, and then send."""

import time
from contextlib import suppress
from itertools import pairwise

import numpy as np
from indexledger.handlers.live.clocks import TicksClock, WallClock
from indexledger.handlers.live.control import RunControl, Stopped
from indexledger.handlers.live.feeds import POLL_SECONDS, Arrival, Feed
from indexledger.handlers.live.marking import Cut, Marker
from indexledger.handlers.live.trades import TradeReader
from indexledger.ledger.market_data.ticks import Tape, clock
from indexledger.ledger.values.numbers import Ints
from indexledger.projections.replay.intraday import INTERVAL

QUIET_SECONDS = INTERVAL


class Service:
    """Which mark a trade goes with depends on the order of the feed, and not on how it is cut into batches."""

    def __init__(
        self, feed: Feed, reader: TradeReader, timer: TicksClock | WallClock, marker: Marker, control: RunControl
    ) -> None:
        self._feed, self._reader, self._clock, self._marker, self._control = feed, reader, timer, marker, control
        self._board = marker.board
        # What has been read since the last mark, and how far the feed has been read with it.
        self._unrecorded, self._position = list[Tape](), ""
        recorded = (fact.event.values[:, 0].max(initial=-np.inf) for fact in marker.marks)
        self._last_trade, self._is_quiet = max(recorded, default=-np.inf), False

    def run(self) -> None:
        with suppress(Stopped):
            while not self._control.stop.is_set() and self._step():
                pass
            # What a stream or a file still holds is read again by the next run.
            if self._unrecorded and not self._is_leaving:
                until = min(self._last_trade, self._clock.now())
                self._marker.record_rest(Cut(Tape.joined(self._unrecorded), self._position, until))

    @property
    def _is_leaving(self) -> bool:
        return self._feed.resumes and self._control.stop.is_set()

    def _step(self) -> bool:
        """Reads a batch and sends the marks that are due. Says whether the day goes on."""
        now, arrival = self._control.retrying(self._feed.name, lambda: (self._clock.now(), self._feed.read()))
        tape, rows = self._reader.read(arrival)
        self._hear(tape)
        self._send(arrival, tape, np.append(rows, len(arrival.rows)), self._due_without_a_trade(arrival, now))
        if self._marker.refusal:
            return False
        if not len(coming := self._marker.coming):
            return not (arrival.ended or (arrival.drained and (self._feed.endless or self._clock.is_wall)))
        if arrival.ended and coming[0] <= self._last_trade:  # which only the wall clock has yet to reach
            self._control.stop.wait(POLL_SECONDS)
            return True
        return not arrival.ended

    def _send(self, arrival: Arrival, tape: Tape, rows: Ints, due: float) -> None:
        """Each mark takes the trades that came before the first one that is later than it."""
        # A trade that is timed ahead of the clock makes no mark due.
        reached = np.maximum.accumulate(np.where(tape.times <= self._clock.now(), tape.times, -np.inf))
        start, is_fresh = 0, False
        while True:
            times = self._marker.coming[: self._clock.marks_at_a_time]
            ends = np.maximum(reached.searchsorted(times, "right"), start)
            if not (count := int(((ends < len(tape)) | (times <= due)).sum())):
                break
            self._clock.wait_for(times.item(0), self._control.stop)
            if self._is_leaving:
                raise Stopped
            edges = [start, *ends[:count].tolist()]
            parts = [tape[first:end] for first, end in pairwise(edges)]
            parts[0] = Tape.joined([*self._unrecorded, parts[0]])
            positions = [arrival.position(rows.item(end)) or self._position for end in edges[1:]]
            sent = self._marker.send(list(map(Cut, parts, positions, times.tolist())), even_if_outdated=is_fresh)
            start, is_fresh, self._unrecorded = edges[sent], sent < count, [] if sent else self._unrecorded
            self._show_last_trade(tape[:start])
        self._position = arrival.position(len(arrival.rows)) or self._position
        self._unrecorded += [tape[start:]] * (start < len(tape))
        self._show_last_trade(tape)

    def _due_without_a_trade(self, arrival: Arrival, now: float) -> float:
        if self._clock.is_wall:
            return now if arrival.drained else -np.inf
        return self._last_trade if arrival.ended else -np.inf

    def _show_last_trade(self, trades: Tape) -> None:
        if len(trades):
            self._board.last_trade, self._board.heard_at = trades.times.item(-1), time.monotonic()

    def _hear(self, tape: Tape) -> None:
        """Says when the feed goes quiet in trading hours, and when it is heard again."""
        board, is_trading = self._board, (self._marker.coming[:1] - INTERVAL <= self._clock.now()).any()
        if len(tape):
            if self._is_quiet:
                self._control.tell(f"the feed is back, after {board.silence:.0f} seconds")
            self._last_trade, self._is_quiet = max(self._last_trade, tape.times.max()), False
            board.heard_at = time.monotonic()
        elif board.silence > QUIET_SECONDS and not self._is_quiet and is_trading:
            self._is_quiet = True
            last = "" if board.last_trade is None else f", since the one of {clock(board.last_trade)}"
            self._control.tell(f"the feed has gone quiet: no trade has come for {board.silence:.0f} seconds{last}")
