"""What a client is told beside a delivered level. No note quotes a reason, or names a series that it may not have."""

from collections.abc import Callable, Iterator
from datetime import date

from indexledger.handlers.reading.applied import before_a_review, judged_action, nights_of
from indexledger.handlers.reading.published import step_after_forward
from indexledger.ledger.events.actions import Action
from indexledger.ledger.events.derived import FLOOR
from indexledger.ledger.events.indices import Cessation, Judgement, PriceIndex
from indexledger.ledger.index.market import Market
from indexledger.ledger.values.notes import Remark
from indexledger.projections.derived.leverage import FLOOR_LASTS
from indexledger.projections.stored.store import Store

# These bear on all that is built on a series too.
_OF_INPUTS = {
    Remark.STALE: "rests on a price or level of an earlier day",
    Remark.SUSPENDED: "rests on the last price of a suspended constituent",
    Remark.OLD_FIXING: "rests on a fixing of an earlier day",
    Remark.CARRIED_FIXING: "rests on a fixing of an earlier day",
}
_OF_ITS_OWN = {
    Remark.RESET: "was reset within the day (LEV 3.7.4)",
    Remark.CONFIRMED: "the close is the one confirmed (LEV 3.7.3)",
    Remark.LEVEL_SPLIT: "its level was split (LEV 3.4, 3.5)",
    Remark.ABSORBED: "carries on from its published level, after a correction",
}


def level_notes(market: Market, store: Store, name: str, day: date, may_have: Callable[[str], bool]) -> Iterator[str]:
    lineage = [terms.index for terms in market.facts.lineage(name)]
    in_full = all(map(may_have, lineage))
    yield from step_after_forward(market, store, name, day)
    for series in lineage:
        plainly = _OF_INPUTS | _OF_ITS_OWN if series == name else _OF_INPUTS
        for note in store.history(series, day).between(day, day).notes:
            if note.remark in plainly:
                yield note.text if in_full and note.remark is not Remark.ABSORBED else plainly[note.remark]
    if isinstance(root := market.facts.root(name), PriceIndex):
        for action in _judged_on(market, store, root, day):
            what = f"the {action.TYPE} of {action.security}" if may_have(root.index) else "a corporate action"
            yield f"{what} is treated by judgement"
    if ends := [last for series in lineage for last in _last_days(market, store, series, day)]:
        yield f"ends after the close of {min(ends)}"


def _judged_on(market: Market, store: Store, index: PriceIndex, day: date) -> Iterator[Action]:
    """The judged actions of constituents that count on a day, or that would have but for the judgement.

    Those that a review's composition has gone through count on the day that it takes effect.
    """
    judgements = market.facts.about(Judgement, index.index)
    if not judgements or day == store.statuses[index.index].first_day:
        return
    reviewed = {item.id for item in before_a_review(market, index, day, day)}
    for action in filter(None, (judged_action(market.facts, fact.event) for fact in judgements)):
        if action.id in reviewed:
            yield action.event
        elif day in nights_of(market, index, action):
            closes = market.calendar(index.index).before(day), day
            held = (night.composition for each in closes for night in store.checkpoints([index.index], each).values())
            if any(action.event.security in composition for composition in held):
                yield action.event


def _last_days(market: Market, store: Store, name: str, day: date) -> Iterator[date]:
    """The closes after which a series is known to end: by a cessation, or four weeks on the floor (LEV 3.7.4)."""
    ends = [fact.event.after_close for fact in market.facts.about(Cessation, name)]
    if market.facts.series[name].event.traits.leveraged and FLOOR in store.history(name, day).between(day, day).level:
        notes = store.history(name, day - FLOOR_LASTS).notes
        ends += [note.day + FLOOR_LASTS for note in notes if note.remark is Remark.FLOOR]
    calendar = market.calendar(name)
    return (calendar.on_or_before(each) if calendar.covers(each) else each for each in ends)
