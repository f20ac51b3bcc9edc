"""`check`: what is doubtful about the next close."""

from collections.abc import Iterable, Sequence
from datetime import date

from indexledger.handlers.results.evening import Finding
from indexledger.handlers.results.table import Table
from indexledger.handlers.view import View
from indexledger.ledger.checks.doubts import Doubt, Gravity
from indexledger.ledger.events.checks import Acknowledgement
from indexledger.projections.checks.due import DueLevels
from indexledger.projections.checks.evening import doubts_about
from indexledger.projections.stored.store import Store


def due_levels(
    view: View, indices: Sequence[str], through: date | None, store: Store | None = None, *, again: bool = False
) -> DueLevels:
    names = sorted({built for name in view.named(indices) for built in view.facts.with_dependants(name)})
    return DueLevels.of(view.market, store or view.store(names, published=True), names, through, again=again)


def acknowledged(view: View) -> dict[str, str]:
    """For each finding that has been, the entry."""
    return {fact.event.finding: fact.id for fact in view.facts.all(Acknowledgement)}


def unacknowledged(view: View, doubts: Iterable[Doubt]) -> list[Doubt]:
    known = acknowledged(view)
    return [doubt for doubt in doubts if doubt.id not in known or doubt.gravity is Gravity.REFUSES]


def check(view: View, indices: Sequence[str], day: date | None, everything: bool = False) -> Table[Finding]:
    doubts, known = doubts_about(due_levels(view, indices, day, again=day is not None)), acknowledged(view)
    rows = (
        Finding(
            each.id,
            each.day,
            each.kind,
            each.subject,
            each.detail,
            each.index,
            each.points,
            each.remedy,
            known.get(each.id),
        )
        for each in (doubts if everything else unacknowledged(view, doubts))
    )
    return Table(Finding, rows, view.warnings)


def in_one_line(doubt: Doubt) -> str:
    size = f" ({doubt.points:+,.2f} points of {doubt.index})" if doubt.points else ""
    dated = "" if str(doubt.day) in doubt.detail else f"{doubt.day}: "
    return f"{dated}{doubt.detail}{size}; {doubt.remedy} [finding {doubt.id}]"
