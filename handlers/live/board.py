"""The day as it goes, for those who watch it."""

import time
from collections import Counter, deque
from collections.abc import Callable
from datetime import date

from attrs import Factory, define
from indexledger.ledger.market_data.last_prices import Alert
from indexledger.projections.replay.marks import Bulletin

_MESSAGES_KEPT = 50


@define
class Board:
    """`sent` has this run's bulletins if `is_watched`, and else only the last.

    `earlier` calculates again those between two times. Times are seconds since midnight.
    """

    day: date
    earlier: Callable[[float, float], list[Bulletin]]
    is_watched: bool = False
    is_over: bool = False
    listeners: int = 0
    sent: list[Bulletin] = Factory(list)
    previous: dict[str, float] = Factory(dict)
    alerts: list[Alert] = Factory(list)
    messages: deque[str] = Factory(lambda: deque(maxlen=_MESSAGES_KEPT))
    marks: int = 0
    trades: int = 0
    late: int = 0
    outside_hours: int = 0
    skipped: Counter[str] = Factory(Counter)
    last_trade: float | None = None
    heard_at: float = Factory(time.monotonic)

    @property
    def silence(self) -> float:
        """The seconds since a trade last came."""
        return time.monotonic() - self.heard_at

    def post(self, bulletin: Bulletin) -> None:
        if self.is_watched:
            self.sent.append(bulletin)
        else:
            self.sent = [bulletin]

    def wait_for_listeners(self, seconds: float) -> None:
        """Once the day `is_over`, each leaves when it has had the last mark."""
        until = time.monotonic() + seconds
        while self.listeners and time.monotonic() < until:
            time.sleep(0.05)
