"""Carrying on from published levels without a step, and when that would be wrong."""

from collections.abc import Iterator
from datetime import date
from operator import sub
from typing import cast

import numpy as np
from indexledger.ledger.events.actions import Action, DividendTrueUp
from indexledger.ledger.events.corrections import Absorption
from indexledger.ledger.events.derived import FLOOR
from indexledger.ledger.events.indices import ExternalIndex, Judgement, PriceIndex
from indexledger.ledger.events.market import Ticks
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.errors import some
from indexledger.ledger.values.numbers import exact
from indexledger.ledger.values.rounding import rounded
from indexledger.projections.corrections.differences import Case, SeriesDifference


def absorptions(case: Case) -> Iterator[Absorption]:
    """For each series, the absorption of the open difference on its last published day."""
    for each in case.series:
        if not each.comparison.open[-1]:
            continue
        day, (basis, calculated) = day_of(each.comparison.days[-1]), _last_levels(case, each)
        if case.market.published.is_additive(each.name):
            yield Absorption(index=each.name, after_close=day, offset=exact(basis - calculated))
        else:
            yield Absorption(index=each.name, after_close=day, factor=exact(basis / calculated))


def _last_levels(case: Case, difference: SeriesDifference) -> tuple[float, float]:
    """The level to carry on from, to the decimals that it was published with, and the calculated one."""
    period = difference.comparison
    basis = rounded(period.basis[-1:], case.market.published.decimals.on(period.days[-1:], [difference.name])[:, 0])
    return float(basis[0]), float(period.calculated[-1])


def objections(case: Case) -> Iterator[str]:
    facts, standings = case.market.facts, case.store.standings
    for each in case.series:
        last = each.comparison.published[-1], each.comparison.basis[-1], each.comparison.calculated[-1]
        floored = facts.series[each.name].event.traits.leveraged and FLOOR in last
        vanished = not facts.series[each.name].event.traits.additive and _last_levels(case, each)[0] == 0
        if np.isnan(sum(last)) or floored or vanished:
            yield f"{each.name} has no level to carry on from on its last published day"
    for each in case.series:
        through = standings[each.name].published_through
        for built in facts.with_dependants(each.name)[1:]:
            if built in standings and standings[built].published_through > through:
                yield f"{built} is published further than {each.name}, which it is built on"
    for each in case.series:
        through = standings[each.name].published_through
        if corrected := sorted(set(_corrected_data(case, each.name, through))):
            yield (
                f"the market data that {through}, the last published day of {each.name}, was struck on has been "
                f"corrected ({some(corrected)}), so absorbing would make a passing error permanent"
            )


def _corrected_data(case: Case, name: str, day: date) -> Iterator[str]:
    """The corrected closes, fixings and ticks that a day was struck on, including those carried from earlier."""
    now, then = case.market, case.alternatives.known_at(case.last_published[name].seq)
    root, days = now.facts.root(name), np.array([day.toordinal()])
    held: tuple[str, ...] = ()
    if night := case.store.checkpoints([root.index], day).get(root.index):
        held = night.composition.securities
    lineage = [terms.index for terms in now.facts.lineage(name)]
    imported = [
        each
        for each in lineage
        if now.facts.series[each].event.TYPE == ExternalIndex.TYPE or day < (now.facts.base_date(each) or day)
    ]
    quoted = [(code, then.external, now.external) for code in imported] + [(c, then.closes, now.closes) for c in held]
    for code, old, new in quoted:
        if (was := old.last(code, day)) and was.value != getattr(new.last(code, day), "value", None):
            yield code
    converted = {(now.facts.currency(code, day), root.currency) for code in held}
    for source, target in converted.union(*map(now.facts.conversions, lineage)):
        was_rate, rate = (market.rates.daily(source, target, CLOSING, days)[0] for market in (then, now))
        if was_rate != rate and not np.isnan(was_rate):
            yield source if target == root.currency else target
    for cause in case.causes:
        ticks = cause.change.after or cause.change.before
        if isinstance(ticks, Ticks) and ticks.date == day and name in cause.reaches:
            yield cause.change.id


def locked_in(case: Case) -> Iterator[str]:
    """How many points absorbing keeps in each series for good."""
    for each in (each for each in case.series if each.comparison.open[-1]):
        if not np.isnan(points := sub(*_last_levels(case, each))):
            yield f"absorbing locks {points:+,.4f} points into {each.name}"


def passing_causes(case: Case) -> Iterator[str]:
    """Warns of each action that a cause moved across the end of the published period."""
    if not isinstance(root := case.market.facts.root(case.index), PriceIndex):
        return
    then = case.alternatives.known_at(min(fact.seq for fact in case.last_published.values()))
    events = ((c.change.id, c.change.after or c.change.before) for c in case.causes)
    for id_ in dict.fromkeys(e.action if isinstance(e, Judgement) else id_ for id_, e in events):
        was, now = (_night_of(id_, root, market) for market in (then, case.market))
        if was and not now:
            now = next(
                filter(None, (_night_of(each, root, case.market) for each in _entered_again(id_, then, case))), None
            )
        if was and now and (was <= case.through) != (now <= case.through):
            yield (
                f"{id_} has moved from {was} to {now}, across {case.through}, the last published day, so this "
                "difference would pass by itself and absorbing makes it permanent; restate or forward may suit better"
            )


def _entered_again(id_: str, then: Market, case: Case) -> Iterator[str]:
    """The new actions of the same type and security as one that has been cancelled."""
    if (old := then.facts.source.find(id_)) and not case.market.facts.source.find(id_):
        alike = case.market.facts.about(type(old.event), old.event.subject)
        yield from (fact.id for fact in alike if not then.facts.source.find(fact.id))


def _night_of(id_: str, index: PriceIndex, market: Market) -> date | None:
    fact = market.facts.source.find(id_)
    if fact and isinstance(fact.event, DividendTrueUp):
        return fact.event.date
    if not (fact and isinstance(fact.event, Action) and fact.event.day and market.facts.definition(index.index)):
        return None
    item = market.pricing(index).prices.schedule.item_of(cast(Fact[Action], fact))
    return item.day if item and item.treatment != "ignore" else None
