"""Caps on generated weights."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from indexledger.ledger.reviews.capping import Limit, Unmeetable, capping_factors, ucits_factors

caps = st.integers(1, 100).map(lambda percent: Fraction(percent, 100))
companies = st.lists(
    st.tuples(
        st.integers(1, 10).flatmap(lambda size: st.integers(1, 4**size)),
        st.sampled_from("abcd"),
        st.sampled_from("wxyz"),
    ),
    min_size=1,
    max_size=40,
)


def worth_of(rows):
    return {f"S{n:02}": Fraction(row[0]) for n, row in enumerate(rows)}


def groups(rows, column):
    return [
        frozenset(f"S{n:02}" for n, row in enumerate(rows) if row[column] == key)
        for key in {row[column] for row in rows}
    ]


def weights_of(worth, factors):
    assert all(0 < factor <= 1 for factor in factors.values())
    capped = {code: value * factors.get(code, 1) for code, value in worth.items()}
    return {code: value / sum(capped.values()) for code, value in capped.items()}


def in_order(members, worth, weights):
    return all(weights[a] >= weights[b] for a in members for b in members if worth[a] > worth[b])


@given(companies, caps, caps)
def test_a_single_cap_and_a_group_cap_hold_keep_order_and_fail_only_if_they_must(rows, single, group):
    worth, countries = worth_of(rows), groups(rows, 1)
    limits = [
        *(Limit(frozenset([code]), single, "cap") for code in worth),
        *(Limit(each, group, "group_caps") for each in countries),
    ]
    if sum(min(group, single * len(each)) for each in countries) < 1:
        with pytest.raises(Unmeetable):
            capping_factors(worth, limits)
        return
    weights = weights_of(worth, capping_factors(worth, limits))
    assert all(sum(map(weights.get, limit.members)) <= limit.cap for limit in limits)
    assert all(in_order(each, worth, weights) for each in countries)


@given(companies, st.integers(25, 100), st.booleans())
def test_caps_on_groups_that_cross_all_hold_with_ucits_too(rows, percent, ucits):
    worth, crossing = worth_of(rows), [*groups(rows, 1), *groups(rows, 2)]
    limits, issuers = (
        [Limit(each, Fraction(percent, 100), "group_caps") for each in crossing],
        [frozenset([code]) for code in worth],
    )
    try:
        weights = weights_of(worth, ucits_factors(worth, limits, issuers) if ucits else capping_factors(worth, limits))
    except Unmeetable as short:
        assert short.reached < 1
        return
    assert all(sum(map(weights.get, limit.members)) <= limit.cap for limit in limits)
    assert all(in_order(a & b, worth, weights) for a in groups(rows, 1) for b in groups(rows, 2))
    assert not ucits or sum(each for each in weights.values() if each > Fraction(1, 20)) <= Fraction(2, 5)


@given(companies)
def test_the_ucits_limits_hold_for_sixteen_issuers_or_more(rows):
    worth = worth_of(rows)
    issuers = [frozenset([code]) for code in worth]
    if len(rows) < 16:
        with pytest.raises(Unmeetable):
            ucits_factors(worth, [], issuers)
        return
    weights = weights_of(worth, ucits_factors(worth, [], issuers))
    assert max(weights.values()) <= Fraction(1, 10)
    assert sum(each for each in weights.values() if each > Fraction(1, 20)) <= Fraction(2, 5)
    assert in_order(worth, worth, weights)
