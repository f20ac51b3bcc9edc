import functools
import operator
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from indexledger.ledger.values.numbers import as_integers, exact, float_product, floats_from_text, to_text, total

DECIMALS = st.builds(lambda digits, places: Fraction(digits, 10**places), st.integers(0, 10**40), st.integers(0, 45))
FRACTIONS = st.fractions(0, 10**20)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("days", [1, 2, 3, 64, 92])
@pytest.mark.parametrize("constituents", [1, 2, 9, 500, 20_000])
def test_a_day_is_summed_left_to_right_however_many_days_are_summed_with_it(days, constituents, order):
    terms = np.asarray(np.random.default_rng(1).lognormal(10, 3, (days, constituents)), order=order)
    assert total(terms).tolist() == [functools.reduce(operator.add, row) for row in terms.tolist()]


@given(st.lists(DECIMALS) | st.lists(DECIMALS | FRACTIONS))
@example([Fraction(2**53 + 1), Fraction(2**64 + 2**11 + 1), 2**53 + 1 + Fraction(1, 10**30)])  # at or just past a tie
def test_numbers_read_together_are_each_rounded_to_the_nearest_float(numbers):
    assert floats_from_text(list(map(to_text, numbers))).tolist() == list(map(float, numbers))


@given(DECIMALS | FRACTIONS, DECIMALS | FRACTIONS)
def test_a_product_is_rounded_once(one, other):
    assert float_product(one, other) == float(one * other)


@given(st.lists(st.floats(0, 1e18) | st.builds(round, st.floats(0, 1e9), st.integers(0, 9)), min_size=1, max_size=4))
@example([0.1, 123456.78901234])
def test_scaled_integers_are_the_exact_decimals_or_are_not_given(column):
    whole, (places,) = as_integers(np.array([column]).T)
    if places >= 0:
        assert [Fraction(each, 10 ** int(places)) for each in whole[:, 0].tolist()] == list(map(exact, column))
    else:
        assert max(column) >= 1e7 or any(10**8 % exact(each).denominator for each in column)
