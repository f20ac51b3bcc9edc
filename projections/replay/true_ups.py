"""Dividends that are confirmed, or converted, after their ex-date.

Ruling: the difference is worth the index points that it would have been on the night that the dividend counted, at that
day's shares, divisor and exchange rates, and scaled by the absorptions since. Those points are added to the XD of the
true-up's date, or of the dividend's own day if that has been moved past it.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import cast

from attrs import evolve, frozen
from indexledger.ledger.actions.ordinary_dividend import Dividends, Payment
from indexledger.ledger.actions.true_ups import trued_up
from indexledger.ledger.events.actions import DividendTrueUp
from indexledger.ledger.events.indices import PriceIndex, Review
from indexledger.ledger.index.adjustments import Night
from indexledger.ledger.index.aggregate import Index
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY, LATEST
from indexledger.ledger.values.notes import Note, Remark
from indexledger.ledger.values.numbers import show
from indexledger.projections.stored.history import History
from indexledger.projections.stored.store import Store

Unstored = tuple[date, Sequence[Night]]
"""The day that a replay began on, and its nights since then, which the store does not have."""


@frozen
class TrueUp:
    fact: Fact[DividendTrueUp]
    day: date
    gross: float
    net: float
    notes: tuple[Note, ...]


def true_ups(
    market: Market, store: Store, index: str, first: date, last: date, unstored: Unstored | None = None
) -> Iterator[TrueUp]:
    """The true-ups that count in a period."""
    for dividend in market.true_ups.near(first, last):
        terms = cast(PriceIndex, market.facts.series[index].event)
        prices, own = market.pricing(terms).prices, market.true_ups.of(dividend)
        if (ex_day := prices.schedule.day_paid(dividend)) is None or ex_day > last:
            continue
        days = [max(prices.calendar.on_or_after(f.event.date), ex_day) for f in own if f.event.date <= last]
        if not (due := [at for at, day in enumerate(days) if first <= day <= last]):
            continue
        cum = prices.calendar.before(ex_day)
        if not (night := _last_night(store, index, cum, unstored)):
            continue
        stream = IndexStream.of(index, market, market.facts.between(Review, cum, ex_day, [index]))
        (stretch,) = Index(cum, night.composition, night.divisor).replay(stream, ex_day)
        for paid, weighting in zip(stretch.income.payments, stretch.income.weightings.tolist(), strict=True):
            for at in due if paid.item.id == dividend.id else ():
                since = (facts for day, facts in stream.absorptions.items() if ex_day < day <= days[at])
                absorbed = math.prod(float(fact.event.factor) for facts in since for fact in facts)
                points = weighting / stretch.divisor * absorbed
                yield _true_up(own[: at + 1], days[at], paid, points, stream.pricing.dividends)


def _last_night(store: Store, index: str, day: date, unstored: Unstored | None) -> Night | None:
    """An index's last night up to a day, or None before its base."""
    start, nights = unstored or (LATEST, ())
    if (earlier := [night for night in nights if night.day <= day]) or (nights and nights[0].old_divisor is None):
        return earlier[-1] if earlier else None
    # From `start` on, the store may still hold nights that the replay has done away with.
    return store.checkpoints([index], min(day, start - DAY)).get(index)


def _true_up(
    so_far: Sequence[Fact[DividendTrueUp]], day: date, paid: Payment, points: float, dividends: Dividends
) -> TrueUp:
    """What the last of a dividend's true-ups adds. `points` is what one unit of currency a share is worth."""
    fact, terms = so_far[-1], [each.event for each in so_far]
    old, new = _as_paid(paid, terms[:-1], dividends), _as_paid(paid, terms, dividends)
    gross = (new.gross - old.gross) * points
    net = (new.gross * (1 - new.withholding) - old.gross * (1 - old.withholding)) * points
    text = (
        f"{fact.id} trues up {fact.event.security}'s dividend of {paid.item.action.day} from {show(old.amount)} "
        f"{old.currency} to {show(new.amount)} {new.currency}"
    )
    return TrueUp(fact, day, gross, net, (Note(day, Remark.TRUE_UP, text), *(evolve(n, day=day) for n in new.notes)))


def _as_paid(payment: Payment, terms: Sequence[DividendTrueUp], dividends: Dividends) -> Payment:
    return dividends.payment(payment.item._replace(action=trued_up(payment.item.action, terms)))


def with_true_ups(history: History, found: Iterable[TrueUp]) -> History:
    for each in found:
        history = history.plus_dividends(each.day, each.gross, each.net, each.notes)
    return history
