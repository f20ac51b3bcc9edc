"""What earlier messages said and did. Every look-up of the ledger's past is here."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import count

from attrs import Factory, define
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.messages import Advice, Terms
from indexledger.ledger.facts import Facts
from indexledger.ledger.notices.codes import EVENT_TYPES
from indexledger.ledger.notices.order import by_evidence

# A new notice that is dated further than this from another of its reference is of another event.
_REUSED_AFTER_DAYS = 30
_DATES = "ex_date", "date", "after_close", "accepted"


@define(eq=False)
class Thread:
    """One sender's messages about one event, in the order of arrival."""

    name: str
    advices: list[Advice] = Factory(list)
    # The last that did not come late, and its position among all messages.
    latest: Advice | None = None
    position: int = -1

    @property
    def sender(self) -> str:
        return next((each.sender for each in self.advices if each.sender), "")

    @property
    def official(self) -> str:
        return next((each.official for each in reversed(self.advices) if each.official), "")

    @property
    def live(self) -> bool:
        return self.latest is not None and not self.latest.withdraws

    @property
    def terms(self) -> tuple[Terms, ...]:
        """The terms that were last confirmed."""
        return next((each.terms for each in reversed(self.advices) if each.terms and not each.late), ())

    def days_from(self, day: date | None) -> int:
        """How far a day is from the nearest that it has stated."""
        stated = (terms.get("ex_date") or terms.get("date") for each in self.advices for terms in each.terms)
        return min((abs(date.fromisoformat(each) - day).days for each in stated if each and day), default=0)

    def is_reused_by(self, advice: Advice, day: date | None) -> bool:
        """Whether a new message uses this reference for another event, such as next year's dividend."""
        if advice.function != "NEWM" or self.days_from(day) <= _REUSED_AFTER_DAYS:
            return False
        first = self.advices[0]
        return bool((first.function == "NEWM" and first.terms) or (self.latest and by_evidence(self.latest, advice)))


