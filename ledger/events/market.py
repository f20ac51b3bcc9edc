"""Market data and published levels. A batch is one event, with its numbers packed in an array."""

import datetime as dt
from collections.abc import Iterable
from datetime import date
from functools import cached_property

import numpy as np
from attrs import field, frozen
from indexledger.ledger.events.base import Event, Reach
from indexledger.ledger.values.numbers import Floats

WITHDRAWN = -np.inf
"""In a batch, NaN says nothing about a value and this takes an earlier one back."""


@frozen(kw_only=True)
class Packed(Event):
    INTERNAL = True

    names: tuple[str, ...]
    values: Floats = field(eq=False, repr=False)

    @property
    def shape(self) -> tuple[int, ...]:
        raise NotImplementedError

    @property
    def subject(self) -> str:
        return ""

    def named(self, kind: str) -> list[str]:
        return list(self.names) if kind in self.ABOUT.split("/") else []

    @property
    def stream(self) -> str:
        return f"data:{self.TYPE}"


@frozen(kw_only=True)
class Batch(Packed):
    """`values[field, day, name]`, for days of one calendar year."""

    days: tuple[date, ...]
    fields: tuple[str, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.fields), len(self.days), len(self.names)

    @cached_property
    def withdraws(self) -> bool:
        return bool(np.fmin.reduce(self.values, axis=None) == WITHDRAWN)

    @property
    def day(self) -> date:
        return self.days[0]

    @property
    def last_day(self) -> date:
        return self.days[-1]


@frozen(kw_only=True)
class Quoted(Batch):
    """Values that a `vendor` can give. Without one, they are the operator's own."""

    vendor: str | None = None

    @classmethod
    def deciding(cls, field: str) -> str:
        """The field whose vendor also gives this one."""
        return field


@frozen(kw_only=True)
class Prices(Quoted):
    """Closes, with volume and turnover where given."""

    TYPE, ABOUT = "prices", "security"
    REACH = Reach.HOLDERS | Reach.DRAWS

    @classmethod
    def deciding(cls, field: str) -> str:
        return "close"


@frozen(kw_only=True)
class Fixings(Quoted):
    """Exchange rates, named `USD` if per euro and `USD/RUB` if per dollar. The field is the kind of fixing."""

    TYPE, ABOUT = "fx", "currency"
    REACH = Reach.ALL_SERIES | Reach.DRAWS


@frozen(kw_only=True)
class InterestRates(Batch):
    """Interest rates in percent, as published."""

    TYPE, ABOUT = "rates", "rate"
    REACH = Reach.SERIES_WITH_INTEREST


@frozen(kw_only=True)
class ExternalLevels(Quoted):
    """Closing levels of external indices, and those that the ledger's own series inherit."""

    TYPE, ABOUT = "levels", "index"
    REACH = Reach.NAMED_SERIES


@frozen(kw_only=True)
class Publication(Batch):
    """Published `level` and `divisor`. `basis` is the level as calculated then, and `decimals` how it was rounded."""

    TYPE, ABOUT = "publication", "index"
    REACH = Reach.LEVEL_SPLITS
    edition: int = 1

    @cached_property
    def republishes(self) -> bool:
        """Whether it publishes levels. After a `forward` or an `absorb`, it records only a new basis."""
        return not np.isnan(self.values[0]).all()


@frozen(kw_only=True)
class Ticks(Packed):
    """One day's trades, as rows of seconds since midnight, position in `names`, and price.

    They replace earlier entries' trades of the same name and instant. A price of WITHDRAWN only takes those back.
    """

    TYPE, ABOUT, DATED = "ticks", "security/index", "date"
    REACH = Reach.SERIES_WITH_INTEREST | Reach.NAMED_SERIES

    date: date

    @property
    def shape(self) -> tuple[int, ...]:
        return -1, 3


@frozen(kw_only=True)
class Mark(Ticks):
    """The trades that `live` has read since the mark before, which was at `after`. They replace no others.

    The levels of `series` at `time` went out, from what was `known` at that entry, and have the `digest`. The series
    are listed only when they change. Without a `time`, nothing went out.
    """

    TYPE = "mark"

    names: tuple[str, ...] = ()
    values: Floats = field(factory=lambda: np.empty((0, 3)), eq=False, repr=False)
    # The calendars that were served, and those of other time zones. The trades count for all but the latter.
    calendars: tuple[str, ...]
    elsewhere: tuple[str, ...] = ()
    after: dt.time | None = None
    time: dt.time | None = None
    feed: str = ""
    position: str = ""
    known: int = 0
    series: tuple[str, ...] | None = None
    edition: int
    digest: str = ""

    def served_any(self, calendars: Iterable[str]) -> bool:
        return not set(self.calendars).isdisjoint(calendars)


QUOTED: tuple[type[Quoted], ...] = Prices, Fixings, ExternalLevels
IMPORTED = tuple(cls.TYPE for cls in (Prices, Fixings, InterestRates, ExternalLevels, Ticks))
