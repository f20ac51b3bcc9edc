"""What a draw has reason to doubt, or has had to estimate. Each is named, with its remedy."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date
from itertools import compress

import numpy as np
from indexledger.ledger.events.indices import ConstituentChange
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.events.selection import Family
from indexledger.ledger.reviews.companies import Company, Missing
from indexledger.ledger.reviews.dividend_yield import DIVIDEND_YIELD
from indexledger.ledger.reviews.figures import SIZE
from indexledger.ledger.reviews.review import PeriodicReview
from indexledger.ledger.reviews.timetable import unrecorded
from indexledger.ledger.rulebooks.builtin import BUILT_IN
from indexledger.ledger.values.calendars import DAY
from indexledger.ledger.values.errors import some
from indexledger.ledger.values.numbers import percent, show

_RECENT = 365 * DAY
_FIRST_CLOSES = 7 * DAY  # after the ledger's first, within which a company's may be merely where its data begins


def warnings_about(review: PeriodicReview, held: Collection[str], stated_on: date) -> Iterator[str]:
    """The warnings on a draw. `held` are the companies of the new compositions."""
    counted_in = [review.company(code) for code in sorted({*review.ranks, *held})]
    yield from _missing_closes(review, counted_in, sorted(held), stated_on)
    yield from _gaps(review, counted_in)
    for company in counted_in:
        yield from _of_company(review, company)
    for fact in review.stated_figures:
        yield f"{fact.event.security}: its {fact.event.figure} is stated as {show(fact.event.value)}, by {fact.id}"
    if review.too_young:
        yield f"{some(review.too_young)} left out, as too newly listed for a figure; a stated_figure can give it"
    if estimated := review.liquidity.estimated:
        yield f"turnover is not recorded for {some(sorted(estimated))}, so it is taken as volume × close"
    if extrapolated := review.liquidity.extrapolated:
        yield (
            f"trading in {some(sorted(extrapolated))} is not available for the whole period, "
            "so it is extrapolated (CALC 3.1)"
        )
    for id_, _, change in review.market.facts.between(
        ConstituentChange, review.dates.cut_off, stated_on, review.family.indices
    ):
        yield (
            f"{id_} changes {change.security} in {change.index} after the cut-off, which the draw does not follow; "
            "a revision can"
        )
    yield from _unrecorded_parents(review)
    yield from _whole_market(review)
    yields = [review.company(code) for code, name in review.figures if name == DIVIDEND_YIELD]
    own = [each.code for each in yields if DIVIDEND_YIELD in each.data and DIVIDEND_YIELD not in each.given]
    if own and any(DIVIDEND_YIELD not in each.data for each in yields):
        yield f"{DIVIDEND_YIELD} is that of company_data for {some(own)}, and calculated, as a fraction, for the others"


def _whole_market(review: PeriodicReview) -> Iterator[str]:
    """A book takes its markets from the one that it extends, which its author may not expect beside a parent index."""
    book, parents = review.book, review.family.universe
    own = {fact.id for fact in review.market.facts.about(RulebookVersion, book.name)}
    if parents and book.markets and book.name not in BUILT_IN and book.set_by.get("markets") not in own:
        yield (
            f"the universe is every company on {some(book.markets)} as well as the members of {some(parents)}, since "
            f"{book.name} takes its markets from the book that it extends; state markets = [] for those members alone"
        )


def _missing_closes(
    review: PeriodicReview, companies: list[Company], held: list[str], stated_on: date
) -> Iterator[str]:
    closes, cut_off = review.market.closes, review.dates.cut_off
    used = {stated_on: held} | ({} if review.book.by_capitalisation else {min(review.dates.weighting, stated_on): held})
    used[cut_off] = [each.code for each in companies if closes.last(each.code, cut_off)]
    for day, codes in sorted(used.items()):
        if stale := list(compress(codes, np.isnan(closes.on(np.array([day.toordinal()]), codes)[0]))):
            yield f"no close on {day} for {some(stale)}, so the last known price is used"


def _gaps(review: PeriodicReview, companies: list[Company]) -> Iterator[str]:
    for name in sorted({name for _, name in review.figures if re.fullmatch("volatility_[0-9]+", name)}):
        measured = [c for c in companies if (c.code, name) in review.figures and not c.origin and name not in c.given]
        if codes := [company.code for company in measured]:
            days = measured[0].window(int(name.removeprefix("volatility_")) + 1)
            if gaps := list(compress(codes, np.isnan(review.market.closes.on(days, codes)).sum(axis=0))):
                yield f"closes are missing in the period of {name} for {some(gaps)}, so those days count as no move"


def _of_company(review: PeriodicReview, company: Company) -> Iterator[str]:
    code, closes = company.code, review.market.closes
    restate = f"append company_data dated by {company.cut_off}"
    sized = review.book.by_capitalisation or (code, SIZE) in review.figures
    if sized and (item := company.uncounted_action):
        yield f"{code}: its listed_shares are from before its {item.action.TYPE} of {item.day}, {item.id}; {restate}"
    with suppress(Missing):
        if (given := company.raised_free_float) is not None:
            yield (
                f"{code}: its shareholdings raise the free float from the {percent(given)} given to "
                f"{percent(company.free_float)}; record the other holders, or {restate}"
            )
    if company.security.listed is None and not company.origin and closes.span:
        since = max(company.cut_off - _RECENT, closes.span[0] + _FIRST_CLOSES)
        if not closes.last(code, since) and (first := closes.first(code, since)) and first.day <= company.cut_off:
            yield (
                f"{code}: its first close is on {first.day} and it has no listed date, so it is not taken for a new "
                "listing; amend the security to give one"
            )


def _unrecorded_parents(review: PeriodicReview) -> Iterator[str]:
    for parent in (fact.event for fact in review.market.facts.all(Family)):
        if indices := [index for index in parent.indices if index in review.family.universe]:
            for due in unrecorded(parent, review.market, review.dates.effective, review.dates.effective, indices):
                commit = f"indexledger review {parent.family} --month {due.dates.month} --commit"
                yield (
                    f"the {due.dates.month} review of {some(due.indices)}, which the universe is drawn from, "
                    f"is not recorded; run `{commit}`, and draw this one again"
                )
