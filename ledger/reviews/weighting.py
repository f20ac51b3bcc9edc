"""Shares, free float and capping for the selected companies (CALC 2), as of the close at which they are stated."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Set
from datetime import date
from fractions import Fraction
from typing import TypeVar

from attrs import evolve
from indexledger.ledger.actions.share_changes import carry
from indexledger.ledger.actions.succession import has_yet_to_trade, origin
from indexledger.ledger.reviews.aex_tiers import is_annual
from indexledger.ledger.reviews.capping import Limit, Unmeetable, breaks, capping_factors, least_cap, ucits_factors
from indexledger.ledger.reviews.companies import Company, Missing, all_of
from indexledger.ledger.reviews.figures import figure
from indexledger.ledger.reviews.review import PeriodicReview
from indexledger.ledger.rulebooks.rulebook import Rulebook
from indexledger.ledger.values.composition import Composition, Holding
from indexledger.ledger.values.errors import Fault, Refused, counted, some
from indexledger.ledger.values.numbers import ONE, ZERO, percent

T = TypeVar("T")
_RECAP_ABOVE = Fraction(6, 5)  # AEX 5.3.3: 18% for a cap of 15%
_FREE_FLOAT_MOVE, _SHARES_MOVE = Fraction(1, 10), Fraction(1, 5)  # AEX 5.3.2


def values(review: PeriodicReview, index: str, composition: Composition, day: date) -> dict[str, Fraction]:
    """Each holding's exact value at a close, in the index's currency."""
    valuer = review.valuer(index)
    return {
        code: holding.weighting * valuer.prices.required(code, day) * valuer.rate(code, day)
        for code, holding in composition.items()
    }


def uncapped(review: PeriodicReview, index: str, companies: list[Company], day: date) -> Composition:
    """The composition before capping. Raises Missing if a company lacks data, which the review has noted."""
    if review.book.by_capitalisation:
        as_of, holdings = review.dates.cut_off, _listed(review, index, companies)
    else:
        as_of = min(review.dates.weighting, day)
        holdings = _for_weights(review, index, _weights(review, companies), as_of)
    return carry(index, Composition.of(holdings), as_of, day, review.valuer(index).prices).without_ineligible()


def _each(review: PeriodicReview, companies: Iterable[Company], find: Callable[[Company], T]) -> dict[str, T]:
    found = {company.code: review.need(company, find) for company in companies}
    known = {code: value for code, value in found.items() if value is not None}
    if len(known) < len(found):
        raise Missing
    return known


def _listed(review: PeriodicReview, index: str, companies: list[Company]) -> dict[str, Holding]:
    """Holdings of the listed shares and free float at the cut-off (AEX 5.3.1, CALC 2)."""
    held, in_full, quarterly = review.current[index], review.book.weighting == "full", _is_quarterly(review)

    def holding(company: Company) -> Holding:
        listed = Holding(
            *all_of(lambda: company.listed_shares(company.cut_off), lambda: ONE if in_full else company.free_float)
        )
        new = _updated(held[company.code], listed, company) if quarterly and company.code in held else listed
        if not new.free_float:
            raise Missing("a free float above zero")
        return new

    return _each(review, companies, holding)


def _is_quarterly(review: PeriodicReview) -> bool:
    return review.book.is_aex and review.book.by_capitalisation and not is_annual(review)


def _updated(old: Holding, listed: Holding, company: Company) -> Holding:
    """AEX 5.3.2: both figures are updated if either has moved far enough. Capped shares are held constant."""
    if company.data.get("keep_shares") or company.uncounted_action:  # the index has followed that action itself
        listed = evolve(listed, shares=old.shares)
    if (
        abs(listed.free_float - old.free_float) < _FREE_FLOAT_MOVE
        and abs(listed.shares / old.shares - 1) <= _SHARES_MOVE
    ):
        return old
    if old.capping == 1 or not listed.weighting:
        return listed
    return evolve(listed, capping=min(old.weighting / listed.weighting, ONE))


def _weights(review: PeriodicReview, companies: list[Company]) -> dict[str, Fraction]:
    """The companies' relative weights, which need not add up to 1."""
    book = review.book

    def weight(company: Company) -> Fraction:
        value = ONE if book.weighting == "equal" else Fraction(figure(review, company, book.weight_by or ""))
        if value <= 0:
            raise Missing(f"a {book.weight_by} above zero")
        return 1 / value if book.weighting == "inverse" else value

    return _each(review, companies, weight)


def _for_weights(review: PeriodicReview, index: str, weights: dict[str, Fraction], day: date) -> dict[str, Holding]:
    """ESG 4.3, LOW 2.3. Ruling: whole shares for a notional amount, from uncapped weights; then capping factors."""
    handed_on: dict[str, Fraction] = defaultdict(Fraction)
    for code, weight in weights.items():
        for heir, part in _heirs(review, index, code, day).items():
            handed_on[heir] += weight * part
    currency, whole = review.valuer(index).currency, sum(handed_on.values())
    prices = _each(review, map(review.company, handed_on), lambda company: company.price(day, currency))
    shares = {
        code: math.floor(handed_on[code] / whole * review.family.notional / prices[code] + Fraction(1, 2))
        for code in prices
    }
    if none := [code for code, count in shares.items() if not count]:
        raise Refused(f"{index}: {some(none)} would get no whole share; raise the family's notional")
    return {code: Holding(Fraction(count)) for code, count in shares.items()}


