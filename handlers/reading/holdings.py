"""The composition that a day closes on, or opens on."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

from attrs import fields_dict
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.levels import Position
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.reference import Security
from indexledger.ledger.index.aggregate import Index
from indexledger.ledger.index.valuation import Valuation
from indexledger.ledger.values.calendars import EARLIEST
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.numbers import floats_from_text, from_text, total
from indexledger.projections.replay.coming import opening
from indexledger.projections.replay.roots import resume

_EXACT = "shares", "free_float", "capping"


def holdings(view: View, index: str, day: date | None, at_open: bool = False) -> Table[Position]:
    """An index's holdings on a day, by default at the last close or the opening after it."""
    name = view.price_index(index).index
    calendar, status = view.market.calendar(name), view.store([name]).statuses[name]
    if day is None:
        view.require_level(name, day := status.last_day or EARLIEST)
        day = calendar.after(day) if at_open else day
    rows = positions(view, opening_of(view, name, day) if at_open else closing_of(view, name, day))
    whose = [f"these are the holdings of {name}, which {index} is built on"] * (name != index)
    return Table(Position, rows, view.warnings + whose)


def aggregate(view: View, index: str, day: date | None) -> Index:
    name = view.price_index(index).index
    day = day or view.store([name]).statuses[name].last_day or EARLIEST
    return resume(view.require_level(name, day), name, day)


class Valued(NamedTuple):
    """A composition at some prices. Its securities have the names and currencies of `day`."""

    valuation: Valuation
    day: date
    divisor: float | None


def closing_of(view: View, index: str, day: date) -> Valued:
    night = view.require_level(index, day).checkpoints([index], day)[index]
    return Valued(view.market.pricing(view.price_index(index)).valuer.on(night.composition, day), day, night.divisor)


def opening_of(view: View, index: str, day: date) -> Valued:
    calendar, status = view.market.calendar(index), view.store([index]).statuses[index]
    if not calendar.is_open(day):
        raise Refused(
            f"{index} does not open on {day}, when {calendar.name} is closed; it next opens on {calendar.after(day)}",
            code="no_result",
        )
    if status.ended and day > (status.last_day or EARLIEST):
        raise Refused(f"{index} does not open on {day}: {status.stopped}", code="no_result")
    if status.first_day and day <= status.first_day:
        raise Refused(f"{index} does not open on {day}: it begins at the close of {status.first_day}", code="no_result")
    found = opening(view.market, view.require_level(index, calendar.before(day)), index, day)
    return Valued(found.valuation, day, found.divisor)


def positions(view: View, valued: Valued) -> list[Position]:
    """The rows, with exact shares and factors."""
    columns, held = position_columns(view, [valued]), valued.valuation.composition
    columns |= {name: list(map(from_text, getattr(held, name))) for name in _EXACT}
    return list(map(Position, *columns.values()))


def position_columns(view: View, found: Sequence[Valued]) -> dict[str, list[Any]]:
    """The positions of many compositions, one after another, as plain columns."""
    columns: dict[str, list[Any]] = {name: [] for name in fields_dict(Position)}
    listings: dict[date, dict[str, Security]] = defaultdict(dict)
    for valuation, day, divisor in found:
        held, values, known = valuation.composition, valuation.values[0], listings[day]
        known |= {code: view.facts.security_on(code, day) for code in held.members - known.keys()}
        securities, count = list(map(known.__getitem__, held.securities)), len(held)
        columns["security"] += held.securities
        for name in _EXACT:
            columns[name] += getattr(held, name)
        columns["price"] += valuation.prices[0].tolist()
        columns["weight"] += (values / total(values)).tolist()
        columns["currency"] += map(attrgetter("currency"), securities)
        columns["exchange_rate"] += [1.0] * count if valuation.rates is None else valuation.rates[0].tolist()
        columns["stale"] += [False] * count if valuation.stale is None else valuation.stale[0].tolist()
        columns["name"] += map(attrgetter("name"), securities)
        columns["divisor"] += [divisor] * count
    return columns | {name: floats_from_text(columns[name]).tolist() for name in _EXACT}
