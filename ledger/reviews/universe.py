"""Step 1: the companies that a family draws on."""

from indexledger.ledger.actions.succession import has_yet_to_trade
from indexledger.ledger.events.indices import Judgement
from indexledger.ledger.reviews.companies import Company
from indexledger.ledger.reviews.ranking import by_size
from indexledger.ledger.reviews.review import PeriodicReview


def universe_of(review: PeriodicReview) -> list[Company]:
    book, listed = review.book, _listed(review)
    codes = {source for code in review.parents for source in _at_the_cut_off(review, code)}
    if book.markets or not review.family.universe:
        codes |= {company.code for company in listed if _is_on_the_market(review, company)}
    else:
        codes |= {company.code for company in _top_up(review, listed)}
    companies = [review.company(code) for code in sorted(codes | review.revisions.keys())]
    for company in companies:
        if name := company.data.get("company"):
            review.lines.setdefault(name, []).append(company)
    return companies


def _listed(review: PeriodicReview) -> list[Company]:
    cut_off = review.dates.cut_off
    codes = (
        code for code in sorted(review.market.facts.securities) if not has_yet_to_trade(code, cut_off, review.prices)
    )
    rights = {fact.event.right for fact in review.market.facts.all(Judgement)}  # which trade, and are no companies
    return [
        each
        for each in map(review.company, codes)
        if each.code not in rights and (each.security.listed or cut_off) <= cut_off
    ]


def _is_on_the_market(review: PeriodicReview, company: Company) -> bool:
    book, market = review.book, company.security.market
    if book.is_aex:  # AEX 5.2.1. One with data and no market is kept, so that the screen asks for its market
        return review.is_member(company) or market in book.markets or (market is None and bool(company.data))
    return market in (book.markets or [market]) and bool(review.prices.closes.last(company.code, company.cut_off))


def _at_the_cut_off(review: PeriodicReview, code: str) -> set[str]:
    """The companies that stand for a security at the cut-off: itself, or those that it later comes out of."""
    cut_off = review.dates.cut_off
    if not has_yet_to_trade(code, cut_off, review.prices):
        return {code}
    handing = (item for item in review.prices.schedule.handing_to[code] if cut_off < item.day)
    sources = (item.action.security for item in handing if (item.action.day or cut_off) <= review.dates.announcement)
    return {source for source in sources if not has_yet_to_trade(source, cut_off, review.prices)}


def _top_up(review: PeriodicReview, listed: list[Company]) -> list[Company]:
    """ESG 4.2.1, LOW 2.2: a market's largest companies, each by its largest line, with all their lines."""
    market, count = review.book.top_up_market, review.book.top_up_count
    local = [each for each in listed if market and each.security.market == market]
    local = [each for each in local if not review.left_by(each, review.dates.effective)]
    if len({line.issuer for line in local}) <= count:
        return local
    ranks = {name: rank for rank, name in enumerate(dict.fromkeys(line.issuer for line in by_size(review, local)), 1)}
    for line in local:
        if (rank := ranks.get(line.issuer, 0)) > count:
            review.decide(line, "CALC 1.6", f"outside the universe: number {rank} on {market} by size")
    return [line for line in local if 0 < ranks.get(line.issuer, 0) <= count]
