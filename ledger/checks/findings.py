"""Something that is doubtful about a close, and what to do about it."""

import math
from datetime import date
from enum import IntEnum
from hashlib import sha256
from operator import attrgetter

from attrs import frozen
from indexledger.ledger.events.checks import CheckPolicy
from indexledger.ledger.facts import Facts
from indexledger.ledger.source import Fact


class Gravity(IntEnum):
    REFUSES = 0  # `close` never goes on
    HOLDS_UP = 1  # it goes on only with --allow-stale
    DOUBTFUL = 2
    AHEAD = 3  # it concerns a later close


@frozen
class Finding:
    """Something doubtful.

    `points` is its size in the `index` that it moves most, and `share` is that over the level. A missing close has no
    size, as nobody knows the move. It has the `weight` that is priced as of an earlier day.
    """

    kind: str
    day: date
    subject: str
    detail: str
    remedy: str
    gravity: Gravity = Gravity.DOUBTFUL
    entry: str = ""
    index: str | None = None
    points: float | None = None
    share: float = 0.0

    def __str__(self) -> str:
        return f"{self.detail}; {self.remedy}"

    @property
    def weight(self) -> float | None:
        return self.share if self.share and self.points is None else None

    @property
    def size_bp(self) -> float | None:
        return None if self.points is None else math.copysign(self.share, self.points) * 10_000

    @property
    def id(self) -> str:
        """A digest of the finding.

        It changes with the figures, so one acknowledgement cannot cover another wrong close.
        """
        return sha256(f"{self.kind} {self.day} {self.subject} {self.detail}".encode()).hexdigest()[:8]


def thresholds(facts: Facts) -> CheckPolicy:
    return max(facts.all(CheckPolicy), key=attrgetter("seq"), default=Fact("", 0, CheckPolicy())).event
