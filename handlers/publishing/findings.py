"""`check`: what is doubtful about the next close."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from operator import attrgetter

from indexledger.handlers.reading.entries import terms
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.evening import FindingRow
from indexledger.handlers.results.table import Table
from indexledger.ledger.authority import CLOSE
from indexledger.ledger.checks.findings import Finding, Gravity
from indexledger.ledger.events.checks import Acknowledgement
from indexledger.ledger.values.calendars import EARLIEST
from indexledger.projections.checks.due import DueLevels
from indexledger.projections.checks.evening import findings_about
from indexledger.projections.stored.store import Store


def due_levels(
    view: View, indices: Sequence[str], through: date | None, store: Store | None = None, *, again: bool = False
) -> DueLevels:
    names = sorted({built for name in view.named(indices) for built in view.facts.with_dependants(name)})
    return DueLevels.of(view.market, store or view.store(names, published=True), names, through, again=again)


def acknowledged(view: View) -> dict[str, str]:
    """Maps each acknowledged finding's id to the entry that acknowledged it."""
    return {fact.event.finding: fact.id for fact in view.facts.all(Acknowledgement)}


def unacknowledged(view: View, findings: Iterable[Finding]) -> list[Finding]:
    known = acknowledged(view)
    return [finding for finding in findings if finding.id not in known or finding.gravity is Gravity.REFUSES]


def awaiting_approval(view: View, day: date, *, closes: bool = True) -> Iterator[Finding]:
    """A finding for each waiting proposal. Without `closes`, proposed closes are left out."""
    for entry in view.register.undecided(view.seq):
        if closes or CLOSE not in entry.record["payload"].get("command", ()):
            detail = f"{entry.id} of {entry.record['actor']} awaits approval: {terms(entry.event())}"
            remedy = f"another signer runs `indexledger approve {entry.id}`, or `reject`"
            yield Finding(
                "proposal",
                entry.recorded_at.date() if day == EARLIEST else day,
                entry.id,
                detail,
                remedy,
                entry=entry.id,
            )


def check(view: View, indices: Sequence[str], day: date | None, everything: bool = False) -> Table[FindingRow]:
    due, known = due_levels(view, indices, day, again=day is not None), acknowledged(view)
    findings = sorted([*findings_about(due), *awaiting_approval(view, due.through)], key=attrgetter("gravity"))
    rows = (
        FindingRow(
            each.id,
            each.day,
            each.kind,
            each.subject,
            each.detail,
            each.index,
            each.points,
            each.remedy,
            known.get(each.id),
            each.weight,
        )
        for each in (findings if everything else unacknowledged(view, findings))
    )
    return Table(FindingRow, rows, view.warnings)


def in_one_line(finding: Finding) -> str:
    size = f" ({finding.points:+,.2f} points of {finding.index})" if finding.points else ""
    size += f" ({finding.weight:.2%} of {finding.index})" if finding.weight else ""
    dated = "" if str(finding.day) in finding.detail else f"{finding.day}: "
    return f"{dated}{finding.detail}{size}; {finding.remedy} [finding {finding.id}]"
