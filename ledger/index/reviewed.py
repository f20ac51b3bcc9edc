"""Step 2 of a night: the composition that a review puts in place."""

from functools import reduce

from indexledger.ledger.actions.share_changes import take_out_leavers
from indexledger.ledger.events.actions import SpinOff
from indexledger.ledger.events.indices import Review
from indexledger.ledger.index.divisor_adjustment import DivisorAdjustment
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.values.composition import Composition, IneligibleChild
from indexledger.ledger.values.numbers import ONE, exact


def reviewed(stream: IndexStream, review: Review, live: Composition, night: DivisorAdjustment) -> Composition:
    """`live` is the composition that it replaces, without the night's leavers."""
    pending, _ = take_out_leavers(review.index, stream.pending(review, night.cum), night.day, night.prices)
    return pending if review.drawn_from is None else _with_awaited_children(pending.without_ineligible(), live, night)


def _with_awaited_children(pending: Composition, live: Composition, night: DivisorAdjustment) -> Composition:
    """A child that awaits its first close stays through a drawn review until that close (AEX 6.3).

    Ruling: it keeps its part of the index, so that it brings back the points that its parent's fall took away.
    For the same reason, one without a price does not join an index that did not hold it.
    """
    untraded = {
        code: IneligibleChild(code, first.action.ex_date, first.id)
        for code in (live.members | pending.members) & night.prices.schedule.estimates.keys()
        if isinstance((first := night.prices.schedule.handing_to[code][0]).action, SpinOff)
        if first.day <= night.cum and not night.prices.closes.last(code, night.cum)
    }
    unpriced = [code for code in untraded if code not in live and not night.prices.last_known(code, night.cum)]
    staying = {code: child for code, child in untraded.items() if code in live}
    staying |= {child.security: child for child in live.ineligible if child.security not in pending}
    selected, pending = pending.members, reduce(Composition.without, pending.members & {*unpriced, *staying}, pending)
    if not staying:
        return pending
    others = night.value(reduce(Composition.without, staying, live))
    scale = exact(night.value(pending) / others) if others and pending else ONE
    for code, child in sorted(staying.items()):
        pending = pending.holding(code, live[code].scaled(scale))
        pending = pending if code in selected else pending.until_first_close(child)
    return pending
