"""How far each series is published, and where a difference is open."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np
from attrs import frozen
from indexledger.ledger.events.market import Publication
from indexledger.ledger.facts import Change
from indexledger.ledger.index.published import Published
from indexledger.ledger.values.calendars import EARLIEST, LATEST, day_of
from indexledger.ledger.values.numbers import NOISE, Flags, Floats, Ints
from indexledger.projections.stored.history import History, Standing
from indexledger.projections.stored.sql import chunks
from indexledger.projections.stored.store import Store


@frozen
class Comparison:
    """Every calendar day of a period, with NaN where there is no such level."""

    days: Ints
    published: Floats
    basis: Floats
    calculated: Floats
    divisor: Floats
    published_divisor: Floats

    @property
    def open(self) -> Flags:
        return _open(self.calculated, self.published, self.basis)


def differs(ours: Floats, theirs: Floats) -> Flags:
    """A return index that passes through a corrected day comes out the same, but not in its last bits."""
    return ~np.isclose(ours, theirs, rtol=NOISE, atol=0, equal_nan=True)


def spread(history: History, days: Ints, column: Floats) -> Floats:
    """A column of a history over consecutive calendar days."""
    start, stop = history.days.searchsorted((days[0], days[-1] + 1))
    values = np.full(len(days), np.nan)
    values[history.days[start:stop] - days[0]] = column[start:stop]
    return values


def _open(calculated: Floats, published: Floats, basis: Floats) -> Flags:
    """Where today's calculation departs from the basis, unless that is back to the published level."""
    return differs(calculated, basis) & (differs(calculated, published) | np.isnan(published))


def _days(published: Published, store: Store, names: Iterable[str], first: date, last: date) -> Ints:
    """The calendar days of a period, from the first on which anything is published or calculated."""
    known = [status.first_day for name in names if (status := store.statuses.get(name)) and status.first_day]
    earliest = min([published.level.span[0] if published.level.span else LATEST, *known])
    return np.arange(max(first, earliest).toordinal(), last.toordinal() + 1)


def comparison(published: Published, store: Store, name: str, first: date) -> Comparison:
    days = _days(published, store, [name], first, store.standings[name].published_through)
    history = store.history(name, first)
    level, basis, published_divisor = (
        quotes.on(days, [name])[:, 0] for quotes in (published.level, published.basis, published.divisor)
    )
    calculated, divisor = (spread(history, days, column) for column in (history.level, history.divisor))
    return Comparison(days, level, basis, calculated, divisor, published_divisor)


def update_standings(published: Published, store: Store, redone: Mapping[str, date], changes: Iterable[Change]) -> None:
    """Keeps each series' standing, looking only at the days recalculated or published."""
    standings, since = dict(store.standings), dict(redone)
    shortened: set[str] = set()
    for change in changes:
        if isinstance(batch := change.after, Publication):
            given = np.asarray(~np.isnan(batch.values).all(axis=0))
            for name, rows_after in zip(batch.names, given[::-1].argmax(axis=0).tolist(), strict=True):
                old = standings.get(name, Standing(EARLIEST))
                standings[name] = Standing(max(old.published_through, batch.days[-1 - rows_after]), old.differs_from)
                since[name] = min(since.get(name, LATEST), batch.day if name in store.standings else EARLIEST)
            shortened.update(batch.names if batch.withdraws else ())
    for name in shortened:  # days that are withdrawn from the end can be published afresh
        if last := published.level.last(name, LATEST):
            standings[name], since[name] = Standing(last.day), EARLIEST
    by_period = defaultdict(list)
    for name in sorted(since.keys() & standings.keys()):
        through, differs_from = standings[name].published_through, standings[name].differs_from
        if since[name] <= min(through, differs_from or LATEST):
            by_period[since[name], through].append(name)
    for (first, through), names in by_period.items():
        for part in chunks(names, 500):
            for name, day in _first_differences(published, store, list(part), first, through).items():
                standings[name] = Standing(through, day)
            store.flush()
    store.set_standings(standings)


def _first_differences(
    published: Published, store: Store, names: list[str], first: date, through: date
) -> dict[str, date | None]:
    days = _days(published, store, names, first, through)
    store.load(names, first)
    histories = (store.history(name, first) for name in names)
    calculated = np.column_stack([spread(history, days, history.level) for history in histories])
    basis = published.basis.on(days, names)
    if (open_ := differs(calculated, basis)).any():
        open_ = _open(calculated, published.level.on(days, names), basis)
    firsts = np.where(open_.any(axis=0), days[open_.argmax(axis=0)], 0).tolist()
    # A cancelled series has nothing to differ from: its published levels simply stand.
    return {
        name: day_of(day) if day and name in store.statuses else None for name, day in zip(names, firsts, strict=True)
    }
