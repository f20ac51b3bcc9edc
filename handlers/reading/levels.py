"""Levels, holdings, divisors and their explanation."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from operator import attrgetter

import numpy as np
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.levels import DivisorChange, Level
from indexledger.handlers.results.table import Table
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.settlements import FORWARD
from indexledger.ledger.values.calendars import EARLIEST, LATEST, day_of
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.notes import FOR_A_DIVIDEND, Remark
from indexledger.ledger.values.numbers import Floats, Ints, or_none, show
from indexledger.ledger.values.rounding import ToDecimals, as_decimal
from indexledger.projections.derived.inherited import first_inherited, inherited_levels
from indexledger.projections.stored.history import History, Status
from indexledger.projections.stored.standings import differs
from indexledger.projections.stored.store import Store

# The return indices say these.
_ELSEWHERE = (Remark.NO_GROSS, Remark.NO_NET, *FOR_A_DIVIDEND.values(), Remark.TRUE_UP)
INHERITED, _BACK_TESTED = "inherited", ("back-tested",)
_DOUBTFUL = (Remark.BEYOND_THRESHOLD, Remark.UNCONFIRMED, Remark.NOT_SUSPENDED)


def levels(view: View, indices: Sequence[str], first: date, last: date) -> Table[Level]:
    store = view.store(indices or view.named(()))
    if not store.statuses.keys() >= set(indices):
        view.named(indices)  # says which is unknown
    names = sorted(set(indices) or store.statuses)
    statuses = {name: store.statuses[name] for name in names}
    empty = all(status.stopped and not status.last_day for status in statuses.values())
    if indices and empty and not any(first_inherited(view.market, name) for name in names):
        raise Refused(*(why_it_stops(name, status) for name, status in statuses.items()), code="no_result")
    store.load(names, first)
    rows: list[Level] = []
    warnings = list(view.warnings)
    for name, status in statuses.items():
        history = store.history(name, first).between(first, last)
        rows += (*_inherited_rows(view.market, name, first, last), *level_rows(view.market, name, history))
        warnings += [f"{name}, {note.day}: {note.text}" for note in history.notes if note.remark in _DOUBTFUL]
        if (status.stopped and last >= (status.last_day or EARLIEST)) or not status.last_day:
            warnings.append(why_it_stops(name, status))
    return Table(Level, sorted(rows, key=attrgetter("date")), warnings)


def why_it_stops(name: str, status: Status) -> str:
    if status.last_day is None:
        return f"{name} has no levels: {status.stopped or 'there are no closes for it yet'}"
    return f"{name} {'ends' if status.ended else 'stops'} at {status.last_day}: {status.stopped}"


def level_rows(market: Market, name: str, history: History) -> Iterator[Level]:
    notes: dict[date, tuple[str, ...]] = defaultdict(tuple)
    for note in history.notes:
        notes[note.day] += () if note.remark in _ELSEWHERE else (note.text,)
    days, launch = map(date.fromordinal, history.days.tolist()), market.facts.launch_date(name)
    levels = to_decimals(market, name, history.days, history.level)
    for day, level, divisor in zip(days, levels, map(or_none, history.divisor.tolist()), strict=True):
        yield Level(day, name, level, divisor, _BACK_TESTED * (day < launch) + notes.get(day, ()))


def _inherited_rows(market: Market, name: str, first: date, last: date) -> Iterator[Level]:
    days, levels = inherited_levels(market, name, first, last)
    for day, level in zip(map(day_of, days), to_decimals(market, name, days, levels), strict=True):
        yield Level(day, name, level, None, (INHERITED, *caveats(market, name, day)))


def to_decimals(market: Market, name: str, days: Ints, levels: Floats) -> list[float]:
    """Levels that a table for people shows to the series' published decimals."""
    if not market.precision:
        return list(levels.tolist())
    return list(map(ToDecimals.of, levels.tolist(), market.precision.decimals(name, days, levels).tolist()))


def as_published(level: float, decimals: float) -> float:
    """A published level, to be shown and delivered with the decimals that were recorded beside it."""
    if math.isnan(decimals) or not math.isfinite(level) or float(as_decimal(level, int(decimals))) != level:
        return level
    return ToDecimals.of(level, decimals)


def caveats(market: Market, name: str, day: date) -> tuple[str, ...]:
    """What stands beside a day's level wherever it is shown or delivered."""
    return _BACK_TESTED * (day < market.facts.launch_date(name))


def provenance(market: Market, name: str) -> Iterator[str]:
    """Which part of a series' history is not its live record, to be said beside a chart."""
    if first := first_inherited(market, name):
        yield f"The levels of {name} before {market.base_day(name)} are inherited, and not calculated here."
    if (first or market.base_day(name)) < (launch := market.facts.launch_date(name)):
        yield f"The levels of {name} before its launch on {launch} are back-tested."


