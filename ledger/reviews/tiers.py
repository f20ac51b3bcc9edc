"""Steps 3 and 4 for the AEX family: three tiers of 25, filled from the top down (AEX 5.2.4, 5.2.5)."""

from fractions import Fraction
from functools import cached_property

from indexledger.ledger.reviews.companies import Company
from indexledger.ledger.reviews.review import BY_SIZE, PeriodicReview, Selection, Verdict
from indexledger.ledger.values.numbers import percent

SIZE, CERTAIN, BUFFER_END = 25, 23, 27
_BAR_RANK = 20
# AEX 5.2.3. Ruling: the members' threshold is for those of any index of the family.
_MEMBERS, _LARGE, _SMALL = Fraction(1, 10), Fraction(1, 4), Fraction(3, 20)
_ANNUAL, _QUARTERLY = "AEX 5.2.4", "AEX 5.2.5"


def is_annual(review: PeriodicReview) -> bool:
    """Ruling: a family that holds nothing yet at the cut-off has a full review, whatever the month."""
    return review.dates.month.endswith("-03") or not any(review.current.values())


def select(review: PeriodicReview) -> Selection:
    *tiers, all_tradable = review.family.indices
    chosen = _annual(review, tiers) if is_annual(review) else _Quarterly(review, tiers).select()
    return chosen | {all_tradable: [company for tier in tiers for company in chosen[tier]]}


def _liquid(review: PeriodicReview, company: Company, *, small: bool) -> bool:
    least = _MEMBERS if review.is_member(company) else _SMALL if small else _LARGE
    velocity = review.need(company, review.liquidity.velocity)
    if velocity is not None and velocity < least:
        review.decide(company, "AEX 5.2.3", f"velocity of {percent(velocity)}, under {percent(least)}")
    return velocity is not None and velocity >= least


def _barred(review: PeriodicReview, company: Company, mid: list[Company], clause: str) -> bool:
    """Too illiquid for the two upper tiers, and larger than the middle one's twentieth."""
    by_size = review.ranked(mid, BY_SIZE)
    if len(by_size) < _BAR_RANK or company.capitalisation <= by_size[_BAR_RANK - 1].capitalisation:
        return False
    if _liquid(review, company, small=False):
        return False
    review.decide(
        company, clause, f"too illiquid for the larger indices, and larger than {by_size[_BAR_RANK - 1].code}"
    )
    return True


def _annual(review: PeriodicReview, tiers: list[str]) -> Selection:
    eligible = review.eligible(review.universe)
    liquid = [company for company in eligible if _liquid(review, company, small=True)]
    for company in eligible:
        if company.code in review.missing:
            review.need(company, BY_SIZE.figure)
    rest, chosen = review.ranked(liquid), Selection()
    for tier in tiers:
        if tier == tiers[-1]:
            ranking = [company for company in rest if not _barred(review, company, chosen[tiers[1]], _ANNUAL)]
        else:
            ranking = [company for company in rest if _liquid(review, company, small=False)]
        placed = review.placed_in(tier)
        ranking = placed + ranking
        held = review.current[tier]
        buffer = sorted(ranking[CERTAIN:BUFFER_END], key=lambda company: company.code not in held)
        chosen[tier] = ranking[:CERTAIN] + buffer[: SIZE - CERTAIN]
        for rank, company in list(enumerate(ranking, 1))[len(placed) :]:
            zone = (
                f", in the buffer zone, and is {'' if company.code in held else 'not '}in it now"
                if company in buffer
                else ""
            )
            review.decide(company, _ANNUAL, f"ranks {rank} for {tier}{zone}", tier if company in chosen[tier] else None)
        rest = [company for company in rest if company not in chosen[tier]]
    return chosen


