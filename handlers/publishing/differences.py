"""Published levels against recalculated ones."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from attrs import evolve
from indexledger.handlers.publishing.clients import disclosures
from indexledger.handlers.reading.entries import entries_at
from indexledger.handlers.reading.published import as_published
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.corrections import Difference, Recommendation, Rerun
from indexledger.handlers.results.table import Table
from indexledger.ledger.index.precision import Precision
from indexledger.ledger.index.settlements import ABSORB, RESTATE
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.numbers import Flags, Floats, Ints, or_none
from indexledger.projections.corrections.absorbing import locked_in, passing_causes
from indexledger.projections.corrections.differences import Case, as_restated, open_cases
from indexledger.projections.stored.store import Store

EDITION_CAUSE = f"edition {EDITION}"


class Decided(NamedTuple):
    """A case, the decision that it would be settled by, and what the policy proposes on which grounds."""

    case: Case
    decision: str | None
    proposed: str | None
    grounds: str


def decided_cases(
    view: View, indices: Sequence[str], decision: str | None = None, store: Store | None = None
) -> list[Decided]:
    names = view.named(indices)
    store = store or view.store([built for name in names for built in view.facts.with_dependants(name)], published=True)
    found = open_cases(names, view.market, store, view.register, view.seq)
    advice = {each.name: case.recommendation() for case in found for each in case.series}
    restated = [case for case in found if (decision or advice[case.series[0].name][0]) == RESTATE]
    market, results = as_restated(restated, view.market, store)
    if results is not store:
        found = open_cases(names, market, results, view.register, view.seq)
    verdicts = (advice.get(case.series[0].name) or case.recommendation() for case in found)
    return [Decided(case, decision or verdict[0], *verdict) for case, verdict in zip(found, verdicts, strict=True)]


def rerun(view: View, found: Sequence[Decided], wording: str | None = None) -> Rerun:
    rows: list[Difference] = []
    recommendations = []
    warnings = list(view.warnings)
    for case, decision, proposed, grounds in found:
        warnings += [*locked_in(case), *passing_causes(case)] if decision == ABSORB else ()
        entries = entries_at(view, [cause.seq for cause in case.causes])
        causes = {EDITION_CAUSE: case.by_edition}
        causes |= {entry.id: cause.reaches for entry, cause in zip(entries, case.causes, strict=True)}
        for each in case.series:
            at = each.comparison
            found_rows = difference_rows(each.name, at.days, at.open, at.published, each.recalculated, causes)
            rows += (to_decimals(case.market.precision, row) for row in found_rows)
        series = tuple(each.name for each in case.series)
        older = min((case.last_published[name].event.edition for name in case.by_edition), default=None)
        recommendations.append(
            Recommendation(case.index, series, case.first, case.last, proposed, grounds, entries, older)
        )
    rows.sort(key=lambda row: (row.date, row.index))
    warnings += disclosures(view, wording, {row.index for row in rows}) if wording else ()
    return Rerun(differences=Table(Difference, rows, warnings), proposals=tuple(recommendations))


def to_decimals(precision: Precision, row: Difference) -> Difference:
    decimals = precision.rounding(row.index, row.date).decimals
    if decimals is None:
        return row
    old, new = (None if each is None else as_published(each, decimals) for each in (row.published, row.recalculated))
    return evolve(row, published=old, recalculated=new)


def difference_rows(
    name: str, days: Ints, changed: Flags, old: Floats, new: Floats, causes: Mapping[str, Mapping[str, date]]
) -> Iterator[Difference]:
    for at in np.flatnonzero(changed):
        day, before, after = day_of(days[at]), float(old[at]), float(new[at])
        points = (after / before - 1) * 10_000 if before else math.nan
        named = tuple(id_ for id_, reached in causes.items() if reached.get(name, date.max) <= day)
        yield Difference(day, name, or_none(before), or_none(after), or_none(points), named)
