"""A drawn review as tables: the pro forma."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from itertools import chain

from indexledger.handlers.reading.view import UnknownName, View
from indexledger.handlers.results.reviews import Candidate, ProForma, ReviewChange, ReviewLine, ReviewRecord
from indexledger.handlers.results.table import Table
from indexledger.ledger.events import selection
from indexledger.ledger.events.indices import Review
from indexledger.ledger.events.selection import Family
from indexledger.ledger.reviews.companies import SelectionData
from indexledger.ledger.reviews.drawing import Drawn, draw
from indexledger.ledger.reviews.figures import SIZE, number_or_none, type_of
from indexledger.ledger.reviews.timetable import ReviewDates, dates_behind, dates_of, month_behind, review_months
from indexledger.ledger.reviews.weighting import values
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Refused, nearest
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


def review(view: View, family: str, month: str) -> ProForma:
    return pro_forma(view, _draw(view, family_named(view, family), review_month(month), SelectionData(view.market)))


def _draw(view: View, family: Family, month: str, data: SelectionData) -> Drawn:
    """A draw does not see the review that it would replace, which an earlier timetable put on another night."""
    dates = dates_of(family, month, view.market)
    for index in family.indices:
        if (old := recorded_review(view, family, dates, index)) and old.event.after_close != dates.effective:
            data.holdings.forget(old)
    return draw(family, month, data)


def draw_in_turn(view: View, name: str, first: date, last: date) -> Iterator[tuple[Drawn, ProForma]]:
    """Draws a period's reviews, each on data up to its own dates and on the outcome of the one before."""
    family, data = family_named(view, name), SelectionData(view.market)
    months = list(review_months(family, first, last, view.facts)) or [f"{first:%Y-%m}"]  # which `draw` refuses
    for done, month in enumerate(months):
        view.progress("Reviewing", done, len(months))
        drawn = _draw(view, family, month, data)
        dates = drawn.review.dates
        if drawn.preliminary:
            raise Refused(
                f"the {month} review is preliminary until the closes of {dates.announcement} are imported",
                code="missing_data",
            )
        for index in family.indices:
            if dates.effective < view.market.calendar(index).on_or_before(base := view.price_index(index).base_date):
                raise Refused(
                    f"the {month} review takes effect on {dates.effective}, before the base date of {index}, {base}"
                )
        yield drawn, pro_forma(view, drawn)
        for index in family.indices:
            data.holdings.assume(drawn.event(index, view.seq))
    view.progress("Reviewing", len(months), len(months))


def recorded(view: View, most: int | None = None) -> Table[ReviewRecord]:
    """The recorded reviews, newest first."""
    rows = []
    for fact in view.register.at(view.seq).latest(Review.TYPE, most):
        made = fact.event
        family = view.facts.family_of.get(made.index) if made.drawn_from is not None else None
        rows.append(
            ReviewRecord(
                made.after_close,
                made.index,
                family.family if family else None,
                month_behind(made, family, view.market),
                len(made.constituents),
                made.drawn_from,
                fact.id,
            )
        )
    return Table(ReviewRecord, sorted(rows, key=lambda row: (date.max - row.after_close, row.index)), view.warnings)


def recorded_review(view: View, family: Family, dates: ReviewDates, index: str) -> Fact[Review] | None:
    """The review that already stands for the same night or, under an earlier timetable, for the same month."""
    calendar = view.market.calendar(index)
    near = view.facts.between(Review, dates.effective - 31 * DAY, dates.effective + 31 * DAY, [index])
    same_night = (fact for fact in near if calendar.on_or_before(fact.event.after_close) == dates.effective)
    earlier = (fact for fact in near if fact.event.drawn_from is not None)
    same_month = (fact for fact in earlier if dates_behind(fact.event, family, view.market) == dates)
    return next(chain(same_night, same_month), None)


def pro_forma(view: View, drawn: Drawn) -> ProForma:
    review, status = drawn.review, "preliminary" if drawn.preliminary else "final"
    lines, changes, notes = [], [], [*view.warnings, *drawn.notes]
    if drawn.preliminary:
        notes.append(
            f"preliminary: the figures are at the closes of {drawn.stated_on}, "
            f"and are set at those of {review.dates.announcement}"
        )
    for index, composition in drawn.compositions.items():
        before, after = (
            _weights(drawn, index, each) for each in (review.data.holdings.on(index, drawn.stated_on), composition)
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
                against_record(view, drawn, index),
            )
        )
    dates = review.dates
    return ProForma(
        family=review.family.family,
        month=dates.month,
        cut_off=dates.cut_off,
        weighting=dates.weighting,
        announcement=dates.announcement,
        effective=dates.effective,
        preliminary=drawn.preliminary,
        drawn_from=view.seq,
        rulebook=review.book.label,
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


def against_record(view: View, drawn: Drawn, index: str) -> str:
    if not (fact := recorded_review(view, drawn.review.family, drawn.review.dates, index)):
        return "not committed"
    origin = f", drawn from entry {fact.event.drawn_from}" if fact.event.drawn_from is not None else ""
    same = fact.event.constituents == drawn.compositions[index]
    return f"{'same as' if same else 'differs from'} {fact.id}{origin}"


def _candidates(drawn: Drawn) -> Iterator[Candidate]:
    review, book = drawn.review, drawn.review.book
    used = [
        book.weight_by or "",
        book.rank_by,
        *(screen.figure for screen in book.screens),
        *["velocity"] * book.is_aex,
    ]
    columns = {"free_float": "free_float", "capitalisation": SIZE, "ranked_on": book.rank_by}
    for column in ("velocity", "turnover", "volatility", "esg_score"):
        if name := next((name for name in used if name.startswith(column) and type_of(name)), None):
            columns[column] = name
    for code, verdict in list(review.verdicts.items()):
        found = {column: number_or_none(review, review.company(code), name) for column, name in columns.items()}
        yield Candidate(
            security=code,
            rank=review.ranks.get(code),
            index=verdict.index,
            index_before=next((index for index, held in review.current.items() if code in held), None),
            clause=verdict.clause,
            reason=f"{verdict.reason} ({book.label})",
            **{column: None if value is None else float(value) for column, value in found.items()},
        )
