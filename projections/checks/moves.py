"""Moves that look wrong: of closes, of exchange rates, of leavers' values, and of the levels themselves."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import permutations, starmap

import numpy as np
from attrs import evolve
from indexledger.ledger.checks.closes import Surprise, repeated_days, surprises
from indexledger.ledger.checks.findings import Finding, Gravity
from indexledger.ledger.checks.fixings import odd_fixings
from indexledger.ledger.events.actions import Dividend, SpecialDividend
from indexledger.ledger.events.checks import CheckPolicy
from indexledger.ledger.events.indices import ConstituentChange, Review
from indexledger.ledger.events.market import Fixings
from indexledger.ledger.index.valuation import Valuation, Valuer
from indexledger.ledger.market_data.exchange_rates import (
    CLOSING,
    DOLLAR,
    EURO,
    FIXINGS,
    ExchangeRates,
    Fixing,
    major,
    pair_name,
    pair_of,
)
from indexledger.ledger.values.calendars import DAY, Calendar, day_of
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import show
from indexledger.projections.checks.due import DueLevels, weight_of


def odd_closes(due: DueLevels, policy: CheckPolicy) -> Iterator[Finding]:
    """Finds odd closes of constituents, and of joiners on the day before they enter."""
    by_prices = defaultdict(list)
    for name in due.price_indices:
        by_prices[due.pricing(name).prices].append(name)
    for prices, names in by_prices.items():
        first = min(due.histories[name].first_day for name in names)
        last = max(due.histories[name].last_day for name in names)
        yield from repeated_days(prices, first, last)
        for found in surprises(prices, first, last, policy):
            finding = found.finding
            sized = due.sized(finding, names, partial(_mispriced, found))
            if not sized and (index := joins(due, names, finding.subject, finding.day, prices.calendar)):
                sized = evolve(finding, index=index)
            yield from [sized] if sized else ()


def _mispriced(found: Surprise, valuer: Valuer, valuation: Valuation) -> float:
    return weight_of([found.finding.subject], valuation) * (1 - found.expected / found.close)


def joins(due: DueLevels, names: list[str], code: str, day: date, calendar: Calendar) -> str | None:
    """An index that takes a security in after a day's close."""
    facts, before = due.market.facts, calendar.shift(day, 1) - DAY
    for review in facts.between(Review, day, before, names):
        if code in review.event.constituents:
            return review.event.index
    changes = facts.between(ConstituentChange, day, before, names)
    return next((fact.event.index for fact in changes if fact.event.security == code), None)


def odd_rates(due: DueLevels, policy: CheckPolicy) -> Iterator[Finding]:
    """Finds odd fixings that an index, a dividend, a hedge or a currency version needs."""
    facts, histories = due.market.facts, [each for each in due.histories.values() if each]
    if not histories or facts.source.span(Fixings.TYPE) is None:
        return
    first, last = min(each.first_day for each in histories), max(each.last_day for each in histories)
    recorded = {name for fact in facts.source.select(Fixings.TYPE, first, last, None) for name in fact.event.names}
    payouts = (fact.event for cls in (Dividend, SpecialDividend) for fact in facts.between(cls, first, last + 7 * DAY))
    indices = {facts.currency_of(name) for name in due.price_indices}
    others = {(payout.currency, own) for payout in payouts if payout.currency for own in indices}
    others |= {pair for name in due.histories for pair in facts.conversions(name)}
    quoted = {facts.currency(code, day) for code in facts.securities for day in (first, last)}
    needed = {major(each)[0] for each in quoted.union(indices, *others)} | {EURO, DOLLAR}
    names = [name for name in recorded if needed.issuperset(pair_of(name))]
    for finding, ratio in odd_fixings(facts.source, names, first, last, policy):
        sized = due.sized(finding, due.price_indices, partial(converted, finding, ratio))
        if sized or any(_used(due.market.rates, *pair, fixing, finding) for pair in others for fixing in FIXINGS):
            yield sized or finding


