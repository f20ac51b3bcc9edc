"""Puts values on a night's moves, at the cum day's closing exchange rates."""

import math
from collections.abc import Set
from datetime import date
from fractions import Fraction

import numpy as np
from indexledger.ledger.actions.merger import offer
from indexledger.ledger.actions.share_changes import Allotment, Departure, Move
from indexledger.ledger.events.actions import SpecialDividend
from indexledger.ledger.events.indices import Review
from indexledger.ledger.facts import Fact
from indexledger.ledger.index.adjustments import Adjustment
from indexledger.ledger.index.valuation import Valuer
from indexledger.ledger.market_data.exchange_rates import CLOSING, REFERENCE
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Incalculable, counted, some
from indexledger.ledger.values.notes import Note, Remark
from indexledger.ledger.values.numbers import ZERO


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
        price = paid_out = last if exit_.price is None else exit_.price
        if exit_.bid and departure.allotment:
            acquirer_price = self._cum_price(departure.allotment.security)
            in_shares, paid_out = offer(exit_.bid, acquirer_price, self.cum, self.prices)
            price = in_shares + paid_out
            self._note_stale_joiners(set() if departure.allotment.before else {departure.allotment.security})
            if exit_.bid.currency and paid_out:
                self._note_fixing(exit_.bid.currency, exit_.security, CLOSING)
        self.exit_prices[exit_.security] = price
        worth = holding.weighting * self.valuer.rate(exit_.security, self.cum)
        adjustment = Adjustment(
            exit_.kind,
            exit_.security,
            exit_.entries,
            self._clause(exit_.kind, exit_.entries),
            exit_.summary,
            float(holding.shares),
            0.0,
            float(last),
            float(price),
            value=float(-paid_out * worth),
            marked=float((price - last) * worth),
        )
        self.adjustments.append(adjustment)
        if departure.allotment:
            self._receive(adjustment, departure.allotment, self._cum_price(departure.allotment.security))

    def review(self, review: Fact[Review], before: Composition, after: Composition) -> None:
        parts = [counted(len(after), "constituent")]
        joiners = after.members - before.members
        for verb, codes in (("in", joiners), ("out", before.members - after.members)):
            if codes:
                parts.append(f"{verb}: {some(sorted(codes))}")
        if after != review.event.constituents:
            parts.append("updated for the actions since it was stated")
        self._note_stale_joiners(joiners)
        value = self.value(after, {}) - self.value(before, {})
        clause = self.prices.rulebook.clauses.review
        self.adjustments.append(Adjustment("review", "", (review.id,), clause, "; ".join(parts), value=value))

    def move(self, move: Move) -> None:
        effect, holding = move.effect, move.holding
        action, entries = effect.item.action, effect.item.entries
        before, after = effect.price_before, effect.price_after
        assert before is not None and after is not None, "a live composition has been valued"
        rate = self.valuer.rate(action.security, self.cum)
        change = (after * effect.share_factor - before) * rate
        if (distribution := effect.distribution) and distribution.price:
            change += distribution.ratio * distribution.price * self.valuer.rate(distribution.child, self.cum)
        if isinstance(action, SpecialDividend) and action.currency:
            self._note_fixing(action.currency, action.security, REFERENCE)
        kind = "rights_issue" if effect.item.treatment == "detached_right" else action.TYPE
        adjustment = Adjustment(
            kind,
            action.security,
            entries,
            self._clause(kind, entries),
            effect.summary,
            float(holding.shares),
            float(holding.shares * effect.share_factor),
            float(before),
            float(after),
            value=float(change * holding.weighting),
        )
        self.adjustments.append(adjustment)
        self.adjusted_prices[action.security] = after
        if distribution and move.allotment:
            self._receive(adjustment, move.allotment, distribution.price)
            self.adjusted_prices[distribution.child] = distribution.price
        if move.ceases:
            # Ruling: what is left of the parent comes out of the marked value too, so the divisor stays.
            residue = float(after * rate * holding.weighting)
            self.residue += residue
            figures = (float(holding.shares), 0.0, float(after), 0.0)
            self.adjustments.append(
                Adjustment(kind, action.security, entries, adjustment.clause, "ceases", *figures, marked=-residue)
            )

    def _receive(self, cause: Adjustment, allotment: Allotment, price: Fraction) -> None:
        summary = f"{'gains shares' if allotment.before else 'joins'} from {cause.security}"
        before = allotment.before.shares if allotment.before else ZERO
        figures = (float(before), float(allotment.after.shares), float(price), float(price))
        self.adjustments.append(
            Adjustment(cause.kind, allotment.security, cause.entries, cause.clause, summary, *figures)
        )

    def _cum_price(self, security: str) -> Fraction:
        price = self.prices.cum_price(security, self.day)
        if price is None:
            raise Incalculable(f"{security} has no price on or before {self.cum}; give the merger an acquirer_price")
        return price

    def _clause(self, kind: str, entries: tuple[str, ...]) -> str:
        clauses = self.prices.rulebook.clauses
        clause: str = getattr(clauses, "split" if kind == "bonus_issue" else kind)
        judged = any(entry in self.prices.schedule.judgements for entry in entries)
        return f"{clause}, by judgement ({clauses.judgement})" if judged else clause

    def _note_stale_joiners(self, joiners: Set[str]) -> None:
        """The price at which one joins stays in the divisor for good, so a missing close holds up publication."""
        closes = self.prices.closes
        last = {code: closes.last(code, self.cum) for code in sorted(joiners) if not closes.suspended(code, self.cum)}
        if stale := [code for code, close in last.items() if close and close.day < self.cum]:
            self.notes.append(Note(self.day, Remark.STALE, f"no close on {self.cum} for the joiner {some(stale)}"))

    def _note_fixing(self, currency: str, security: str, fixing: str) -> None:
        day, cum = np.array([[self.day.toordinal()], [self.cum.toordinal()]])
        self.notes += self.prices.rates.old(
            currency, self.prices.currency(security), fixing, day, self.prices.calendar, cum
        )
