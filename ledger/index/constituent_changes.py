"""Step 2 of a night, after any review: each `constituent_change` adds, alters or replaces one holding."""

from collections.abc import Sequence
from datetime import date

from attrs import evolve, frozen
from indexledger.ledger.actions.leavers import exit_value
from indexledger.ledger.actions.share_changes import Departure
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
    stream: IndexStream, composition: Composition, closed_with: Composition, departures: Sequence[Departure], day: date
) -> tuple[Composition, list[Alteration]]:
    """Applies a night's constituent changes. `closed_with` is the composition of the cum day's close."""
    valuer, alterations = stream.pricing.valuer, []
    cum, exits = valuer.prices.calendar.before(day), {each.exit.security: each.exit for each in departures}
    for fact in sorted(stream.changes.get(day, ()), key=lambda fact: (fact.event.after_close, fact.event.security)):
        change = fact.event
        before, old = composition.get(change.security), change.replaces
        if old and old not in closed_with and old not in composition:
            raise Incalculable(f"constituent_change {fact.id} replaces {old}, which is not held on {cum}; amend it")
        after = evolve(before or Holding(ZERO), **stated(change, besides=(*change.KEY, "replaces")))
        if not after.shares and old:
            price = exit_value(exits[old], day, valuer.prices)[0] if old in exits else valuer.prices.required(old, cum)
            worth = (closed_with.get(old) or composition[old]).weighting * price * valuer.rate(old, cum)
            each = after.free_float * after.capping * valuer.prices.required(change.security, cum)
            after = evolve(after, shares=each and worth / (each * valuer.rate(change.security, cum)))
        if not after.shares:
            why = f"it or {old} is worth nothing" if old else f"it is not held on {cum}"
            raise Incalculable(f"constituent_change {fact.id} needs shares for {change.security}, as {why}; amend it")
        replaced = composition.get(old) if old else None
        composition = (composition.without(old) if old else composition).holding(change.security, after)
        alterations.append(Alteration(fact, before, after, replaced))
    return composition, alterations
