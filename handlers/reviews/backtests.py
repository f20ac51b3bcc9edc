"""A family's reviews over a period, and the history that they would give. Nothing is written."""

import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from attrs import asdict, evolve
from indexledger.handlers.reading.levels import level_rows, why_it_stops
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.levels import Level
from indexledger.handlers.results.reviews import Backtest, BacktestPeriod, ProForma
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Receipt, Recorded
from indexledger.handlers.reviews.pro_forma import draw_in_turn, family_named, recorded_review
from indexledger.handlers.writing.drafting import made_id
from indexledger.handlers.writing.what_if import what_if
from indexledger.ledger.events.corrections import Amend
from indexledger.ledger.events.payloads import to_payload
from indexledger.ledger.journal.entry import Draft
from indexledger.ledger.reviews.drawing import Drawn
from indexledger.ledger.reviews.timetable import timetable
from indexledger.ledger.values.calendars import DAY, LATEST
from indexledger.ledger.values.errors import Refused, counted, some
from indexledger.projections.performance import performance
from indexledger.projections.stored.history import History
from indexledger.projections.stored.store import Store


def review_drafts(view: View, drawn: Drawn, drawn_from: int) -> Iterator[Draft]:
    """What records a draw: for each index a review, an amendment of the one that stands, or nothing."""
    for index in drawn.compositions:
        review = drawn.event(index, drawn_from)
        standing = recorded_review(view, drawn.review.family, drawn.review.dates, index)
        if standing is None:
            yield Draft(made_id(review), review.stream, review)
        elif evolve(standing.event, drawn_from=drawn_from) != review:
            amendment = Amend(target=standing.id, changes=to_payload(review))
            yield Draft(made_id(amendment), review.stream, amendment)


def rehearse(view: View, family: str, first: date, last: date) -> tuple[list[ProForma], Store]:
    """The reviews, with the receipt that committing them would give, and the results that would follow."""
    pro_formas, drafts = [], list[Draft]()
    for drawn, pro_forma in draw_in_turn(view, family, first, last):
        pro_formas.append(evolve(pro_forma, drawn_from=view.seq + len(drafts)))
        drafts += review_drafts(view, drawn, pro_formas[-1].drawn_from)
    effect, store = what_if(view, drafts)
    recorded = Table(Recorded, (Recorded(seq, d.event.TYPE, d.id) for seq, d in enumerate(drafts, view.seq + 1)))
    summary = counted(len(recorded), "review")
    receipt = Receipt(recorded=recorded, head=view.head(), summary=summary, dry_run=True, impact=effect)
    return [evolve(each, receipt=receipt) for each in pro_formas], store


def summarised(view: View, pro_formas: Sequence[ProForma], store: Store, benchmark: str | None) -> Backtest:
    """A back-test's figures, from its first review to the one that would follow its last, or to the last close."""
    family, start, end = family_named(view, pro_formas[0].family), pro_formas[0].effective, pro_formas[-1].effective
    later = timetable(family, end, min(end + 400 * DAY, LATEST), view.market)
    ends = [
        *(each.effective for each in pro_formas[1:]),
        next((d.effective for d in later if d.effective > end), LATEST),
    ]
    beside = store.history(benchmark, start).between(start, ends[-1]) if benchmark else None
    if benchmark and len(beside or ()) < 3:
        raise Refused(f"--benchmark: {benchmark} has too few levels from {start} on", code="no_result")
    rows, levels, notes = [], list[Level](), []
    for index in family.indices:
        history, status = store.history(index, start).between(start, ends[-1]), store.statuses[index]
        periods = [
            _period(index, each, history.between(each.effective, until), beside)
            for each, until in zip(pro_formas, ends, strict=True)
        ]
        turnovers = [each.turnover for each in periods if each.turnover is not None]
        most = max(each.constituents for each in periods), max(each.largest_weight for each in periods)
        rows += [
            *periods,
            _row(index, "all", history, beside, statistics.fmean(turnovers) if turnovers else None, *most),
        ]
        levels += level_rows(view.market, index, history)
        notes += [why_it_stops(index, status)] if status.stopped else []
    levels += (
        level_rows(view.market, benchmark, beside) if benchmark and beside and benchmark not in family.indices else ()
    )
    return Backtest(
        reviews=tuple(pro_formas),
        summary=Table(BacktestPeriod, rows, [*notes, *review_notes(pro_formas)]),
        levels=Table(Level, levels),
        benchmark=benchmark,
        head=view.head(),
    )


def review_notes(pro_formas: Sequence[ProForma]) -> list[str]:
    """The reviews' warnings, each once, with the months that it concerns."""
    months = defaultdict(list)
    for each in pro_formas:
        for note in each.constituents.warnings:
            months[note].append(each.month)
    return [f"{some(named, 3)}: {note}" for note, named in months.items()]


def _period(index: str, review: ProForma, history: History, benchmark: History | None) -> BacktestPeriod:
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
