"""What `evening` asks beyond its three steps, since nobody reads its warnings before the levels go out."""

import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cache, partial

from indexledger.handlers.files.market_data.observations import Observations
from indexledger.handlers.reading.view import View
from indexledger.ledger.journal.database import Unconfirmed
from indexledger.ledger.values.calendars import EARLIEST, LATEST, day_of
from indexledger.ledger.values.errors import Fault, Refused, capped

NOT_IMPORTED = "the evening stopped at `indexledger import prices`, which takes any option named here"
NOT_CLOSED = "the closes are in, and the evening stopped at `indexledger close`, which takes any option named here"
NOT_DELIVERED = "the close is done, and the evening stopped at `indexledger deliver`"


def require_the_day(view: View, files: Sequence[Observations], day: date) -> None:
    """Refuses a day that has no close to publish, or one that is earlier than all the files."""
    calendars = {view.market.calendar(name) for name in view.facts.series}
    if calendars and not any(each.is_open(day) or not each.covers(day) for each in calendars):
        raise Refused(f"--on: {day} is not a trading day of any series, so it has no evening", code="no_result")
    if (first := min((day_of(file.days.min()) for file in files if len(file.days)), default=day)) > day:
        raise Refused(f"--on: the files begin on {first}, after {day}; `indexledger deliver` sends an earlier day")


def unrecorded_actions(view: View, proposed_events: str, day: date, strict: bool) -> list[str]:
    """Warns of the dividends and splits that only the files have. `strict` refuses those that bear on the close."""
    actions, found = tomllib.loads(proposed_events).get("event", ()), dict[str, bool]()
    held = cache(partial(_held_unpublished, view, day))
    for each in actions:
        security, ex_date = each["security"], each["ex_date"]
        text = f"{security}: the files' {each['type']} of {ex_date} is not recorded"
        found[text] = strict and ex_date <= day and security in held(ex_date)
    remedy = "`indexledger import prices` on the same files writes these out as events, to check and append"
    if any(found.values()):
        raise Refused(*capped(filter(found.get, found)), remedy, code="finding")
    return [*capped(found), remedy]


def _held_unpublished(view: View, day: date, ex_date: date) -> set[str]:
    """The securities behind the levels of an ex-date that the evening of `day` would publish or deliver."""
    store, indices = view.store(view.facts.series, published=True), set()
    for name, status in store.statuses.items():
        is_running = (status.first_day or LATEST) < ex_date <= (status.last_day or EARLIEST)
        if is_running and (store.due_since(name) <= ex_date or ex_date == day):
            indices.add(view.facts.root(name).index)
    return {
        code for night in store.checkpoints(sorted(indices), ex_date).values() for code in night.composition.members
    }


@contextmanager
def step(outcome: str) -> Iterator[None]:
    """Ends a step's refusal with how the evening then stands."""
    try:
        yield
    except Refused as refusal:
        if not isinstance(refusal, Unconfirmed):
            refusal.add(Fault(f"{outcome}; put the cause right, and repeat the evening", code=refusal.faults[0].code))
        raise
