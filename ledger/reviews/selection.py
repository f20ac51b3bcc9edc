"""Steps 3 and 4 for a family of one index: the highest ranking."""

from collections.abc import Callable

from indexledger.ledger.reviews.review import PeriodicReview, Selection


def top(count: int, clause: str) -> Callable[[PeriodicReview], Selection]:
    def select(review: PeriodicReview) -> Selection:
        (index,) = review.family.indices
        ranked, chosen = review.ranked(review.eligible(review.universe)), review.placed_in(index)
        places = count - len(chosen)
        for rank, company in enumerate(ranked, 1):
            review.decide(company, clause, f"ranks {rank}, for {places} places", index if rank <= places else None)
        return {index: chosen + ranked[: max(places, 0)]}

    return select
