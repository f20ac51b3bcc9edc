"""Puts values on a night's moves, at the cum day's closing exchange rates."""

import math
from collections.abc import Mapping, Set
from datetime import date
from fractions import Fraction

import numpy as np
from indexledger.ledger.actions.effect import Effect
from indexledger.ledger.actions.leavers import exit_value
from indexledger.ledger.actions.scheduled_action import CurrencyChange
from indexledger.ledger.actions.share_changes import Allotment, Departure, Move
from indexledger.ledger.actions.treatment import TREATMENTS
from indexledger.ledger.actions.treatments.merger import joining_price
from indexledger.ledger.events.actions import Action, SpecialDividend
from indexledger.ledger.events.indices import Review
from indexledger.ledger.index.adjustments import Adjustment, ValuedEffect
from indexledger.ledger.index.constituent_changes import Alteration
from indexledger.ledger.index.market import Pricing
from indexledger.ledger.market_data.exchange_rates import CLOSING, REFERENCE
from indexledger.ledger.rulebooks.rulebook import Rulebook
from indexledger.ledger.source import Fact
from indexledger.ledger.values.composition import Composition, Holding
from indexledger.ledger.values.errors import counted, some
from indexledger.ledger.values.notes import Note, Remark
from indexledger.ledger.values.numbers import ZERO, float_product, product, show


