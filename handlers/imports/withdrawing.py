"""Takes back an imported value."""

from datetime import date, time

import numpy as np
from indexledger.handlers.imports.datasets import Dataset
from indexledger.handlers.imports.naming import Naming, Selection
from indexledger.handlers.results.writes import Receipt
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.events.market import WITHDRAWN, Ticks
from indexledger.ledger.market_data.quotes import Quotes
from indexledger.ledger.market_data.ticks import clock, seconds
from indexledger.ledger.values.errors import Refused, counted, some
from indexledger.ledger.values.numbers import show


def withdraw(writer: Writer, dataset: Dataset, name: str, day: date, at: time | None) -> Receipt:
    """Takes one value back, as when an exchange cancels a price (AEX 3.2)."""
    if not writer.request.reason:
        raise Refused("a withdrawal needs --reason", code="needs_reason")
    writer.warnings += dataset.warnings
    try:
        name = Naming(writer.view.market, dataset, Selection()).recorded(name, day)
    except ValueError as error:
        raise Refused(str(error), code="unknown_name") from None
    if (dataset.event is Ticks) != (at is not None):
        raise Refused("--at is for ticks only" if at else "give --at, the time of the trade")
    if at is not None:
        return _withdraw_trades(writer, name, day, at)
    fields = tuple(map(dataset.stored, dataset.schema.values))
    source, whose = writer.view.facts.source, f" from {dataset.vendor}" if dataset.vendor else ""
    if np.isnan(dataset.held(source, fields[0]).on(np.array([day.toordinal()]), [name])).all():
        cause = f"the ledger holds no {dataset.noun} of {name} on {day}{whose}"
        if counting := Quotes(source, dataset.batch, fields[0]).whose(name, day):
            cause += f"{' of your own' * (not whose)}; the one that counts is {counting}'s, so name that with --vendor"
        raise Refused(cause, code="no_result")
    writer.own([(dataset.batch_of((day,), (name,), fields, np.full((len(fields), 1, 1), WITHDRAWN)), None)])
    return writer.finish(f"the {dataset.noun} of {name} on {day}{whose} withdrawn")


def _withdraw_trades(writer: Writer, name: str, day: date, at: time) -> Receipt:
    trades, instant = writer.view.market.ticks.on(day).named(name), seconds(at)
    if not len(prices := trades.prices[trades.own == instant]):
        nearest = (
            f"; its nearest is at {clock(trades.own[np.abs(trades.own - instant).argmin()])}" if len(trades) else ""
        )
        raise Refused(f"the ledger holds no trade of {name} on {day} at {at}{nearest}", code="no_result")
    if len(prices) > 1:
        writer.warnings.append(
            f"{name} has {len(prices)} trades at {at}, at {some(map(show, prices))}, and all are withdrawn; "
            "import again any that stand"
        )
    writer.own([(Ticks(date=day, names=(name,), values=np.array([[instant, 0, WITHDRAWN]])), None)])
    return writer.finish(f"{counted(len(prices), 'trade')} of {name} on {day} at {at} withdrawn")
