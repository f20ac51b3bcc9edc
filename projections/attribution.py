"""A series' change between two closes, split into points that add up to it."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
from indexledger.ledger.events.derived import FLOOR, DerivedIndex
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.stretch import Stretch
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.notes import Remark
from indexledger.ledger.values.numbers import NOISE, Floats, Ints
from indexledger.projections.derived.series import Derivation
from indexledger.projections.explanation import dividend_steps, night_steps
from indexledger.projections.replay.roots import replay_from
from indexledger.projections.replay.true_ups import true_ups
from indexledger.projections.stored.history import History
from indexledger.projections.stored.store import Store

# What takes a close away from its formula, in the order in which a day is put down to them.
_OVERRIDES = {Remark.CONFIRMED: "confirmed close", Remark.FLOOR: "floor", Remark.RESET: "resets"}


class Part(NamedTuple):
    """The points that one name adds on some days. It is a `security`, a `dividend` of one, a `series` or a `term`."""

    name: str
    kind: str
    days: Ints
    points: Floats


def parts(market: Market, store: Store, index: str, history: History) -> Iterator[Part]:
    """The parts of each day's change after the first close of a history."""
    terms, changes = market.facts.series[index].event, History(history.table[1:], history.notes)
    if not changes:
        return
    if isinstance(terms, PriceIndex):
        found = _of_securities(market, store, terms, history)
    else:
        assert isinstance(terms, DerivedIndex)
        of_kind = _with_dividends if terms.traits.dividends else _of_formula
        found = of_kind(market, store, terms, history)
    unexplained = changes.level - changes.previous
    for part in found:
        np.subtract.at(unexplained, changes.days.searchsorted(part.days), part.points)
        yield part
    yield from _between_closes(changes, history.level[:-1])
    yield from _overrides(changes, unexplained)


def _of_securities(market: Market, store: Store, index: PriceIndex, history: History) -> Iterator[Part]:
    """Each price move from the opening, and each gain or loss on a leaver (CALC 4.2)."""
    for stretch in _stretches(market, store, index.index, history):
        today, row = stretch.valuation, history.days.searchsorted(stretch.days[0])
        opening = market.pricing(index).valuer.at_open(today.composition, day_of(stretch.days[0]))
        points = stretch.price_points(opening)
        yield from (Part(code, "security", stretch.days, points[:, at]) for at, code in enumerate(today.securities))
        before = float(history.level[row - 1])
        for step in night_steps(stretch.outcome, before) if stretch.outcome else ():
            if step.security and step.points:
                absorbed = history.previous[row] / before
                yield Part(step.security, "security", stretch.days[:1], np.array([step.points * absorbed]))


def _with_dividends(market: Market, store: Store, terms: DerivedIndex, history: History) -> Iterator[Part]:
    """The price index's parts and its dividends, on the scale of the series (CALC 4.3, 4.7)."""
    root = market.facts.root(terms.index)
    assert isinstance(root, PriceIndex)
    prices = store.history(root.index, history.first_day).between(history.first_day, history.last_day)
    found = list(_dividends(market, store, root.index, prices, net=terms.traits.dividends == "net"))
    if terms.traits.additive:
        yield from found
        yield from (part for part in _of_formula(market, store, terms, history) if part.kind == "term")
        return
    scale = history.previous / prices.previous
    for part in (*_of_securities(market, store, root, prices), *found):
        yield part._replace(points=part.points * scale[history.days.searchsorted(part.days)])


def _dividends(market: Market, store: Store, index: str, history: History, *, net: bool) -> Iterator[Part]:
    def part(security: str, day: date, points: float) -> Part:
        return Part(security, "dividend", np.array([day.toordinal()]), np.array([points]))

    for stretch in _stretches(market, store, index, history):
        for payment, step in zip(stretch.income.payments, dividend_steps(stretch, net=net), strict=True):
            yield part(payment.item.action.security, payment.item.day, step.value or 0)
    for each in true_ups(market, store, index, day_of(history.days[1]), history.last_day):
        yield part(each.fact.event.security, each.day, each.net if net else each.gross)


def _stretches(market: Market, store: Store, index: str, history: History) -> Iterator[Stretch]:
    return replay_from(market, store, index, day_of(history.days[1]), history.last_day)


def _of_formula(market: Market, store: Store, terms: DerivedIndex, history: History) -> Iterator[Part]:
    """Ruling: the formula's own term is what it gives with the underlying flat, and the rest is the underlying's."""
    derivation = Derivation(terms, market, store)
    for inputs, respond in derivation.responses(day_of(history.days[1]), history.last_day):
        rows = history.days.searchsorted(inputs.days)
        previous, moved, flat = (
            history.previous[rows],
            respond(inputs.level, inputs.spot),
            respond(inputs.previous, inputs.spot),
        )
        if terms.traits.leveraged:
            previous = np.where((previous == FLOOR) & (history.level[rows] == FLOOR), 0, previous)
        deduction = 0 if flat.points is None or terms.traits.dividends else flat.points
        yield Part(terms.underlying, "series", inputs.days, previous * (moved.growth - flat.growth))
        if (own := previous * (flat.growth - 1) + deduction).any():
            yield Part(derivation.formula.own_term, "term", inputs.days, own)


def _between_closes(changes: History, before: Floats) -> Iterator[Part]:
    split = {note.day.toordinal() for note in changes.notes if note.remark is Remark.LEVEL_SPLIT}
    for row in np.flatnonzero(changes.previous != before):
        name, rows = "level split" if changes.days[row] in split else "absorption", slice(row, row + 1)
        yield Part(name, "term", changes.days[rows], (changes.previous - before)[rows])


def _overrides(changes: History, unexplained: Floats) -> Iterator[Part]:
    noted = {(note.day.toordinal(), note.remark) for note in changes.notes}
    for row in np.flatnonzero(np.abs(unexplained) > NOISE * np.abs(changes.level)):
        names = (name for remark, name in _OVERRIDES.items() if (changes.days[row], remark) in noted)
        yield Part(next(names, "rounding"), "term", changes.days[row : row + 1], unexplained[row : row + 1])
