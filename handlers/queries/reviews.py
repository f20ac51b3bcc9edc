"""A review's proposal, as tables."""

from collections.abc import Callable, Iterator
from datetime import date
from fractions import Fraction
from functools import partial

from indexledger.handlers.results.reviews import Candidate, ReviewChange, ReviewLine, ReviewProposal, ReviewRecord
from indexledger.handlers.results.table import Table
from indexledger.handlers.view import UnknownName, View
from indexledger.ledger.events import selection
from indexledger.ledger.events.indices import Review
from indexledger.ledger.events.selection import Family
from indexledger.ledger.facts import Fact
from indexledger.ledger.reviews.companies import Company, Missing
from indexledger.ledger.reviews.drawing import Drawn, draw
from indexledger.ledger.reviews.weighting import values
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Incalculable, Refused, nearest
from indexledger.ledger.values.numbers import ZERO


def family_named(view: View, name: str) -> Family:
    if found := view.facts.about(Family, name):
        return found[0].event
    known = [fact.event.family for fact in view.facts.all(Family)]
    raise UnknownName(f"there is no family {name}{nearest(name, known) or '; a family event declares one'}")


def review_month(text: str, option: str = "--month") -> str:
    try:
        return selection.month(text)
    except ValueError as error:
        raise Refused(f"{option}: {error}") from None


def review(view: View, family: str, month: str) -> ReviewProposal:
    return proposal(view, draw(family_named(view, family), review_month(month), view.market))


def recorded(view: View, most: int | None = None) -> Table[ReviewRecord]:
    """Newest first."""
    families = {index: fact.event.family for fact in view.facts.all(Family) for index in fact.event.indices}
    rows = []
    for fact in view.register.at(view.seq).latest(Review.TYPE, most):
        made = fact.event
        family = families.get(made.index) if made.drawn_from is not None else None
        rows.append(
            ReviewRecord(
                made.after_close,
                made.index,
                family,
                f"{made.after_close:%Y-%m}",
                len(made.constituents),
                made.drawn_from,
                fact.id,
            )
        )
    return Table(ReviewRecord, sorted(rows, key=lambda row: (date.max - row.after_close, row.index)), view.warnings)


def recorded_review(view: View, drawn: Drawn, index: str) -> Fact[Review] | None:
    """The review that already stands for the same night, if any."""
    effective, calendar = drawn.review.dates.effective, drawn.review.prices.calendar
    reviews = view.facts.between(Review, effective, subjects=[index])
    return next((fact for fact in reviews if fact.event.after_close < calendar.after(effective)), None)


def proposal(view: View, drawn: Drawn) -> ReviewProposal:
    review, status = drawn.review, "preliminary" if drawn.preliminary else "final"
    lines, changes, notes = [], [], [*view.warnings, *drawn.notes]
    if drawn.preliminary:
        notes.append(
            f"preliminary: the figures are at the closes of {drawn.stated_on}, "
            f"and are set at those of {review.dates.announcement}"
        )
    for index, composition in drawn.compositions.items():
        before, after = (
            _weights(drawn, index, each) for each in (review.composition(index, drawn.stated_on), composition)
        )
        for code, holding in composition.items():
            figures = holding.shares, holding.free_float, holding.capping, float(after[code])
            old = float(before[code]) if code in before else None
            lines.append(
                ReviewLine(
                    index, code, *figures, old, "stays" if code in before else "joins", status, review.dates.month
                )
            )
        turnover = sum((abs(after.get(code, ZERO) - before.get(code, ZERO)) for code in before | after), ZERO) / 2
        joiners, leavers = (tuple(sorted(a.keys() - b.keys())) for a, b in ((after, before), (before, after)))
        gone = tuple(f"{code} ({float(before[code]):.2%})" for code in leavers)
        changes.append(
            ReviewChange(
                review.dates.month,
                index,
                len(after),
                joiners,
                leavers,
                gone,
                float(turnover),
                _against_record(view, drawn, index),
            )
        )
    dates = review.dates
    return ReviewProposal(
        family=review.family.family,
        month=dates.month,
        cut_off=dates.cut_off,
        weighting=dates.weighting,
        announcement=dates.announcement,
        effective=dates.effective,
        preliminary=drawn.preliminary,
        drawn_from=view.seq,
        constituents=Table(ReviewLine, lines, notes),
        changes=Table(ReviewChange, changes),
        universe=Table(
            Candidate, sorted(_candidates(drawn), key=lambda row: (row.rank is None, row.rank, row.security)), notes
        ),
    )


def _weights(drawn: Drawn, index: str, composition: Composition) -> dict[str, Fraction]:
    worth = values(drawn.review, index, composition, drawn.stated_on)
    whole = sum(worth.values())
    return {code: value / whole for code, value in worth.items()}


def _against_record(view: View, drawn: Drawn, index: str) -> str:
    if not (fact := recorded_review(view, drawn, index)):
        return "not committed"
    origin = f", drawn from entry {fact.event.drawn_from}" if fact.event.drawn_from is not None else ""
    same = fact.event.constituents == drawn.compositions[index]
    return f"{'same as' if same else 'differs from'} {fact.id}{origin}"


def _candidates(drawn: Drawn) -> Iterator[Candidate]:
    review = drawn.review
    for code, verdict in review.verdicts.items():
        company = review.company(code)
        known: dict[str, Callable[[Company], Fraction | float]] = {
            "free_float": lambda company: company.free_float,
            "capitalisation": lambda company: company.capitalisation,
        }
        known |= {name: partial(figure, review) for name, figure in review.book.figures.items()}
        figures = {name: _if_known(figure, company) for name, figure in known.items()}
        now = next((index for index, held in review.current.items() if code in held), None)
        yield Candidate(
            security=code,
            rank=review.ranks.get(code),
            index=verdict.index,
            index_before=now,
            clause=verdict.clause,
            reason=verdict.reason,
            **figures,
        )


def _if_known(figure: Callable[[Company], Fraction | float], company: Company) -> float | None:
    try:
        return float(figure(company))
    except (Missing, Incalculable):
        return None
