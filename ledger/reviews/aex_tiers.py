"""Steps 3 and 4 as only the AEX family has them: velocity by tier, and quarterly rules (AEX 5.2.3 to 5.2.5)."""

from fractions import Fraction
from functools import cached_property, partial

from indexledger.ledger.reviews.companies import Company
from indexledger.ledger.reviews.figures import figure
from indexledger.ledger.reviews.ranking import by_size, ranked, require_tie_breaks
from indexledger.ledger.reviews.review import PeriodicReview, Selection, Verdict
from indexledger.ledger.reviews.screens import eligible
from indexledger.ledger.reviews.selection import fill
from indexledger.ledger.reviews.timetable import first_of
from indexledger.ledger.reviews.universe import universe_of
from indexledger.ledger.rulebooks.rulebook import Rulebook
from indexledger.ledger.values.numbers import percent

_BAR_RANK = 20
# AEX 5.2.3. Ruling: the members' threshold is for those of any index of the family.
_MEMBERS, _LARGE, _SMALL = Fraction(1, 10), Fraction(1, 4), Fraction(3, 20)
_ANNUAL, _QUARTERLY = "AEX 5.2.4", "AEX 5.2.5"


def is_annual(review: PeriodicReview) -> bool:
    """Whether a review is a full one. Ruling: it is in any month, for a family that holds nothing at the cut-off."""
    return first_of(review.dates.month).month == _annual_month(review.book) or not any(review.current.values())


def _annual_month(book: Rulebook) -> int:
    return 3 if 3 in book.months else book.months[0]


def select(review: PeriodicReview, universe: list[Company]) -> Selection:
    return _annual(review, universe) if is_annual(review) else _Quarterly(review, universe).select()


def _is_small(review: PeriodicReview, tier: str) -> bool:
    return tier in review.tiers[2:]


def _liquid(review: PeriodicReview, company: Company, *, small: bool) -> bool:
    least = _MEMBERS if review.is_member(company) else _SMALL if small else _LARGE
    velocity = review.need(company, partial(figure, review, name="velocity"))
    if velocity is not None and velocity < least:
        review.decide(company, "AEX 5.2.3", f"velocity of {percent(velocity)}, under {percent(least)}")
    return velocity is not None and velocity >= least


def _barred(review: PeriodicReview, company: Company, mid: list[Company], clause: str) -> bool:
    """Whether a company is too illiquid for the two upper tiers, and larger than the middle tier's twentieth."""
    sized = by_size(review, mid)
    if len(sized) < _BAR_RANK or company.capitalisation <= sized[_BAR_RANK - 1].capitalisation:
        return False
    if _liquid(review, company, small=False):
        return False
    review.decide(company, clause, f"too illiquid for the larger indices, and larger than {sized[_BAR_RANK - 1].code}")
    return True


def _annual(review: PeriodicReview, universe: list[Company]) -> Selection:
    passed = eligible(review, universe)
    liquid = [company for company in passed if _liquid(review, company, small=True)]
    for company in passed:
        if company.code in review.missing:
            review.need(company, partial(figure, review, name=review.book.rank_by))
    rest, chosen = ranked(review, liquid), Selection()
    for tier in review.tiers:
        if _is_small(review, tier):
            ranking = [company for company in rest if not _barred(review, company, chosen[review.tiers[1]], _ANNUAL)]
        else:
            ranking = [company for company in rest if _liquid(review, company, small=False)]
        chosen[tier] = fill(review, tier, ranking, _ANNUAL)
        rest = [company for company in rest if company not in chosen[tier]]
    return chosen


