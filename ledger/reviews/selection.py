"""Step 4: each tier takes the highest ranking companies that the tiers above have left."""

from indexledger.ledger.reviews.companies import Company
from indexledger.ledger.reviews.figures import number_or_none
from indexledger.ledger.reviews.ranking import ranked, require_tie_breaks
from indexledger.ledger.reviews.review import PeriodicReview, Selection
from indexledger.ledger.reviews.screens import eligible, shown
from indexledger.ledger.values.errors import counted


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
    taken, limit = set(chosen), _limit(review, count, buffer, ranking[len(placed) : count])
    require_tie_breaks(review, ranking, taken, *([certain, count + buffer] if buffer else []))
    for rank, company in list(enumerate(ranking, 1))[len(placed) :]:
        where = f"; in the buffer zone, and is {'' if company.code in held else 'not '}in it now" * (company in zone)
        missed = f", which has {limit}" * (company not in taken)
        reason = f"ranks {rank} for {tier}{missed}{where}"
        review.decide(company, clause, reason, tier if company in taken else None)
    return chosen


def _limit(review: PeriodicReview, count: int, buffer: int, best: list[Company]) -> str:
    """The limit that a company which is left out has missed. `best` are those ranked up to `count`."""
    name, limit = review.book.rank_by, counted(count, "place")
    if best and (last := number_or_none(review, best[-1], name)) is not None:
        limit += f" (rank {count} has {name} of {shown(name, last)})"
    return limit + f", with members first from rank {count - buffer + 1} to {count + buffer}" * bool(buffer)
