"""What every part of a live run shares."""

from collections.abc import Callable
from threading import Event
from typing import Any, TypeVar

from attrs import frozen
from indexledger.ledger.values.errors import Refused

T = TypeVar("T")
_PAUSE_SECONDS = 0.25


class Stopped(Exception):
    """The service was told to stop while it was waiting."""


@frozen
class RunControl:
    """Reports to the operator, holds the flag that stops the run, and retries while a connection is lost."""

    tell: Callable[[str], None]
    stop: Event

    def retrying(self, what: str, action: Callable[..., T], *arguments: Any) -> T:
        """Repeats an action for as long as `what` is unavailable."""
        is_lost = False
        while True:
            try:
                result = action(*arguments)
            except Refused as refusal:
                if refusal.faults[0].code not in ("unavailable", "unconfirmed"):
                    raise
                if not is_lost:
                    self.tell(f"{refusal}; trying again until it is back")
                is_lost = True
                if self.stop.wait(_PAUSE_SECONDS):
                    raise Stopped from None
            else:
                if is_lost:
                    self.tell(f"{what} is back")
                return result