class DivisorAdjustment:
    def __init__(self, pricing: Pricing, day: date) -> None:
        self.valuer, self.prices, self._effects = pricing.valuer, pricing.valuer.prices, pricing.valued
        self.day, self.cum = day, self.prices.calendar.before(day)
        self.adjustments: list[Adjustment] = []
        self.notes: list[Note] = []
        self.exit_prices: dict[str, float] = {}
        self.adjusted_prices: dict[str, float] = {}
        self.residue = 0.0
        self._valued: list[tuple[Composition, float]] = []

    def value(self, composition: Composition, prices: Mapping[str, float] | None = None) -> float:
        """A composition's value at the cum day's closes, or at `prices` where those are given."""
        if not composition.securities:
            return 0.0
        for valued, value in () if prices else self._valued:
            if valued is composition:
                return value
        value = self.valuer.total(composition, self.cum, prices or {})
        if not math.isfinite(value):
            value = self._at_estimates(composition, prices or {})
        if not prices:
            self._valued.append((composition, value))
        return value

    def _at_estimates(self, composition: Composition, prices: Mapping[str, float]) -> float:
        """The value, with each company that has never traded at its estimated price."""
        given = dict(prices)
        for column in np.flatnonzero(np.isnan(self.valuer.on(composition, self.cum).prices[0])):
            security = composition.securities[column]
            if security not in given and (estimated := self.prices.cum_price(security, self.day)) is not None:
                given[security] = float(estimated)
        if not math.isfinite(value := self.valuer.total(composition, self.cum, given)):
            raise self.valuer.complain(composition, self.cum, given)
        return value

    def depart(self, departure: Departure) -> None:
        exit_, holding = departure.exit, departure.holding
        last = self.prices.required(exit_.security, self.cum)
        price, paid_out = exit_value(exit_, self.day, self.prices)
        if exit_.bid and departure.allotment:
            self._note_stale_joiners(set() if departure.allotment.before else {departure.allotment.security})
            if exit_.bid.currency and paid_out:
                self.notes += self._old_fixings(exit_.bid.currency, exit_.security, CLOSING)
        self.exit_prices[exit_.security] = float(price)
        worth = holding.weighting * self.valuer.rate(exit_.security, self.cum)
        cause = next(
            (item.action for item in self.prices.schedule.exits.get(self.day, ()) if item.id in exit_.entries), None
        )
        rules = self._rules(cause)
        adjustment = Adjustment(
            exit_.kind,
            exit_.security,
            exit_.entries,
            self._clause(rules, exit_.kind, exit_.entries),
            exit_.summary,
            float(holding.shares),
            0.0,
            float(last),
            float(price),
            value=float(-paid_out * worth),
            marked=float((price - last) * worth),
            rulebook=rules.label,
        )
        self.adjustments.append(adjustment)
        if departure.allotment:
            self._receive(
                adjustment, departure.allotment, joining_price(departure.allotment.security, self.day, self.prices)
            )

    def review(self, review: Fact[Review], before: Composition, after: Composition) -> None:
        terms, summary = review.event, counted(len(after), "constituent")
        if after.securities != before.securities:
            if joiners := after.members - before.members:
                summary += f"; in: {some(sorted(joiners))}"
                self._note_stale_joiners(joiners)
            if leavers := before.members - after.members:
                summary += f"; out: {some(sorted(leavers))}"
        stated_at = self.prices.calendar.on_or_before(terms.stated_at)
        if terms.constituents.weights:
            self._note_stale(terms.constituents.stated_weights.keys(), stated_at, "the weight of")
        elif after is not terms.constituents and after != terms.constituents:
            summary += "; updated for the actions since it was stated"
        worth = self.value(after) - self.value(before)
        rules = self.prices.facts.rulebook(self.prices.rulebook, terms.after_close.replace(day=1))
        self.adjustments.append(
            Adjustment("review", "", (review.id,), rules.clauses.review, summary, value=worth, rulebook=rules.label)
        )

    def alter(self, alteration: Alteration) -> None:
        change, old = alteration.fact.event, alteration.fact.event.replaces
        summary = f"replaces {old}" if old else "is restated" if alteration.before else "joins"
        for name in ("free_float", "capping"):
            summary += f"; {name.replace('_', ' ')} {show(factor)}" if (factor := getattr(change, name)) else ""
        sides = [(change.security, alteration.before or Holding(ZERO), alteration.after, summary)]
        if old and alteration.replaced:
            sides.append((old, alteration.replaced, Holding(ZERO), f"is replaced by {change.security}"))
        prices = [self.prices.required(code, self.cum) for code, *_ in sides]
        values = [
            (after.weighting - before.weighting) * price * self.valuer.rate(code, self.cum)
            for (code, before, after, _), price in zip(sides, prices, strict=True)
        ]
        self._note_stale_joiners(set() if alteration.before else {change.security})
        for (code, before, after, text), price, value in zip(sides, prices, values, strict=True):
            figures = float(before.shares), float(after.shares), float(price), float(price)
            taken_up = float(value) if sum(values) else 0.0  # an exchange at equal value leaves the divisor alone
            self.adjustments.append(
                Adjustment(change.TYPE, code, (alteration.fact.id,), "Ruling", text, *figures, taken_up)
            )

    def move(self, move: Move) -> None:
        effect, holding, shares_after, allotment, ceases = move
        item, security = effect.item, effect.item.action.security
        each = self._effects.get(item.id) or self._effects.setdefault(item.id, self._per_share(effect))
        figures = float(holding.shares), float(shares_after), each.price_before, each.price_after
        value = float_product(each.change, holding.weighting)
        adjustment = Adjustment(
            each.kind, security, item.entries, each.clause, effect.summary, *figures, value, 0.0, each.rulebook
        )
        self.adjustments.append(adjustment)
        self.notes += each.notes
        self.adjusted_prices[security] = each.adjusted_price
        if allotment and (distribution := effect.distribution):
            self._receive(adjustment, allotment, distribution.price)
            if distribution.price:
                self.notes += self._old_fixings(self.prices.currency(distribution.child, self.cum), security, CLOSING)
            self.adjusted_prices[distribution.child] = self._as_on_the_cum_day(distribution.child, distribution.price)
        if ceases:
            # Ruling: what is left of the parent comes out of the marked value too, so the divisor stays.
            residue = float((effect.price_after or ZERO) * each.rate * holding.weighting)
            self.residue += residue
            left = adjustment._replace(summary="ceases", shares_after=0.0, value=0.0, marked=-residue)
            self.adjustments.append(left._replace(price_before=each.price_after, price_after=0.0))

    def _per_share(self, effect: Effect) -> ValuedEffect:
        action, before, after = effect.item.action, effect.price_before, effect.price_after
        assert before is not None and after is not None, "a live composition has been valued"
        rate, rules = self.valuer.rate(action.security, self.cum, self.day), self._rules(action)
        change, notes = ZERO, []
        if isinstance(action, CurrencyChange):
            notes = self._old_fixings(action.new, action.security, CLOSING)
        else:
            change = product(product(after, effect.share_factor) - before, rate)
        if (distribution := effect.distribution) and distribution.price:
            change += distribution.ratio * distribution.price * self.valuer.rate(distribution.child, self.cum, self.day)
        if isinstance(action, SpecialDividend) and action.currency:
            notes = self._old_fixings(action.currency, action.security, REFERENCE)
        kind = "rights_issue" if effect.item.treatment == "detached_right" else action.TYPE
        prices = float(before), float(after), self._as_on_the_cum_day(action.security, after)
        return ValuedEffect(
            kind, self._clause(rules, kind, effect.item.entries), rules.label, *prices, rate, change, notes
        )

    def _receive(self, cause: Adjustment, allotment: Allotment, price: Fraction) -> None:
        summary = f"{'gains shares' if allotment.before else 'joins'} from {cause.security}"
        before = allotment.before.shares if allotment.before else ZERO
        figures = (float(before), float(allotment.after.shares), float(price), float(price))
        self.adjustments.append(
            Adjustment(
                cause.kind, allotment.security, cause.entries, cause.clause, summary, *figures, rulebook=cause.rulebook
            )
        )

    def _as_on_the_cum_day(self, security: str, price: Fraction) -> float:
        """A price in the security's currency of the cum day, which is what `value` converts from."""
        new, old = self.prices.currency(security, self.day), self.prices.currency(security, self.cum)
        return float(price if new == old else price * self.prices.rates.exact(new, old, CLOSING, self.cum))

    def _rules(self, action: Action | None) -> Rulebook:
        return (
            self.prices.schedule.rules(action) if action else self.prices.facts.rulebook(self.prices.rulebook, self.day)
        )

    def _clause(self, rules: Rulebook, kind: str, entries: tuple[str, ...]) -> str:
        clause = TREATMENTS[kind].clause(rules)
        judged = any(entry in self.prices.schedule.judgements for entry in entries)
        return f"{clause}, by judgement ({rules.clauses.judgement})" if judged else clause

    def _note_stale_joiners(self, joiners: Set[str]) -> None:
        self._note_stale(joiners, self.cum, "the joiner")

    def _note_stale(self, codes: Set[str], day: date, what: str) -> None:
        """Notes missing closes and fixings: such a price stays in the shares or the divisor."""
        closes = self.prices.closes
        for currency in sorted(self.valuer.foreign_currencies(codes, day)):
            self.notes += self._old_rates(currency, self.valuer.currency, CLOSING, day)
        old = [code for code in closes.lacking(codes, day) if closes.last(code, day)]
        if old and (stale := sorted(code for code in old if not closes.suspended(code, day))):
            self.notes.append(Note(self.day, Remark.STALE, f"no close on {day} for {what} {some(stale)}"))

    def _old_fixings(self, currency: str, security: str, fixing: str) -> list[Note]:
        return self._old_rates(currency, self.prices.currency(security, self.cum), fixing, self.cum)

    def _old_rates(self, source: str, target: str, fixing: str, used_on: date) -> list[Note]:
        day, needed = np.array([[self.day.toordinal()], [used_on.toordinal()]])
        return self.prices.rates.old(source, target, fixing, day, self.prices.calendar, needed)
