"""Puts values on a night's moves, at the cum day's closing exchange rates."""

import math
from collections.abc import Set
from datetime import date
from fractions import Fraction

import numpy as np
from indexledger.ledger.actions.leavers import exit_value
from indexledger.ledger.actions.merger import joining_price
from indexledger.ledger.actions.schedule import CurrencyChange
from indexledger.ledger.actions.share_changes import Allotment, Departure, Move
from indexledger.ledger.events.actions import Action, SpecialDividend
from indexledger.ledger.events.indices import Review
from indexledger.ledger.facts import Fact
from indexledger.ledger.index.adjustments import Adjustment
from indexledger.ledger.index.constituent_changes import Alteration
from indexledger.ledger.index.valuation import Valuer
from indexledger.ledger.market_data.exchange_rates import CLOSING, REFERENCE
from indexledger.ledger.rulebooks.rulebook import Rulebook
from indexledger.ledger.values.composition import Composition, Holding
from indexledger.ledger.values.errors import counted, some
from indexledger.ledger.values.notes import Note, Remark
from indexledger.ledger.values.numbers import ZERO, show


class DivisorAdjustment:
    def __init__(self, valuer: Valuer, day: date) -> None:
        self.valuer, self.prices, self.day = valuer, valuer.prices, day
        self.cum = self.prices.calendar.before(day)
        self.adjustments: list[Adjustment] = []
        self.notes: list[Note] = []
        self.exit_prices: dict[str, Fraction] = {}
        self.adjusted_prices: dict[str, Fraction] = {}
        self.residue = 0.0
        self._valued: list[tuple[Composition, float]] = []

    def value(self, composition: Composition, prices: dict[str, Fraction]) -> float:
        """At the cum day's prices, apart from those given."""
        given = {security: price for security, price in prices.items() if security in composition}
        if not composition:
            return 0.0
        for valued, value in () if given else self._valued:
            if valued is composition:
                return value
        valuation = self.valuer.on(composition, self.cum)
        if valuation.stale is not None:
            for column in np.flatnonzero(np.isnan(valuation.prices[0])):
                security = composition.securities[column]
                if security not in given and (estimated := self.prices.cum_price(security, self.day)) is not None:
                    given[security] = estimated
        value = valuation.total_at(given)
        if not math.isfinite(value):
            raise self.valuer.complain(composition, self.cum, given)
        if not given:
            self._valued.append((composition, value))
        return value

    def depart(self, departure: Departure) -> None:
        exit_, holding = departure.exit, departure.holding
        last = self.prices.required(exit_.security, self.cum)
        price, paid_out = exit_value(exit_, self.day, self.prices)
        if exit_.bid and departure.allotment:
            self._note_stale_joiners(set() if departure.allotment.before else {departure.allotment.security})
            if exit_.bid.currency and paid_out:
                self._note_fixing(exit_.bid.currency, exit_.security, CLOSING)
        self.exit_prices[exit_.security] = price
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
        parts = [counted(len(after), "constituent")]
        joiners = after.members - before.members
        for verb, codes in (("in", joiners), ("out", before.members - after.members)):
            if codes:
                parts.append(f"{verb}: {some(sorted(codes))}")
        if after != review.event.constituents and not review.event.constituents.weights:
            parts.append("updated for the actions since it was stated")
        self._note_stale_joiners(joiners)
        weighted, stated_at = (
            review.event.constituents.stated_weights,
            self.prices.calendar.on_or_before(review.event.stated_at),
        )
        self._note_stale(weighted.keys(), stated_at, "the weight of")
        value = self.value(after, {}) - self.value(before, {})
        rules = self.prices.facts.rulebook(self.prices.rulebook, review.event.after_close.replace(day=1))
        clause, summary = rules.clauses.review, "; ".join(parts)
        self.adjustments.append(
            Adjustment("review", "", (review.id,), clause, summary, value=value, rulebook=rules.label)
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
        effect, holding = move.effect, move.holding
        action, entries = effect.item.action, effect.item.entries
        before, after = effect.price_before, effect.price_after
        assert before is not None and after is not None, "a live composition has been valued"
        rate, rules = self.valuer.rate(action.security, self.cum, self.day), self._rules(action)
        change = ZERO if isinstance(action, CurrencyChange) else (after * effect.share_factor - before) * rate
        if (distribution := effect.distribution) and distribution.price:
            change += distribution.ratio * distribution.price * self.valuer.rate(distribution.child, self.cum, self.day)
        if isinstance(action, CurrencyChange):
            self._note_fixing(action.new, action.security, CLOSING)
        if isinstance(action, SpecialDividend) and action.currency:
            self._note_fixing(action.currency, action.security, REFERENCE)
        kind = "rights_issue" if effect.item.treatment == "detached_right" else action.TYPE
        adjustment = Adjustment(
            kind,
            action.security,
            entries,
            self._clause(rules, kind, entries),
            effect.summary,
            float(holding.shares),
            float(holding.shares * effect.share_factor),
            float(before),
            float(after),
            value=float(change * holding.weighting),
            rulebook=rules.label,
        )
        self.adjustments.append(adjustment)
        self._adjust_price(action.security, after)
        if distribution and move.allotment:
            self._receive(adjustment, move.allotment, distribution.price)
            self._adjust_price(distribution.child, distribution.price)
        if move.ceases:
            # Ruling: what is left of the parent comes out of the marked value too, so the divisor stays.
            residue = float(after * rate * holding.weighting)
            self.residue += residue
            figures = (float(holding.shares), 0.0, float(after), 0.0)
            self.adjustments.append(
                Adjustment(
                    kind,
                    action.security,
                    entries,
                    adjustment.clause,
                    "ceases",
                    *figures,
                    marked=-residue,
                    rulebook=rules.label,
                )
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

    def _adjust_price(self, security: str, price: Fraction) -> None:
        """Kept in the cum day's currency, which is the one that `value` converts from."""
        new, old = self.prices.currency(security, self.day), self.prices.currency(security, self.cum)
        self.adjusted_prices[security] = (
            price if new == old else price * self.prices.rates.exact(new, old, CLOSING, self.cum)
        )

    def _rules(self, action: Action | None) -> Rulebook:
        return (
            self.prices.schedule.rules(action) if action else self.prices.facts.rulebook(self.prices.rulebook, self.day)
        )

    def _clause(self, rules: Rulebook, kind: str, entries: tuple[str, ...]) -> str:
        clause: str = getattr(rules.clauses, "split" if kind == "bonus_issue" else kind, "Ruling")
        judged = any(entry in self.prices.schedule.judgements for entry in entries)
        return f"{clause}, by judgement ({rules.clauses.judgement})" if judged else clause

    def _note_stale_joiners(self, joiners: Set[str]) -> None:
        self._note_stale(joiners, self.cum, "the joiner")

    def _note_stale(self, codes: Set[str], day: date, what: str) -> None:
        """Such a price stays in the shares or the divisor for good, so a missing close holds up publication."""
        closes = self.prices.closes
        last = {code: closes.last(code, day) for code in sorted(codes) if not closes.suspended(code, day)}
        if stale := [code for code, close in last.items() if close and close.day < day]:
            self.notes.append(Note(self.day, Remark.STALE, f"no close on {day} for {what} {some(stale)}"))

    def _note_fixing(self, currency: str, security: str, fixing: str) -> None:
        day, cum = np.array([[self.day.toordinal()], [self.cum.toordinal()]])
        self.notes += self.prices.rates.old(
            currency, self.prices.currency(security, self.cum), fixing, day, self.prices.calendar, cum
        )
