"""Step 4: each tier takes the highest ranking companies that the tiers above have left."""

from indexledger.ledger.reviews.companies import Company
from indexledger.ledger.reviews.ranking import ranked, require_tie_breaks
from indexledger.ledger.reviews.review import PeriodicReview, Selection
from indexledger.ledger.reviews.screens import eligible


def select(review: PeriodicReview, universe: list[Company]) -> Selection:
    book, passed = review.book, eligible(review, universe)
    rest = ranked(review, passed) if book.count or "rank_by" in book.set_by else passed
    chosen = Selection()
    for tier in review.tiers:
        chosen[tier] = fill(review, tier, rest, book.clauses.selection)
        taken = set(chosen[tier])
        rest = [company for company in rest if company not in taken]
    return chosen


def fill(review: PeriodicReview, tier: str, candidates: list[Company], clause: str) -> list[Company]:
    """The top `count` − `buffer`, and then the best up to `count` + `buffer`, members first (AEX 5.2.4)."""
    placed, held = review.placed_in(tier), review.current[tier]
    ranking = placed + [company for company in candidates if review.may_enter(company, tier)]
    count, buffer = review.book.places(review.tiers.index(tier))
    if count is None:
        for company in ranking[len(placed) :]:
            review.decide(company, clause, "is eligible", tier)
        return ranking
    certain = max(count - buffer, len(placed))
    zone = sorted(ranking[certain : count + buffer], key=lambda company: company.code not in held)
    chosen = ranking[:certain] + zone[: max(count - certain, 0)]
    taken = set(chosen)
    require_tie_breaks(review, ranking, taken, *([certain, count + buffer] if buffer else []))
    for rank, company in list(enumerate(ranking, 1))[len(placed) :]:
        where = f", in the buffer zone, and is {'' if company.code in held else 'not '}in it now" * (company in zone)
        review.decide(company, clause, f"ranks {rank} for {tier}{where}", tier if company in taken else None)
    return chosen
