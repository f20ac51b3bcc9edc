"""Levels, holdings, divisors and their explanation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from operator import attrgetter

import numpy as np
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.levels import DivisorChange, Level
from indexledger.handlers.results.table import Table
from indexledger.ledger.values.calendars import EARLIEST, LATEST, day_of
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.notes import Remark
from indexledger.ledger.values.numbers import or_none, show
from indexledger.projections.stored.history import History, Status

_ELSEWHERE = (
    Remark.NO_GROSS,
    Remark.NO_NET,
    Remark.OLD_DIVIDEND_FIXING,
    Remark.TRUE_UP,
)  # the return indices say these
_DOUBTFUL = (Remark.BEYOND_THRESHOLD, Remark.UNCONFIRMED, Remark.NOT_SUSPENDED)


def levels(view: View, indices: Sequence[str], first: date, last: date) -> Table[Level]:
    store = view.store(indices or view.named(()))
    if not store.statuses.keys() >= set(indices):
        view.named(indices)  # says which is unknown
    names = sorted(set(indices) or store.statuses)
    statuses = {name: store.statuses[name] for name in names}
    if indices and all(status.stopped and not status.last_day for status in statuses.values()):
        raise Refused(*(why_it_stops(name, status) for name, status in statuses.items()), code="no_result")
    store.load(names, first)
    rows: list[Level] = []
    warnings = list(view.warnings)
    for name, status in statuses.items():
        history = store.history(name, first).between(first, last)
        rows += level_rows(name, history)
        warnings += [f"{name}, {note.day}: {note.text}" for note in history.notes if note.remark in _DOUBTFUL]
        if (status.stopped and last >= (status.last_day or EARLIEST)) or not status.last_day:
            warnings.append(why_it_stops(name, status))
    return Table(Level, sorted(rows, key=attrgetter("date")), warnings)


def why_it_stops(name: str, status: Status) -> str:
    if status.last_day is None:
        return f"{name} has no levels: {status.stopped or 'there are no closes for it yet'}"
    return f"{name} {'ends' if status.ended else 'stops'} at {status.last_day}: {status.stopped}"


def level_rows(name: str, history: History) -> Iterator[Level]:
    notes: dict[date, tuple[str, ...]] = defaultdict(tuple)
    for note in history.notes:
        notes[note.day] += () if note.remark in _ELSEWHERE else (note.text,)
    days = map(date.fromordinal, history.days.tolist())
    for day, level, divisor in zip(days, history.level.tolist(), map(or_none, history.divisor.tolist()), strict=True):
        yield Level(day, name, level, divisor, notes.get(day, ()))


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
    cells = zip(*given.nonzero(), level[given].tolist(), map(or_none, divisor[given].tolist()), strict=True)
    warnings = [f"nothing is published for {name}" for name in unpublished]
    warnings += [
        f"{name} differs from its calculated levels from {standings[name].differs_from}; see `indexledger rerun`"
        for name in names
        if name in standings and standings[name].differs_from
    ]
    keyed = (((day_of(days[row]), names[column]), value, each) for row, column, value, each in cells)
    return Table(
        Level, (Level(*key, value, each, notes.get(key, ())) for key, value, each in keyed), view.warnings + warnings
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
