"""Calculated levels and divisors."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from operator import attrgetter

from indexledger.handlers.reading.view import View
from indexledger.handlers.results.levels import DivisorChange, Level
from indexledger.handlers.results.table import Table
from indexledger.ledger.index.market import Market
from indexledger.ledger.values.calendars import EARLIEST, day_of
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.notes import FOR_A_DIVIDEND, Remark
from indexledger.ledger.values.numbers import Floats, Ints, or_none
from indexledger.ledger.values.rounding import ToDecimals
from indexledger.projections.derived.inherited import first_inherited, inherited_levels
from indexledger.projections.stored.history import History, Status

# The return indices say these.
_ELSEWHERE = (Remark.NO_GROSS, Remark.NO_NET, *FOR_A_DIVIDEND.values(), Remark.TRUE_UP)
INHERITED, BACK_TESTED = "inherited", ("back-tested",)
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
        yield Level(day, name, level, divisor, BACK_TESTED * (day < launch) + notes.get(day, ()))


def _inherited_rows(market: Market, name: str, first: date, last: date) -> Iterator[Level]:
    days, levels = inherited_levels(market, name, first, last)
    for day, level in zip(map(day_of, days), to_decimals(market, name, days, levels), strict=True):
        yield Level(day, name, level, None, (INHERITED, *caveats(market, name, day)))


def to_decimals(market: Market, name: str, days: Ints, levels: Floats) -> list[float]:
    """Levels that a table for people shows to the series' published decimals."""
    if not market.precision:
        return list(levels.tolist())
    return list(map(ToDecimals.of, levels.tolist(), market.precision.decimals(name, days, levels).tolist()))


def caveats(market: Market, name: str, day: date) -> tuple[str, ...]:
    """What stands beside a day's level wherever it is shown or delivered."""
    return BACK_TESTED * (day < market.facts.launch_date(name))


def provenance(market: Market, name: str) -> Iterator[str]:
    """Which part of a series' history is not its live record, to be said beside a chart."""
    if first := first_inherited(market, name):
        yield f"The levels of {name} before {market.base_day(name)} are inherited, and not calculated here."
    if (first or market.base_day(name)) < (launch := market.facts.launch_date(name)):
        yield f"The levels of {name} before its launch on {launch} are back-tested."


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
