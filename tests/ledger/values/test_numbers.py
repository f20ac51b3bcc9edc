import functools
import operator

import numpy as np
import pytest
from indexledger.ledger.values.numbers import total


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("days", [1, 2, 3, 64, 92])
@pytest.mark.parametrize("constituents", [1, 2, 9, 500, 20_000])
def test_a_day_is_summed_left_to_right_however_many_days_are_summed_with_it(days, constituents, order):
    terms = np.asarray(np.random.default_rng(1).lognormal(10, 3, (days, constituents)), order=order)
    assert total(terms).tolist() == [functools.reduce(operator.add, row) for row in terms.tolist()]
