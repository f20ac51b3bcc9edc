"""Settles open differences: restate, forward or absorb. A published level is never overwritten."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from attrs import evolve

from handlers.commands.closing import Figures, publications
from handlers.commands.notices import notice
from handlers.commands.writer import Writer
from handlers.queries import differences
from handlers.results import Proposal, Rerun
from ledger.calendars import EARLIEST, day_of
from ledger.errors import Refused, counted, some
from ledger.events.base import Event
from ledger.events.corrections import Settlement
from ledger.events.indices import PriceIndex
from ledger.events.market import WITHDRAWN, Batch, ExternalLevels, Fixings, Prices, Ticks
from ledger.exchange import major
from projections.corrections import ABSORB, DECISIONS, RESTATE, Case, Gap


def settle(writer: Writer, indices: Sequence[str], decision: str | None) -> Rerun:
    if decision not in (None, *DECISIONS):
        raise Refused(f"--decision: {decision} is not one of {', '.join(DECISIONS)}")
    cases = differences.cases(writer.view, indices, writer.store)
    shown = differences.rerun(writer.view, cases)
    faults = [
        fault
        for case, proposal in zip(cases, shown.proposals, strict=True)
        for fault in _obstacles(case, proposal, decision)
    ]
    if faults:
        raise Refused(*faults)
    events: list[Event] = []
    notices = []
    for case, proposal in zip(cases, shown.proposals, strict=True):
        decided = decision or proposal.decision
        assert decided
        rows = [row for row in shown.differences if row.index in proposal.series]
        notices.append(notice(writer.view.facts, case, proposal, decided, writer.request.reason, rows))
        events.append(
            Settlement(
                index=case.index,
                series=proposal.series,
                first=case.first,
                last=case.last,
                decision=decided,
                proposed=proposal.decision,
                grounds=proposal.grounds,
                causes=tuple(entry.id for entry in proposal.causes),
                notice=notices[-1],
            )
        )
        events += publications({gap.name: _figures(gap, decided) for gap in case.gaps})
        events += case.absorptions() if decided == ABSORB else ()
    writer.own([(event, None) for event in events])
    receipt = writer.finish(f"{counted(len(shown.differences), 'difference')} settled")
    return evolve(shown, notices=tuple(notices), receipt=receipt)


def _obstacles(case: Case, proposal: Proposal, decision: str | None) -> list[str]:
    for gap in case.gaps:
        status = case.store.statuses[gap.name]
        short = (status.last_day or EARLIEST) < case.market.calendar(gap.name).on_or_before(
            day_of(gap.comparison.days[-1])
        )
        if short and not status.ended:
            why = status.stopped or "its closes are gone"
            return [
                f"{gap.name} cannot be recalculated through its last published day, "
                f"so there is nothing to settle on: {why}"
            ]
    if not (decision or proposal.decision):
        return [
            f"{case.index}: the policy proposes nothing, as {proposal.grounds}; "
            "give --decision restate, forward or absorb"
        ]
    if decision != ABSORB:
        return []
    if lost := [
        gap.name for gap in case.gaps if np.isnan(gap.comparison.published[-1] + gap.comparison.calculated[-1])
    ]:
        return [f"{some(lost)} cannot be absorbed, as the last published day has no level to carry on from"]
    own = [
        cause.change.id
        for cause in case.causes
        if _corrects_last_close(case, cause.change.before or cause.change.after)
    ]
    if own:
        return [
            f"{case.index} cannot be absorbed: "
            f"{some(own)} corrects the market data of {case.through}, the last published day, "
            "so absorbing would make a passing error permanent; restate or forward instead"
        ]
    return []


def _corrects_last_close(case: Case, event: Event | None) -> bool:
    facts, day = case.market.facts, case.through
    root = facts.root(case.index)
    names = {root.index}
    if isinstance(root, PriceIndex):
        names = set(case.store.checkpoints([root.index], day)[root.index].composition.securities)
    if isinstance(event, Fixings):
        currencies = [
            root.currency,
            *(facts.securities[code].currency for code in names if code in facts.securities),
        ]
        currencies += [
            getattr(facts.series[gap.name].event, "hedge_currency", None) or root.currency for gap in case.gaps
        ]
        names = {major(currency)[0] for currency in currencies}
    if isinstance(event, Ticks):
        return event.date == day and not names.isdisjoint(event.names)
    return isinstance(event, Prices | Fixings | ExternalLevels) and _gives(event, day, names)


def _gives(batch: Batch, day: date, names: set[str]) -> bool:
    layers = [at for at, field in enumerate(batch.fields) if field not in ("volume", "turnover")]
    columns = [at for at, name in enumerate(batch.names) if name in names]
    return day in batch.days and not np.isnan(batch.values[layers, batch.days.index(day)][:, columns]).all()


def _figures(gap: Gap, decision: str) -> Figures:
    """Every day that differs at all, even in its last bits, so that what is restated is exactly what is calculated."""
    at = gap.comparison
    rows = (at.calculated != at.basis) & ~(np.isnan(at.calculated) & np.isnan(at.basis))
    if decision == RESTATE:  # a night can change a divisor and leave the level alone
        rows |= (
            ~np.isnan(at.calculated)
            & (at.published == at.basis)
            & ~np.isnan(at.divisor)
            & (at.divisor != at.published_divisor)
        )
    gone, silent = np.isnan(at.calculated[rows]), np.full(rows.sum(), np.nan)
    level, divisor, basis = (
        np.where(gone, WITHDRAWN, each[rows]) for each in (gap.recalculated, at.divisor, at.calculated)
    )
    return (at.days[rows], level, divisor, basis) if decision == RESTATE else (at.days[rows], silent, silent, basis)
