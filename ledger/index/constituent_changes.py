"""Step 2 of a night, after any review: each `constituent_change` adds, alters or replaces one holding."""

from collections.abc import Iterable, Sequence
from datetime import date
from fractions import Fraction

from attrs import evolve, frozen
from indexledger.ledger.actions.leavers import exit_value, exits, ordered_exits
from indexledger.ledger.events.base import stated
from indexledger.ledger.events.indices import ConstituentChange
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.source import Fact
from indexledger.ledger.values.composition import Composition, Holding
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import ZERO


@frozen
class Alteration:
    """What a constituent change did. `replaced` is the holding that it took out, unless that was a leaver anyway."""

    fact: Fact[ConstituentChange]
    before: Holding | None
    after: Holding
    replaced: Holding | None


def alter(
    stream: IndexStream, composition: Composition, closed_with: Composition, day: date
) -> tuple[Composition, list[Alteration]]:
    """Applies a night's constituent changes. `closed_with` is the composition of the cum day's close."""
    night, alterations = _Replacements(stream, composition, closed_with, day), []
    void = without_effect(stream, closed_with, composition, day)
    due = [fact for fact in stream.changes.get(day, ()) if fact.id not in void]
    # A joiner that takes over a weight is sized last, against all that the other changes leave.
    due.sort(key=lambda fact: (night.inherits_weight(fact.event), fact.event.after_close, fact.event.security))
    for at, fact in enumerate(due):
        change = fact.event
        before, old = composition.get(change.security), change.replaces
        if old and not any(old in each for each in (closed_with, composition, night.stated)):
            cause = f"replaces {old}, which is not held on {night.cum}"
            raise Incalculable(f"constituent_change {fact.id} {cause}; amend it")
        after = evolve(before or Holding(ZERO), **stated(change, besides=(*change.KEY, "replaces")))
        if not after.shares and old:
            worth = night.worth_of_weight(composition, due[at:]) if night.inherits_weight(change) else night.worth(old)
            each = after.free_float * after.capping * night.price(change.security)
            after = evolve(after, shares=each and worth / each)
        if not after.shares:
            why = f"it is not held on {night.cum}"
            if old and night.price(change.security) and night.inherits_weight(change):
                why = f"the review drops {old}, and its weight was all or nothing"
            elif old:
                why = f"it or {old} is worth nothing"
            raise Incalculable(f"constituent_change {fact.id} needs shares for {change.security}, as {why}; amend it")
        replaced = composition.get(old) if old else None
        composition = (composition.without(old) if old else composition).holding(change.security, after)
        alterations.append(Alteration(fact, before, after, replaced))
    return composition, alterations


def without_effect(stream: IndexStream, closed_with: Composition, reviewed: Composition, day: date) -> dict[str, str]:
    """Maps each of a night's changes whose security leaves that night to the entry that takes it out.

    `reviewed` is what the night's review puts in place, if there is one.
    """
    index, prices, changes = stream.terms.index, stream.pricing.prices, stream.changes.get(day, ())
    leaving = {item.action.security: item.id for item in ordered_exits(index, day, prices)}
    leaving |= {each.security: each.entries[0] for each in exits(index, closed_with, day, prices)}
    leaving |= {f.event.replaces: f.id for f in changes if f.event.replaces and f.event.security not in leaving}
    void = {fact.id: leaving[fact.event.security] for fact in changes if fact.event.security in leaving}
    if review := stream.review(day):  # one that gives shares, or replaces another, brings a dropped security back
        dropped = closed_with.members - reviewed.members
        restated = (fact for fact in changes if not (fact.event.shares or fact.event.replaces))
        void |= {fact.id: review.id for fact in restated if fact.event.security in dropped}
    return void


class _Replacements:
    """What the securities that a night replaces are worth, in the index's currency."""

    def __init__(self, stream: IndexStream, composition: Composition, closed_with: Composition, day: date) -> None:
        self._index, self._valuer, self._day = stream.terms.index, stream.pricing.valuer, day
        self._composition, self._closed_with, self._review = composition, closed_with, stream.review(day)
        self.cum = self._valuer.prices.calendar.before(day)
        # What a replaced security is measured in, with the night's leavers still there.
        self.stated = stream.pending(self._review.event, self.cum) if self._review else closed_with

    def price(self, code: str) -> Fraction:
        return self._valuer.prices.required(code, self.cum) * self._valuer.rate(code, self.cum)

    def worth(self, code: str) -> Fraction:
        """A security's value at the close or, on the night of a review, in the new composition."""
        stays = code in self._composition and (self._review or code not in self.stated)
        return self._values(self._composition if stays else self.stated, [code])

    def inherits_weight(self, change: ConstituentChange) -> bool:
        """Whether a joiner without shares replaces a security that the night's review drops."""
        old, sized = change.replaces, change.shares or change.security in self._composition
        return bool(
            old
            and not sized
            and old in self._closed_with
            and old not in {*self.stated.members, *self._composition.members}
        )

    def worth_of_weight(self, composition: Composition, waiting: Sequence[Fact[ConstituentChange]]) -> Fraction:
        """The value that gives the first of the waiting joiners its predecessor's weight, once all have joined."""
        olds = [self._values(self._closed_with, [fact.event.replaces or ""]) for fact in waiting]
        rest = self._values(self._closed_with, self._closed_with.securities) - sum(olds)
        return olds[0] * self._values(composition, composition.securities) / rest if rest > 0 else ZERO

    def _values(self, composition: Composition, codes: Iterable[str]) -> Fraction:
        """The value of some holdings, with a leaver at its exit value."""
        prices, total = self._valuer.prices, ZERO
        leavers = {each.security: each for each in exits(self._index, composition, self._day, prices)}
        for code in codes:
            price = (
                exit_value(leavers[code], self._day, prices)[0]
                if code in leavers
                else prices.cum_price(code, self._day)
            )
            price = prices.required(code, self.cum) if price is None else price
            total += composition[code].weighting * price * self._valuer.rate(code, self.cum)
        return total
