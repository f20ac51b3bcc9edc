"""Shares, free float and capping for the selected companies (CALC 2), as of the close at which they are stated."""

import math
from collections.abc import Callable, Collection, Mapping
from datetime import date
from fractions import Fraction

from attrs import evolve
from indexledger.ledger.actions.share_changes import carry
from indexledger.ledger.reviews.companies import Company, Missing, all_of
from indexledger.ledger.reviews.review import PeriodicReview
from indexledger.ledger.reviews.tiers import is_annual
from indexledger.ledger.values.composition import Composition, Holding
from indexledger.ledger.values.errors import Refused, counted
from indexledger.ledger.values.numbers import ONE, ZERO, exact, percent

Weigh = Callable[[PeriodicReview, str, list[Company], date], Composition]

_AEX_CAP, _AEX_RECAP_ABOVE = Fraction(15, 100), Fraction(18, 100)  # AEX 5.3.3
_FREE_FLOAT_MOVE, _SHARES_MOVE = Fraction(1, 10), Fraction(1, 5)  # AEX 5.3.2


def values(review: PeriodicReview, index: str, composition: Composition, day: date) -> dict[str, Fraction]:
    """Each holding's exact value at a close, in the index's currency."""
    valuer = review.market.pricing(review.terms(index)).valuer
    return {
        code: holding.weighting * valuer.prices.required(code, day) * valuer.rate(code, day)
        for code, holding in composition.items()
    }


def capping_factors(
    worth: Mapping[str, Fraction], cap: Fraction, among: Collection[str], index: str
) -> dict[str, Fraction]:
    """Factors for those `among` the names that would weigh more than the cap, repeated until none does."""
    capped: set[str] = set()
    while True:
        free, room = sum((value for code, value in worth.items() if code not in capped), ZERO), 1 - cap * len(capped)
        if not free:
            raise Refused(f"{index}: a cap of {percent(cap)} cannot be met by {counted(len(capped), 'constituent')}")
        whole = free / room
        if not (over := {code for code in among if code not in capped and worth[code] > cap * whole}):
            return {code: cap * whole / worth[code] for code in capped}
        capped |= over


def _capped(
    review: PeriodicReview,
    index: str,
    composition: Composition,
    day: date,
    cap: Fraction,
    among: Collection[str] | None = None,
) -> Composition:
    """Caps all holdings afresh, or only some."""
    among = composition.members if among is None else composition.members.intersection(among)
    holdings = {
        code: evolve(holding, capping=ONE) if code in among else holding for code, holding in composition.items()
    }
    factors = capping_factors(values(review, index, Composition.of(holdings), day), cap, among, index)
    return Composition.of(holdings | {code: evolve(holdings[code], capping=factor) for code, factor in factors.items()})


def _carried(
    review: PeriodicReview, index: str, holdings: Mapping[str, Holding | None], as_of: date, day: date
) -> Composition:
    known = {code: holding for code, holding in holdings.items() if holding}
    if len(known) < len(holdings):
        raise Missing
    carried = carry(index, Composition.of(known), as_of, day, review.market.pricing(review.terms(index)).prices)
    return carried.without_ineligible()


def by_free_float(review: PeriodicReview, index: str, companies: list[Company], day: date) -> Composition:
    """AEX 5.3."""
    annual, held = is_annual(review), review.current[index]

    def holding(company: Company) -> Holding:
        listed = Holding(*all_of(lambda: company.listed_shares(company.cut_off), lambda: company.free_float))
        new = listed if annual or company.code not in held else _updated(held[company.code], listed, company)
        if not new.free_float:
            raise Missing("a free float above zero")
        return new

    holdings = {company.code: review.need(company, holding) for company in companies}
    composition = _carried(review, index, holdings, review.dates.cut_off, day)
    if annual:
        return _capped(review, index, composition, day, _AEX_CAP)
    composition = _capped(review, index, composition, day, _AEX_CAP, holdings.keys() - held.members)  # AEX 5.3.4
    worth = values(review, index, composition, day)
    recap = max(worth.values()) > _AEX_RECAP_ABOVE * sum(worth.values())
    return _capped(review, index, composition, day, _AEX_CAP) if recap else composition


def _updated(old: Holding, listed: Holding, company: Company) -> Holding:
    """AEX 5.3.2: both figures are updated if either has moved far enough. Capped shares are held constant."""
    if company.data.get("keep_shares"):
        listed = evolve(listed, shares=old.shares)
    if (
        abs(listed.free_float - old.free_float) < _FREE_FLOAT_MOVE
        and abs(listed.shares / old.shares - 1) <= _SHARES_MOVE
    ):
        return old
    if old.capping == 1 or not listed.weighting:
        return listed
    return evolve(listed, capping=min(old.weighting / listed.weighting, ONE))


def by_inverse_volatility(days: int, cap: Fraction) -> Weigh:
    """ESG 4.3, LOW 2.3. Ruling: whole shares for a notional amount, from uncapped weights; then capping factors."""

    def weigh(review: PeriodicReview, index: str, companies: list[Company], day: date) -> Composition:
        weighted_on, currency = min(review.dates.weighting, day), review.terms(index).currency
        figures = {
            company.code: review.need(
                company, lambda c: all_of(lambda: 1 / exact(c.volatility(days)), lambda: c.price(weighted_on, currency))
            )
            for company in companies
        }
        whole = sum(found[0] for found in figures.values() if found)
        holdings: dict[str, Holding | None] = dict.fromkeys(figures)
        for code, found in figures.items():
            if found:
                shares = math.floor(found[0] / whole * review.family.notional / found[1] + Fraction(1, 2))
                if not shares:
                    raise Refused(f"{index}: {code} would get no whole share; raise the family's notional")
                holdings[code] = Holding(Fraction(shares))
        return _capped(review, index, _carried(review, index, holdings, weighted_on, day), day, cap)

    return weigh
