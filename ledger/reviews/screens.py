"""Step 2: who is eligible. A flag that was never stated excludes no one."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial

from indexledger.ledger.reviews.companies import Company, Missing, ShortHistory, wanted
from indexledger.ledger.reviews.figures import EXCLUSIONS, figure
from indexledger.ledger.reviews.review import PeriodicReview
from indexledger.ledger.rulebooks.builtin import BUILT_IN
from indexledger.ledger.rulebooks.rulebook import Screen
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import percent, show, to_text

_AS_PERCENTAGES = ("free_float", "velocity", "volatility", "dutch_")


def eligible(
    review: PeriodicReview, companies: Iterable[Company], screens: Sequence[Screen] | None = None
) -> list[Company]:
    """The companies that pass every screen. One that a screen excludes needs no data for the other screens."""
    return [each for each in companies if _passes(review, each, review.book.screens if screens is None else screens)]


def _passes(review: PeriodicReview, company: Company, screens: Sequence[Screen]) -> bool:
    if revision := review.revisions.get(company.code):
        if revision.event.index is None:
            review.decide(company, "CALC 1.7", f"left out by revision {revision.id}")
        return False
    if company.code not in review.parents and (entry := review.left_by(company, company.cut_off)):
        review.decide(company, "AEX 6.2" if review.book.is_aex else "CALC 1.6", f"no longer listed, since {entry}")
        return False
    if not any(review.may_enter(company, index) for index in review.tiers) or _is_too_young(review, company):
        return False
    lacking: list[str] = []
    for screen in screens:
        try:
            if reason := _fails(review, company, screen):
                review.decide(company, screen.clause, reason)
                return False
        except (Missing, Incalculable) as lack:
            lacking += wanted(lack)
    if lacking:
        review.missing[company.code] |= dict.fromkeys(lacking)
        review.need(company, partial(figure, review, name=review.book.rank_by))
    return not lacking


def _is_too_young(review: PeriodicReview, company: Company) -> bool:
    """Ruling: under a user's own book, a new listing waits until it has the history that the book asks for."""
    book = review.book
    named = (book.rank_by, book.weight_by or "", *(screen.figure for screen in book.screens))
    for name in (
        ()
        if book.name in BUILT_IN
        else (name for name in named if name.startswith(("volatility_", "turnover_", "velocity")))
    ):
        try:
            figure(review, company, name)
        except ShortHistory:
            review.decide(company, "CALC 1.6", f"has not traded long enough for {name}")
            review.too_young.append(company.code)
            return True
        except (Missing, Incalculable):
            continue  # asked for where it is needed
    return False


def _fails(review: PeriodicReview, company: Company, screen: Screen) -> str | None:
    name, value = screen.figure, figure(review, company, screen.figure)
    if value is None:
        return None
    least = screen.at_least
    if screen.members_at_least is not None and review.is_member(company):
        least = screen.members_at_least
    if least is not None and value < least:
        return f"{name} of {shown(name, value)}, under {shown(name, least)}"
    if screen.at_most is not None and value > screen.at_most:
        return f"{name} of {shown(name, value)}, above {shown(name, screen.at_most)}"
    text = (
        to_text(value) if isinstance(value, Fraction) else str(value).lower() if isinstance(value, bool) else str(value)
    )
    if not screen.admits(text):
        return (name in EXCLUSIONS and EXCLUSIONS[name](review, company)) or f"{name} is {text}"
    return None


def shown(name: str, value: Fraction) -> str:
    return percent(value) if name.startswith(_AS_PERCENTAGES) else show(value)
