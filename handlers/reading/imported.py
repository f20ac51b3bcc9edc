"""Every version of an imported value, with the entry that gave it."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import Any

from attrs import evolve
from indexledger.handlers.reading.journal import security_code
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.audit import ImportedValue
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.market import IMPORTED, QUOTED, WITHDRAWN, Fixings, Mark, Prices, Ticks
from indexledger.ledger.market_data.exchange_rates import pair_name, pair_of
from indexledger.ledger.market_data.quotes import Quotes, versions
from indexledger.ledger.market_data.ticks import clock, is_pair
from indexledger.ledger.source import Fact
from indexledger.ledger.values.errors import Refused, counted, some

STANDING, REPLACED, TAKEN_BACK, CANCELLED, OUTRANKED = "standing", "replaced", "withdrawn", "cancelled", "outranked"


def imported(
    view: View, kind: str, names: Sequence[str], first: date, last: date, everything: bool
) -> Table[ImportedValue]:
    """Imported values by day and name, with each one's versions oldest first."""
    if kind not in IMPORTED:
        raise Refused(f"{kind} is not one of {', '.join(IMPORTED)}")
    standing = view.facts.source.select(kind, first, last, None)
    marks = view.facts.source.select(Mark.TYPE, first, last, None) if kind == Ticks.TYPE else []
    cancelled = view.register.cancelled(kind, view.seq) if everything else []
    wanted = {_recorded_name(view, kind, name) for name in names} or None
    void, live = {fact.seq for fact in cancelled}, {fact.seq for fact in marks}
    read = _ticks if kind == Ticks.TYPE else _values
    found = sorted(read([*standing, *marks, *cancelled], wanted, first, last), key=lambda row: (*_place(row), row.seq))
    rows = [row for _, group in groupby(found, _place) for row in _with_status(list(group), void, live)]
    if any(row.vendor for row in rows):
        rows = list(_ranked(view, kind, rows))
    absent = sorted((wanted or set()) - {row.name for row in rows})
    notes = [f"no {kind} of {some(absent)} are recorded for these days"] if absent else []
    if not everything and (hidden := sum(row.status == OUTRANKED for row in rows)):
        notes.append(f"not shown: {counted(hidden, 'value')} of vendors that do not count; --all adds those")
    return Table(ImportedValue, (row for row in rows if everything or row.status == STANDING), view.warnings + notes)


def _ranked(view: View, kind: str, rows: list[ImportedValue]) -> Iterator[ImportedValue]:
    cls = next(cls for cls in QUOTED if kind == cls.TYPE)
    quotes = {field: Quotes(view.facts.source, cls, field) for field in {row.field for row in rows}}
    for row in rows:
        counts = row.status != STANDING or quotes[row.field].whose(row.name, row.date) == row.vendor
        yield row if counts else evolve(row, status=OUTRANKED)


def _recorded_name(view: View, kind: str, name: str) -> str:
    if kind in (Prices.TYPE, Ticks.TYPE) and not (view.facts.definition(name) or is_pair(name)):
        return security_code(view, name)
    return pair_name(*pair_of(name.upper())) if kind == Fixings.TYPE else name


def _place(row: ImportedValue) -> tuple[object, ...]:
    return row.date, row.name, row.field, row.time or ""


def _values(batches: list[Fact[Any]], names: set[str] | None, first: date, last: date) -> Iterator[ImportedValue]:
    for field in {field for fact in batches for field in fact.event.fields}:
        for each in versions(batches, field, names, first, last):
            yield ImportedValue(each.day, each.name, field, each.value, each.seq, STANDING, vendor=each.vendor)


def _ticks(batches: list[Fact[Any]], names: set[str] | None, first: date, last: date) -> Iterator[ImportedValue]:
    for _, seq, ticks in (fact for fact in batches if first <= fact.event.date <= last):
        for seconds, column, price in ticks.values.tolist():
            if names is None or ticks.names[int(column)] in names:
                moment = clock(seconds)
                yield ImportedValue(
                    ticks.date, ticks.names[int(column)], "price", price, seq, STANDING, moment.isoformat()
                )


def _with_status(found: list[ImportedValue], void: set[int], live: set[int]) -> Iterator[ImportedValue]:
    """Gives each version of a value its status. A withdrawal shows on the value that it took back."""
    for row in (row for row in found if row.value != WITHDRAWN):
        replacing = (each for each in found if each.seq not in void and each.seq not in live)
        later = next((each for each in replacing if each.seq > row.seq and each.vendor == row.vendor), None)
        if row.seq in void:
            yield evolve(row, status=CANCELLED)
        else:
            yield (
                evolve(row, status=TAKEN_BACK if later.value == WITHDRAWN else REPLACED, until=later.seq)
                if later
                else row
            )
