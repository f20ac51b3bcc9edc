"""Events that say the same thing twice: refused, unless a second one is plainly meant."""

from collections import defaultdict
from collections.abc import Iterator

from handlers.commands.proposals import rivals_of
from handlers.view import View
from ledger.errors import Fault
from ledger.events.base import Event, stated
from ledger.events.derived import DerivedIndex
from ledger.events.indices import ExternalIndex, PriceIndex
from ledger.facts import Fact


class Rivals:
    """`places` locates each changed event, `added` has the new ones, and `unnamed` those without their own id."""

    def __init__(self, view: View, places: dict[str, str], added: set[str], unnamed: set[str]) -> None:
        self._view, self._facts = view, view.facts
        self._places, self._added, self._unnamed = places, added, unnamed
        self.warnings: list[str] = []

    def faults(self, standing: dict[str, Event]) -> Iterator[Fault]:
        groups: dict[object, dict[str, Fact[Event]]] = defaultdict(dict)
        definitions = [fact for cls in (PriceIndex, ExternalIndex, DerivedIndex) for fact in self._facts.all(cls)]
        for fact in (*rivals_of(standing.values(), self._view), *definitions):
            groups[fact.event.key][fact.id] = fact
        for group in groups.values():
            # What stood before comes first, then the first new event without an id of its own.
            ranked = sorted(
                group.values(), key=lambda fact: (fact.id in standing, fact.id not in self._unnamed, fact.seq)
            )
            for position, fact in enumerate(ranked):
                if fact.id in standing:
                    yield from self._clash(fact, ranked[:position])

    def _clash(self, fact: Fact[Event], earlier: list[Fact[Event]]) -> Iterator[Fault]:
        event, place = fact.event, self._places[fact.id]
        for other in earlier:
            name = self._places[other.id] if other.id in self._added else other.id
            if event.PARTIAL:
                theirs = stated(other.event)
                for field in (field for field, value in stated(event).items() if theirs.get(field, value) != value):
                    yield Fault(f"is stated otherwise for the same day by {name}; amend that instead", place, field)
                continue
            if not event.REPEATABLE:
                yield Fault(
                    f"is recorded already, with other terms, by {name}; to change that, append an amend",
                    place,
                )
            elif fact.id in self._unnamed:
                yield Fault(
                    f"is likely a duplicate of {name}; "
                    f"amend that one, or give this one its own id if it is a second {event.TYPE}",
                    place,
                )
            else:
                self.warnings.append(
                    f"{event.subject} has two {event.TYPE} events on {event.day}, {other.id} and {fact.id}; both stand"
                )
            return
