"""The state of every series at a glance."""

from collections.abc import Sequence

from attrs import frozen
from indexledger.handlers.reading.levels import level_rows
from indexledger.handlers.reading.search import containing, series_names
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.levels import SeriesSummary
from indexledger.handlers.results.table import Table
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.notes import Remark

_STALE = Remark.STALE, Remark.OLD_FIXING


def in_family_order(view: View, indices: Sequence[str] = (), find: str = "") -> list[str]:
    """Each series followed by those built on it. `find` is a part of the code, name or ISIN."""
    names = set(view.named(indices))
    names &= containing(series_names(view.facts), find) if find else names
    return sorted(names, key=lambda name: [terms.index for terms in view.facts.lineage(name)][::-1])


@frozen
class Health:
    """The series that have an open correction, that have a stale price on their last day, and that have stopped."""

    differing: list[str]
    stale: list[str]
    stopped: list[str]


def health(view: View) -> Health:
    store = view.store(view.named(()), published=True)
    last_days = {name: status.last_day for name, status in store.statuses.items() if status.last_day}
    store.load(last_days, max(last_days.values(), default=LATEST))
    stale = (
        name
        for name, day in last_days.items()
        if any(note.day == day and note.remark in _STALE for note in store.history(name, day).notes)
    )
    differing = (name for name, standing in store.standings.items() if standing.differs_from)
    stopped = (name for name, status in store.statuses.items() if status.stopped and not status.ended)
    return Health(sorted(differing), sorted(stale), sorted(stopped))


def summaries(view: View, indices: Sequence[str] = (), find: str = "") -> Table[SeriesSummary]:
    facts, names = view.facts, in_family_order(view, indices, find)
    store = view.store(names, published=True)
    store.load(names, max((store.statuses[name].last_day or EARLIEST for name in names), default=EARLIEST))
    rows = []
    for name in names:
        terms, status, standing = facts.series[name].event, store.statuses[name], store.standings.get(name)
        level = change = None
        notes: tuple[str, ...] = (status.stopped,) if status.stopped else ()
        if day := status.last_day:
            last = store.history(name, day).between(day, day + DAY)
            row, previous = next(level_rows(view.market, name, last)), float(last.previous[0])
            level = row.level
            change = (level / previous - 1) * 100 if previous > 0 else None
            notes += row.notes
        through, differs = (standing.published_through, standing.differs_from) if standing else (None, None)
        rows.append(
            SeriesSummary(
                name,
                terms.traits.name,
                terms.name,
                getattr(terms, "underlying", None),
                day,
                level,
                change,
                through,
                differs,
                notes,
            )
        )
    return Table(SeriesSummary, rows, view.warnings)