def _used(rates: ExchangeRates, source: str, target: str, fixing: str, finding: Finding) -> Fixing | None:
    """The fixing that a finding is about, if a conversion uses it."""
    with suppress(Incalculable):
        used = rates.fixings(source, target, fixing, finding.day)
        return next((each for each in used if each.name == finding.subject), None)
    return None


def converted(finding: Finding, ratio: float, valuer: Valuer, valuation: Valuation) -> float:
    """The part of a level that comes from a rate being `ratio` times what was expected."""
    by_currency = defaultdict(set)
    for code in valuation.composition.securities:
        by_currency[valuer.prices.currency(code, finding.day)].add(code)
    return sum(
        weight_of(codes, valuation) * (1 - (ratio if used.inverse else 1 / ratio))
        for currency, codes in by_currency.items()
        if (used := _used(valuer.prices.rates, currency, valuer.currency, CLOSING, finding))
    )


def odd_exits(due: DueLevels, policy: CheckPolicy) -> Iterator[Finding]:
    """A bid worth far more or less than the target's last price, or a removal far above it."""
    prices = {name: due.pricing(name).prices for name in due.price_indices}
    for name, history in due.price_indices.items():
        if not any(history.first_day <= night <= history.last_day for night in prices[name].schedule.exits):
            continue
        for night in due.store.nights(name, history.first_day, history.last_day):
            for each in (each for each in night.adjustments if each.marked and each.price_before and each.price_after):
                ratio = (each.price_after or 0) / (each.price_before or 1)
                if night.old_divisor and (
                    ratio > 1 + policy.jump / 2 or (each.kind == "merger" and ratio < 1 - policy.jump / 2)
                ):
                    detail = (
                        f"{each.security} leaves at {show(each.price_after or 0)} by {each.entries[0]}, "
                        f"after a last price of {show(each.price_before or 0)}"
                    )
                    points, level = each.marked / night.old_divisor, float(history.level[history.position(night.day)])
                    remedy = f"check the terms of the {each.kind}, and amend them"
                    yield Finding(
                        "action not shown",
                        night.day,
                        each.security,
                        detail,
                        remedy,
                        Gravity.DOUBTFUL,
                        each.entries[0],
                        name,
                        points,
                        abs(points / level),
                    )


def odd_levels(due: DueLevels, policy: CheckPolicy, explained: Collection[Finding]) -> Iterator[Finding]:
    """A level that moves far more than the middle one of its constituents, and not because of another finding."""
    limit, known = float(policy.level_move), defaultdict[date, set[str | None]](set)
    for finding in (finding for finding in explained if finding.points):
        known[finding.day].update((finding.subject, finding.index))
    for name, history in due.price_indices.items():
        moves, valuer = history.level / history.previous - 1, due.pricing(name).valuer
        for row in np.flatnonzero(np.abs(moves) > limit).tolist():
            day, move = day_of(history.days[row]), float(moves[row])
            held = due.store.checkpoints([name], day)[name].composition
            currencies = {major(valuer.prices.currency(code, day))[0] for code in held.securities}
            pairs = starmap(pair_name, permutations({*currencies, valuer.currency, EURO, DOLLAR}, 2))
            if not known[day].isdisjoint({*held.members, *pairs, name}):
                continue
            opened, closed = valuer.at_open(held, day).values[0], valuer.on(held, day).values[0]
            usual = float(np.median(closed[opened > 0] / opened[opened > 0])) - 1
            if abs(move) - abs(usual) > limit or (move * usual < 0 and abs(move - usual) > limit):
                detail = f"{name} moves {move:+.1%}, and the middle one of its constituents {usual:+.1%}"
                points = (move - usual) * float(history.previous[row])
                remedy = f"see `indexledger explain {name} --on {day}`"
                yield Finding(
                    "level move", day, name, detail, remedy, index=name, points=points, share=abs(move - usual)
                )
