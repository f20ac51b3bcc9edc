"""The free float factor, from shareholdings or as given. The books differ on what is not free, and on rounding."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache

from attrs import frozen
from indexledger.ledger.events.selection import Shareholding
from indexledger.ledger.values.numbers import ZERO

BAND = Fraction(1, 20)
_SIGNIFICANT = Fraction(1, 20)
_DIVERSIFIED = ("collective", "pension")


@frozen
class FreeFloatRule:
    locked: Callable[[Sequence[Shareholding]], Fraction]
    rounded: Callable[[Fraction], Fraction]


def _is_director(holding: Shareholding) -> bool:
    return holding.on_board and holding.kind in ("founder", "investor")


def locked_under_calc(holdings: Sequence[Shareholding]) -> Fraction:
    """CALC 3.2, AEX 8.1: blocks of 5% or more, alone or in a group. A fund counts only if it is on a board."""

    def groups(holding: Shareholding) -> list[tuple[str, str]]:
        alone = holding.kind not in _DIVERSIFIED or holding.on_board
        found = [("holder", holding.holder)] if alone else []
        found += [("kind", "treasury")] if holding.kind == "treasury" else []
        found += [("kind", "staff and board")] if holding.kind == "employee" or _is_director(holding) else []
        return found + ([("concert", holding.concert)] if holding.concert else [])

    sizes: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
    for holding in holdings:
        for group in groups(holding):
            sizes[group] += holding.stake
    return sum((each.stake for each in holdings if any(sizes[group] >= _SIGNIFICANT for group in groups(each))), ZERO)


def locked_under_esg(holdings: Sequence[Shareholding]) -> Fraction:
    """ESG 7.3: stakes above 5% other than funds', and those of insiders, governments and the company at any size."""
    counted = (each for each in holdings if each.kind not in _DIVERSIFIED)
    return sum(
        (each.stake for each in counted if each.kind != "investor" or each.on_board or each.stake > _SIGNIFICANT), ZERO
    )


FREE_FLOAT_RULES = {
    # Ruling: halves round up.
    "calc": FreeFloatRule(locked_under_calc, lru_cache(lambda share: math.floor(share / BAND + Fraction(1, 2)) * BAND)),
    "esg": FreeFloatRule(locked_under_esg, lru_cache(lambda share: math.ceil(share / BAND) * BAND)),
}
