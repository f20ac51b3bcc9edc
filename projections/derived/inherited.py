"""A series' inherited history: the levels imported for it that are dated before its first close."""

from datetime import date

import numpy as np
from indexledger.ledger.events.indices import ExternalIndex
from indexledger.ledger.index.market import Market
from indexledger.ledger.values.calendars import DAY, EARLIEST
from indexledger.ledger.values.numbers import Floats, Ints
from indexledger.projections.stored.history import History


def first_inherited(market: Market, name: str) -> date | None:
    if not (first := market.external.first(name, EARLIEST)):
        return None
    own = not isinstance(market.facts.lineage(name)[0], ExternalIndex)
    return first.day if own and first.day < market.base_day(name) else None


def inherited_levels(market: Market, name: str, first: date, last: date) -> tuple[Ints, Floats]:
    """The days and levels of a period, as they were imported."""
    if not (since := first_inherited(market, name)):
        return np.empty(0, np.int64), np.empty(0)
    days = np.arange(max(first, since).toordinal(), min(last, market.base_day(name) - DAY).toordinal() + 1)
    levels = market.external.on(days, [name])[:, 0]
    return days[~np.isnan(levels)], levels[~np.isnan(levels)]


def with_inherited(market: Market, name: str, own: History, since: date) -> History:
    """A history that begins at its base, led up to from a day on. Ruling: a gap counts as the last known level."""
    first = first_inherited(market, name) if own else None
    if not first or not len(days := market.calendar(name).between(max(since, first), own.first_day - DAY)):
        return own
    levels = np.concatenate([market.external.last_known(name, days)[0], own.level])
    previous = np.concatenate([[np.nan], levels[: len(days)], own.previous[1:]])
    return History.of(np.concatenate([days, own.days]), levels, previous, notes=own.notes)
