"""Step 1: the companies that a family draws on."""

from indexledger.ledger.reviews.companies import Company
from indexledger.ledger.reviews.review import BY_SIZE, PeriodicReview

AMSTERDAM, LUXEMBOURG = "XAMS", "XLUX"
_FROM_LUXEMBOURG = 10


def _listed(review: PeriodicReview) -> list[Company]:
    companies = map(review.company, sorted(review.market.facts.securities))
    return [
        each
        for each in companies
        if (each.security.listed or review.dates.cut_off) <= review.dates.cut_off and not _unborn(review, each)
    ]


def _unborn(review: PeriodicReview, company: Company) -> bool:
    """A child or an acquirer that is declared, and is yet to come into being."""
    estimate = review.prices.schedule.estimates.get(company.code)
    return estimate is not None and review.prices.last_known(company.code, review.dates.cut_off) is None


def amsterdam(review: PeriodicReview) -> list[Company]:
    """AEX 5.2.1. A company with data and no market is kept, so that the screen asks for its market."""
    return [
        company
        for company in _listed(review)
        if review.is_member(company)
        or company.security.market == AMSTERDAM
        or (company.security.market is None and company.data)
    ]


def benelux(review: PeriodicReview) -> list[Company]:
    """ESG 4.2.1, LOW 2.2: the parents as they stand after the effective date, and Luxembourg's ten largest."""
    effective = review.dates.effective
    parents = [review.composition(index, effective, after_close=True) for index in review.family.universe]
    members = list(map(review.company, {code for parent in parents for code in parent.without_ineligible().securities}))
    # One that comes into being after the cut-off has no data. It joins only through what it comes out of.
    members = [company for company in members if not _unborn(review, company)]
    local = [each for each in _listed(review) if each.security.market == LUXEMBOURG and not each.gone_by(effective)]
    if len(local) > _FROM_LUXEMBOURG:
        local = review.ranked(local, BY_SIZE)
        for rank, company in enumerate(local[_FROM_LUXEMBOURG:], _FROM_LUXEMBOURG + 1):
            review.decide(company, "CALC 1.6", f"outside the universe: number {rank} in Luxembourg by size")
    return [*members, *local[:_FROM_LUXEMBOURG]]
