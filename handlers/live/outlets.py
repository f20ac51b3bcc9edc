"""Where levels go once they are on record. Each outlet has a thread, so a slow listener holds up nothing."""

import io
from collections import deque
from collections.abc import Iterator
from datetime import date, datetime
from functools import lru_cache
from itertools import repeat
from threading import Condition, Thread
from typing import IO, Any, Protocol

from indexledger.handlers.live.control import RunControl, Stopped
from indexledger.handlers.reading.intraday import LABELS
from indexledger.handlers.results.output.csv_text import csv_bytes
from indexledger.ledger.market_data.ticks import clock
from indexledger.ledger.values.rounding import as_decimal
from indexledger.projections.replay.marks import Bulletin

COLUMNS = "time", "level", "status", "index"
_LAG_SECONDS = 1


def as_text(bulletin: Bulletin, day: date) -> Iterator[tuple[str, str, str, str]]:
    """A mark's rows, with each level to its published decimals."""
    cells = zip(bulletin.levels.tolist(), bulletin.decimals.tolist(), strict=True)
    levels = (f"{as_decimal(level, int(places)):f}" if places == places else repr(level) for level, places in cells)
    time = datetime.combine(day, clock(bulletin.time)).isoformat()
    return zip(repeat(time), levels, map(LABELS.__getitem__, bulletin.phases.tolist()), bulletin.names, strict=False)


class Outlet(Protocol):
    name: str

    def reached(self) -> float | None:
        """The last mark that an earlier run got through to it, if that can be told."""

    def write(self, bulletin: Bulletin) -> None: ...


class CsvOutlet:
    name = "the output"

    def __init__(self, file: IO[Any], day: date) -> None:
        self._file, self._day, self._header = file, day, ",".join(COLUMNS) + "\n"

    def reached(self) -> None:
        return None

    def write(self, bulletin: Bulletin) -> None:
        rows = zip(as_text(bulletin, self._day), _cells(bulletin.names), strict=True)
        text = self._header + "".join(f"{time},{level},{status},{name}\n" for (time, level, status, _), name in rows)
        self._header, rest = "", text if isinstance(self._file, io.TextIOBase) else text.encode()
        while rest:  # an unbuffered file may take a part
            rest = rest[self._file.write(rest) :]
        self._file.flush()


@lru_cache(maxsize=2)
def _cells(names: tuple[str, ...]) -> list[str]:
    return csv_bytes(["index"], [names]).decode().split("\n")[1:-1]


class Sender:
    """Hands bulletins to an outlet, in order. `failure` is what has put an end to that."""

    def __init__(self, outlet: Outlet, control: RunControl) -> None:
        self.outlet, self._control = outlet, control
        self.failure: Exception | None = None
        self._waiting, self._changed, self._is_open, self._lags = deque[Bulletin](), Condition(), True, False
        Thread(target=self._run, daemon=True).start()

    def put(self, bulletin: Bulletin) -> None:
        with self._changed:
            self._waiting.extend([bulletin] * self._is_open)
            self._changed.notify_all()

    def catch_up(self) -> None:
        """Waits for a listener that keeps up, so that after a kill it lacks the last mark at most."""
        with self._changed:
            lagged = self._lags
            self._lags = not self._changed.wait_for(lambda: not self._waiting, 0 if lagged else _LAG_SECONDS)
        if self._lags and not lagged:
            self._control.tell(f"{self.outlet.name} is not keeping up; its levels are kept for it")

    def finish(self) -> None:
        """Waits until all has been sent, unless the service is stopped."""
        with self._changed:
            while not (self._changed.wait_for(lambda: not self._waiting, _LAG_SECONDS) or self._control.stop.is_set()):
                pass
        if self._waiting:
            lacking = f"{self.outlet.name} lacks the levels from {clock(self._waiting[0].time)}"
            self._control.tell(f"{lacking}; `indexledger intraday --published` has them")

    def close(self) -> None:
        with self._changed:
            self._is_open = False
            self._waiting.clear()
            self._changed.notify_all()

    def _run(self) -> None:
        try:
            while bulletin := self._next():
                self._control.retrying(self.outlet.name, self.outlet.write, bulletin)
                with self._changed:
                    if self._waiting:
                        self._waiting.popleft()
                    self._changed.notify_all()
        except Stopped:
            pass
        except Exception as error:
            self.failure = error
            self._control.tell(f"{self.outlet.name} takes no more levels, which go on being recorded: {error}")
            self.close()

    def _next(self) -> Bulletin | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or not self._is_open)
            return self._waiting[0] if self._waiting else None
