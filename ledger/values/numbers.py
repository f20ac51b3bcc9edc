"""Exact numbers, their text, and the floating-point operations that give the same bits everywhere."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np
import orjson
from attrs import frozen
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

ZERO = Fraction(0)
ONE = Fraction(1)
TRADING_DAYS_A_YEAR = 252
NOISE = 1e-12
"""The relative size below which a difference is only floating-point rounding."""

_PRECISE = Context(prec=34)


def exact(value: float) -> Fraction:
    """The decimal that a float was read from: `repr` gives back any of up to 15 digits."""
    return from_text(repr(float(value)))


def as_integers(values: Floats) -> tuple[Ints, Ints]:
    """Each column as whole numbers, and the decimal places that give `exact` of its values; -1 if it needs too many."""
    whole, places = np.zeros(values.shape, np.int64), np.full(values.shape[1], -1)
    for count in range(0, 10, 2):
        (left,) = (places < 0).nonzero()
        scaled = np.rint(values[:, left] * 10.0**count)
        fits = ((scaled / 10.0**count == values[:, left]) & (np.abs(scaled) < 1e15)).all(axis=0)
        whole[:, left[fits]], places[left[fits]] = scaled[:, fits], count
    return whole, places


def exact_sum(values: Iterable[Fraction]) -> Fraction:
    """The sum of many fractions. Numerators are added for each denominator first, which is far quicker."""
    numerators: Counter[int] = Counter()
    for value in values:
        numerators[value.denominator] += value.numerator
    return sum((Fraction(above, below) for below, above in numerators.items()), ZERO)


_PLAIN_DIGITS = 2_000  # Python refuses to spell or read an int of many more, and a Decimal has no such limit


def from_text(text: str) -> Fraction:
    if text == "1":  # most factors
        return ONE
    if len(text) > _PLAIN_DIGITS:
        above, _, below = text.partition("/")
        return Fraction(Decimal(above)) / Fraction(Decimal(below or 1))
    if text.isdecimal():
        return Fraction(int(text))
    whole, _, decimals = text.partition(".")
    return Fraction(text) if "/" in text or "e" in text else Fraction(int(whole + decimals), 10 ** len(decimals))


def float_from_text(text: str) -> float:
    return float(from_text(text) if "/" in text else text)


def floats_from_text(texts: Sequence[str]) -> Floats:
    """Parses many numbers at once as JSON, whose parser rounds as `float` does and is several times quicker."""
    with suppress(ValueError, TypeError):  # an n/d among them
        if len(numbers := orjson.loads(f"[{','.join(texts)}]")) == len(texts):
            return np.fromiter(numbers, np.float64, len(texts))
    return np.fromiter(map(float_from_text, texts), np.float64, len(texts))


def product(value: Fraction, factor: Fraction) -> Fraction:
    """`value * factor`. Most factors are ONE, and a product of fractions is slow."""
    return value if factor is ONE else value * factor


def float_product(one: Fraction, other: Fraction) -> float:
    """`float(one * other)`, without the cost of reducing it first."""
    return (one.numerator * other.numerator) / (one.denominator * other.denominator)


def _digits(number: int) -> str:
    return str(number if number.bit_length() < _PLAIN_DIGITS else Decimal(number))


def to_text(value: Fraction) -> str:
    """The one spelling of an exact number: a plain decimal if it has one, else `n/d`."""
    if value.denominator == 1:
        return _digits(value.numerator)
    places = value.denominator.bit_length()
    scaled, remainder = divmod(abs(value.numerator) * 10**places, value.denominator)
    if remainder:
        return f"{_digits(value.numerator)}/{_digits(value.denominator)}"
    digits = _digits(scaled).rjust(places + 1, "0")
    return f"{'-' * (value.numerator < 0)}{digits[:-places]}.{digits[-places:].rstrip('0')}"


def show(value: Fraction | float) -> str:
    """A figure for a sentence, to ten significant digits."""
    number = float(value)
    return f"{number:,.0f}" if abs(number) >= 1e10 else f"{number:,.10g}"


def percent(value: Fraction | float) -> str:
    return f"{float(value) * 100:.6g}%"


def total(terms: Floats) -> Floats:
    """Sums along the last axis, left to right. `sum` and `@` regroup by CPU and block size.

    NumPy may not regroup a running sum or a subtraction, and rounding is the same on both sides of zero.
    """
    if terms.ndim == 1:
        return np.add.accumulate(terms)[..., -1]
    sums: Floats = 0.0 - np.subtract.reduce(terms, -1, initial=0.0)
    return sums


def log_return(ratio: float) -> float:
    """A natural logarithm with the same bits on every processor, which `np.log` does not give."""
    return float(Decimal(ratio).ln(_PRECISE))


def volatility(log_returns: Iterable[float]) -> float:
    """The annualised volatility of daily log returns, with no mean taken out (CALC 4.6, LOW 2.2)."""
    squares = [value * value for value in log_returns]
    return math.sqrt(TRADING_DAYS_A_YEAR / len(squares) * math.fsum(squares))


@frozen
class Places:
    """The decimals that a table for people shows of a number."""

    count: int


def or_none(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
