"""Our levels against someone else's."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import numpy as np
from indexledger.handlers.files.market_data.layouts import LEVELS
from indexledger.handlers.files.market_data.observations import Observations, read_observations
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.reading.levels import levels, published_levels
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.corrections import Break
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST, day_of
from indexledger.ledger.values.errors import Fault, Refused, counted, some
from indexledger.ledger.values.numbers import exact, show
from indexledger.projections.replay.roots import stretch_on
from indexledger.projections.stored.store import Store


def reconcile(
    view: View, index: str, source: Any, tolerance: float, published: bool, options: ReadOptions
) -> Table[Break]:
    """The breaks. A day of theirs within our period on which we have no level is a break too."""
    if not 0 <= tolerance < np.inf:
        raise Refused(f"--tolerance: must be zero or more, not {tolerance}")
    store = view.store(view.named([index]))
    files = read_observations(source, LEVELS, options)
    theirs = _their_levels(files, index, view.facts.series.keys())
    ours = {row.date: row.level for row in (published_levels if published else levels)(view, [index], EARLIEST, LATEST)}
    if ours.keys().isdisjoint(theirs):
        stopped = store.statuses[index].stopped
        raise Refused(
            f"{files[0].table.sheet.name} has no day on which {index} has a level{f': {stopped}' if stopped else ''}",
            code="no_result",
        )
    first, last = min(ours), max(ours)
    within = [day for day in sorted(theirs) if first <= day <= last]
    rows, broken, agreed = [], False, first - DAY
    for day in within:
        gap = exact(ours[day]) - exact(theirs[day]) if day in ours else None
        if gap is None or abs(gap) > exact(tolerance):
            entries = () if broken else _took_effect(view, store, index, agreed + DAY, day)
            rows.append(
                Break(day, ours.get(day), theirs[day], None if gap is None else float(gap), not broken, entries)
            )
        else:
            agreed = day
        broken = agreed != day
    notes = [*view.warnings, *(str(file.reading) for file in files)]
    if outside := len(theirs) - len(within):
        notes.append(f"not compared: {counted(outside, 'day')} of theirs outside our period, {first} to {last}")
    if lacking := [str(day) for day in ours if within[0] <= day <= within[-1] and day not in theirs]:
        notes.append(f"not compared: {counted(len(lacking), 'day')} of ours that they lack ({some(lacking, 5)})")
    notes += [
        f"a break begins on {row.date}; "
        + (
            f"that night: {some(row.entries)}"
            if row.entries
            else "no entry took effect that night, so compare the closes"
        )
        for row in rows
        if row.begins
    ][:20]
    notes.append(f"{len(within) - len(rows):,} of {counted(len(within), 'day')} agree within {show(tolerance)}")
    return Table(Break, rows, notes)


def _their_levels(files: Sequence[Observations], index: str, known: Collection[str]) -> dict[date, float]:
    found: dict[date, float] = {}
    faults = [fault for file in files for fault in file.table.faults]
    for file in files:
        names = {file.names[at] for at in np.unique(file.name)}
        if index not in names and (len(names) > 1 or not names.isdisjoint(known)):
            faults.append(
                Fault(
                    f"holds {some(map(str, names))} but not {index}; give --column {index}=HEADING",
                    file.table.sheet.name,
                )
            )
        for at, level in enumerate(file.values["level"].tolist()):
            day = day_of(file.days[at])
            if (len(names) == 1 or file.names[file.name[at]] == index) and found.setdefault(day, level) != level:
                faults.append(
                    Fault(
                        f"{day} is given twice, as {show(found[day])} and {show(level)}",
                        file.place(at),
                        "level",
                        "duplicate",
                    )
                )
    if faults:
        raise Refused(*faults)
    return found


def _took_effect(view: View, store: Store, index: str, first: date, day: date) -> tuple[str, ...]:
    """The entries applied since the two last agreed."""
    root = view.facts.root(index)
    if not isinstance(root, PriceIndex):
        return ()
    entries = [
        id_ for night in store.nights(root.index, first, day) for each in night.adjustments for id_ in each.entries
    ]
    if index != root.index and view.market.calendar(index).is_open(day):
        entries += [
            id_
            for payment in stretch_on(view.market, store, root.index, day).income.payments
            for id_ in payment.item.entries
        ]
    return tuple(dict.fromkeys(entries))
