"""`check`: what is doubtful about the next close."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from operator import attrgetter

from indexledger.handlers.queries.entries import terms
from indexledger.handlers.results.evening import Finding
from indexledger.handlers.results.table import Table
from indexledger.handlers.view import View
from indexledger.ledger.checks.authority import CLOSE
from indexledger.ledger.checks.doubts import Doubt, Gravity
from indexledger.ledger.events.checks import Acknowledgement
from indexledger.ledger.values.calendars import EARLIEST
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


def awaiting_approval(view: View, day: date, *, closes: bool = True) -> Iterator[Doubt]:
    """A proposed close is no reason to doubt the next one, so `close` leaves those out."""
    for entry in view.register.undecided(view.seq):
        if closes or CLOSE not in entry.record["payload"].get("command", ()):
            detail = f"{entry.id} of {entry.record['actor']} awaits approval: {terms(entry.event())}"
            remedy = f"another signer runs `indexledger approve {entry.id}`, or `reject`"
            yield Doubt(
                "proposal",
                entry.recorded_at.date() if day == EARLIEST else day,
                entry.id,
                detail,
                remedy,
                entry=entry.id,
            )


def check(view: View, indices: Sequence[str], day: date | None, everything: bool = False) -> Table[Finding]:
    due, known = due_levels(view, indices, day, again=day is not None), acknowledged(view)
    doubts = sorted([*doubts_about(due), *awaiting_approval(view, due.through)], key=attrgetter("gravity"))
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
