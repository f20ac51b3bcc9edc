"""The state of every series at a glance."""

from collections.abc import Sequence

from attrs import frozen
from indexledger.handlers.reading.levels import level_rows
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.levels import SeriesSummary
from indexledger.handlers.results.table import Table
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.notes import Remark


def in_family_order(view: View, indices: Sequence[str] = ()) -> list[str]:
    """Each series followed by those built on it."""
    return sorted(view.named(indices), key=lambda name: [terms.index for terms in view.facts.lineage(name)][::-1])


@frozen
class Health:
    """How many series have an open correction, a stale price on their last day, or have stopped."""

    differing: int
    stale: int
    stopped: int


def health(view: View) -> Health:
    store = view.store(view.named(()), published=True)
    last_days = {name: status.last_day for name, status in store.statuses.items() if status.last_day}
    store.load(last_days, max(last_days.values(), default=LATEST))
    stale = sum(
        any(
            note.day == day and note.remark in (Remark.STALE, Remark.OLD_FIXING)
            for note in store.history(name, day).notes
        )
        for name, day in last_days.items()
    )
    differing = sum(standing.differs_from is not None for standing in store.standings.values())
    return Health(
        differing, stale, sum(bool(status.stopped) and not status.ended for status in store.statuses.values())
    )


def summaries(view: View, indices: Sequence[str] = ()) -> Table[SeriesSummary]:
    facts, names = view.facts, in_family_order(view, indices)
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
