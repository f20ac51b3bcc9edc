"""Our levels or divisors against someone else's."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
from indexledger.handlers.files.market_data.layouts import DIVISORS, LEVELS, WIDE, Schema
from indexledger.handlers.files.market_data.observations import Observations, read_observations
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.tables.headings import is_figure, key, words
from indexledger.handlers.reading.published import published_levels
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.corrections import Break
from indexledger.handlers.results.levels import Level
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.index.precision import Rounding
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST, day_of
from indexledger.ledger.values.errors import Fault, Refused, counted, some
from indexledger.ledger.values.numbers import exact, or_none, show
from indexledger.projections.replay.roots import stretch_on
from indexledger.projections.stored.store import Store


def tolerance_of(view: View, index: str, day: date, given: float | None) -> float:
    """In index points. By default it is half a unit of the last published decimal, or of the second."""
    if given is not None and not 0 <= given < np.inf:
        raise Refused(f"--tolerance: must be zero or more, not {given}")
    decimals = view.market.precision.rounding(index, day).decimals
    return float(f"0.5e-{2 if decimals is None else decimals}") if given is None else given


def reconcile(
    view: View,
    index: str,
    source: Any,
    period: tuple[date, date],
    tolerance: float | None,
    options: ReadOptions,
    *,
    divisors: bool,
    published: bool,
) -> Table[Break]:
    """The breaks. A day of theirs within our period on which we have no level is a break too.

    Both sides' levels are rounded as ours are published. Two divisors break if the levels that they give do.
    """
    schema, name = (DIVISORS, view.price_index(index).index) if divisors else (LEVELS, view.named([index])[0])
    store, files = view.store([name]), read_observations(source, schema, options)
    theirs = _theirs(files, schema, name, view.facts.series.keys())
    ours = _ours(view, store, name, published, as_published=not divisors)
    asked = [day for day in sorted(theirs) if period[0] <= day <= period[1]]
    if ours.keys().isdisjoint(asked):
        stopped, when = store.statuses[name].stopped, " in this period" * (len(asked) < len(theirs))
        cause = f"{files[0].table.sheet.name} has no day{when} on which {name} has a level"
        raise Refused(f"{cause}: {stopped}" if stopped else cause, code="no_result")
    first, last = min(ours), max(ours)
    within = [day for day in asked if first <= day <= last]
    rows, agreed = list[Break](), max(first, period[0]) - DAY
    for before, day in pairwise([agreed, *within]):
        own = getattr(ours.get(day), schema.value, None)
        rounding = Rounding() if divisors else view.market.precision.rounding(name, day)
        gap = points = None if own is None else exact(rounding.one(own)) - exact(rounding.one(theirs[day]))
        if gap and divisors:
            points = -exact(ours[day].level) * gap / exact(theirs[day])
        if points is None or abs(points) > exact(tolerance_of(view, name, day, tolerance)):
            entries = _took_effect(view, store, name, agreed + DAY, day) if agreed == before else ()
            figures = own, theirs[day], None if gap is None else float(gap)
            rows.append(
                Break(day, *figures, agreed == before, entries, points=float(points) if divisors and points else None)
            )
        else:
            agreed = day
    notes = [*view.warnings, *(str(file.reading) for file in files), *_unread(files, schema)]
    notes += [f"these are the divisors of {name}, which {index} is built on"] * (name != index)
    if outside := len(asked) - len(within):
        notes.append(f"not compared: {counted(outside, 'day')} of theirs outside our period, {first} to {last}")
    lacking = [str(day) for day in ours if within[0] <= day <= within[-1] and day not in theirs]
    if lacking:
        notes.append(f"not compared: {counted(len(lacking), 'day')} of ours that they lack ({some(lacking, 5)})")
    notes += [_beginning(row) for row in rows if row.begins][:20]
    allowed = f"{show(tolerance_of(view, name, within[-1], tolerance))}{' points' * divisors}"
    allowed += f", rounded to {counted(rounding.decimals, 'decimal')}" if rounding.decimals is not None else ""
    notes.append(f"{len(within) - len(rows):,} of {counted(len(within), 'day')} agree within {allowed}")
    return Table(Break, rows, notes)


def _beginning(row: Break) -> str:
    cause = (
        f"that night: {some(row.entries)}" if row.entries else "no entry took effect that night, so compare the closes"
    )
    return f"a break begins on {row.date}; {cause}"


def _ours(view: View, store: Store, index: str, published: bool, *, as_published: bool) -> dict[date, Level]:
    """Our own levels. Inherited ones are left out, as they prove nothing."""
    if published:
        return {row.date: row for row in published_levels(view, [index], EARLIEST, LATEST)}
    history = store.history(index)
    levels = view.market.precision.published(index, history.days, history.level) if as_published else history.level
    cells = zip(map(day_of, history.days), levels.tolist(), history.divisor.tolist(), strict=True)
    return {day: Level(day, index, level, or_none(divisor)) for day, level, divisor in cells}


def _unread(files: Sequence[Observations], schema: Schema) -> Iterator[str]:
    yield from (warning for file in files for warning in file.table.warnings)
    for file in files if schema is LEVELS else ():
        if column := file.table.column(*DIVISORS.values["divisor"]):
            yield f"not compared: the column {column.heading}; --divisors compares it"


def _theirs(files: Sequence[Observations], schema: Schema, index: str, known: Collection[str]) -> dict[date, float]:
    found: dict[date, float] = {}
    faults = [fault for file in files for fault in file.table.faults]
    for file in files:
        names = {file.names[at] for at in np.unique(file.name)}
        if cause := _other_figures(file, schema, index):
            faults.append(Fault(cause, file.table.sheet.name, code="ambiguous"))
        elif index not in names and (len(names) > 1 or not names.isdisjoint(known)):
            faults.append(
                Fault(
                    f"holds {some(map(str, names))} but not {index}; give --column {index}=HEADING",
                    file.table.sheet.name,
                )
            )
        for at, level in enumerate(file.values[schema.value].tolist()):
            day = day_of(file.days[at])
            if (len(names) == 1 or file.names[file.name[at]] == index) and found.setdefault(day, level) != level:
                faults.append(
                    Fault(
                        f"{day} is given twice, as {show(found[day])} and {show(level)}",
                        file.place(at),
                        schema.value,
                        "duplicate",
                    )
                )
    if faults:
        raise Refused(*faults)
    return found


def _other_figures(file: Observations, schema: Schema, index: str) -> str | None:
    """Why a column that was taken only for want of a better one cannot be what is asked for."""
    if file.layout.name != WIDE or file.layout.chosen or index in file.names:
        return None
    for heading in map(str, file.names):
        if schema is LEVELS and "divisor" in words(heading):
            return f"its column {heading} holds divisors, and not levels; give --divisors to compare those"
        if is_figure(heading) or (schema is DIVISORS and key(heading) in LEVELS.values["level"]):
            advice = f"if it is, give --column {schema.value}=HEADING"
            return f"its column {heading} does not look like {schema.value}s; {advice}"
    return None


def _took_effect(view: View, store: Store, index: str, first: date, day: date) -> tuple[str, ...]:
    """The entries applied since the two last agreed."""
    root = view.facts.root(index)
    if not isinstance(root, PriceIndex) or day < view.market.base_day(root.index):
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
