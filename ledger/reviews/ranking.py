"""Step 3. Ruling: ties go to the larger free float capitalisation, and then to the code."""

from collections.abc import Collection, Iterable
from functools import partial
from itertools import groupby

from indexledger.ledger.reviews.companies import Company
from indexledger.ledger.reviews.figures import SIZE, figure, number_or_none
from indexledger.ledger.reviews.review import PeriodicReview


def ranked(review: PeriodicReview, companies: Iterable[Company]) -> list[Company]:
    order = _ordered(review, companies, review.book.rank_by, highest_first=review.book.order == "highest")
    review.ranks |= {company.code: rank for rank, company in enumerate(order, 1)}
    return order


def by_size(review: PeriodicReview, companies: Iterable[Company]) -> list[Company]:
    return _ordered(review, companies, SIZE, highest_first=True)


def _ordered(review: PeriodicReview, companies: Iterable[Company], name: str, *, highest_first: bool) -> list[Company]:
    found = {company: review.need(company, partial(figure, review, name=name)) for company in companies}
    # Floats compare far more quickly, and where two are equal the exact figures decide.
    keys = {company: (float(value), value) for company, value in found.items() if value is not None}
    order = []
    for _, group in groupby(sorted(keys, key=keys.__getitem__, reverse=highest_first), keys.get):
        tied = list(group)
        if len(tied) > 1:
            tied.sort(key=lambda company: (-(number_or_none(review, company, SIZE) or 0), company.code))
            review.open_ties += [tied] if any(number_or_none(review, each, SIZE) is None for each in tied) else []
        order += tied
    return order


def require_tie_breaks(review: PeriodicReview, ranking: list[Company], chosen: Collection[Company], *cuts: int) -> None:
    """Asks for sizes only where a tie decides something: its companies fare differently, or lie across a cut."""
    places = {company: place for place, company in enumerate(ranking)}
    for group in review.open_ties:
        tied = [company for company in group if company in places]
        across = any(len({places[company] < cut for company in tied}) > 1 for cut in cuts)
        if across or len({company in chosen for company in tied}) > 1:
            for company in tied:
                review.need(company, partial(figure, review, name=SIZE))
