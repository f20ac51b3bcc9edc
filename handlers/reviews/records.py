"""A drawn review against the one that is recorded."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from attrs import frozen
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.reviews import ProForma, ReviewLine
from indexledger.handlers.results.table import Table
from indexledger.handlers.reviews.pro_forma import family_named, recorded_review
from indexledger.ledger.events.indices import Review
from indexledger.ledger.reviews.timetable import dates_of
from indexledger.ledger.source import Fact
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.numbers import show

_FIGURES = "shares", "free_float", "capping"


@frozen
class ReviewDifference:
    security: str
    field: str
    recorded: str
    drawn: str


class Record(NamedTuple):
    """The review that stands for an index, if any, and where a draw departs from it."""

    code: str
    review: Fact[Review] | None
    differences: Table[ReviewDifference]


def records(view: View, drawn: ProForma) -> list[Record]:
    family = family_named(view, drawn.family)
    dates, found = dates_of(family, drawn.month, view.market), []
    for index in (change.index for change in drawn.changes):
        rows, fact = list[ReviewDifference](), recorded_review(view, family, dates, index)
        if fact:
            if fact.event.after_close != drawn.effective:
                rows.append(ReviewDifference("", "after close", str(fact.event.after_close), str(drawn.effective)))
            lines = {line.security: line for line in drawn.constituents if line.index == index}
            rows += _differences(fact.event.constituents, lines)
        found.append(Record(index, fact, Table(ReviewDifference, rows)))
    return found


def _differences(recorded: Composition, drawn: dict[str, ReviewLine]) -> Iterator[ReviewDifference]:
    for code in sorted(recorded.members ^ drawn.keys()):
        yield ReviewDifference(code, "constituent", *(("no", "yes") if code in drawn else ("yes", "no")))
    for code in sorted(recorded.members & drawn.keys()):
        for name in _FIGURES:
            if (old := getattr(recorded[code], name)) != (new := getattr(drawn[code], name)):
                yield ReviewDifference(code, name.replace("_", " "), _stated(old), _stated(new))


def _stated(figure: Fraction) -> str:
    return show(figure) if figure else "given as a weight"
