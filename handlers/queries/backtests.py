"""A family's reviews over a period, and the history that they would give. Nothing is written."""

import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from attrs import asdict, evolve
from indexledger.handlers.commands.drafting import made_id
from indexledger.handlers.commands.impact import impact
from indexledger.handlers.queries.levels import level_rows, why_it_stops
from indexledger.handlers.queries.reviews import draw_in_turn, family_named, recorded_review
from indexledger.handlers.results.levels import Level
from indexledger.handlers.results.reviews import Backtest, BacktestPeriod, ReviewProposal
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Receipt, Recorded
from indexledger.handlers.view import View
from indexledger.ledger.events.corrections import Amend
from indexledger.ledger.events.payloads import to_payload
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.journal.entry import Draft
from indexledger.ledger.reviews.drawing import Drawn
from indexledger.ledger.reviews.timetable import timetable
from indexledger.ledger.source import Change, Fact, Supposing
from indexledger.ledger.values.calendars import DAY, LATEST
from indexledger.ledger.values.errors import Refused, counted, some
from indexledger.projections.performance import performance
from indexledger.projections.replay.projector import Projector
from indexledger.projections.stored.history import History
from indexledger.projections.stored.store import Store
from indexledger.projections.stored.trial import TrialStore


def review_drafts(view: View, drawn: Drawn, drawn_from: int) -> Iterator[tuple[Draft, Change]]:
    """What records a draw: for each index a review, an amendment of the one that stands, or nothing."""
    for index in drawn.compositions:
        review, standing = drawn.event(index, drawn_from), recorded_review(view, drawn, index)
        if standing is None:
            yield Draft(made_id(review), review.stream, review), Change(made_id(review), None, review)
        elif evolve(standing.event, drawn_from=drawn_from) != review:
            amendment = Amend(target=standing.id, changes=to_payload(review))
            yield Draft(made_id(amendment), review.stream, amendment), Change(standing.id, standing.event, review)


def rehearse(view: View, family: str, first: date, last: date) -> tuple[list[ReviewProposal], Store]:
    """The proposals, with the receipt that committing them would give, and the results that would follow."""
    proposals, recorded, changes = [], list[Recorded](), list[Change]()
    for drawn, proposal in draw_in_turn(view, family, first, last):
        proposals.append(evolve(proposal, drawn_from=view.seq + len(recorded)))
        for draft, change in review_drafts(view, drawn, proposals[-1].drawn_from):
            recorded.append(Recorded(view.seq + len(recorded) + 1, draft.event.TYPE, draft.id))
            changes.append(change)
    instead = {
        change.id: Fact(change.id, entry.seq, change.after)
        for change, entry in zip(changes, recorded, strict=True)
        if change.after
    }
    market, store = Market(Facts(Supposing(view.facts.source, instead))), TrialStore(view.store(()))
    redone = Projector(market, store, view.progress).update(changes)
    receipt = Receipt(
        recorded=Table(Recorded, recorded),
        head=view.head(),
        summary=counted(len(recorded), "review"),
        dry_run=True,
        impact=impact(view, market, store, redone, changes),
    )
    return [evolve(each, receipt=receipt) for each in proposals], store


def summarised(view: View, proposals: Sequence[ReviewProposal], store: Store, benchmark: str | None) -> Backtest:
    """From the first review to the one that would follow the last, or else to the last close."""
    family, start, end = family_named(view, proposals[0].family), proposals[0].effective, proposals[-1].effective
    later = timetable(family, end, min(end + 400 * DAY, LATEST), view.market)
    ends = [
        *(each.effective for each in proposals[1:]),
        next((d.effective for d in later if d.effective > end), LATEST),
    ]
    beside = store.history(benchmark, start).between(start, ends[-1]) if benchmark else None
    if benchmark and len(beside or ()) < 3:
        raise Refused(f"--benchmark: {benchmark} has too few levels from {start} on")
    rows, levels, notes = [], list[Level](), []
    for index in family.indices:
        history, status = store.history(index, start).between(start, ends[-1]), store.statuses[index]
        periods = [
            _period(index, each, history.between(each.effective, until), beside)
            for each, until in zip(proposals, ends, strict=True)
        ]
        turnovers = [each.turnover for each in periods if each.turnover is not None]
        most = max(each.constituents for each in periods), max(each.largest_weight for each in periods)
        rows += [
            *periods,
            _row(index, "all", history, beside, statistics.fmean(turnovers) if turnovers else None, *most),
        ]
        levels += level_rows(index, history)
        notes += [why_it_stops(index, status)] if status.stopped else []
    levels += level_rows(benchmark, beside) if benchmark and beside and benchmark not in family.indices else ()
    return Backtest(
        reviews=tuple(proposals),
        summary=Table(BacktestPeriod, rows, [*notes, *review_notes(proposals)]),
        levels=Table(Level, levels),
        benchmark=benchmark,
        head=view.head(),
    )


def review_notes(proposals: Sequence[ReviewProposal]) -> list[str]:
    """Each once, with the months that it is about."""
    months = defaultdict(list)
    for each in proposals:
        for note in each.constituents.warnings:
            months[note].append(each.month)
    return [f"{some(named, 3)}: {note}" for note, named in months.items()]


def _period(index: str, review: ReviewProposal, history: History, benchmark: History | None) -> BacktestPeriod:
    lines = [line for line in review.constituents if line.index == index]
    (change,) = (change for change in review.changes if change.index == index)
    started = change.leavers or any(line.weight_before is not None for line in lines)  # a first purchase is no turnover
    return _row(
        index,
        review.month,
        history,
        benchmark,
        change.turnover if started else None,
        len(lines),
        max(line.weight for line in lines),
    )


def _row(
    index: str,
    month: str,
    history: History,
    benchmark: History | None,
    turnover: float | None,
    count: int,
    largest: float,
) -> BacktestPeriod:
    return BacktestPeriod(
        index=index,
        month=month,
        first=history.first_day if history else None,
        last=history.last_day if history else None,
        **asdict(performance(history, benchmark)),
        turnover=turnover,
        constituents=count,
        largest_weight=largest,
    )
