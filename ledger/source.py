"""Where facts come from: the events that stand at one entry, asked for by type, period and subject."""

from collections.abc import Callable, Collection, Hashable, Mapping
from datetime import date
from operator import attrgetter
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from attrs import frozen
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.payloads import Payload, to_payload

E_co = TypeVar("E_co", bound=Event, covariant=True)


class Fact(NamedTuple, Generic[E_co]):
    """An event as it stands, with the id and `seq` under which it was first recorded."""

    id: str
    seq: int
    event: E_co


class Change(NamedTuple):
    """What an entry did to the event with this id."""

    id: str
    before: Event | None
    after: Event | None

    def undone(self) -> "Change":
        return Change(self.id, self.after, self.before)


T = TypeVar("T")
Undecoded = tuple[str, Payload]
"""An event's id, and its terms as they are stored."""


class Source(Protocol):
    def select(
        self, type_: str, first: date | None, last: date | None, subjects: Collection[str] | None
    ) -> list[Fact[Any]]:
        """The standing facts of a type that overlap the days, in the order of recording."""

    def payloads(self, type_: str, first: date, last: date, subjects: Collection[str] | None) -> list[Undecoded]:
        """The stored terms of the same facts as `select`, undecoded and in any order."""

    def find(self, id_: str) -> Fact[Event] | None: ...

    def entry(self, id_: str) -> tuple[int, str] | None:
        """The `seq` of the entry with this id, even if it is cancelled, and the id of the event that it concerns."""

    def at(self, seq: int) -> "Source":
        """The facts as they stood at an earlier entry."""

    def changes(self, after: int, dated_by: date) -> list[Change]:
        """What the entries after `after` did, apart from new events that take effect after `dated_by`."""

    def entries_about(self, id_: str) -> list[int]:
        """The `seq` of an event's entry, and of all that correct it."""

    def entries_of(self, type_: str, first: date | None, last: date | None, subject: str | None) -> list[int]:
        """The `seq` of each entry that has changed what `select` gives for these."""

    def remembered(self, key: Hashable, work_out: Callable[[], T]) -> T:
        """An answer about the journal's past, which is worked out once for the facts at any entry."""

    def latest(self, type_: str, most: int | None) -> list[Fact[Any]]:
        """The standing facts of a type that are dated last."""

    def span(self, type_: str) -> tuple[date, date] | None:
        """The first and last day of all standing facts of a type."""


@frozen
class Supposing:
    """A source in which some events are replaced. `instead` maps an id to its event, or to None to leave it out."""

    recorded: Source
    instead: Mapping[str, Fact[Any] | None]

    def select(
        self, type_: str, first: date | None, last: date | None, subjects: Collection[str] | None
    ) -> list[Fact[Any]]:
        facts = [fact for fact in self.recorded.select(type_, first, last, subjects) if fact.id not in self.instead]
        for fact in self._of(type_):
            day, last_day = fact.event.day, fact.event.last_day
            within = not (first and (last_day or date.min) < first) and not (last and (day or date.max) > last)
            facts += [fact] if within and (subjects is None or fact.event.subject in subjects) else []
        return sorted(facts, key=attrgetter("seq"))

    def payloads(self, type_: str, first: date, last: date, subjects: Collection[str] | None) -> list[Undecoded]:
        if not self._of(type_):
            return [
                each for each in self.recorded.payloads(type_, first, last, subjects) if each[0] not in self.instead
            ]
        return [(fact.id, to_payload(fact.event)) for fact in self.select(type_, first, last, subjects)]

    def _of(self, type_: str) -> list[Fact[Any]]:
        return [fact for fact in self.instead.values() if fact and type_ == fact.event.TYPE]

    def find(self, id_: str) -> Fact[Event] | None:
        return self.instead[id_] if id_ in self.instead else self.recorded.find(id_)

    def span(self, type_: str) -> tuple[date, date] | None:
        days = [day for fact in self._of(type_) for day in (fact.event.day, fact.event.last_day) if day]
        days += self.recorded.span(type_) or ()
        return (min(days), max(days)) if days else None

    def latest(self, type_: str, most: int | None) -> list[Fact[Any]]:
        recorded = self.recorded.latest(type_, most and most + len(self.instead))
        facts = [fact for fact in recorded if fact.id not in self.instead] + self._of(type_)
        return sorted(facts, key=lambda fact: fact.event.last_day, reverse=True)[:most]

    def entry(self, id_: str) -> tuple[int, str] | None:
        return self.recorded.entry(id_)

    def at(self, seq: int) -> Source:
        return self.recorded.at(seq)

    def changes(self, after: int, dated_by: date) -> list[Change]:
        return self.recorded.changes(after, dated_by)

    def entries_about(self, id_: str) -> list[int]:
        return self.recorded.entries_about(id_)

    def entries_of(self, type_: str, first: date | None, last: date | None, subject: str | None) -> list[int]:
        return self.recorded.entries_of(type_, first, last, subject)

    def remembered(self, key: Hashable, work_out: Callable[[], T]) -> T:
        return self.recorded.remembered(key, work_out)
