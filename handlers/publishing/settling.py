"""Settles open differences: restate, forward or absorb. A published level is never overwritten."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve
from indexledger.handlers.publishing import differences
from indexledger.handlers.publishing.correction_notices import causes_in_words, internal_notice
from indexledger.handlers.publishing.differences import Decided
from indexledger.handlers.publishing.publications import Figures, publications, record_published
from indexledger.handlers.publishing.unfounded import restate_unfounded
from indexledger.handlers.results.corrections import Difference, Recommendation, Rerun
from indexledger.handlers.results.table import Table
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.events.market import WITHDRAWN
from indexledger.ledger.index.precision import Precision
from indexledger.ledger.index.settlements import ABSORB, RESTATE
from indexledger.ledger.values.calendars import EARLIEST, day_of
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import Fault, Refused, counted, some
from indexledger.ledger.values.notes import Remark
from indexledger.projections.checks.missing import confirmation_wanted
from indexledger.projections.corrections import absorbing
from indexledger.projections.corrections.differences import Case, SeriesDifference
from indexledger.projections.stored.standings import differs


def settle(writer: Writer, indices: Sequence[str], decision: str | None, wording: str | None = None) -> Rerun:
    settled = record_settlements(writer, indices, decision, wording)
    command = {"rerun": {"indices": list(indices), "decision": decision} | ({"wording": wording} if wording else {})}
    receipt = writer.finish(f"{counted(len(settled.differences), 'difference')} settled", command)
    return evolve(settled, notices=() if receipt.proposal else settled.notices, receipt=receipt)


def record_settlements(
    writer: Writer, indices: Sequence[str], decision: str | None, wording: str | None = None
) -> Rerun:
    decided = differences.decided_cases(writer.view, indices, decision, writer.results.store)
    if decision == RESTATE and not decided:
        writer.view.register.check_everything()  # this replays the whole journal
        return restate_unfounded(writer, indices, wording)
    shown = differences.rerun(writer.view, decided, wording)
    if faults := [fault for each in decided for fault in _obstacles(each)]:
        raise Refused(*faults, code="missing_data")
    events: list[Event] = []
    notices = []
    for (case, chosen, *_), recommendation in zip(decided, shown.recommendations, strict=True):
        assert chosen
        rows = [row for row in shown.differences if row.index in recommendation.series]
        causes = causes_in_words(writer.view.facts, case, recommendation)
        notices.append(internal_notice(writer.view.facts, causes, recommendation, chosen, writer.request.reason, rows))
        events.append(_settlement(case, recommendation, chosen, notices[-1], wording))
        events += publications(
            {each.name: _figures(each, chosen, case.market.precision) for each in case.series}, case.market.precision
        )
        events += absorbing.absorptions(case) if chosen == ABSORB else ()
        writer.warnings += _unconfirmed(case)
    writer.warnings += shown.differences.warnings
    record_published(writer, events)
    settled = {each.name for case, *_ in decided for each in case.series}
    for case, *_ in decided:
        below = [terms.index for terms in writer.view.facts.lineage(case.index) if terms.index not in settled]
        if still_open := [
            name for name in below if getattr(writer.results.store.standings.get(name), "differs_from", None)
        ]:
            writer.warnings.append(f"{case.index} is built on {some(still_open)}, whose difference is still open")
    return evolve(shown, differences=Table(Difference, shown.differences), notices=tuple(notices))


def _settlement(
    case: Case, recommendation: Recommendation, decision: str, text: str, wording: str | None
) -> Settlement:
    ids = {entry.seq: entry.id for entry in recommendation.causes}
    return Settlement(
        index=case.index,
        series=recommendation.series,
        first=case.first,
        last=case.last,
        decision=decision,
        proposed=recommendation.decision,
        grounds=recommendation.grounds,
        causes=(*[differences.EDITION_CAUSE] * bool(case.by_edition), *ids.values()),
        notice=text,
        wording=wording,
        edition=EDITION,
        changed_by=tuple(tuple(ids[c.seq] for c in case.causes if name in c.reaches) for name in recommendation.series),
    )


def _obstacles(decided: Decided) -> Sequence[Fault | str]:
    case = decided.case
    for each in case.series:
        status, calendar = case.store.statuses[each.name], case.market.calendar(each.name)
        short = (status.last_day or EARLIEST) < calendar.on_or_before(day_of(each.comparison.days[-1]))
        if short and status.stopped and not status.ended:
            cause = f"{each.name} cannot be recalculated through its last published day: {status.stopped}"
            return [f"{cause}; record what is missing, or put right the entry at fault, and then settle"]
    if not decided.decision:
        cause = f"{case.index}: the policy proposes nothing, as {decided.grounds}"
        return [Fault(f"{cause}; choose restate, forward or absorb, and give --decision", code="needs_decision")]
    if decided.decision != RESTATE and case.unfounded:
        return [Fault(f"{case.index} must be restated, as {decided.grounds}", code="needs_decision")]
    if decided.decision == ABSORB and (why := next(absorbing.objections(case), None)):
        return [Fault(f"{case.index} cannot be absorbed: {why}; restate or forward instead", code="needs_decision")]
    return _unconfirmed(case) if decided.decision == RESTATE else []


def _unconfirmed(case: Case) -> list[str]:
    """The suspended days without a confirmed close, in these series or in what they rest on (LEV 3.7.3)."""
    lineage = sorted({terms.index for each in case.series for terms in case.market.facts.lineage(each.name)})
    return [
        str(confirmation_wanted(name, note.day))
        for name in lineage
        for note in case.store.history(name, case.first).between(case.first, case.through).notes
        if note.remark is Remark.UNCONFIRMED
    ]


def _figures(each: SeriesDifference, decision: str, precision: Precision) -> Figures:
    """What a settlement records: every day that differs at all, so that a restatement has the calculated bits."""
    at = each.comparison
    rows = (at.calculated != at.basis) & ~(np.isnan(at.calculated) & np.isnan(at.basis))
    if decision == RESTATE:  # a night can change a divisor and leave the level alone
        rows |= (
            ~np.isnan(at.calculated)
            & (at.published == precision.published(each.name, at.days, at.basis))
            & ~np.isnan(at.divisor)
            & (at.divisor != at.published_divisor)
        )
        rows &= at.open | ~differs(each.recalculated, at.published)  # the notice lists only the open days
    gone, silent = np.isnan(at.calculated[rows]), np.full(rows.sum(), np.nan)
    level, divisor, basis = (
        np.where(gone, WITHDRAWN, each[rows]) for each in (each.recalculated, at.divisor, at.calculated)
    )
    return (at.days[rows], level, divisor, basis) if decision == RESTATE else (at.days[rows], silent, silent, basis)
