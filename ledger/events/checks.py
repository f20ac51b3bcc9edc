"""What `check` is told: how much is too much, and which of its findings are known to be true."""

from fractions import Fraction
from typing import Annotated

import attrs
from attrs import frozen
from indexledger.ledger.events.base import Event, Reach
from indexledger.ledger.events.fields import Code, Day, Number, Text, as_fraction, bounded, optional_fraction, whole

Move = Annotated[Fraction, bounded(lambda move: 0 < move < 1, "between 0 and 1", percent=True)]


@frozen(kw_only=True)
class CheckPolicy(Event):
    """The thresholds of `check`. The latest stands, and what it does not state has its default."""

    TYPE, ABOUT = "check_policy", "checks"
    REACH = Reach.NOTHING
    # A close against its theoretical price, beyond the market's own move: on any day, and on an action's.
    jump: Move = attrs.field(default=Fraction(20, 100), converter=as_fraction)
    action_miss: Move = attrs.field(default=Fraction(4, 100), converter=as_fraction)
    fx_jump: Move = attrs.field(default=Fraction(7, 100), converter=as_fraction)
    level_move: Move = attrs.field(default=Fraction(5, 100), converter=as_fraction)
    days_ahead: Annotated[int, whole(0, 60)] = 5

    @property
    def subject(self) -> str:
        return ""


@frozen(kw_only=True)
class Acknowledgement(Event):
    """A `finding` of `check` has been looked into, and needs no remedy.

    `indexledger acknowledge` writes one, with what the finding said.
    """

    TYPE, ABOUT, KEY, REASONED = "acknowledgement", "finding", ("finding",), True
    REACH = Reach.NOTHING
    finding: Code
    detail: Text | None = None
    date: Day | None = None
    about: Text | None = None
    index: Code | None = None
    size_bp: Number | None = attrs.field(default=None, converter=optional_fraction)
