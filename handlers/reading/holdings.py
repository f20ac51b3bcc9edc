"""The composition that a day closes on, or opens on."""

from datetime import date

from indexledger.handlers.reading.view import View
from indexledger.handlers.results.levels import Position
from indexledger.handlers.results.table import Table
from indexledger.ledger.index.aggregate import Index
from indexledger.ledger.index.valuation import Valuation
from indexledger.ledger.values.calendars import EARLIEST
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.numbers import total
from indexledger.projections.replay.coming import opening
from indexledger.projections.replay.roots import resume


def holdings(view: View, index: str, day: date | None, at_open: bool = False) -> Table[Position]:
    """An index's holdings on a day, by default at the last close or the opening after it."""
    name = view.price_index(index).index
    calendar, status = view.market.calendar(name), view.store([name]).statuses[name]
    if day is None:
        view.require_level(name, day := status.last_day or EARLIEST)
        day = calendar.after(day) if at_open else day
    rows = opening_positions(view, name, day) if at_open else closing_positions(view, name, day)
    whose = [f"these are the holdings of {name}, which {index} is built on"] * (name != index)
    return Table(Position, rows, view.warnings + whose)


def aggregate(view: View, index: str, day: date | None) -> Index:
    name = view.price_index(index).index
    day = day or view.store([name]).statuses[name].last_day or EARLIEST
    return resume(view.require_level(name, day), name, day)


def closing_positions(view: View, index: str, day: date) -> list[Position]:
    night = view.require_level(index, day).checkpoints([index], day)[index]
    return positions(
        view, view.market.pricing(view.price_index(index)).valuer.on(night.composition, day), day, night.divisor
    )


def opening_positions(view: View, index: str, day: date) -> list[Position]:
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
    return positions(view, found.valuation, day, found.divisor)


def positions(view: View, valuation: Valuation, day: date, divisor: float | None) -> list[Position]:
    values, count = valuation.values[0], len(valuation.composition)
    columns = (
        valuation.composition.items(),
        valuation.prices[0].tolist(),
        (values / total(values)).tolist(),
        [1.0] * count if valuation.rates is None else valuation.rates[0].tolist(),
        [False] * count if valuation.stale is None else valuation.stale[0].tolist(),
    )
    rows = []
    for (code, held), price, weight, rate, stale in zip(*columns, strict=True):
        security = view.facts.security_on(code, day)
        figures = held.shares, held.free_float, held.capping, price, weight
        rows.append(Position(code, *figures, security.currency, rate, stale, security.name, divisor))
    return rows
