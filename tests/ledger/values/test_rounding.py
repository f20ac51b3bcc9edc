"""Rounding to published decimals."""

from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from indexledger.ledger.values.rounding import rounded


@pytest.mark.parametrize(
    ("value", "decimals", "expected"),
    [
        (1000.005, 2, 1000.01),
        (2.675, 2, 2.68),
        (0.5, 0, 1),
        (2.5, 0, 3),
        (-0.125, 2, -0.13),
        (1000.0049999999999, 2, 1000),
    ],
)
def test_the_shortest_decimal_is_rounded_and_halves_go_up(value, decimals, expected):
    assert rounded(np.array([value]), decimals).tolist() == [expected]


@given(st.integers(0, 10**13), st.integers(0, 12), st.integers(-2, 2))
def test_arrays_round_as_decimals_do_at_and_beside_every_half(units, decimals, ulps):
    half = float(Decimal(10 * units + 5).scaleb(-decimals - 1))
    value = half + ulps * float(np.spacing(half))
    expected = Decimal(repr(value)).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)
    assert rounded(np.array([value]), decimals).tolist() == [float(expected)]
