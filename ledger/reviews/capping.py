"""Capping factors for a single cap, caps on groups, and the UCITS limits.

Weight above a cap is spread pro rata over the uncapped companies, until no cap is exceeded (CALC 2). Ruling: where
limits overlap, the one that a proportional rise of all weights reaches first is applied first.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import filterfalse

from attrs import frozen
from indexledger.ledger.values.numbers import ONE, ZERO, exact_sum, percent

_UCITS_ISSUER, _UCITS_LARGE, _UCITS_ALL_LARGE = Fraction(1, 10), Fraction(1, 20), Fraction(2, 5)


@frozen
class Limit:
    """The most that some holdings may weigh together. `field` is the one of the rule book that sets it."""

    members: frozenset[str]
    cap: Fraction
    field: str


class Unmeetable(Exception):
    """Every holding has reached a limit, set by these `fields`, when together they weigh only `reached`."""

    def __init__(self, fields: Sequence[str], reached: Fraction) -> None:
        self.fields, self.reached = fields, reached


def capping_factors(worth: Mapping[str, Fraction], limits: Sequence[Limit]) -> dict[str, Fraction]:
    """The capping factor of each holding that a limit holds back."""
    growing = {code: value for code, value in worth.items() if value}
    under = defaultdict(list)
    for at, limit in enumerate(limits):
        for code in limit.members:
            under[code].append(at)
    # For each limit: the weight that is left under it, and the worth that is still growing.
    room = [limit.cap for limit in limits]
    pending = [sum((growing.get(code, ZERO) for code in limit.members), ZERO) for limit in limits]
    reached_at = {at: room[at] / pending[at] for at in range(len(limits)) if pending[at]}
    left, rest, stopped, binding = ONE, exact_sum(growing.values()), dict[str, Fraction](), dict[str, None]()
    while rest:
        tightest = min(reached_at, key=reached_at.__getitem__, default=None)
        if tightest is None or reached_at[tightest] >= left / rest:
            return {code: scale * rest / left for code, scale in stopped.items()}
        scale, binding[limits[tightest].field] = reached_at[tightest], None
        for code in sorted(limits[tightest].members & growing.keys()):
            value, stopped[code] = growing.pop(code), scale
            left, rest = left - scale * value, rest - value
            for at in under[code]:
                room[at], pending[at] = room[at] - scale * value, pending[at] - value
                del reached_at[at]
                reached_at |= {at: room[at] / pending[at]} if pending[at] else {}
    raise Unmeetable(list(binding), 1 - left)


def ucits_factors(
    worth: Mapping[str, Fraction], limits: Sequence[Limit], issuers: Collection[frozenset[str]]
) -> dict[str, Fraction]:
    """No issuer above 10%, and those above 5% no more than 40% together.

    Ruling: as many of the largest issuers as can be are left above 5%, and the others are held to it.
    """
    order, allowed = sorted(issuers, key=lambda lines: (-sum(map(worth.__getitem__, lines)), min(lines))), len(issuers)
    while True:
        caps = (
            Limit(lines, _UCITS_ISSUER if at < allowed else _UCITS_LARGE, "ucits") for at, lines in enumerate(order)
        )
        factors = capping_factors(worth, [*limits, *caps])
        large = _too_many_large({code: value * factors.get(code, ONE) for code, value in worth.items()}, order)
        if not large:
            return factors
        order = [*filter(large.__contains__, order), *filterfalse(large.__contains__, order)]
        allowed = len(large) - 1


def _too_many_large(worth: Mapping[str, Fraction], issuers: Iterable[frozenset[str]]) -> set[frozenset[str]]:
    """The issuers above 5%, if together they are above 40%."""
    whole = exact_sum(worth.values())
    weights = {lines: sum(map(worth.__getitem__, lines), ZERO) / whole for lines in issuers}
    large = {lines: weight for lines, weight in weights.items() if weight > _UCITS_LARGE}
    return set(large) if sum(large.values()) > _UCITS_ALL_LARGE else set()


def breaks(worth: Mapping[str, Fraction], limits: Iterable[Limit], issuers: Collection[frozenset[str]]) -> bool:
    """Whether any limit is exceeded, or any UCITS limit on these issuers."""
    whole, every = exact_sum(worth.values()), [*limits, *(Limit(lines, _UCITS_ISSUER, "ucits") for lines in issuers)]
    exceeded = any(sum(map(worth.__getitem__, limit.members)) > limit.cap * whole for limit in every)
    return exceeded or bool(_too_many_large(worth, issuers))


def least_cap(count: int) -> str:
    """The lowest single cap that so many constituents can meet, as a percentage for a message."""
    return percent(Fraction(math.ceil(Fraction(10_000, count)), 10_000))
