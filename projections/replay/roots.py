"""The level histories that all others rest on: those of price indices and external indices."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
from indexledger.ledger.actions.ordinary_dividend import Income
from indexledger.ledger.events.indices import ExternalIndex, Review
from indexledger.ledger.index.adjustments import Night
from indexledger.ledger.index.aggregate import Index
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.index.stretch import Period, Stretch, income_of
from indexledger.ledger.market_data.last_prices import LastPrices, Moments
from indexledger.ledger.market_data.ticks import seconds
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST, day_of
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.notes import Note, Remark
from indexledger.ledger.values.numbers import Flags, Floats, Ints
from indexledger.projections.stored.history import History, Run
from indexledger.projections.stored.store import Store


class _Figures(NamedTuple):
    """What a run keeps of a stretch. Its prices, which are nearly all of its size, are let go."""

    days: Ints
    levels: Floats
    divisors: Floats
    gross: Floats
    net: Floats
    traded: Flags


def resume(store: Store, index: str, day: date) -> Index:
    """The aggregate at a stored close."""
    night = store.checkpoints([index], day)[index]
    return Index(day, night.composition, night.divisor)


def replay_from(market: Market, store: Store, index: str, day: date, until: date) -> Iterator[Stretch]:
    """The closes from a day on, whether or not they have prices yet, taken up from the last stored one."""
    status = store.statuses[index]
    if status.first_day is None or status.last_day is None or day <= status.first_day:
        stream = IndexStream.of(index, market, market.facts.between(Review, subjects=[index]))
        return _stretches(stream, None, until)
    return _stretches(*_taken_up(market, store, index, day, until), until)


def periods_from(
    market: Market, store: Store, index: str, day: date, until: date
) -> Iterator[tuple[Period, Ints, Income]]:
    """The nights and dividends from a day after the base date on, with each period's days. No level is calculated."""
    stream, state = _taken_up(market, store, index, day, until)
    return ((period, days, income_of(stream.pricing, period, days)) for period, days in state.ahead(stream, until))


def _taken_up(market: Market, store: Store, index: str, day: date, until: date) -> tuple[IndexStream, Index]:
    previous = min(market.calendar(index).before(day), store.statuses[index].last_day or LATEST)
    stream = IndexStream.of(index, market, market.facts.between(Review, previous, until, [index]))
    return stream, resume(store, index, previous)


def stretch_on(market: Market, store: Store, index: str, day: date) -> Stretch:
    """One trading day by itself, with its night."""
    *_, last = replay_from(market, store, index, day, day)
    return last


def _stretches(stream: IndexStream, index: Index | None, until: date, *, together: bool = False) -> Iterator[Stretch]:
    if index is None:
        base = Index.launch(stream)
        yield base
        index = Index.after(base)
    yield from index.replay(stream, until, together=together)


def run_price_index(stream: IndexStream, index: Index | None, level: float) -> Run:
    """Calculates an index from its base, or from a close at `level`, to its constituents' last close."""
    span, problem = stream.pricing.prices.closes.span, None
    struck, nights, notes = list[_Figures](), list[Night](), list[Note]()
    try:
        for each in _stretches(stream, index, span[1] if span else EARLIEST, together=True):
            struck.append(
                _Figures(each.days, each.levels, each.divisors, each.income.gross, each.income.net, each.quoted.traded)
            )
            nights += [period.outcome.night for period in each.periods if period.outcome]
            notes += each.notes
            index = Index.after(each)
    except Incalculable as error:
        problem = str(error)
    history, count = History(), 0
    if struck:
        figures = struck[0] if len(struck) == 1 else _Figures._make(map(np.concatenate, zip(*struck, strict=True)))
        history, traded = _history(stream, figures, level, notes), figures.traded.nonzero()[0]
        count = traded.item(-1) + 1 if len(traded) else 0
    if len(history) > count:
        untraded = day_of(history.days[count])
        history, nights = history.before(untraded), [night for night in nights if night.day < untraded]
        if problem and index and not _trades_after(stream, index):
            problem = None  # it lies beyond the prices so far
    elif index and not problem:
        problem = _problem_tonight(stream, index)
    return Run(history, nights, problem)


def _problem_tonight(stream: IndexStream, index: Index) -> str | None:
    try:
        index.night(stream)
    except Incalculable as error:
        return str(error)
    return None


def _trades_after(stream: IndexStream, index: Index) -> bool:
    coming = (
        fact.event.constituents.members for day, facts in stream.reviews.items() if day > index.day for fact in facts
    )
    joiners = (fact.event.security for day, facts in stream.changes.items() if day > index.day for fact in facts)
    closes = stream.pricing.prices.closes
    return any(closes.first(code, index.day + DAY) for code in index.composition.members.union(joiners, *coming))


def _history(stream: IndexStream, figures: _Figures, level: float, notes: list[Note]) -> History:
    days, levels, divisors, gross, net, _ = figures
    previous = np.concatenate([[level], levels[:-1]])
    for day, absorptions in stream.absorptions.items():
        for absorption in absorptions:
            previous[days == day.toordinal()] *= float(absorption.event.factor)
    return History.of(days, levels, previous, divisors, gross / divisors, net / divisors, notes=notes)


def external_opening(market: Market, index: str, day: date, previous: float) -> float:
    """An external index's last known level as a day begins: one dated on a closed day, or else the previous close."""
    known = market.external.last(index, day - DAY)
    return known.value if known and known.day > market.calendar(index).before(day) else previous


def run_external(terms: ExternalIndex, market: Market, start: date, level: float) -> Run:
    """An external index's levels. Ruling: a missing one is that day's last tick, or else the last known (LEV 3.7.1)."""
    calendar = market.facts.calendar(terms.calendar)
    first, last = market.external.first(terms.index, start), market.external.last(terms.index, LATEST)
    if first is None or last is None:
        return Run()
    days = calendar.between(first.day if start == EARLIEST else start, last.day)
    if not len(days):
        return Run()
    levels, dated = market.external.last_known(terms.index, days)
    notes = []
    for row in np.flatnonzero(dated < days).tolist():
        day = day_of(days[row])
        notes.append(Note(day, Remark.STALE, f"no level for {terms.index}"))
        if row or start > EARLIEST:
            levels[row] = external_opening(market, terms.index, day, levels[row - 1] if row else level)
        if len(trades := market.ticks.on(day, calendar.name).named(terms.index)):
            trades = trades.within(*map(seconds, market.facts.hours(calendar.name, day)))
            ticking = LastPrices({terms.index: levels[row]}, market.ticks.jump(day))
            ticking.take(trades, Moments(trades, np.empty(0)))
            levels[row] = ticking.prices[0]
    beyond = None if calendar.covers(last.day) else calendar.ends
    return Run(History.of(days, levels, np.concatenate([[level], levels[:-1]]), notes=notes), stopped=beyond)
