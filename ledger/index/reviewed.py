"""Step 2 of a night: the composition that a review puts in place."""

from collections.abc import Set
from functools import reduce
from typing import cast

from indexledger.ledger.actions.share_changes import take_out_leavers
from indexledger.ledger.actions.succession import awaited_child
from indexledger.ledger.events.actions import SpinOff
from indexledger.ledger.events.indices import Review
from indexledger.ledger.index.divisor_adjustment import DivisorAdjustment
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.values.composition import Composition, IneligibleChild
from indexledger.ledger.values.numbers import ONE, exact


def reviewed(stream: IndexStream, review: Review, live: Composition, night: DivisorAdjustment) -> Composition:
    """`live` is the composition that it replaces, without the night's leavers."""
    pending, _ = take_out_leavers(review.index, stream.pending(review, night.cum), night.day, night.prices)
    if review.drawn_from is None:
        return pending
    changes = (fact.event for fact in stream.changes.get(night.day, ()))
    inherited = {each.replaces for each in changes if not each.shares and each.security not in pending}
    return _with_awaited_children(pending.without_ineligible(), live, inherited, night)


def _with_awaited_children(
    pending: Composition, live: Composition, inherited: Set[str | None], night: DivisorAdjustment
) -> Composition:
    """A child that awaits its first close stays through a drawn review until that close (AEX 6.3).

    Ruling: it keeps its part of the index, so that it brings back the points that its parent's fall took away.
    For the same reason, one without a price does not join an index that did not hold it.
    `inherited` are replaced tonight, so their part of the index is still to be added if the review drops them.
    """
    untraded = {
        code: IneligibleChild(code, cast(SpinOff, item.action).ex_date, item.id)
        for code in (live.members | pending.members) & night.prices.schedule.estimates.keys()
        if (item := awaited_child(code, night.cum, night.prices))
    }
    unpriced = [code for code in untraded if code not in live and not night.prices.last_known(code, night.cum)]
    staying = {code: child for code, child in untraded.items() if code in live}
    staying |= {child.security: child for child in live.ineligible if child.security not in pending}
    selected, pending = pending.members, reduce(Composition.without, pending.members & {*unpriced, *staying}, pending)
    if not staying:
        return pending
    others = night.value(reduce(Composition.without, {*staying, *(live.members - selected) & inherited}, live))
    scale = exact(night.value(pending) / others) if others and pending else ONE
    for code, child in sorted(staying.items()):
        pending = pending.holding(code, live[code].scaled(scale))
        pending = pending if code in selected else pending.until_first_close(child)
    return pending
