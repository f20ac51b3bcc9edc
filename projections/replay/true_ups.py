"""Dividends that are confirmed, or converted, after their ex-date.

Ruling: the difference is worth the index points that it would have been on the ex-date, at that day's shares, divisor
and exchange rates. Those points are added to the XD of the day on which it is known.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from attrs import evolve, frozen
from indexledger.ledger.actions.ordinary_dividend import Dividends, Payment, trued_up
from indexledger.ledger.events.actions import DividendTrueUp
from indexledger.ledger.events.base import stated
from indexledger.ledger.events.indices import Review
from indexledger.ledger.index.adjustments import Night
from indexledger.ledger.index.aggregate import Index
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY
from indexledger.ledger.values.notes import Note, Remark
from indexledger.ledger.values.numbers import show
from indexledger.projections.stored.history import History
from indexledger.projections.stored.store import Store

_HOLIDAYS = 14 * DAY


@frozen
class TrueUp:
    fact: Fact[DividendTrueUp]
    day: date
    gross: float
    net: float
    notes: tuple[Note, ...]


def true_ups(
    market: Market, store: Store, index: str, first: date, last: date, unstored: Sequence[Night] = ()
) -> Iterator[TrueUp]:
    """Those that reach an index in a period. `unstored` are its latest nights, if the store has yet to get them."""
    calendar = market.calendar(index)
    for fact in market.facts.between(DividendTrueUp, first - _HOLIDAYS, last):
        day, dividends = calendar.on_or_after(fact.event.date), trued_up(fact.event, market.facts)
        if first <= day <= last and len(dividends) == 1:
            yield from _points(fact, dividends[0].id, day, market, store, index, unstored)


def _points(
    fact: Fact[DividendTrueUp], id_: str, day: date, market: Market, store: Store, index: str, unstored: Sequence[Night]
) -> Iterator[TrueUp]:
    facts, calendar, final = market.facts, market.calendar(index), fact.event
    ex_day = calendar.on_or_after(final.ex_date)
    cum = calendar.before(ex_day)
    own = [night for night in unstored if night.day <= cum]
    from_the_base = bool(unstored) and unstored[0].old_divisor is None
    if not (night := own[-1] if own else None if from_the_base else store.checkpoints([index], cum).get(index)):
        return
    stream = IndexStream.of(index, market, facts.between(Review, cum, ex_day, [index]))
    (stretch,) = Index(cum, night.composition, night.divisor).replay(stream, ex_day)
    for paid, weighting in zip(stretch.income.payments, stretch.income.weightings.tolist(), strict=True):
        if paid.item.id == id_:
            earlier = [
                each.event
                for each in facts.about(DividendTrueUp, final.security)
                if each.event.date < final.date and [found.id for found in trued_up(each.event, facts)] == [id_]
            ]
            old, new = (_as_paid(paid, terms, stream.pricing.dividends) for terms in (earlier, [*earlier, final]))
            points = weighting / stretch.divisor
            gross, net = (
                (new.gross - old.gross) * points,
                (new.gross * (1 - new.withholding) - old.gross * (1 - old.withholding)) * points,
            )
            text = (
                f"{fact.id} trues up {final.security}'s dividend of {final.ex_date} from {show(old.amount)} "
                f"{old.currency} to {show(new.amount)} {new.currency}"
            )
            yield TrueUp(
                fact, day, gross, net, (Note(day, Remark.TRUE_UP, text), *(evolve(n, day=day) for n in new.notes))
            )


def _as_paid(payment: Payment, terms: Sequence[DividendTrueUp], dividends: Dividends) -> Payment:
    """What a true-up does not state stays as it was."""
    action = payment.item.action
    for each in terms:
        action = evolve(action, **stated(each, besides=each.KEY))
    return dividends.payment(payment.item._replace(action=action))


def with_true_ups(history: History, found: Iterable[TrueUp]) -> History:
    for each in found:
        history = history.plus_dividends(each.day, each.gross, each.net, each.notes)
    return history
