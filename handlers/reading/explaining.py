"""Why a day's level is what it is."""

from collections.abc import Iterator
from datetime import date

from indexledger.handlers.reading.levels import caveats
from indexledger.handlers.reading.published import published_otherwise, restatement_notes, step_after_forward
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.table import Table
from indexledger.projections import explanation
from indexledger.projections.steps import Step


def explain(view: View, index: str, day: date) -> Table[Step]:
    *steps, close = explanation.explain(view.market, store := view.require_level(index, day), index, day)
    notes = (*caveats(view.market, index, day), *restatement_notes(view, [index], day, day)[day, index])
    published = list(_published_otherwise(view, index, day, close.value or 0))
    published += (
        Step("published", detail=f"{index} {text}") for text in step_after_forward(view.market, store, index, day)
    )
    steps += [*(Step("note", detail=text) for text in notes), *published, close]
    return Table(Step, steps, [*view.warnings, *(step.detail for step in published)])


def _published_otherwise(view: View, index: str, day: date, level: float) -> Iterator[Step]:
    if standing := published_otherwise(view.market, index, day, level):
        yield Step("published", detail=standing[1], value=standing[0])


def neighbours(view: View, index: str, day: date) -> tuple[date | None, date | None]:
    """The previous and the next day on which a series has a level."""
    status, calendar = view.require_level(index, day).statuses[index], view.market.calendar(index)
    before = None if day == status.first_day else calendar.before(day)
    return before, None if day == status.last_day else calendar.after(day)
