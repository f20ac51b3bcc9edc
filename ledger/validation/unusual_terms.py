"""Warnings on events that are legal but look like a slip. They never hold a write up."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from indexledger.ledger.events.actions import Dividend
from indexledger.ledger.events.derived import ConfirmedClose, DerivedIndex, ParameterChange
from indexledger.ledger.events.indices import PriceIndex, Review
from indexledger.ledger.events.policies import PublicationPolicy
from indexledger.ledger.events.reference import WithholdingRate
from indexledger.ledger.facts import by_subject
from indexledger.ledger.index.market import Market
from indexledger.ledger.source import Change, Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST
from indexledger.ledger.values.errors import capped, counted, some
from indexledger.ledger.values.numbers import percent, show, to_text

_LARGE_YIELD, _HIGH_TAX = 0.25, Fraction(3, 5)
_THOUSANDFOLD = 500  # a thousands mark taken for a decimal one, give or take


def of_events(market: Market, changes: Sequence[Change]) -> list[str]:
    return [
        warning
        for check in (_amounts, _reviews, _idle_parameters, _precision)
        for warning in capped(check(market, changes))
    ]


def _amounts(market: Market, changes: Sequence[Change]) -> Iterator[str]:
    for event in (change.after for change in changes):
        if isinstance(event, WithholdingRate) and event.rate > _HIGH_TAX:
            yield f"the withholding rate of {event.country} is {percent(event.rate)}"
        elif isinstance(event, Dividend) and not event.currency:
            close = market.closes.last(event.security, event.ex_date - DAY)
            if close and event.amount > _LARGE_YIELD * close.value:
                yield (
                    f"{event.security}: an ordinary dividend of {show(event.amount)} is "
                    f"{event.amount / close.value:.0%} of its last close; is it in cents, or special?"
                )


def _reviews(market: Market, changes: Sequence[Change]) -> Iterator[str]:
    changed = {change.id: change.after.index for change in changes if isinstance(change.after, Review)}
    for index, reviews in by_subject(market.facts.between(Review, subjects=set(changed.values()))).items():
        stated: list[Fact[PriceIndex | Review]] = [*market.facts.about(PriceIndex, index), *reviews]
        for before, after in (pair for pair in pairwise(stated) if pair[1].id in changed):
            old, new, day = before.event.constituents, after.event.constituents, after.event.day
            if isinstance(before.event, Review) and day and day - before.event.after_close <= 3 * DAY:
                yield (
                    f"{index} has reviews after the closes of both {before.event.after_close} and {day}; "
                    "were they meant as one?"
                )
            if old.weights or new.weights:
                continue
            was = dict(zip(old.securities, old.weightings.tolist(), strict=True))
            moves = {
                code: now / was[code]
                for code, now in zip(new.securities, new.weightings.tolist(), strict=True)
                if code in was
            }
            odd = [code for code, move in moves.items() if not 1 / _THOUSANDFOLD < move < _THOUSANDFOLD]
            if odd and len(odd) < len(moves):
                yield f"{index}: the review of {day} changes the shares of {some(odd)} about a thousandfold or more"


def _idle_parameters(market: Market, changes: Sequence[Change]) -> Iterator[str]:
    for event in (change.after for change in changes if isinstance(change.after, DerivedIndex | ParameterChange)):
        terms = market.facts.parameters_on(event.index, event.date if isinstance(event, ParameterChange) else EARLIEST)
        if terms.factor and terms.factor > 0 and event.financing:
            yield f"{terms.index}: financing has no effect on a leverage index (LEV 3.2); did you mean spread?"
        if terms.factor and terms.factor < 0 and event.spread:
            yield f"{terms.index}: spread has no effect on a short index (LEV 3.3); did you mean financing?"
        if event.on_threshold and not terms.threshold:
            yield f"{terms.index}: on_threshold has no effect without a threshold (LEV 3.7.2); amend it to give one"


def _precision(market: Market, changes: Sequence[Change]) -> Iterator[str]:
    facts, published = market.facts, market.published.level
    for id_, _, event in changes:
        if isinstance(event, PublicationPolicy):
            names = facts.with_dependants(event.index) if event.index else facts.series
            since = event.date or EARLIEST
            under = [name for name in names if (policy := market.precision.policy(name, since)) and policy.id == id_]
            if names and not under:
                yield f"{id_} has no effect so far: each series is external, or has a policy of its own"
            if earlier := [name for name in under if published.span and published.first(name, since)]:
                yield f"the published levels of {some(earlier)} stand as they are; {id_} rounds new ones"
        elif isinstance(event, ConfirmedClose):
            rounding = market.precision.rounding(event.index, event.date)
            if rounding.one(float(event.level)) != float(event.level):
                yield (
                    f"{event.index} is published to {counted(rounding.decimals or 0, 'decimal')}, and its close of "
                    f"{event.date} exactly as confirmed, at {to_text(event.level)} (LEV 3.7.3)"
                )