class NoticeHistory:
    """The ledger's messages and actions, with those of the import under way on top."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._threads: dict[str, Thread] = {}
        self._by: dict[tuple[str, str], dict[Thread, None]] = defaultdict(dict)
        self._positions = count()
        self._events: dict[str, Event | None] = {}
        # Each security's events in the order of recording, and by every day that anyone has given for them.
        self._about: dict[tuple[type[Event], str], dict[str, int]] = {}
        self._dated: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        self._names: set[str] = set()
        self.recorded: set[str] = set()
        self.cancelled_by: dict[str, Advice] = {}
        for fact in facts.source.select(Advice.TYPE, None, None, None):
            self.remember(fact.event)

    def remember(self, advice: Advice) -> None:
        thread = self._threads.setdefault(advice.notice, Thread(advice.notice))
        thread.advices.append(advice)
        if not advice.late:
            thread.latest, thread.position = advice, next(self._positions)
        keys = [("reference", advice.reference), ("official", advice.official)]
        keys += [("action", id_) for id_ in advice.actions]
        keys += [("right", terms.get("right", "")) for terms in advice.terms]
        for key in keys:
            if key[1]:
                self._by[key][thread] = None
        for id_, terms in advice.actions.items():
            for day in filter(None, map(terms.get, _DATES)):
                self._dated[terms.get("security", ""), day][id_] = None
        for old, new in advice.cancelled.items():
            self.cancelled_by[old] = advice
            if new:
                self._by["action", new] |= self._by["action", old]
        self.recorded.update(advice.recorded)

    def __iter__(self) -> Iterator[Thread]:
        return iter(self._threads.values())

    def threads(self, by: str, value: str) -> list[Thread]:
        return list(self._by.get((by, value), ()))

    def thread_of(self, advice: Advice, day: date | None) -> Thread:
        """The thread that a message continues, or a new one.

        A message without a header may be any sender's, and some senders use one reference for several events.
        """
        named = [each for each in self.threads("reference", advice.reference) if _may_be(each.sender, advice.sender)]
        named += [
            each
            for each in self.threads("official", advice.official)
            if each.sender == advice.sender != "" and advice.official in (advice.reference, each.advices[0].reference)
        ]
        named = [each for each in named if not each.is_reused_by(advice, day)]
        named.sort(key=lambda each: (each.sender != advice.sender, each.days_from(day), -each.position))
        of_security = [each for each in named if any(_may_be(one.isin, advice.isin) for one in each.advices)]
        found = [each for each in of_security if any(_kind(one) == _kind(advice) for one in each.advices)]
        if not found and advice.function != "NEWM":
            # A replacement restates everything, even the type of event or the security.
            found = of_security or [
                each
                for each in named
                if advice.function == "REPL"
                and each.sender == advice.sender
                and _kind(each.advices[0]) == _kind(advice)
            ]
        if found:
            return found[0]
        base = "-".join(filter(None, (advice.sender, advice.reference))).replace("#", "-")
        return Thread(next(name for name in _numbered(base) if name not in self._threads))

    def other_half(self, thread: Thread, terms: tuple[Terms, ...]) -> Thread | None:
        """The notice that completes a rights issue in two events: the same sender's, if it has one."""
        if not terms or "right" not in terms[0]:
            return None
        halves = [
            each
            for each in self.threads("right", terms[0]["right"])
            if each.terms and each.terms[0].get("right") == terms[0]["right"]
            if each.terms[0]["type"] != terms[0]["type"] and each is not thread
        ]
        return min(halves, key=lambda each: (not each.live, each.sender != thread.sender), default=None)

    def party(self, thread: Thread) -> list[Thread]:
        """A notice, with the other half of its rights issue if each completes the other."""
        half = self.other_half(thread, thread.terms)
        return [thread, half] if half and self.other_half(half, half.terms) is thread else [thread]

    def actions(self, thread: Thread) -> dict[str, Terms]:
        """The actions that a notice is of, with the terms that it last gave each."""
        latest = max(self.party(thread), key=lambda each: each.position).latest
        actions = {}
        for id_, terms in latest.actions.items() if latest else ():
            while id_ in self.cancelled_by and (successor := self.cancelled_by[id_].cancelled[id_]):
                id_ = successor
            actions[id_] = terms
        return actions

    def holders(self, id_: str) -> list[Thread]:
        """The notices that stand behind an action, the first to have told of it first."""
        return [each for each in self.threads("action", id_) if each.live and id_ in self.actions(each)]

    def statements(self, id_: str) -> list[Terms]:
        """All that any message has said of an action."""
        return [
            each.actions[id_]
            for thread in self.threads("action", id_)
            for each in thread.advices
            if id_ in each.actions
        ]

    def event(self, id_: str) -> Event | None:
        """An event as it stands, or None if it is cancelled."""
        if id_ in self._events:
            return self._events[id_]
        fact = self._facts.source.find(id_)
        return fact.event if fact else None

    def events(
        self, cls: type[Event], security: str, days: Iterable[date] | None, also: Iterable[str]
    ) -> dict[str, Event]:
        """A security's standing events that were ever given one of some days, or any, and those of `also`."""
        places = self._places(cls, security)
        ids = places.keys() if days is None else places.keys() & {*also, *self.dated(security, days)}
        now = {id_: self.event(id_) for id_ in sorted(ids, key=places.__getitem__)}
        return {id_: event for id_, event in now.items() if isinstance(event, cls)}

    def dated(self, security: str, days: Iterable[date]) -> list[str]:
        return [id_ for day in days for id_ in self._dated.get((security, str(day)), ())]

    def _places(self, cls: type[Event], security: str) -> dict[str, int]:
        if (cls, security) not in self._about:
            found = self._facts.about(cls, security)
            self._about[cls, security] = {fact.id: at for at, fact in enumerate(found)}
            for fact in found:
                self._events.setdefault(fact.id, fact.event)
                self._dated[security, str(fact.event.day)][fact.id] = None
        return self._about[cls, security]

    def draft(self, id_: str, event: Event | None) -> None:
        self._events[id_] = event
        if event:
            places = self._places(type(event), event.subject)
            places.setdefault(id_, len(places))
            self._dated[event.subject, str(event.day)][id_] = None

    def free_id(self, base: str) -> str:
        """An id that starts with `base` and has never been used, not even by a cancelled entry."""
        id_ = next(each for each in _numbered(base) if each not in self._names and not self._facts.source.entry(each))
        self._names.add(id_)
        return id_


def _may_be(one: str, other: str) -> bool:
    return one == other or not (one and other)


def _kind(advice: Advice) -> str:
    return advice.code if advice.code in ("RHDI", "EXRI") else EVENT_TYPES.get(advice.code, advice.code)


def _numbered(base: str) -> Iterator[str]:
    return (base if number == 1 else f"{base}-{number}" for number in count(1))
