"""An index's own events: its definition, its reviews and the judgements made for it."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal, cast, get_args

import attrs
from attrs import frozen
from indexledger.ledger.events.base import Event, Problems, Reach, stated
from indexledger.ledger.events.fields import (
    CalendarName,
    Code,
    Currency,
    Day,
    Factor,
    IndexCode,
    Isin,
    Kind,
    NonNegative,
    Positive,
    SecurityCode,
    Text,
    as_fraction,
    bounded,
    code,
    one_of,
    optional_fraction,
    whole,
)
from indexledger.ledger.events.parsing import Invalid, read_terms
from indexledger.ledger.events.rulebooks import RulebookName
from indexledger.ledger.values.calendars import EARLIEST
from indexledger.ledger.values.composition import Composition, Holding
from indexledger.ledger.values.numbers import ONE, ZERO
from indexledger.ledger.values.rounding import Written


@frozen(kw_only=True)
class Constituent(Event):
    """One line of a composition. It is read like an event, and recorded only as part of one."""

    TYPE = "constituent"

    security: SecurityCode
    shares: Positive | None = attrs.field(default=None, converter=optional_fraction)
    weight: Annotated[Fraction, bounded(lambda weight: weight >= 0, "zero or more", percent=True)] | None = attrs.field(
        default=None, converter=optional_fraction
    )
    free_float: Factor = attrs.field(default=ONE, converter=as_fraction)
    capping: Factor = attrs.field(default=ONE, converter=as_fraction)


def _composition(raw: object) -> Composition:
    if isinstance(raw, Composition):
        return raw
    if isinstance(raw, list | tuple):
        raw = [stated(line) if isinstance(line, Constituent) else line for line in raw]
    if not isinstance(raw, list | tuple) or not all(isinstance(line, Mapping) for line in raw):
        raise ValueError("must be a list of tables, each with a security and its shares or weight")
    if not raw:
        raise ValueError("is empty")
    holdings: dict[str, Holding] = {}
    weights: dict[str, Fraction] = {}
    problems = []
    for position, line in enumerate(raw, 1):
        try:
            terms = read_terms(Constituent, line)
        except Invalid as invalid:
            label = f"[{line.get('security') or position}]"
            problems += [(f"{label}.{field}", cause) for field, cause in invalid.problems]
            continue
        security = terms.pop("security")
        if security in holdings:
            problems.append((f"[{security}]", "is listed twice"))
        if weight := terms.pop("weight", None):
            weights[security] = weight
        elif "shares" not in terms:
            problems.append((f"[{security}].shares", "is missing; give shares, or a weight above zero"))
        holdings[security] = Holding(**{"shares": ZERO} | terms)
    if problems:
        raise Invalid(problems)
    return Composition.of(holdings, weights)


def _constituents(given: Composition | Sequence[Constituent | Mapping[str, object]]) -> Composition:
    """Converts a list to a composition. A faulty list is kept, so that `append` can refuse it by name."""
    try:
        return _composition(given)
    except (Invalid, ValueError):
        return cast(Composition, given)


Constituents = Annotated[
    Composition, Kind(_composition, "a list of security, shares or weight, free_float, capping", "security")
]


_NONE_YET = Composition()
_POSITIVE: Kind = get_args(Positive)[1]


def _written(raw: object) -> Written:
    return (
        raw
        if isinstance(raw, Written) and raw > 0
        else Written.of(_POSITIVE.read(raw), "" if isinstance(raw, float) else str(raw))
    )


def _base_level(given: Fraction | Decimal | float | str | None) -> Written | None:
    """Converts a number. Anything else is kept, so that `append` can refuse it by name."""
    try:
        return None if given is None else _written(given)
    except ValueError:
        return cast(Written, given)


def _spelling(level: Written | None) -> object:
    return level.text if isinstance(level, Written) else level


@frozen
class SeriesKind:
    """A kind of series: its parameters, and the traits that the rest of the product asks about."""

    name: str
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    # Which ordinary dividends it takes in, if any.
    dividends: Literal["gross", "net"] | None = None
    # Whether it adds up points from zero, so that a correction is an offset and not a factor.
    additive: bool = False
    # Whether level splits, resets, suspension and the floor apply to it (LEV 3.4 to 3.7).
    leveraged: bool = False

    @property
    def reinvests(self) -> bool:
        return self.dividends is not None and not self.additive


_PRICE, _EXTERNAL = SeriesKind("price"), SeriesKind("external")


@frozen(kw_only=True)
class Series(Event):
    """The definition of anything that has levels."""

    ABOUT = "index"
    REACH = Reach.NAMED_SERIES

    index: Code
    name: Text | None = None
    isin: Isin | None = None

    @property
    def duplicate_key(self) -> tuple[object, ...]:
        return ("series", self.index)

    @property
    def reaches_from(self) -> date | None:
        return EARLIEST  # an amendment may have moved its base date

    @property
    def traits(self) -> SeriesKind:
        return _PRICE if isinstance(self, PriceIndex) else _EXTERNAL


@frozen(kw_only=True)
class PriceIndex(Series):
    """Defines a price index, with its composition at the close of `base_date`.

    Without one, its first review starts it. An index that is taken over gives its `divisor` at that close, and then
    `base_level` is only a check. Levels before `launch_date` are marked as back-tested.
    """

    TYPE, DATED = "index", "base_date"
    REACH = Reach.NAMED_SERIES | Reach.DRAWS

    rulebook: RulebookName
    currency: Currency
    calendar: CalendarName
    base_date: Day
    base_level: Annotated[Written, Kind(_written, _POSITIVE.hint)] | None = attrs.field(
        default=None, converter=_base_level, eq=_spelling
    )
    divisor: Positive | None = attrs.field(default=None, converter=optional_fraction)
    launch_date: Day | None = None
    constituents: Constituents = attrs.field(default=_NONE_YET, converter=_constituents)
    # AEX 3.1.1; 70% for the small caps, 3.1.2
    opening_threshold: Factor = attrs.field(default=Fraction(4, 5), converter=as_fraction)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.base_level, Written) and not self.divisor:  # trailing zeros matter only to the check
            object.__setattr__(self, "base_level", Written(self.base_level))

    def problems(self) -> Problems:
        if not (self.base_level or self.divisor):
            yield "base_level", "is missing; give it, or the divisor of an index that is taken over"
        if self.divisor and (not self.constituents or not all(held.shares for _, held in self.constituents.items())):
            yield (
                "divisor",
                "goes only with the shares that it was set for; give constituents with shares, or base_level",
            )


@frozen(kw_only=True)
class ExternalIndex(Series):
    """Declares an index that someone else calculates, whose levels are imported."""

    TYPE = "external_index"

    calendar: CalendarName
    currency: Currency


@frozen(kw_only=True)
class Review(Event):
    """Replaces the composition after a close. It is stated as of the close of `shares_as_of`."""

    TYPE, ABOUT, DATED, KEY = "review", "index", "after_close", ("index", "after_close")
    REACH = Reach.NAMED_SERIES | Reach.REVIEWS

    index: IndexCode
    after_close: Day
    constituents: Constituents = attrs.field(converter=_constituents)
    shares_as_of: Day | None = None
    drawn_from: Annotated[int, whole(0, 2**53)] | None = None

    @property
    def stated_at(self) -> date:
        return self.shares_as_of or self.after_close

    def problems(self) -> Problems:
        if self.shares_as_of and self.shares_as_of > self.after_close:
            yield "shares_as_of", f"is after the review takes effect, at the close of {self.after_close}"


@frozen(kw_only=True)
class ConstituentChange(Event):
    """Adds or alters one holding after a close, keeping what it does not state. The one that it `replaces` leaves."""

    TYPE, ABOUT, DATED = "constituent_change", "index", "after_close"
    KEY = ("index", "after_close", "security")
    REACH = Reach.NAMED_SERIES | Reach.REVIEWS
    index: IndexCode
    after_close: Day
    security: SecurityCode
    shares: Positive | None = attrs.field(default=None, converter=optional_fraction)
    free_float: Factor | None = attrs.field(default=None, converter=optional_fraction)
    capping: Factor | None = attrs.field(default=None, converter=optional_fraction)
    replaces: SecurityCode | None = None

    def problems(self) -> Problems:
        if not stated(self, besides=self.KEY):
            yield "", "changes nothing; give shares, free_float, capping or replaces"
        if self.replaces == self.security:
            yield "replaces", "is the security itself"


@frozen(kw_only=True)
class Cessation(Event):
    """A series is calculated no more after a close, and nor is anything built on it."""

    TYPE, ABOUT, DATED, KEY = "cessation", "index", "after_close", ("index",)
    REACH = Reach.NAMED_SERIES

    index: IndexCode
    after_close: Day


JUDGED_TREATMENTS = {
    "ignore": (),
    "cash_bid": ("merger",),
    "share_bid": ("merger",),
    "add_shares": ("rights_issue",),
    "value_only": ("rights_issue", "spin_off"),
    "detached_right": ("rights_issue",),
    "keep_child": ("spin_off",),
    "drop_child": ("spin_off",),
    "adjust": ("self_tender",),
    "ordinary_dividend": ("special_dividend", "bonus_issue"),
    "special_dividend": ("dividend",),
}
"""Each treatment that a judgement may order, and the actions that it suits (none listed: all)."""


@frozen(kw_only=True)
class Judgement(Event):
    """For one index and one action, another treatment, price or night than the book's (AEX 2.5, ESG 1.3)."""

    TYPE, ABOUT, KEY, REASONED = "judgement", "index", ("index", "action"), True
    REACH = Reach.NAMED_SERIES | Reach.REVIEWS

    index: IndexCode
    action: Annotated[str, Kind(code, "the id of a corporate action", "action")]
    treatment: Annotated[str, one_of(*JUDGED_TREATMENTS)] | None = None
    price: NonNegative | None = attrs.field(default=None, converter=optional_fraction)
    amount: Positive | None = attrs.field(default=None, converter=optional_fraction)
    right: SecurityCode | None = None
    ex_date: Day | None = None
    after_close: Day | None = None

    @property
    def day(self) -> date | None:
        return self.ex_date or self.after_close

    @property
    def reaches_from(self) -> date | None:
        return EARLIEST  # its own day says where it moves an action to, and not where from

    def problems(self) -> Problems:
        decided = stated(self, besides=("index", "action"))
        if not decided:
            yield "", "decides nothing; give a treatment, price, amount, ex_date or after_close"
        if self.treatment == "ignore" and len(decided) > 1:
            yield "treatment", "ignore goes with no other field"
        if self.ex_date and self.after_close:
            yield "after_close", "give the night as ex_date or as after_close, not both"
        if (self.treatment == "detached_right") != (self.right is not None):
            yield "right", "names the security that the right trades as, and goes with detached_right alone"
