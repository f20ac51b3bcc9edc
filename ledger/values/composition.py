"""What an index holds: shares, free float and capping for each constituent (CALC 2)."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from datetime import date
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, Self, cast

import numpy as np
from attrs import evolve, frozen
from indexledger.ledger.values.columns import Columns
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import (
    ONE,
    ZERO,
    Floats,
    Ints,
    float_from_text,
    floats_from_text,
    from_text,
    to_text,
)

NOTIONAL = Fraction(10**9)
"""The amount of index currency that weights are turned into shares of."""

_MOST_BITS = 400  # of a share count, so that its value is still a float


@frozen
class Holding:
    shares: Fraction
    free_float: Fraction = ONE
    capping: Fraction = ONE

    @property
    def weighting(self) -> Fraction:
        """The shares that count in the index: w in CALC 4.3."""
        return self.shares if self.free_float is ONE is self.capping else self.shares * self.free_float * self.capping

    def scaled(self, factor: Fraction) -> "Holding":
        return Holding(self.shares * factor, self.free_float, self.capping)

    def plus(self, other: "Holding") -> "Holding":
        """This holding, grown by the shares that count in another of the same security. It keeps its own factors."""
        return self.scaled(1 + other.weighting / self.weighting)


@frozen
class IneligibleChild:
    """A spun-off company that is not eligible, held until its first close (AEX 6.3, ESG 5.1.3)."""

    security: str
    ex_date: date
    entry: str

    @classmethod
    def from_json(cls, cells: list[str]) -> Self:
        return cls(cells[0], date.fromisoformat(cells[1]), cells[2])


@frozen(slots=False)
class Composition:
    """Holdings in the order of their codes, which fixes the order of every sum.

    The figures are columns of exact text. A replay turns millions of them into floats and
    only the few that an action touches into fractions.
    """

    securities: tuple[str, ...] = ()
    shares: tuple[str, ...] = ()
    free_float: tuple[str, ...] = ()
    capping: tuple[str, ...] = ()
    ineligible: tuple[IneligibleChild, ...] = ()
    # Only as stated in an event, where some holdings have no shares until they are set from these. 0 is none.
    weights: tuple[str, ...] = ()

    @classmethod
    def of(cls, holdings: Mapping[str, Holding], weights: Mapping[str, Fraction] | None = None) -> "Composition":
        rows = [_row(security, holdings[security]) for security in sorted(holdings)]
        composition = cls(*zip(*rows, strict=True))
        if not weights or "0" not in composition.shares:
            return composition
        return evolve(composition, weights=tuple(to_text(weights.get(code, ZERO)) for code in composition.securities))

    @property
    def stated_weights(self) -> dict[str, Fraction]:
        stated = zip(self.securities, self.weights, strict=False)
        return {code: from_text(text) for code, text in stated if text != "0"} if self.weights else {}

    def renamed(self, codes: Mapping[str, str]) -> "Composition":
        weights = {codes[name]: weight for name, weight in self.stated_weights.items()}
        return Composition.of({codes[name]: holding for name, holding in self.items()}, weights)

    def __len__(self) -> int:
        return len(self.securities)

    def __contains__(self, security: str) -> bool:
        return security in self.members

    def __getitem__(self, security: str) -> Holding:
        if security not in self.members:
            raise KeyError(security)
        at = bisect_left(self.securities, security)
        return Holding(from_text(self.shares[at]), from_text(self.free_float[at]), from_text(self.capping[at]))

    def get(self, security: str) -> Holding | None:
        return self[security] if security in self.members else None

    def items(self) -> Iterator[tuple[str, Holding]]:
        return ((security, self[security]) for security in self.securities)

    @cached_property
    def members(self) -> frozenset[str]:
        return frozenset(self.securities)

    @cached_property
    def weightings(self) -> Floats:
        weightings = floats_from_text(self.shares)
        for factors in (self.free_float, self.capping):
            weightings = weightings if factors.count("1") == len(factors) else weightings * floats_from_text(factors)
        return weightings

    def numbers(self, declared: Columns) -> Ints:
        """Each security's place among all that are declared. A replay asks night after night, so it is kept."""
        among, numbers = self.__dict__.get("_numbers") or (None, None)
        if among is not declared:
            try:
                numbers = np.fromiter(map(declared.at.__getitem__, self.securities), np.int64, len(self.securities))
            except KeyError as unknown:
                raise Incalculable(f"security {unknown.args[0]} is not declared") from None
            self.__dict__["_numbers"] = declared, numbers
        return cast(Ints, numbers)

    def holding(self, security: str, holding: Holding) -> "Composition":
        """A copy with a holding added, or put in place of the security's present one."""
        return self._spliced(security, [(cell,) for cell in _row(security, holding)], self.ineligible)

    def with_shares(self, security: str, shares: Fraction) -> "Composition":
        """A copy with another number of shares in one security. The other holdings are not parsed again."""
        at, text, column = bisect_left(self.securities, security), _shares(security, shares), list(self.shares)
        column[at], weightings = text, self.weightings.copy()
        weightings[at] = (
            float_from_text(text) * float_from_text(self.free_float[at]) * float_from_text(self.capping[at])
        )
        changed = Composition(self.securities, tuple(column), self.free_float, self.capping, self.ineligible)
        changed.__dict__.update(members=self.members, weightings=weightings, _numbers=self.__dict__.get("_numbers"))
        return changed

    def without(self, security: str) -> "Composition":
        ineligible = tuple(child for child in self.ineligible if child.security != security)
        return self._spliced(security, [()] * 4, ineligible)

    def without_ineligible(self) -> "Composition":
        return reduce(Composition.without, (child.security for child in self.ineligible), self)

    def keeping(self, security: str) -> "Composition":
        """A copy in which an ineligible child is a constituent like any other."""
        return evolve(self, ineligible=tuple(child for child in self.ineligible if child.security != security))

    def until_first_close(self, child: IneligibleChild) -> "Composition":
        return evolve(self, ineligible=(*self.ineligible, child))

    def _spliced(self, security: str, cells: list[Any], ineligible: tuple[IneligibleChild, ...]) -> "Composition":
        start = bisect_left(self.securities, security)
        stop = start + (security in self)
        columns = (self.securities, self.shares, self.free_float, self.capping)
        codes, shares, free_float, capping = (
            column if column[start:stop] == cell else column[:start] + cell + column[stop:]
            for column, cell in zip(columns, cells, strict=True)
        )
        return Composition(codes, shares, free_float, capping, ineligible)

    def to_json(self) -> dict[str, Any]:
        """Columns by field name. A factor that is 1 throughout is left out."""
        columns: dict[str, Any] = {"security": list(self.securities), "shares": list(self.shares)}
        for name, column in (("free_float", self.free_float), ("capping", self.capping)):
            if column.count("1") < len(column):
                columns[name] = list(column)
        if self.ineligible:
            columns["guests"] = [[g.security, g.ex_date.isoformat(), g.entry] for g in self.ineligible]
        return columns | ({"weight": list(self.weights)} if self.weights else {})

    @classmethod
    def from_json(cls, columns: Mapping[str, Any]) -> Self:
        ones = ("1",) * len(columns["security"])
        return cls(
            tuple(columns["security"]),
            tuple(columns["shares"]),
            tuple(columns.get("free_float", ones)),
            tuple(columns.get("capping", ones)),
            tuple(map(IneligibleChild.from_json, columns.get("guests", ()))),
            tuple(columns.get("weight", ())),
        )


def _row(security: str, holding: Holding) -> tuple[Any, ...]:
    return security, _shares(security, holding.shares), to_text(holding.free_float), to_text(holding.capping)


def _shares(security: str, shares: Fraction) -> str:
    if abs(shares.numerator.bit_length() - shares.denominator.bit_length()) > _MOST_BITS:
        raise Incalculable(
            f"the shares of {security} leave the range of 1e-120 to 1e120; check the ratios of its actions"
        )
    return to_text(shares)
