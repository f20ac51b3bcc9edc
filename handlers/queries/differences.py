"""Published against recalculated, and one state of knowledge against another."""

import math
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from handlers.queries.journal import entries_at
from handlers.results import Difference, Notice, Proposal, Rerun, Table
from handlers.view import View
from ledger.calendars import day_of
from ledger.events.corrections import Settlement
from ledger.numbers import Flags, Floats, Ints
from projections.corrections import Case, Cause, open_cases
from projections.store import Store


def cases(view: View, indices: Sequence[str], store: Store | None = None) -> list[Case]:
    names = view.named(indices)
    scope = [built for name in names for built in view.facts.with_dependants(name)]
    return open_cases(names, view.market, store or view.store(scope, published=True), view.register, view.seq)


def rerun(view: View, found: Sequence[Case]) -> Rerun:
    rows: list[Difference] = []
    proposals = []
    for case in found:
        causes = entries_at(view, [cause.seq for cause in case.causes])
        ids = {entry.seq: entry.id for entry in causes}
        for gap in case.gaps:
            at = gap.comparison
            rows += difference_rows(gap.name, at.days, at.open, at.published, gap.recalculated, case.causes, ids)
        series = tuple(gap.name for gap in case.gaps)
        proposals.append(Proposal(case.index, series, case.first, case.last, *case.proposal(), causes))
    rows.sort(key=lambda row: (row.date, row.index))
    return Rerun(differences=Table(Difference, rows, view.warnings), proposals=tuple(proposals))


def notices(view: View) -> Table[Notice]:
    settlements = view.facts.source.select(Settlement.TYPE, None, None, None)
    entries, rows = view.register.entries([fact.seq for fact in settlements]), []
    for fact in settlements:
        entry, made = entries[fact.seq], fact.event
        decided = made.decision, made.proposed, made.grounds, made.causes, made.notice
        rows.append(
            Notice(
                fact.seq,
                entry.recorded_at,
                entry.record["actor"],
                made.index,
                made.first,
                made.last,
                *decided,
            )
        )
    return Table(Notice, rows, view.warnings)


def difference_rows(
    name: str,
    days: Ints,
    differs: Flags,
    old: Floats,
    new: Floats,
    causes: Sequence[Cause],
    ids: dict[int, str],
) -> Iterator[Difference]:
    for at in np.flatnonzero(differs):
        day, before, after = day_of(days[at]), float(old[at]), float(new[at])
        points = (after / before - 1) * 10_000 if before else math.nan
        named = tuple(ids[cause.seq] for cause in causes if cause.reaches.get(name, date.max) <= day)
        yield Difference(day, name, known(before), known(after), known(points), named)


def known(value: float) -> float | None:
    return None if math.isnan(value) else value
