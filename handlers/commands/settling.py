"""Settles open differences: restate, forward or absorb. A published level is never overwritten."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve
from indexledger.handlers.commands.closing import Figures, publications
from indexledger.handlers.commands.notices import notice
from indexledger.handlers.commands.writer import Writer
from indexledger.handlers.queries import differences
from indexledger.handlers.results.corrections import Proposal, Rerun
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.events.market import WITHDRAWN, Ticks
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.values.calendars import EARLIEST, day_of
from indexledger.ledger.values.errors import Refused, counted, some
from indexledger.projections.corrections.differences import ABSORB, RESTATE, Case, Gap
from indexledger.projections.derived.leverage import FLOOR


def settle(writer: Writer, indices: Sequence[str], decision: str | None) -> Rerun:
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
    for case in cases:
        below = [terms.index for terms in writer.view.facts.lineage(case.index)][1:]
        if still_open := [name for name in below if getattr(writer.store.standings.get(name), "differs_from", None)]:
            writer.warnings.append(f"{case.index} is built on {some(still_open)}, whose difference is still open")
    receipt = writer.finish(f"{counted(len(shown.differences), 'difference')} settled")
    return evolve(shown, notices=tuple(notices), receipt=receipt)


def _obstacles(case: Case, proposal: Proposal, decision: str | None) -> list[str]:
    for gap in case.gaps:
        status = case.store.statuses[gap.name]
        short = (status.last_day or EARLIEST) < case.market.calendar(gap.name).on_or_before(
            day_of(gap.comparison.days[-1])
        )
        if short and status.stopped and not status.ended:
            cause = f"{gap.name} cannot be recalculated through its last published day: {status.stopped}"
            return [f"{cause}; record what is missing, or put right the entry at fault, and then settle"]
    if not (decision or proposal.decision):
        return [
            f"{case.index}: the policy proposes nothing, as {proposal.grounds}; "
            "give --decision restate, forward or absorb"
        ]
    if decision != ABSORB:
        return []
    return [f"{case.index} cannot be absorbed: {why}; restate or forward instead" for why in _against_absorbing(case)][
        :1
    ]


def _against_absorbing(case: Case) -> Iterator[str]:
    facts, standings = case.market.facts, case.store.standings
    for gap in case.gaps:
        published, calculated = gap.comparison.published[-1], gap.comparison.calculated[-1]
        floored = getattr(facts.series[gap.name].event, "kind", "") == "leverage" and FLOOR in (published, calculated)
        if np.isnan(published + calculated) or floored:
            yield f"{gap.name} has no level to carry on from on its last published day"
    for name in standings.keys() & facts.with_dependants(case.index)[1:]:
        for below in (gap.name for gap in case.gaps if gap.name in {terms.index for terms in facts.lineage(name)}):
            if standings[name].published_through > standings[below].published_through:
                yield f"{name} is published further than {below}, which it is built on"
    if corrected := sorted(_corrected_for_last_close(case)):
        yield (
            f"the market data that {case.through}, the last published day, was struck on has been corrected "
            f"({some(corrected)}), so absorbing would make a passing error permanent"
        )


def _corrected_for_last_close(case: Case) -> Iterator[str]:
    """The day's own closes, fixings and ticks, or the last known ones that stood in for them."""
    now, then, day = case.market, case.market_when_published, case.through
    root, days = now.facts.root(case.index), np.array([case.through.toordinal()])
    held: tuple[str, ...] = ()
    if isinstance(root, PriceIndex):
        held = case.store.checkpoints([root.index], day)[root.index].composition.securities
    for name, old, new in (
        (root.index, then.external, now.external),
        *((code, then.closes, now.closes) for code in held),
    ):
        if (was := old.last(name, day)) and was.value != getattr(new.last(name, day), "value", None):
            yield name
    currencies = {now.facts.securities[code].currency for code in held}
    currencies |= {
        getattr(now.facts.series[gap.name].event, "hedge_currency", None) or root.currency for gap in case.gaps
    }
    for currency in currencies:
        was_rate, rate = (market.rates.daily(currency, root.currency, CLOSING, days)[0] for market in (then, now))
        if was_rate != rate and not np.isnan(was_rate):
            yield currency
    for cause in case.causes:
        if isinstance(ticks := cause.change.after or cause.change.before, Ticks) and ticks.date == day:
            yield cause.change.id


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
