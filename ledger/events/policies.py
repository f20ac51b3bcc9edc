"""The ledger's standing choices about whose values count, what it publishes, and to whom."""

from fractions import Fraction
from typing import Annotated

import attrs
from attrs import frozen
from indexledger.ledger.events.base import Event, Problems, Reach
from indexledger.ledger.events.fields import (
    Code,
    Day,
    Flag,
    IndexCode,
    IndexCodes,
    as_fraction,
    bounded,
    code,
    list_of,
    one_of,
    whole,
)
from indexledger.ledger.events.market import QUOTED
from indexledger.ledger.values.rounding import MOST_DECIMALS


@frozen(kw_only=True)
class PublicationPolicy(Event):
    """The `decimals` that levels are published to from `date` on, for one index and what is built on it, or for all.

    With `chain_on_rounded`, each close is calculated from the rounded levels before it.
    """

    TYPE, ABOUT, DATED, KEY = "publication_policy", "index", "date", ("index", "date")
    REACH = Reach.ITS_SERIES_OR_ALL

    decimals: Annotated[int, whole(0, MOST_DECIMALS)]
    chain_on_rounded: Flag = False
    index: IndexCode | None = None
    date: Day | None = None


TOLERANCE = Fraction(1, 1000)
Tolerance = Annotated[Fraction, bounded(lambda part: 0 <= part < 1, "from 0 to below 1", percent=True)]


@frozen(kw_only=True)
class SourcePolicy(Event):
    """The `vendors` whose values count from `date` on, the preferred first, for one `kind` of data or for all.

    Another vendor's value is a finding if it is further than `tolerance` from the one that counts.
    """

    TYPE, ABOUT, DATED, KEY = "source_policy", "kind", "date", ("kind", "date")
    REACH = Reach.ALL_SERIES | Reach.DRAWS

    vendors: Annotated[tuple[str, ...], list_of(code, "a list of vendors, the preferred first")]
    kind: Annotated[str, one_of(*(cls.TYPE for cls in QUOTED))] | None = None
    tolerance: Tolerance = attrs.field(default=TOLERANCE, converter=as_fraction)
    date: Day | None = None

    def problems(self) -> Problems:
        if len(set(self.vendors)) < len(self.vendors):
            yield "vendors", "names a vendor twice"

    def rank(self, vendor: str | None) -> int:
        """The lowest counts. None is the operator."""
        return (None, *self.vendors).index(vendor)


@frozen(kw_only=True)
class TickPolicy(Event):
    """From `date` on, a trade is held back if it is further than `jump` from the last price that counted.

    The next trade counts if it is also beyond `jump`, on the same side.
    """

    TYPE, ABOUT, DATED, KEY = "tick_policy", "ticks", "date", ("date",)
    REACH = Reach.ALL_SERIES

    jump: Annotated[Fraction, bounded(lambda part: 0 < part < 1, "between 0 and 1", percent=True)] = attrs.field(
        converter=as_fraction
    )
    date: Day | None = None

    @property
    def subject(self) -> str:
        return ""


@frozen(kw_only=True)
class Client(Event):
    """The series that a client may have from `date` on, in place of any listed before. An empty list ends them all."""

    TYPE, ABOUT, DATED, KEY = "client", "client", "date", ("client", "date")
    REACH = Reach.NOTHING

    client: Code
    indices: IndexCodes
    date: Day | None = None

    def problems(self) -> Problems:
        if len(set(self.indices)) < len(self.indices):
            yield "indices", "names a series twice"
