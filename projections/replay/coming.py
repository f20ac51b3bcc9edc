"""The nights after a close, at the last known prices: tomorrow's opening, and the actions still to come."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from attrs import frozen
from indexledger.ledger.events.actions import Dividend, DividendTrueUp
from indexledger.ledger.events.corrections import Absorption
from indexledger.ledger.events.indices import ConstituentChange, PriceIndex, Review
from indexledger.ledger.index.adjustments import Adjustment, Night
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.index.valuation import Valuation
from indexledger.ledger.values.calendars import DAY, EARLIEST, LONGEST_CLOSURE, day_of
from indexledger.ledger.values.notes import Note
from indexledger.ledger.values.numbers import show
from indexledger.projections.replay.roots import periods_from, resume
from indexledger.projections.replay.true_ups import true_ups
from indexledger.projections.stored.store import Store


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


class Ahead:
    """How far the indices must be replayed to show all that happens to them after a day, up to `until`."""

    def __init__(self, market: Market, day: date, until: date) -> None:
        self._market, self._day, self._until = market, day, until
        types = (Dividend, DividendTrueUp, Review, ConstituentChange, Absorption)
        known = (fact for cls in types for fact in market.facts.between(cls, day - LONGEST_CLOSURE, until))
        self._dated = max((fact.event.day for fact in known if fact.event.day), default=EARLIEST)

    def last_night(self, index: PriceIndex, store: Store) -> date:
        prices, day = self._market.pricing(index).prices, self._day
        until = min(self._until, prices.calendar.last_open)
        judged = (item.day for item in prices.schedule.judged_dividends if item.day <= until)
        last = max([self._dated, *judged, *prices.schedule.nights(day + DAY, until)[-1:]])
        if store.checkpoints([index.index], day)[index.index].composition.ineligible or last > day:
            last = max(last, prices.closes.last_day or day)  # a child leaves in the night after its first close
        return last if last == EARLIEST else until if last >= until else min(prices.calendar.after(last), until)


class Coming(NamedTuple):
    """An adjustment of a night, or an ordinary dividend with its gross `points`."""

    day: date
    adjustment: Adjustment
    old_divisor: float | None
    divisor: float
    points: float | None = None
    notes: tuple[Note, ...] = ()


def coming(market: Market, store: Store, index: str, first: date, until: date) -> Iterator[Coming]:
    """The adjustments and dividends of a period. Raises Incalculable after the last that can be worked out."""
    nights: list[Night] = []
    for period, days, income in periods_from(market, store, index, first, until) if first <= until else ():
        divisor = period.divisor
        if night := period.outcome and period.outcome.night:
            nights.append(night)
            yield from (Coming(night.day, each, night.old_divisor, night.divisor) for each in night.adjustments)
        for payment, weighting in zip(income.payments, income.weightings.tolist(), strict=True):
            item, summary = payment.item, f"{show(payment.amount)} {payment.currency} a share"
            paid = Adjustment(Dividend.TYPE, item.action.security, item.entries, "CALC 4.3", summary)
            yield Coming(item.day, paid, divisor, divisor, payment.gross * weighting / divisor, payment.notes)
        for late in true_ups(market, store, index, max(first, period.first), day_of(days.item(-1)), (first, nights)):
            made = Adjustment(
                DividendTrueUp.TYPE, late.fact.event.security, (late.fact.id,), "Ruling", late.notes[0].text
            )
            yield Coming(late.day, made, divisor, divisor, late.gross, late.notes[1:])
