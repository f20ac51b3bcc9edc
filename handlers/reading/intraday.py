"""The levels of every 15 seconds: replayed from a day's trades, or as `live` sent them."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from itertools import chain
from typing import NamedTuple

import numpy as np
from indexledger.handlers.reading.levels import caveats, to_decimals
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.levels import IntradayLevel
from indexledger.handlers.results.table import ColumnTable, Table
from indexledger.ledger.market_data.last_prices import HELD_BACK
from indexledger.ledger.market_data.ticks import clock
from indexledger.ledger.values.calendars import EARLIEST
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import Refused, capped, counted, some
from indexledger.ledger.values.numbers import Floats, Ints, show
from indexledger.ledger.values.rounding import ToDecimals
from indexledger.projections.derived.paths import Phase
from indexledger.projections.replay.intraday import TradingDay, trading_days
from indexledger.projections.replay.mark_proof import as_sent
from indexledger.projections.replay.marks import Bulletin, sent_series
from indexledger.projections.stored.store import Store

LABELS = [phase.label for phase in Phase]


class _SeriesDay(NamedTuple):
    """One series' marks of a day: their times, levels and phases."""

    series: str
    times: Floats
    levels: list[float]
    phases: Ints


def require_trading(view: View, store: Store, index: str, day: date) -> None:
    """Refuses a series that has no levels within a day, with the reason."""
    calendar, status = view.market.calendar(index), store.statuses[index]
    if not calendar.is_open(day):
        raise Refused(f"{calendar.name} was closed on {day}", code="no_result")
    if status.ended and day > (status.last_day or EARLIEST):
        raise Refused(f"{index} has no levels on {day}: {status.stopped}", code="no_result")
    if status.first_day and day <= status.first_day:
        raise Refused(
            f"{index} has no intraday levels on {day}: it begins at the close of {status.first_day}", code="no_result"
        )
    view.require_level(index, calendar.before(day))


def intraday(view: View, indices: Sequence[str], day: date) -> Table[IntradayLevel]:
    names = view.named(indices)
    store, days, warnings = view.store(names), dict[str, _SeriesDay](), list(view.warnings)
    for name in names:
        require_trading(view, store, name, day)
    roots = [view.facts.root(name).index for name in names]
    for calendar, replay in trading_days(view.market, store, list(dict.fromkeys([*names, *roots])), day).items():
        if replay.stopped:
            raise Refused(*dict.fromkeys(replay.stopped.values()), code="no_result")
        replayed = _replayed(view, store, set(names), day, calendar, replay, warnings)
        days |= {each.series: each for each in replayed if each.levels}
    if not days:
        cause = f"there are no ticks for {some(names)} in the trading hours of {day}"
        raise Refused(f"{cause}; `indexledger import ticks` records them", code="no_result")
    if silent := sorted(set(names) - days.keys()):
        warnings.append(f"there are no ticks for {some(silent)} in the trading hours of {day}")
    in_order = [days[name] for name in names if name in days]
    return ColumnTable(IntradayLevel, _by_time(in_order, day), dict.fromkeys(warnings))


def _by_time(days: Sequence[_SeriesDay], day: date) -> list[list[object]]:
    """The columns of `IntradayLevel`, with each mark's series in the order given."""
    marks, mark_of = np.unique(np.concatenate([each.times for each in days]), return_inverse=True)
    order = np.argsort(mark_of, kind="stable")
    sources = (
        ([datetime.combine(day, clock(mark)) for mark in marks.tolist()], mark_of),
        (chain.from_iterable(each.levels for each in days), np.arange(len(order))),
        (LABELS, np.concatenate([each.phases for each in days])),
        ([each.series for each in days], np.repeat(range(len(days)), [len(each.levels) for each in days])),
    )
    return [np.fromiter(values, object)[places[order]].tolist() for values, places in sources]