class _Quarterly:
    """A quarterly review. Constituents stay, and only new listings, vacancies or a surplus move anyone."""

    def __init__(self, review: PeriodicReview, universe: list[Company]) -> None:
        self._review, self._tiers = review, review.tiers
        # A company that a bid has brought into a second tier belongs to the higher one.
        self._tier_of = {code: tier for tier in reversed(review.tiers) for code in review.current[tier].securities}
        members = [company for company in universe if company.code in self._tier_of]
        self._outsiders = [company for company in universe if company.code not in self._tier_of]
        for company in self._outsiders:
            review.decide(company, _QUARTERLY, "neither a constituent nor newly listed")
        # Whether a constituent from abroad may stay is decided at the annual review alone (AEX 5.2.1).
        self._eligible = eligible(
            review, members, [screen for screen in review.book.screens if screen.figure != "foreign"]
        )
        fresh = eligible(review, filter(self._newly_listed, self._outsiders))
        self._new = [company for company in fresh if _liquid(review, company, small=True)]
        self._ranking = ranked(review, self._eligible + self._new)
        unranked = [each for each in members if each not in self._ranking and each.code not in review.revisions]
        self._order = self._ranking + by_size(review, unranked)
        self._chosen = Selection()

    def _newly_listed(self, company: Company) -> bool:
        listed = company.security.listed
        this_year = listed is not None and listed.year == self._review.dates.cut_off.year
        return this_year and not company.origin and not company.data.get("listed_on_euronext_before")

    def select(self) -> Selection:
        review, demoted = self._review, list[Company]()
        for tier, below in zip(self._tiers, [*self._tiers[1:], None], strict=True):
            taken, size = (
                {company for companies in self._chosen.values() for company in companies},
                self._places(tier)[0],
            )
            demoted = [company for company in demoted if review.may_enter(company, tier)]
            staying = [each for each in self._order if self._tier_of.get(each.code) == tier and each not in taken]
            for company in staying:
                caveat = (
                    ""
                    if company in self._ranking
                    else f", though not eligible now: {review.verdicts.get(company.code, _UNKNOWN).reason}"
                )
                review.decide(company, _QUARTERLY, f"stays{caveat}", tier)
            for company in demoted:
                review.decide(company, _QUARTERLY, f"comes down from {self._tier_of[company.code]}", tier)
            entering = review.placed_in(tier) + self._fast_entries(tier, taken, small=_is_small(review, tier))
            incumbents = sorted(staying + demoted, key=self._order.index)
            room = max(size - len(entering), 0)
            for company in incumbents[room:]:
                reason = "the lowest ranking" if company in self._ranking else "no longer eligible"
                review.decide(company, _QUARTERLY, f"{reason}, so it leaves {tier} to bring that down to {size}")
            demoted = [company for company in incumbents[room:] if company in self._ranking]
            self._chosen[tier] = entering + incumbents[:room]
            self._refill(tier, below)
            require_tie_breaks(review, self._order, self._chosen[tier])
        return self._chosen

    def _places(self, tier: str) -> tuple[int, int]:
        """A tier's size, and the rank up to which a newly listed company enters it."""
        count, buffer = self._review.book.places(self._tiers.index(tier))
        size = count or len(self._order)
        return size, size - buffer

    def _fast_entries(self, tier: str, taken: set[Company], *, small: bool) -> list[Company]:
        review = self._review

        def qualifies(company: Company) -> bool:
            if company not in self._new:
                return True
            return (
                not _barred(review, company, self._chosen[self._tiers[1]], _QUARTERLY)
                if small
                else _liquid(review, company, small=False)
            )

        entering, certain = [], self._places(tier)[1]
        for rank, company in enumerate((each for each in self._ranking if each not in taken and qualifies(each)), 1):
            if company in self._new:
                reason = f"newly listed, and ranks {rank} for {tier}"
                reason += f"; a new listing enters only up to rank {certain}" * (rank > certain)
                review.decide(company, _QUARTERLY, reason, tier if rank <= certain else None)
                entering += [company] if rank <= certain else []
        return entering

    def _refill(self, tier: str, below: str | None) -> None:
        review, chosen, size = self._review, self._chosen[tier], self._places(tier)[0]
        if len(chosen) >= size:
            return
        taken = {company for companies in self._chosen.values() for company in companies}
        if below:
            candidates = iter(
                [each for each in self._ranking if self._tier_of.get(each.code) == below and each not in taken]
            )
        else:
            candidates = (
                each for each in by_size(review, self._listed_at_last_annual(taken)) if self._may_refill(each, tier)
            )
        while len(chosen) < size and (company := next((c for c in candidates if review.may_enter(c, tier)), None)):
            chosen.append(company)
            review.decide(
                company,
                _QUARTERLY,
                f"fills a vacancy, as the highest ranking {f'in {below}' if below else 'outsider'}",
                tier,
            )

    @cached_property
    def _last_annual(self) -> PeriodicReview:
        review, first = self._review, first_of(self._review.dates.month)
        month = _annual_month(review.book)
        annual = PeriodicReview(review.family, f"{first.year - (first.month < month)}-{month:02}", review.data)
        annual.missing = review.missing
        return annual

    def _listed_at_last_annual(self, taken: set[Company]) -> list[Company]:
        then = {company.code for company in universe_of(self._last_annual)}
        return eligible(self._review, [each for each in self._outsiders if each.code in then and each not in taken])

    def _may_refill(self, company: Company, tier: str) -> bool:
        annual = self._last_annual
        then = annual.company(company.code)
        if not (eligible(annual, [then]) and _liquid(annual, then, small=True)):
            reason = annual.verdicts.get(company.code, _UNKNOWN).reason
            self._review.decide(company, _QUARTERLY, f"not eligible at the last annual review: {reason}")
            return False
        if not _is_small(self._review, tier):
            return _liquid(annual, then, small=False)
        return not _barred(self._review, company, self._chosen[self._tiers[1]], _QUARTERLY)


_UNKNOWN = Verdict("", "its data is missing")
