"""Events that say the same thing twice: refused, unless a second one is plainly meant."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from attrs import evolve
from indexledger.ledger.events.actions import Action, Merger
from indexledger.ledger.events.base import Event, stated_flat
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.events.indices import ExternalIndex, PriceIndex
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.source import Fact
from indexledger.ledger.validation.submissions import Submission
from indexledger.ledger.values.calendars import DAY, EARLIEST
from indexledger.ledger.values.errors import Fault

_REPEAT_WITHIN = 5  # trading days
_NEARBY = 21 * DAY  # which holds as many under any calendar


class Duplicates:
    def __init__(self, market: Market, submissions: Sequence[Submission]) -> None:
        self._market, self._facts = market, market.facts
        self._places = {each.change.id: each.place for each in submissions}
        self._added = {each.change.id for each in submissions if each.new}
        self._unnamed = {each.change.id for each in submissions if each.new and not each.own_id}
        now = {each.change.id: each.change.after for each in submissions}
        self._standing = {id_: event for id_, event in now.items() if event and not event.INTERNAL}
        self.warnings: list[str] = []

    def faults(self) -> Iterator[Fault]:
        standing = self._standing
        groups: dict[object, dict[str, Fact[Event]]] = defaultdict(dict)
        definitions = [fact for cls in (PriceIndex, ExternalIndex, DerivedIndex) for fact in self._facts.all(cls)]
        alike: dict[object, dict[str, Fact[Event]]] = defaultdict(dict)
        for fact in (*sharing_keys(standing.values(), self._facts), *definitions):
            groups[fact.event.duplicate_key][fact.id] = fact
            if isinstance(action := fact.event, Action) and action.day:
                undated: dict[str, Any] = {
                    name: EARLIEST for name in ("ex_date", "accepted", "after_close") if getattr(action, name, None)
                }
                alike[evolve(action, **undated)][fact.id] = fact
        for group in alike.values():
            for earlier, later in pairwise(sorted(group.values(), key=lambda fact: fact.event.day or EARLIEST)):
                yield from self._repeated(*sorted((earlier, later), key=self._precedence))
        for group in groups.values():
            ranked = sorted(group.values(), key=self._precedence)
            for position, fact in enumerate(ranked):
                if fact.id in standing:
                    yield from self._clash(fact, ranked[:position])

    def _precedence(self, fact: Fact[Event]) -> tuple[bool, bool, int]:
        """Orders duplicates: recorded events first, and then new ones, those without their own id leading."""
        return fact.id in self._standing, fact.id not in self._unnamed, fact.seq

    def _repeated(self, other: Fact[Event], fact: Fact[Event]) -> Iterator[Fault]:
        """Refuses the same terms on two dates of one night, and warns of them on dates that are near."""
        event, days = fact.event, sorted(each.event.day or EARLIEST for each in (other, fact))
        if fact.id not in self._standing or not DAY <= days[1] - days[0] <= _NEARBY:
            return
        # An ex-date on a closed day moves forward, and a close moves back.
        first, last = (days[0], days[1] - DAY) if event.DATED == "ex_date" else (days[0] + DAY, days[1])
        calendars = map(self._facts.calendar, self._market.calendars_of(event.subject))
        apart = min((len(each.between(first, last)) for each in calendars if each.covers(first)), default=math.inf)
        name = self._places[other.id] if other.id in self._added else other.id
        if not apart and fact.id in self._unnamed:
            yield Fault(
                f"is likely a duplicate of {name}, as {days[0]} and {days[1]} fall in one night; "
                f"amend that one, or give this one its own id if it is a second {event.TYPE}",
                self._places[fact.id],
                code="duplicate",
            )
        elif apart <= _REPEAT_WITHIN:
            self.warnings.append(
                f"{event.subject} has the same {event.TYPE} on {days[0]} and on {days[1]}, {other.id} and {fact.id}; "
                "both stand, so cancel one if it is a duplicate"
            )

    def _clash(self, fact: Fact[Event], earlier: list[Fact[Event]]) -> Iterator[Fault]:
        event, place = fact.event, self._places[fact.id]
        for other in earlier:
            name = self._places[other.id] if other.id in self._added else other.id
            if event.PARTIAL:
                theirs = stated_flat(other.event)
                for field in (
                    field for field, value in stated_flat(event).items() if theirs.get(field, value) != value
                ):
                    yield Fault(
                        f"is stated otherwise for the same day by {name}; amend that instead",
                        place,
                        field,
                        code="conflict",
                    )
                continue
            if not event.REPEATABLE:
                yield Fault(
                    f"is recorded already, with other terms, by {name}; to change that, append an amend",
                    place,
                    code="conflict",
                )
            elif fact.id in self._unnamed:
                yield Fault(
                    f"is likely a duplicate of {name}; "
                    f"amend that one, or give this one its own id if it is a second {event.TYPE}",
                    place,
                    code="duplicate",
                )
            else:
                self.warnings.append(
                    f"{event.subject} has two {event.TYPE} events on {event.day}, {other.id} and {fact.id}; both stand"
                )
            return


def sharing_keys(events: Iterable[Event], facts: Facts) -> list[Fact[Event]]:
    """The standing facts that could share a key with these events."""
    by_type = defaultdict(list)
    for event in events:
        if event.duplicate_key:
            by_type[type(event)].append(event)
    found: list[Fact[Event]] = []
    for cls, group in by_type.items():
        dated = (issubclass(cls, Merger) or cls.DATED in cls.KEY) and all(event.day for event in group)
        since = min(event.day or EARLIEST for event in group) - _NEARBY if dated else None
        found += facts.source.select(cls.TYPE, since, None, {event.subject for event in group})
    return found
