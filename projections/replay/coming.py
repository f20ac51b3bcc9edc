"""The nights after a close, at the last known prices: tomorrow's opening, and the actions still to come."""

from collections.abc import Iterable, Iterator
from datetime import date

from attrs import frozen
from indexledger.ledger.events.actions import Dividend
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.indices import Review
from indexledger.ledger.index.adjustments import Adjustment
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.index.valuation import Valuation
from indexledger.ledger.values.calendars import DAY, EARLIEST, Calendar
from indexledger.ledger.values.notes import Note
from indexledger.ledger.values.numbers import show
from indexledger.projections.replay.roots import replay_from, resume
from indexledger.projections.stored.store import Store

_LONGEST_DELAY = 14 * DAY  # from an event's date to its night, over holidays


@frozen
class Opening:
    """The composition that a day opens on, at adjusted prices and the previous close's exchange rates."""

    valuation: Valuation
    divisor: float


def opening(market: Market, store: Store, index: str, day: date) -> Opening:
    """The composition that a day opens on. It needs the previous close, and no data of the day itself."""
    cum = market.calendar(index).before(day)
    stream, state = (
        IndexStream.of(index, market, market.facts.between(Review, cum, day, [index])),
        resume(store, index, cum),
    )
    night = outcome.night if (outcome := state.night(stream)) else state
    return Opening(stream.pricing.valuer.at_open(night.composition, day), night.divisor)


def horizon(events: Iterable[Event], calendar: Calendar) -> date:
    """A day by which all of these have taken effect."""
    last = max((event.last_day for event in events if event.last_day), default=EARLIEST)
    return min(last + _LONGEST_DELAY, calendar.last - _LONGEST_DELAY)


@frozen
class Coming:
    """An adjustment of a night, or an ordinary dividend with its gross `points`."""

    day: date
    adjustment: Adjustment
    old_divisor: float | None
    divisor: float
    points: float | None = None
    notes: tuple[Note, ...] = ()


def coming(market: Market, store: Store, index: str, first: date, until: date) -> Iterator[Coming]:
    """The adjustments and dividends of a period. Raises Incalculable after the last that can be worked out."""
    for stretch in replay_from(market, store, index, first, until) if first <= until else ():
        if night := stretch.outcome and stretch.outcome.night:
            yield from (Coming(night.day, each, night.old_divisor, night.divisor) for each in night.adjustments)
        for payment, weighting in zip(stretch.income.payments, stretch.income.weightings.tolist(), strict=True):
            item, summary = payment.item, f"{show(payment.amount)} {payment.currency} a share"
            paid = Adjustment(Dividend.TYPE, item.action.security, item.entries, "CALC 4.3", summary)
            points = payment.gross * weighting / stretch.divisor
            yield Coming(item.day, paid, stretch.divisor, stretch.divisor, points, payment.notes)