def _replayed(
    view: View, store: Store, names: set[str], day: date, calendar: str, replay: TradingDay, warnings: list[str]
) -> Iterator[_SeriesDay]:
    """Ruling: until a day has closes, its levels end at the last mark at or before its last trade."""
    market, in_session = view.market, len(replay.pending) > 0
    found, last_trade = replay.advance(), market.ticks.on(day, calendar).times.max(initial=-1)
    was_live = market.ticks.marks(day, calendar)
    traded, columns = replay.traded(), {name: at for at, name in enumerate(replay.names)}
    warnings += capped(str(alert) for alert in replay.alerts if alert.kind == HELD_BACK)
    for name in (name for name in replay.names if name in names):
        history, root = store.history(name, day).between(day, day), view.facts.root(name).index
        if not (was_live or (root in traded or replay.rates_have_moved if history else in_session)):
            continue
        count = len(found.times) if history else int(found.times.searchsorted(last_trade, "right"))
        levels = to_decimals(market, name, np.full(count, day.toordinal()), found.levels[:count, columns[name]])
        phases = found.phases[:count, columns[name]].astype(np.int64)
        warnings += caveats(market, name, day)
        if not history:
            warnings.append(f"there are no closes for {day} yet, so the levels end with the last trade")
        elif found.phases[-1, columns[root]] == Phase.PRE_OPENING:  # AEX 3.2
            warnings.append(f"{name} never opened on {day}, so its last pre-opening level is its close (AEX 3.2)")
            if show(close := history.level[0]) != show(levels[-1]):
                warnings.append(
                    f"the imported closes give {show(close)} instead; correct them to the last ticks before `close`"
                )
        else:
            levels[-1:] = to_decimals(market, name, history.days, history.level)
            warnings += [f"{name}: " * (len(names) > 1) + note.text for note in history.notes]
        if history:
            phases[-1] = Phase.CLOSING
        yield _SeriesDay(name, found.times[:count], levels, phases)


def rows_of(bulletin: Bulletin, day: date, names: Collection[str] | None = None) -> list[IntradayLevel]:
    time, levels, decimals = datetime.combine(day, clock(bulletin.time)), bulletin.levels, bulletin.decimals
    every = bulletin.names
    places = range(len(every)) if names is None else sorted(every.index(name) for name in names if name in every)
    return [
        IntradayLevel(time, ToDecimals.of(levels.item(at), decimals.item(at)), LABELS[bulletin.phases[at]], every[at])
        for at in places
    ]


def published_intraday(view: View, indices: Sequence[str], day: date) -> Table[IntradayLevel]:
    """What `live` sent, whatever has been corrected since. A series that is now cancelled can still be named."""
    recorded, names = view.market.ticks.marks(day), set(indices)
    sent = [(fact.seq, series) for fact, series in sent_series(recorded) if fact.event.time]
    every = {name for series in dict.fromkeys(series for _, series in sent) for name in series}
    if unsent := view.named(names - every) if names - every else []:
        raise Refused(f"`live` sent no levels of {some(sorted(unsent))} on {day}", code="no_result")
    store = view.store(every & view.facts.series.keys())
    wanted, rows, missed = {seq for seq, series in sent if not names.isdisjoint(series)}, list[IntradayLevel](), []
    for fact, bulletin in as_sent(view.register, store, view.seq, recorded, wanted):
        rows += rows_of(bulletin, day, names) if bulletin else []
        missed += [fact] if not bulletin or bulletin.digest != fact.event.digest else []
    warnings = list(view.warnings)
    if missed:
        first = missed[0].event
        why = (
            f"edition {first.edition} sent them, and this is edition {EDITION}"
            if first.edition != EDITION
            else "run `indexledger verify`"
        )
        warnings.append(
            f"these are not the levels that were sent: today's calculation misses the digest of "
            f"{counted(len(missed), 'mark')}, from {first.time} (entry {missed[0].seq}); {why}"
        )
    position = {name: at for at, name in enumerate(indices)}
    return Table(IntradayLevel, sorted(rows, key=lambda row: (row.time, position[row.index])), warnings)
