"""The arithmetic from one close to the next, told from the records that the calculation itself makes."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

import numpy as np
from indexledger.ledger.events.derived import FLOOR, ConfirmedClose, DerivedIndex, ParameterChange
from indexledger.ledger.events.indices import ExternalIndex, PriceIndex, Series
from indexledger.ledger.index.adjustments import Adjustment
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.night import Outcome
from indexledger.ledger.index.stretch import Stretch
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.market_data.ticks import clock
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.errors import Incalculable, counted
from indexledger.ledger.values.notes import Remark
from indexledger.ledger.values.numbers import percent, show
from indexledger.ledger.values.rounding import ToDecimals, rounded
from indexledger.projections.derived.leverage import Reset, rounded_carry
from indexledger.projections.derived.series import Derivation
from indexledger.projections.replay.intraday import TradingDay
from indexledger.projections.replay.roots import stretch_on
from indexledger.projections.replay.true_ups import true_ups
from indexledger.projections.steps import Step
from indexledger.projections.stored.history import History
from indexledger.projections.stored.store import Store


def explain(market: Market, store: Store, index: str, day: date) -> list[Step]:
    definition, calendar = market.facts.series[index], market.calendar(index)
    if day == store.statuses[index].first_day:
        before, history = None, store.history(index, day).between(day, day)
    else:
        before = calendar.before(day)
        history = store.history(index, before).between(before, day)
    level, terms = float(history.level[-1]), definition.event
    lines = [Step("previous close", detail=str(before), value=float(history.level[0]))] if before else []
    clause = None
    book = market.facts.rulebook(terms.rulebook, day).label if isinstance(terms, PriceIndex) else None
    if isinstance(terms, PriceIndex):
        stretch = stretch_on(market, store, index, day)
        lines += _price_index(market, terms, stretch, history if before else None)
        detail, clause = (
            f"value {show(stretch.levels[0] * stretch.divisor)} ÷ divisor {show(stretch.divisor)}",
            "CALC 4.2",
        )
    elif isinstance(terms, DerivedIndex) and before:
        derivation = Derivation(terms, market, store)
        lines += _derived(market, store, derivation, day, history)
        detail, clause = _rule_of_close(derivation, day, history)
    else:
        detail = "base level" if isinstance(terms, DerivedIndex) else "as imported"
        lines += (
            [Step("move", detail="in the imported level", points=level - float(history.level[0]))] if before else []
        )
    lines += [Step("note", detail=each) for each in _vendors_of_series(market, terms, day)]
    lines += [Step("note", detail=note.text) for note in history.notes if note.day == day]
    lines += _for_publication(market, index, history.between(day, day))
    return [
        *lines,
        Step("close", detail=f"{day}: {detail}", value=level, entries=(definition.id,), clause=clause, rulebook=book),
    ]


def _vendors_of_holding(market: Market, terms: PriceIndex, security: str, day: date) -> Iterator[str]:
    if market.closes.policies and (close := market.closes.last(security, day)):
        yield _from("close", market.closes.whose(security, close.day))
    yield from _vendors_of_rates(market, market.facts.currency(security, day), terms.currency, day)


def _vendors_of_series(market: Market, terms: Series, day: date) -> Iterator[str]:
    """Whose imported level a series is or follows, and whose exchange rates its own formula uses."""
    name = terms.underlying if isinstance(terms, DerivedIndex) else terms.index
    imported = isinstance(market.facts.series[name].event, ExternalIndex) or day < market.base_day(name)
    if imported and market.external.policies and (level := market.external.last(name, day)):
        yield _from(f"level of {name}", market.external.whose(name, level.day))
    if isinstance(terms, DerivedIndex) and (
        other := terms.currency or market.facts.parameters_on(terms.index, day).hedge_currency
    ):
        with suppress(Incalculable):  # its base date needs no rate
            yield from _vendors_of_rates(market, market.facts.currency_of(name), other, day)


def _vendors_of_rates(market: Market, source: str, target: str, day: date) -> Iterator[str]:
    if market.rates.policies:
        yield from (
            _from(f"rate of {name}", vendor) for name, vendor in market.rates.whose(source, target, CLOSING, day)
        )


def _from(what: str, vendor: str | None) -> str:
    return f"{what} from {vendor or 'the operator'}"


def _for_publication(market: Market, index: str, close: History) -> Iterator[Step]:
    policy, decimals = (
        market.precision.policy(index, close.last_day),
        market.precision.decimals(index, close.days, close.level),
    )
    if policy and not np.isnan(decimals[0]):
        level = ToDecimals.of(float(rounded(close.level, decimals)[0]), decimals[0])
        detail = f"the close to {counted(policy.event.decimals, 'decimal')}, for publication"
        yield Step("rounded", detail=detail, value=level, entries=(policy.id,), clause="Ruling")


def describe(adjustment: Adjustment) -> str:
    parts = [adjustment.summary]
    for name, old, new in (
        ("shares", adjustment.shares_before, adjustment.shares_after),
        ("price", adjustment.price_before, adjustment.price_after),
    ):
        if old is not None and new is not None and old != new:
            parts.append(f"{name} {show(old)} → {show(new)}")
    return "; ".join(parts)


def _price_index(market: Market, terms: PriceIndex, stretch: Stretch, history: History | None) -> Iterator[Step]:
    if stretch.outcome:
        yield from night_steps(stretch.outcome, float(history.level[0]) if history else 0.0)
    if not history:
        return
    today = stretch.valuation
    opening = market.pricing(terms).valuer.at_open(today.composition, history.last_day)
    points = stretch.price_points(opening)[0]
    for at, security in enumerate(today.composition.securities):
        detail = f"{show(opening.prices[0, at])} → {show(today.prices[0, at])}"
        if today.rates is not None and opening.rates is not None and today.rates[0, at] != opening.rates[0, at]:
            detail += f"; exchange rate {show(opening.rates[0, at])} → {show(today.rates[0, at])}"
        if today.stale is not None and today.stale[0, at]:
            detail += "; stale"
        detail += "".join(f"; {each}" for each in _vendors_of_holding(market, terms, security, day_of(stretch.days[0])))
        yield Step("price move", security, detail, points=float(points[at]))
    for line in dividend_steps(stretch, net=False):
        yield Step(
            "ex-dividend", line.security, f"{line.detail}; no adjustment", entries=line.entries, clause=line.clause
        )


def night_steps(outcome: Outcome, level: float) -> Iterator[Step]:
    night, old = outcome.night, outcome.night.old_divisor
    last_marked = next((each for each in reversed(night.adjustments) if each.marked), None)
    for adjustment in night.adjustments:
        points = adjustment.marked / old if old and adjustment.marked else None
        if old and adjustment is last_marked:  # takes up the scaling of a residue on a review's night
            points = outcome.marked_value / old - level
        level += points or 0
        if adjustment.kind == "absorption" and adjustment is night.adjustments[-1]:
            points = outcome.new_value / night.divisor - level
        value = adjustment.value or None
        yield Step(
            adjustment.kind,
            adjustment.security or None,
            describe(adjustment),
            value,
            points,
            adjustment.entries,
            adjustment.clause,
            adjustment.rulebook or None,
        )
    if outcome.rounded_level and night.adjustments[-1].kind != "absorption":
        detail = "the new divisor carries on from the rounded level"
        yield Step("rounding", None, detail, outcome.rounded_level, outcome.rounded_level - level, clause="Ruling")
    if old is None:
        detail = "set on the base date"
    elif outcome.rounded_level:
        detail = f"new value {show(outcome.new_value)} ÷ rounded level {show(outcome.rounded_level)}"
    elif old == night.divisor:
        detail = "unchanged, as the night changes no value"
    else:
        detail = f"{show(old)} × new value {show(outcome.new_value)} ÷ marked value {show(outcome.marked_value)}"
    yield Step("divisor", detail=detail, value=night.divisor, clause="CALC 4.2")


def dividend_steps(stretch: Stretch, *, net: bool) -> Iterator[Step]:
    for payment, weighting in zip(stretch.income.payments, stretch.income.weightings.tolist(), strict=True):
        detail, amount = (f"{show(payment.amount)} {payment.currency} on {show(weighting)} shares", payment.gross)
        if net:
            detail, amount = (f"{detail}, less {percent(payment.withholding)} tax", amount * (1 - payment.withholding))
        security = payment.item.action.security
        yield Step(
            "dividend", security, detail, amount * weighting / stretch.divisor, None, payment.item.entries, "CALC 4.3"
        )


def _derived(market: Market, store: Store, derivation: Derivation, day: date, history: History) -> Iterator[Step]:
    facts, index = market.facts, derivation.terms.index
    inputs, step = derivation.step_on(day)
    before, previous, level = float(history.level[0]), float(history.previous[-1]), float(history.level[-1])
    if previous != before:
        yield Step("carried over", detail="see the note below", value=previous, points=previous - before)
    if inputs.own_rounding and step.since:
        yield Step("note", detail="the formula reads the levels at its reference point as rounded", clause="Ruling")
    elif inputs.own_rounding:
        read = rounded_carry(inputs.own_rounding, before, previous)
        yield Step("rounding", None, "the formula reads each level as rounded", read, read - previous, clause="Ruling")
        previous = read
    changes = tuple(fact.id for fact in facts.about(ParameterChange, index) if fact.event.date <= day)
    if parameters := inputs.terms.parameters:
        detail = ", ".join(
            f"{name} {value if isinstance(value, str) else show(value)}" for name, value in parameters.items()
        )
        yield Step("parameters", detail=detail, entries=(facts.series[index].id, *changes))
    underlying = inputs.terms.underlying
    yield Step(
        "underlying", underlying, f"from {show(inputs.underlying.previous[inputs.rows[0]])}", float(inputs.level[0])
    )
    if "XD" in step.figures:
        stretch = stretch_on(market, store, facts.root(index).index, day)
        net = inputs.terms.traits.dividends == "net"
        yield from dividend_steps(stretch, net=net)
        for each in true_ups(market, store, facts.root(index).index, day, day):
            points = each.net if net else each.gross
            yield Step("true-up", each.fact.event.security, each.notes[0].text, points, None, (each.fact.id,), "Ruling")
    for name, values in step.figures.items():
        yield Step("input", detail=name, value=float(values[0]))
    remarks, entries = _remarks(history, day), tuple[str, ...]()
    if Remark.CONFIRMED in remarks:
        entries = tuple(fact.id for fact in facts.about(ConfirmedClose, index) if fact.event.date == day)
    factor = show(inputs.terms.factor or 0)
    for reset in _resets(market, store, index, day, float(inputs.level[0])) if Remark.RESET in remarks else ():
        financing = f" {'−' if reset.financing < 0 else '+'} {show(abs(reset.financing))}" * bool(reset.financing)
        detail = (
            f"at {clock(reset.time):%H:%M:%S}, on the worst level of {underlying} in five minutes: "
            f"{show(previous)} × (1 + {factor} × ({show(reset.worst)} ÷ {show(reset.reference)} − 1){financing})"
        )
        yield Step("reset", None, detail, reset.level, reset.level - previous, clause="LEV 3.7.4")
        previous = reset.level
    yield Step("move", detail="by the formula and notes below", points=level - previous, entries=entries)


def _remarks(history: History, day: date) -> set[Remark]:
    return {note.remark for note in history.notes if note.day == day}


def _resets(market: Market, store: Store, index: str, day: date, underlying: float) -> list[Reset]:
    """A day's resets, from a replay of its trades up to the underlying's close."""
    (replay := TradingDay(market, store, [index], day)).advance()
    (session,) = (each for each in replay.sessions if each.terms.index == index)
    session.close(underlying, None)  # which ends a window that is still open
    return session.resets


def _rule_of_close(derivation: Derivation, day: date, history: History) -> tuple[str, str]:
    """The formula that gives a derived series' close, and its clause."""
    remarks = _remarks(history, day)
    if Remark.CONFIRMED in remarks:
        return "as confirmed, in place of the formula's level", "LEV 3.7.3"
    if derivation.terms.traits.leveraged and history.level[-1] == FLOOR:
        return f"fixed at {FLOOR}, as it has fallen to zero", "LEV 3.7.4"
    if Remark.RESET in remarks:
        return "level at the last reset × (1 + factor × (underlying ÷ its level at that reset − 1))", "LEV 3.7.4"
    return derivation.formula.text, derivation.formula.clause
