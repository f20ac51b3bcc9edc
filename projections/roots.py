"""The level histories that all others rest on: those of price indices and external indices."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from attrs import Factory, frozen

from ledger.adjustments import Night
from ledger.calendars import DAY, EARLIEST, LATEST, Calendar, day_of
from ledger.errors import Incalculable
from ledger.events.indices import ExternalIndex, Review
from ledger.index import Index, Mandate, Stretch
from ledger.market import Market
from ledger.notes import Note, Remark
from ledger.numbers import Flags, Floats, Ints
from projections.history import History
from projections.store import Store


@frozen
class Run:
    """A series' results from some day on, and why they go no further, if there is a reason."""

    history: History = Factory(History)
    nights: Sequence[Night] = ()
    stopped: str | None = None
    ended: bool = False

    def ceasing(self, after_close: date, calendar: Calendar, start: date) -> "Run":
        """Cut off at a close, if the series gets that far."""
        reached = self.history.last_day if self.history else start - DAY
        if reached < calendar.on_or_before(after_close):
            return self
        nights = [night for night in self.nights if night.day <= after_close]
        return Run(
            self.history.before(after_close + DAY),
            nights,
            f"it ceased after the close of {after_close}",
            True,
        )


class _Figures(NamedTuple):
    """What a run keeps of a stretch. Its prices, which are nearly all of its size, are let go."""

    days: Ints
    traded: Flags
    divisor: float
    levels: Floats
    gross: Floats
    net: Floats
    notes: list[Note]
    night: Night | None

    @classmethod
    def of(cls, stretch: Stretch) -> "_Figures":
        income, night = stretch.income, stretch.outcome.night if stretch.outcome else None
        return cls(
            stretch.days,
            stretch.traded,
            stretch.divisor,
            stretch.levels,
            income.gross,
            income.net,
            stretch.notes,
            night,
        )


def resume(store: Store, index: str, day: date) -> Index:
    """The aggregate at a stored close."""
    night = store.checkpoints([index], day)[index]
    return Index(day, night.composition, night.divisor)


def replay_from(market: Market, store: Store, index: str, day: date, until: date) -> Iterator[Stretch]:
    """The closes from a day on, whether or not they have prices yet, taken up from the last stored one."""
    status = store.statuses[index]
    if status.first_day is None or status.last_day is None or day <= status.first_day:
        mandate = Mandate.of(index, market, market.facts.between(Review, subjects=[index]))
        return _stretches(mandate, None, until)
    previous = min(market.calendar(index).before(day), status.last_day)
    mandate = Mandate.of(index, market, market.facts.between(Review, previous, until, [index]))
    return _stretches(mandate, resume(store, index, previous), until)


def stretch_on(market: Market, store: Store, index: str, day: date) -> Stretch:
    """One trading day by itself, with its night."""
    *_, last = replay_from(market, store, index, day, day)
    return last


def _stretches(mandate: Mandate, index: Index | None, until: date) -> Iterator[Stretch]:
    if index is None:
        base = Index.launch(mandate)
        yield base
        index = base.close
    yield from index.replay(mandate, until)


def run_price_index(mandate: Mandate, index: Index | None, level: float) -> Run:
    """From the base date, or on from a close at `level`, to the last day on which a constituent has a close."""
    closes = mandate.desk.prices.closes
    stretches: list[_Figures] = []
    problem = None
    try:
        for stretch in _stretches(mandate, index, closes.span[1] if closes.span else EARLIEST):
            stretches.append(_Figures.of(stretch))
            index = stretch.close
    except Incalculable as error:
        problem = str(error)
    traded = np.flatnonzero(np.concatenate([stretch.traded for stretch in stretches] or [np.empty(0, bool)]))
    history = _history(mandate, stretches, level)
    if len(history) > (count := traded[-1] + 1 if len(traded) else 0):
        history = history.before(day_of(history.days[count]))
        if problem and index and not _trades_after(mandate, index):
            problem = None  # it lies beyond the prices so far
    elif index and not problem:
        problem = _problem_tonight(mandate, index)
    last_day = history.last_day if history else EARLIEST
    nights = [stretch.night for stretch in stretches if stretch.night and stretch.night.day <= last_day]
    return Run(history, nights, problem)


def _problem_tonight(mandate: Mandate, index: Index) -> str | None:
    try:
        index.night(mandate)
    except Incalculable as error:
        return str(error)
    return None


def _trades_after(mandate: Mandate, index: Index) -> bool:
    coming = (
        fact.event.constituents.members for day, facts in mandate.reviews.items() if day > index.day for fact in facts
    )
    return any(
        mandate.desk.prices.closes.first(code, index.day + DAY) for code in index.composition.members.union(*coming)
    )


def _history(mandate: Mandate, stretches: list[_Figures], level: float) -> History:
    if not stretches:
        return History()
    days = np.concatenate([stretch.days for stretch in stretches])
    levels = np.concatenate([stretch.levels for stretch in stretches])
    divisors = np.repeat([stretch.divisor for stretch in stretches], [len(stretch.days) for stretch in stretches])
    gross = np.concatenate([stretch.gross for stretch in stretches]) / divisors
    net = np.concatenate([stretch.net for stretch in stretches]) / divisors
    previous = np.concatenate([[level], levels[:-1]])
    for day, absorptions in mandate.absorptions.items():
        for absorption in absorptions:
            previous[days == day.toordinal()] *= float(absorption.event.factor)
    return History.of(days, levels, previous, divisors, gross, net, notes=(n for s in stretches for n in s.notes))


def run_external(terms: ExternalIndex, market: Market, start: date, level: float) -> Run:
    """Ruling: a missing level is the last known one (LEV 3.7.1)."""
    calendar = market.facts.calendar(terms.calendar)
    first, last = market.external.first(terms.index, start), market.external.last(terms.index, LATEST)
    if first is None or last is None:
        return Run()
    days = calendar.between(first.day if start == EARLIEST else start, last.day)
    if not len(days):
        return Run()
    levels, dated = market.external.last_known(terms.index, days)
    notes = [Note(day_of(day), Remark.STALE, f"no level for {terms.index}") for day in days[dated < days]]
    beyond = None if calendar.covers(last.day) else f"calendar {calendar.name} is recorded only to {calendar.last}"
    return Run(History.of(days, levels, np.concatenate([[level], levels[:-1]]), notes=notes), stopped=beyond)
