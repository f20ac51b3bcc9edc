"""What awaits a second signer, with its effect on every index."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from indexledger.handlers.approvals.approving import approve, waiting
from indexledger.handlers.approvals.four_eyes import FourEyes
from indexledger.handlers.publishing.differences import decided_cases, rerun
from indexledger.handlers.reading.entries import ALL, figures, proposed_terms
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.audit import AwaitedApproval
from indexledger.handlers.results.output.text import for_people
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Impact
from indexledger.handlers.writing.impact import to_publish
from indexledger.handlers.writing.request import Request
from indexledger.handlers.writing.what_if import what_if
from indexledger.handlers.writing.writer import writing
from indexledger.ledger.events.authority import ProposedWrite, Rejection
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.journal.database import Database
from indexledger.ledger.journal.entry import Draft, Entry
from indexledger.ledger.values.calendars import LATEST
from indexledger.ledger.values.errors import Incalculable, Refused, some
from indexledger.ledger.values.numbers import show
from indexledger.projections.signatures import held_drafts
from indexledger.projections.stored.checksums import DamagedProjections


def proposals(view: View, ids: Sequence[str], fork: Callable[[], Database]) -> Table[AwaitedApproval]:
    """Those with these ids, or all. `fork` gives a copy of the ledger, on which an approval can be tried."""
    rows, fork = [], cache(fork)
    for entry in waiting(view, ids) if ids else view.register.undecided(view.seq):
        drafts, record = held_drafts(entry), entry.record
        is_command = record["payload"].get("command")
        effect = (*_published(view, drafts), *_settled(view, drafts)) if is_command else tuple(_effect(view, drafts))
        reason, source = (record[name] or getattr(drafts[-1], name) for name in ("reason", "source"))
        rows.append(
            AwaitedApproval(
                entry.id,
                record["actor"],
                entry.recorded_at,
                "; ".join(proposed_terms(drafts, ALL)),
                effect,
                reason,
                source,
                _obstacle(view, entry, fork),
                tuple(record["payload"]["entries"][0].get("warnings", ())),
                tuple(f"{draft.id}: {line}" for draft in drafts for line in figures(draft.event)),
            )
        )
    return Table(AwaitedApproval, rows, view.warnings)


def _obstacle(view: View, proposal: Entry, fork: Callable[[], Database]) -> str | None:
    """Why a proposal can no longer be approved. Only an entry that has had some effect since can be why."""
    since = view.register.changes(proposal.seq, view.seq).values()
    if all(isinstance(change.after, ProposedWrite | Rejection) for change in since):
        return None
    try:
        with writing(fork(), Request("an approver", "a trial", None, True), view.progress, FourEyes) as writer:
            approve(writer, [proposal.id])
    except Refused as refusal:
        return "; ".join(map(str, refusal.as_written))
    return None


def _settled(view: View, drafts: list[Draft]) -> Iterator[str]:
    """For each settlement, the largest of its open differences, its causes, and what clients would be told."""
    if not (settlements := [draft.event for draft in drafts if isinstance(draft.event, Settlement)]):
        return
    names = [name for each in settlements for name in each.series if name in view.facts.series]
    sizes = defaultdict[str, list[float | None]](list)
    for row in rerun(view, decided_cases(view, names)).differences if names else ():
        sizes[row.index].append(row.difference_bp)
    for each in settlements:
        largest = max((size for name in each.series for size in sizes[name] if size), key=abs, default=None)
        size = "" if largest is None else f" of up to {largest:+,.2f} bp"
        causes = f", caused by {some(each.causes)}" * bool(each.causes)
        told = f'clients are told "{each.wording}"' if each.wording else "clients are told no cause"
        yield f"{each.decision} a difference{size} in {some(each.series)}{causes}; {told}"


def _published(view: View, drafts: list[Draft]) -> Iterator[str]:
    levels = to_publish(view, (draft.event for draft in drafts))
    for row in levels:
        level = "is withdrawn" if row.level is None else f"is published at {for_people(row.level)}"
        old = "" if row.in_place_of is None else f" in place of {for_people(row.in_place_of)}"
        yield f"{row.index} {row.date} {level}{old}"
    yield from () if levels else ["no published level changes"]


def _effect(view: View, drafts: list[Draft]) -> list[str]:
    try:
        found, trial = what_if(view, drafts)
    except DamagedProjections:
        raise
    except (Refused, Incalculable) as problem:
        return [f"cannot be worked out: {problem}"]
    now = view.store(list(view.facts.series), published=True).standings
    moved = {row.index: row.first_changed for row in found if row.first_changed}
    differing = [
        f"the published levels of {name} would differ from {each.differs_from} on, and need `indexledger rerun`"
        for name, each in sorted(trial.standings.items())
        if each.differs_from
        and (each.differs_from != now[name].differs_from or moved.get(name, LATEST) <= each.published_through)
    ]
    return [*map(_in_one_line, found), *differing, *found.warnings]


def _in_one_line(row: Impact) -> str:
    pairs = ("level", row.level_before, row.level_after), ("divisor", row.divisor_before, row.divisor_after)
    moved = [
        f"{what} {show(old) if old else 'none'} to {show(new) if new else 'none'}"
        for what, old, new in pairs
        if old != new
    ]
    return f"{row.index}{f' {row.date}' if row.date else ''}: {', '.join(filter(None, [*moved, row.note]))}"