def _heirs(review: PeriodicReview, index: str, code: str, day: date) -> dict[str, Fraction]:
    """Who has a selected company's place on the weighting date: itself, or what it has become, by value (CALC 1.7)."""
    prices = review.valuer(index).prices
    if code not in prices.schedule.exits_of and not prices.schedule.ex_actions(code):
        return {code: ONE}
    become = carry(index, Composition.of({code: Holding(ONE)}), review.dates.cut_off, day, prices).without_ineligible()
    if code in become:
        return {code: ONE}
    worth = {heir: value for heir, value in values(review, index, become, day).items() if value}
    return {heir: value / sum(worth.values()) for heir, value in worth.items()}


def finished(review: PeriodicReview, index: str, composition: Composition, day: date, taken: Set[str]) -> Composition:
    """The composition within its caps, and with the companies that stay in it unranked.

    Under weighting by capitalisation, a child or a successor that had not traded by the cut-off cannot be ranked. It
    stays (AEX 6.3). Ruling: it keeps its part of the index, up to the cap once it has traded.
    `taken` are the companies of the higher tiers.
    """
    held, cut_off = review.current[index], review.dates.cut_off
    codes = [code for code in held.securities if has_yet_to_trade(code, cut_off, review.prices)]
    codes = [code for code in codes if code not in review.revisions and review.book.by_capitalisation]
    live = review.data.holdings.on(index, day) if codes else held
    unranked = Composition.of({code: held[code] for code in codes})
    unranked = carry(index, unranked, cut_off, day, review.valuer(index).prices).without_ineligible()
    if not (staying := sorted((unranked.members & live.members) - composition.members - taken)):
        return _within_caps(review, index, composition, day, ONE)
    worth = values(review, index, live, day)
    parts = {code: worth[code] / sum(worth.values()) for code in staying}
    kept = {
        code: part if has_yet_to_trade(code, day, review.prices) else min(part, review.book.cap)
        for code, part in parts.items()
    }
    if not (room := 1 - sum(kept.values(), ZERO)):
        raise Refused(f"{index} holds only {some(staying)}, which cannot be ranked; a revision can leave them out")
    composition = _within_caps(review, index, composition, day, room)
    scale = sum(values(review, index, composition, day).values()) / room / sum(worth.values())
    for code in staying:
        capping = live[code].capping * (kept[code] / parts[code] if parts[code] else 1)
        composition = composition.holding(code, evolve(live[code].scaled(scale), capping=capping))
    return composition


def _within_caps(
    review: PeriodicReview, index: str, composition: Composition, day: date, room: Fraction
) -> Composition:
    """`room` is the part of the index that these companies make up."""
    book = review.book
    if not composition:
        raise Refused(f"{index}: no company is selected; check the rule book's markets and screens")
    groups = [
        Limit(lines, each.cap / room, "group_caps")
        for each in book.group_caps
        for lines in _groups(review, composition, each.by)
    ]
    issuers = _groups(review, composition, "company") if book.ucits else []

    def afresh(
        held: Composition, among: Collection[str], others: list[Limit], ucits: list[frozenset[str]]
    ) -> Composition:
        holdings = {code: evolve(each, capping=ONE) if code in among else each for code, each in held.items()}
        worth = values(review, index, Composition.of(holdings), day)
        limits = [
            *(Limit(frozenset([code]), book.cap / room, "cap") for code in sorted(among) if book.cap < 1),
            *others,
        ]
        try:
            factors = ucits_factors(worth, limits, ucits) if ucits else capping_factors(worth, limits)
        except Unmeetable as short:
            raise Refused(_unmeetable(index, book, short, sum(map(bool, worth.values())))) from None
        return Composition.of(holdings | {code: evolve(holdings[code], capping=f) for code, f in factors.items()})

    if _is_quarterly(review):  # AEX 5.3.3, 5.3.4: only joiners are capped, unless a weight has gone too far
        held = review.current[index]
        handed_on = carry(index, held, review.dates.cut_off, day, review.valuer(index).prices)  # with their factors
        composition = afresh(composition, composition.members - held.members - handed_on.members, [], [])
        above = book.recap_above or _RECAP_ABOVE * book.cap
        singles = (Limit(frozenset([code]), above / room, "recap_above") for code in composition.securities)
        if not breaks(values(review, index, composition, day), [*singles, *groups], issuers):
            return composition
    return afresh(composition, composition.members, groups, issuers)


def _groups(review: PeriodicReview, composition: Composition, by: str) -> list[frozenset[str]]:
    def group(company: Company) -> object:
        if by == "company":
            return company.issuer
        try:
            return figure(review, company, by) or False
        except Missing:  # one that came into being after the cut-off has no data of its own
            if (born := origin(company.code, review.prices)) and born.day > company.cut_off:
                return group(review.company(born.action.security))
            raise

    found = defaultdict(set)
    for code, value in _each(review, map(review.company, composition.securities), group).items():
        found[value].add(code)
    return list(map(frozenset, found.values()))


def _unmeetable(index: str, book: Rulebook, short: Unmeetable, count: int) -> Fault:
    held = counted(count, "constituent")
    if short.fields == ["cap"]:
        least = f"the least that can is {least_cap(count)}"
        return Fault(f"a cap of {percent(book.cap)} cannot be met by {held}; {least}", index)
    cause = f"cannot be met by {held}, which reach their limits at {percent(short.reached)} of the index"
    return Fault(f"{cause}; raise a limit or select more companies", index, " and ".join(short.fields))