def published_levels(view: View, indices: Sequence[str], first: date, last: date) -> Table[Level]:
    """The levels as last published or restated, even those of a series that has since been cancelled."""
    standings = view.store((), published=True).standings
    if unpublished := [name for name in indices if name not in standings]:
        view.named(unpublished)
    published, names = view.market.published, sorted(set(indices) or standings)
    span = published.level.span or (LATEST, EARLIEST)
    days = np.arange(max(first, span[0]).toordinal(), min(last, span[1]).toordinal() + 1)
    level, divisor = published.level.on(days, names), published.divisor.on(days, names)
    given, notes = ~np.isnan(level), restatement_notes(view, names, first, last)
    shown = map(as_published, level[given].tolist(), published.decimals.on(days, names)[given].tolist())
    cells = zip(*given.nonzero(), shown, map(or_none, divisor[given].tolist()), strict=True)
    launches = {name: view.facts.launch_date(name) for name in names}
    warnings = [f"nothing is published for {name}" for name in unpublished]
    warnings += [
        f"{name} differs from its calculated levels from {standings[name].differs_from}; see `indexledger rerun`"
        for name in names
        if name in standings and standings[name].differs_from
    ]
    dated = ((day_of(days[row]), names[column], value, each) for row, column, value, each in cells)
    rows = (
        Level(day, name, value, each, _BACK_TESTED * (day < launches[name]) + notes.get((day, name), ()))
        for day, name, value, each in dated
    )
    return Table(Level, rows, view.warnings + warnings)


def published_otherwise(market: Market, name: str, day: date, level: float) -> tuple[float, str] | None:
    """The level that stands published for a day, and a sentence that says so, if it is not the calculated one."""
    days = np.array([day.toordinal()])
    published, ours = (
        market.published.level.on(days, [name])[0],
        market.precision.published(name, days, np.array([level])),
    )
    if np.isnan(published[0]) or not differs(ours, published)[0]:
        return None
    standing = as_published(published.item(), market.published.decimals.on(days, [name]).item())
    return standing, (
        f"{name} stands published at {show(standing)} for {day}, and is now calculated at {show(ours[0])}; "
        f"`indexledger publications {name} --on {day}` has its record"
    )


def step_after_forward(market: Market, store: Store, name: str, day: date) -> Iterator[str]:
    """The step to the right level, on the day after the last that a `forward` left standing."""
    settlements = market.published.settlements
    forwards = [fact.event for fact in settlements.left_standing(name) if fact.event.decision == FORWARD]
    if not forwards or day == store.statuses[name].first_day:
        return
    before = market.calendar(name).before(day)
    today = float(store.history(name, day).between(day, day).level[0])
    if not any(each.first <= before <= each.last for each in forwards) or published_otherwise(market, name, day, today):
        return
    days, level = np.array([before.toordinal()]), store.history(name, before).between(before, before).level
    for absorption in (fact.event for fact in settlements.absorbed_between(name, before, day)):
        level = level * float(absorption.factor) + float(absorption.offset)
    published, right = market.published.level.on(days, [name])[:, 0], market.precision.published(name, days, level)
    if differs(right, published)[0] and not np.isnan(published[0]):
        yield (
            f"steps to its corrected level: {before} stands published at {show(published[0])}, "
            f"and this close follows from {show(right[0])}"
        )


def restatement_notes(
    view: View, names: Sequence[str], first: date, last: date
) -> dict[tuple[date, str], tuple[str, ...]]:
    notes: dict[tuple[date, str], tuple[str, ...]] = defaultdict(tuple)
    for new, old in view.market.published.restatements(names, first, last):
        notes[new.day, new.name] += (f"restated by entry {new.seq}, from {show(old.value)}",)
    return notes


def divisors(view: View, index: str, first: date, last: date, every_night: bool) -> Table[DivisorChange]:
    name = view.price_index(index).index
    store, calendar = view.store([name]), view.market.calendar(name)
    rows = []
    for night in store.nights(name, first, last):
        if night.old_divisor is not None and (every_night or night.old_divisor != night.divisor):
            causes = tuple(dict.fromkeys(f"{each.label}: {each.summary}" for each in night.adjustments))
            entries = tuple(dict.fromkeys(id_ for each in night.adjustments for id_ in each.entries))
            rows.append(
                DivisorChange(night.day, night.old_divisor, night.divisor, causes, calendar.before(night.day), entries)
            )
    status = store.statuses[name]
    return Table(DivisorChange, rows, view.warnings + ([why_it_stops(name, status)] if status.stopped else []))
