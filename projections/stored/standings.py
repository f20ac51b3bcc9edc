"""How far each series is published, and where a difference is open."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from operator import attrgetter

import numpy as np
from attrs import frozen
from indexledger.ledger.events.market import Publication
from indexledger.ledger.index.precision import Precision
from indexledger.ledger.index.published import Published
from indexledger.ledger.source import Change
from indexledger.ledger.values.calendars import EARLIEST, LATEST, day_of
from indexledger.ledger.values.numbers import NOISE, Flags, Floats, Ints
from indexledger.projections.stored.history import History, Standing
from indexledger.projections.stored.sql import chunks
from indexledger.projections.stored.store import Store

# How much is compared at a time: so many series, or more over a short period.
_SERIES, _CELLS = 500, 100_000


@frozen
class PublishedPeriod:
    """A series' published and calculated figures for every calendar day of a period, or NaN.

    `open` marks the days on which a difference is open.
    """

    days: Ints
    published: Floats
    basis: Floats
    calculated: Floats
    divisor: Floats
    published_divisor: Floats
    open: Flags


def differs(ours: Floats, theirs: Floats) -> Flags:
    """Where two arrays differ by more than rounding, which a return index shows after any corrected day."""
    found: Flags = (ours != theirs) & ~(np.isnan(ours) & np.isnan(theirs))
    if found.any():
        found[found] = ~np.isclose(ours[found], theirs[found], rtol=NOISE, atol=0)
    return found


def spread(history: History, days: Ints, column: Floats) -> Floats:
    """A column of a history over consecutive calendar days."""
    start, stop = history.days.searchsorted((days[0], days[-1] + 1))
    values = np.full(len(days), np.nan)
    values[history.days[start:stop] - days[0]] = column[start:stop]
    return values


def spread_all(histories: Sequence[History], days: Ints, column: Callable[[History], Floats]) -> Floats:
    """A column of many histories over consecutive calendar days, side by side."""
    rows = np.concatenate([history.dated for history in histories]).astype(np.int64) - days[0]
    # Those before and after the days fall in a first and a last row, which are left off.
    places = np.arange(len(histories)).repeat([len(history.table) for history in histories])
    values = np.full((len(days) + 2, len(histories)), np.nan)
    values.put((rows.clip(-1, len(days)) + 1) * len(histories) + places, np.concatenate(list(map(column, histories))))
    return values[1:-1]


def _open(calculated: Floats, published: Floats, basis: Floats) -> Flags:
    """Where today's calculation departs from the basis, unless that is back to the published level."""
    return differs(calculated, basis) & (differs(calculated, published) | np.isnan(published))


def _open_as_published(precision: Precision, name: str, days: Ints, *levels: Floats) -> Flags:
    """Ruling: a difference opens only where the rounded figures differ too."""
    if (found := _open(*levels)).any() and precision:
        found &= _open(*(precision.published(name, days, each) for each in levels))
    return found


def _days(published: Published, store: Store, names: Iterable[str], first: date, last: date) -> Ints:
    """The calendar days of a period, from the first on which anything is published or calculated."""
    known = [status.first_day for name in names if (status := store.statuses.get(name)) and status.first_day]
    earliest = min([published.level.span[0] if published.level.span else LATEST, *known])
    return np.arange(max(first, earliest).toordinal(), last.toordinal() + 1)


def comparison(published: Published, store: Store, name: str, first: date) -> PublishedPeriod:
    days = _days(published, store, [name], first, store.standings[name].published_through)
    history = store.history(name, first)
    level, basis, published_divisor = (
        quotes.on(days, [name])[:, 0] for quotes in (published.level, published.basis, published.divisor)
    )
    calculated, divisor = (spread(history, days, column) for column in (history.level, history.divisor))
    open_ = _open_as_published(published.precision, name, days, calculated, level, basis)
    return PublishedPeriod(days, level, basis, calculated, divisor, published_divisor, open_)


def update_standings(published: Published, store: Store, redone: Mapping[str, date], changes: Iterable[Change]) -> None:
    """Keeps each series' standing, looking only at the days recalculated or published."""
    batches = (change.after for change in changes if isinstance(change.after, Publication))
    standings, since = after_publishing(published, store.standings, batches)
    since |= {name: min(day, since.get(name, LATEST)) for name, day in redone.items()}
    store.set_standings(standings | compared(published, store, standings, since))


def after_publishing(
    published: Published, before: Mapping[str, Standing], batches: Iterable[Publication]
) -> tuple[dict[str, Standing], dict[str, date]]:
    """How far each series is then published, and from which day it is to be compared again."""
    standings, since, shortened = dict(before), dict[str, date](), set[str]()
    for batch in batches:
        given, first = np.asarray(~np.isnan(batch.values).all(axis=0)), batch.day
        for name, rows_after in zip(batch.names, given[::-1].argmax(axis=0).tolist(), strict=True):
            through, differs_from = standings.get(name) or (EARLIEST, None)
            standings[name] = Standing(max(through, batch.days[-1 - rows_after]), differs_from)
            since[name] = min(since.get(name, LATEST), first) if name in before else EARLIEST
        shortened.update(batch.names if batch.withdraws else ())
    for name in shortened:  # days that are withdrawn from the end can be published afresh
        if last := published.level.last(name, LATEST):
            standings[name], since[name] = Standing(last.day), EARLIEST
    return standings, since


def compared(
    published: Published, store: Store, standings: Mapping[str, Standing], since: Mapping[str, date]
) -> dict[str, Standing]:
    """The standings of some series, after comparing each from its day."""
    by_period, found = defaultdict(list), {}
    for name in sorted(name for name in since if name in standings):
        through, differs_from = standings[name]
        if since[name] <= min(through, differs_from or LATEST):
            by_period[since[name], through].append(name)
    for (first, through), names in by_period.items():
        at_a_time = max(_CELLS // ((through - first).days + 1), _SERIES)
        for part in chunks(names, at_a_time):
            for name, day in _first_differences(published, store, list(part), first, through).items():
                found[name] = Standing(through, day)
            if len(names) > at_a_time:
                store.flush()
    return found


def _first_differences(
    published: Published, store: Store, names: list[str], first: date, through: date
) -> dict[str, date | None]:
    days = _days(published, store, names, first, through)
    store.load(names, first)
    calculated = spread_all([store.history(name, first) for name in names], days, attrgetter("level"))
    basis = published.basis.on(days, names)
    if (open_ := differs(calculated, basis)).any():
        figures = calculated, published.level.on(days, names), basis
        for at in np.flatnonzero(open_.any(axis=0)):
            open_[:, at] = _open_as_published(published.precision, names[at], days, *(each[:, at] for each in figures))
    firsts = np.where(open_.any(axis=0), days[open_.argmax(axis=0)], 0).tolist()
    # A cancelled series has nothing to differ from: its published levels simply stand.
    return {
        name: day_of(day) if day and name in store.statuses else None for name, day in zip(names, firsts, strict=True)
    }
