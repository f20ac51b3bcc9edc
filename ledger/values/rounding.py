"""Levels rounded to their published decimals. Ruling: the double's shortest decimal is rounded, and halves go up."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from typing import Self

import numpy as np
from indexledger.ledger.values.numbers import Floats, from_text, to_text

MOST_DECIMALS = 12
_HALF_UP = Context(prec=400, rounding=ROUND_HALF_UP)  # which holds any double


def as_decimal(value: float, decimals: int) -> Decimal:
    return _HALF_UP.plus(_HALF_UP.quantize(Decimal(repr(float(value))), Decimal(1).scaleb(-decimals)))


def rounded(values: Floats, decimals: Floats | int) -> Floats:
    """Rounds each value. One that is not finite, or whose decimals are NaN, stays as it is."""
    places = np.broadcast_to(decimals, values.shape)
    wanted = np.isfinite(values) & ~np.isnan(places)
    given, places = values[wanted], places[wanted].astype(np.int64)
    scale = 10**places
    scaled = np.abs(given) * scale
    found = np.copysign(np.floor(scaled + 0.5), given) / scale + 0.0
    for at in np.flatnonzero(~(np.abs(scaled % 1 - 0.5) > scaled * 1e-14)):  # too near a half for a double to tell
        found[at] = float(as_decimal(given[at], int(places[at])))
    result = values.copy()
    result[wanted] = found
    return result


class ToDecimals(float):
    """A level that is shown to a series' published decimals. It is a float like any other."""

    decimals: int

    @classmethod
    def of(cls, value: float, decimals: float) -> float:
        """The value, which is left plain if `decimals` is NaN."""
        if decimals != decimals:
            return value
        level = cls(value)
        level.decimals = int(decimals)
        return level

    def as_decimal(self) -> Decimal:
        return as_decimal(self, self.decimals)

    @property
    def is_rounded(self) -> bool:
        return math.isfinite(self) and float(self.as_decimal()) == self


class Written(Fraction):
    """An exact number that keeps the trailing zeros that it was written with."""

    zeros = 0

    @classmethod
    def of(cls, value: Fraction, spelled: str) -> Self:
        number, given = cls(value), spelled.strip().partition(".")[2]
        if given.isdecimal():
            number.zeros = len(given) - len(given.rstrip("0"))
        return number

    @classmethod
    def from_text(cls, text: str) -> Self:
        return cls.of(from_text(text), text)

    @property
    def text(self) -> str:
        return f"{to_text(self)}{'.' * (self.zeros > 0 and self.denominator == 1)}{'0' * self.zeros}"

    def is_rounded_from(self, value: float) -> bool:
        decimals = MOST_DECIMALS if "/" in self.text else len(self.text.partition(".")[2])
        return as_decimal(value, decimals) == as_decimal(float(self), decimals)
