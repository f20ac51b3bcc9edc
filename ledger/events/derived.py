"""The definitions of series that are built on other series (CALC 4.3 to 4.7, LEV)."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any

import attrs
from attrs import evolve, frozen
from indexledger.ledger.events.base import Event, Problems, Reach, stated, terms_of
from indexledger.ledger.events.fields import (
    Code,
    Currency,
    Day,
    IndexCode,
    Kind,
    NonNegative,
    Positive,
    as_fraction,
    bounded,
    code,
    one_of,
    optional_fraction,
    whole,
)
from indexledger.ledger.events.indices import Series, SeriesKind

FLOOR = 0.001
"""The level at which a leverage or short index is fixed once it has fallen to zero (LEV 3.7.4)."""

KINDS = {
    kind.name: kind
    for kind in (
        SeriesKind("gross_return", dividends="gross"),
        SeriesKind("net_return", dividends="net"),
        SeriesKind("decrement", ("rate",), ("day_count",)),
        SeriesKind("decrement_points", ("points",), ("day_count",)),
        SeriesKind("hedged", ("hedge_currency",)),
        SeriesKind("currency", ("currency",)),
        SeriesKind("volatility_target", ("target_volatility", "cap", "interest")),
        SeriesKind("dividend_points", (), ("settlement_month",), dividends="gross", additive=True),
        SeriesKind(
            "leverage", ("factor", "interest"), ("spread", "financing", "threshold", "on_threshold"), leveraged=True
        ),
    )
}


YearlyRate = Annotated[Fraction, bounded(lambda rate: 0 <= rate < 1, "from 0 to below 1", percent=True)]
Volatility = Annotated[Fraction, bounded(lambda rate: 0 < rate <= 1, "above 0 and at most 1", percent=True)]
Exposure = Annotated[Fraction, bounded(lambda cap: 0 < cap <= 10, "above 0 and at most 10", percent=True)]
Threshold = Annotated[Fraction, bounded(lambda level: 0 < level < 2, "between 0 and 2", percent=True)]
Multiple = Annotated[Fraction, bounded(lambda k: 0 < abs(k) <= 100, "from -100 to 100, and not zero")]
_SPREAD = bounded(lambda rate: abs(rate) < 1, "between -1 and 1", percent=True)


def _spread(raw: object) -> Fraction | str:
    spread: Fraction | str = code(raw) if is_rate_name(raw) else _SPREAD.read(raw)
    return spread


def is_rate_name(raw: object) -> bool:
    """Whether a text is a name, and no attempt at a number such as `1e-3`, `0,5` or `50 bp`."""
    attempt = r"(?i)[-+\d.,/%\s]*(\de[-+]?\d+)?\s*(bps?|pct|percent|nan|inf|infinity)?\s*"
    return isinstance(raw, str) and not re.fullmatch(attempt, raw)


Spread = Annotated[Fraction | str, Kind(_spread, f"{_SPREAD.hint}, or a rate's name")]


def _number_or_name(given: Fraction | Decimal | float | str | None) -> Fraction | str | None:
    return optional_fraction(given)


@frozen(kw_only=True, slots=False)
class Parameters(Event):
    rate: YearlyRate | None = attrs.field(default=None, converter=optional_fraction)
    points: NonNegative | None = attrs.field(default=None, converter=optional_fraction)
    day_count: Annotated[int, whole(252, 366)] | None = None
    hedge_currency: Currency | None = None
    target_volatility: Volatility | None = attrs.field(default=None, converter=optional_fraction)
    cap: Exposure | None = attrs.field(default=None, converter=optional_fraction)
    interest: Code | None = None
    settlement_month: Annotated[int, whole(1, 12)] | None = None
    factor: Multiple | None = attrs.field(default=None, converter=optional_fraction)
    spread: Spread | None = attrs.field(default=None, converter=_number_or_name)
    financing: Spread | None = attrs.field(default=None, converter=_number_or_name)
    threshold: Threshold | None = attrs.field(default=None, converter=optional_fraction)
    on_threshold: Annotated[str, one_of("reset", "suspend")] | None = None

    @property
    def parameters(self) -> dict[str, Any]:
        return {name: value for name, value in stated(self).items() if name in terms_of(Parameters)}

    @property
    def rate_names(self) -> list[str]:
        """The imported rates that it names."""
        return [name.upper() for name in (self.interest, self.spread, self.financing) if isinstance(name, str)]


@frozen(kw_only=True, slots=False)
class DerivedIndex(Parameters, Series):
    """Defines a series built on another. Its base date and level default to the underlying's."""

    TYPE, DATED = "derived_index", "base_date"

    kind: Annotated[str, one_of(*KINDS)]
    underlying: IndexCode
    base_date: Day | None = None
    base_level: NonNegative | None = attrs.field(default=None, converter=optional_fraction)
    # Not among the parameters, as it cannot change on a date.
    currency: Currency | None = None
    launch_date: Day | None = None

    @property
    def traits(self) -> SeriesKind:
        return KINDS[self.kind]

    @property
    def cost(self) -> Fraction | str | None:
        """What it pays beside interest: a leverage index its spread, and a short index its financing (LEV 3.2, 3.3)."""
        return self.spread if (self.factor or 0) > 0 else self.financing

    def changed(self, change: Parameters) -> "DerivedIndex":
        return evolve(self, **change.parameters)

    def problems(self) -> Problems:
        required, optional = self.traits.required, self.traits.optional
        given = [*self.parameters, *["currency"] * bool(self.currency)]
        yield from ((name, f"is missing; {self.kind} needs it") for name in required if name not in given)
        yield from ((name, f"is not a field of {self.kind}") for name in given if name not in required + optional)
        if self.base_level == 0 and not self.traits.additive:
            yield "base_level", "must be above zero, not 0"
        if self.factor and self.threshold and (self.threshold - 1) * self.factor >= 0:
            side = "below 100% for a leverage index" if self.factor > 0 else "above 100% for a short index"
            yield "threshold", f"must be {side} (LEV 3.7.4)"


@frozen(kw_only=True, slots=False)
class ParameterChange(Parameters):
    """New parameters for a derived index, used for its levels from `date` on."""

    TYPE, ABOUT, DATED = "parameter_change", "index", "date"
    KEY, PARTIAL = ("index", "date"), True
    REACH = Reach.NAMED_SERIES

    index: IndexCode
    date: Day

    def problems(self) -> Problems:
        if not self.parameters:
            yield "", "changes no parameter"


@frozen(kw_only=True)
class ConfirmedClose(Event):
    """The closing level of a leverage or short index on a day when it was suspended (LEV 3.7.3)."""

    TYPE, ABOUT, DATED, KEY = "confirmed_close", "index", "date", ("index", "date")
    REACH = Reach.NAMED_SERIES

    index: IndexCode
    date: Day
    level: Positive = attrs.field(converter=as_fraction)