class _Quarterly:
    """Constituents stay. Only newly listed companies, and vacancies or a surplus, move anyone."""

    def __init__(self, review: PeriodicReview, tiers: list[str]) -> None:
        self._review, self._tiers = review, tiers
        # A company that a bid has brought into a second tier belongs to the higher one.
        self._tier_of = {code: tier for tier in reversed(tiers) for code in review.current[tier].securities}
        members = [company for company in review.universe if company.code in self._tier_of]
        self._outsiders = [company for company in review.universe if company.code not in self._tier_of]
        for company in self._outsiders:
            review.decide(company, _QUARTERLY, "neither a constituent nor newly listed")
        # Whether a constituent from abroad may stay is decided at the annual review alone (AEX 5.2.1).
        self._eligible = review.eligible(
            members, [screen for screen in review.book.screens if screen.clause != "AEX 5.2.1"]
        )
        fresh = review.eligible(filter(self._newly_listed, self._outsiders))
        self._new = [company for company in fresh if _liquid(review, company, small=True)]
        self._ranking = review.ranked(self._eligible + self._new)
        unranked = [each for each in members if each not in self._ranking and each.code not in review.revisions]
        self._order = self._ranking + review.ranked(unranked, BY_SIZE)
        self._chosen = Selection()

    def _newly_listed(self, company: Company) -> bool:
        listed = company.security.listed
        this_year = listed is not None and listed.year == self._review.dates.cut_off.year
        return this_year and not company.data.get("listed_on_euronext_before")

    def select(self) -> Selection:
        review, demoted = self._review, list[Company]()
        for tier, below in zip(self._tiers, [*self._tiers[1:], None], strict=True):
            taken = {company for companies in self._chosen.values() for company in companies}
            staying = [each for each in self._order if self._tier_of.get(each.code) == tier and each not in taken]
            for company in staying:
                doubt = (
                    ""
                    if company in self._ranking
                    else f", though not eligible now: {review.verdicts.get(company.code, _UNKNOWN).reason}"
                )
                review.decide(company, _QUARTERLY, f"stays{doubt}", tier)
            for company in demoted:
                review.decide(company, _QUARTERLY, f"comes down from {self._tier_of[company.code]}", tier)
            entering = review.placed_in(tier) + self._fast_entries(tier, taken, small=below is None)
            incumbents = sorted(staying + demoted, key=self._order.index)
            room = max(SIZE - len(entering), 0)
            for company in incumbents[room:]:
                reason = "the lowest ranking" if company in self._ranking else "no longer eligible"
                review.decide(company, _QUARTERLY, f"{reason}, so it leaves {tier} to bring that down to {SIZE}")
            demoted = [company for company in incumbents[room:] if company in self._ranking]
            self._chosen[tier] = entering + incumbents[:room]
            self._refill(tier, below)
        return self._chosen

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

        entering = []
        for rank, company in enumerate((each for each in self._ranking if each not in taken and qualifies(each)), 1):
            if company in self._new:
                review.decide(
                    company, _QUARTERLY, f"newly listed, and ranks {rank} for {tier}", tier if rank <= CERTAIN else None
                )
                entering += [company] if rank <= CERTAIN else []
        return entering

    def _refill(self, tier: str, below: str | None) -> None:
        review, chosen = self._review, self._chosen[tier]
        if len(chosen) >= SIZE:
            return
        taken = {company for companies in self._chosen.values() for company in companies}
        if below:
            candidates = iter(
                [each for each in self._ranking if self._tier_of.get(each.code) == below and each not in taken]
            )
        else:
            candidates = filter(self._may_refill, review.ranked(self._listed_at_last_annual(taken), BY_SIZE))
        while len(chosen) < SIZE and (company := next(candidates, None)):
            chosen.append(company)
            review.decide(
                company,
                _QUARTERLY,
                f"fills a vacancy, as the highest ranking {f'in {below}' if below else 'outsider'}",
                tier,
            )

    @cached_property
    def _last_annual(self) -> PeriodicReview:
        review = self._review
        annual = PeriodicReview(review.family, review.book, f"{review.dates.cut_off.year}-03", review.market)
        annual.missing = review.missing
        return annual

    def _listed_at_last_annual(self, taken: set[Company]) -> list[Company]:
        then = {company.code for company in self._last_annual.universe}
        return self._review.eligible(each for each in self._outsiders if each.code in then and each not in taken)

    def _may_refill(self, company: Company) -> bool:
        annual = self._last_annual
        then = annual.company(company.code)
        if not (annual.eligible([then]) and _liquid(annual, then, small=True)):
            reason = annual.verdicts.get(company.code, _UNKNOWN).reason
            self._review.decide(company, _QUARTERLY, f"not eligible at the last annual review: {reason}")
            return False
        return not _barred(self._review, company, self._chosen[self._tiers[1]], _QUARTERLY)


_UNKNOWN = Verdict("", "its data is missing")
