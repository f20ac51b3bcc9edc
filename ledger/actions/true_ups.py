"""Which dividend a `dividend_true_up` belongs to."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from typing import TypeVar, cast

from attrs import evolve
from indexledger.ledger.events.actions import Dividend, DividendTrueUp
from indexledger.ledger.events.base import Event, stated
from indexledger.ledger.events.indices import Judgement
from indexledger.ledger.facts import Facts
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import EARLIEST, LONGEST_CLOSURE

A = TypeVar("A", bound=Event)


class TrueUps:
    """Ruling: a true-up belongs to the dividend that it named when recorded, wherever that has been moved since."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._dividends: dict[str, list[Fact[Dividend]]] = {}
        self.near = cache(self._near)  # every index asks about the same days

    def candidates(self, true_up: Fact[DividendTrueUp]) -> list[Fact[Dividend]]:
        """The standing dividends that a true-up can belong to. It counts only if there is exactly one."""
        if true_up.id not in self._dividends:
            found = (self._standing(true_up.event, ids) for ids in self._named(true_up))
            self._dividends[true_up.id] = next(filter(None, found), [])
        return self._dividends[true_up.id]

    def of(self, dividend: Fact[Dividend]) -> list[Fact[DividendTrueUp]]:
        """A dividend's true-ups by date, and then as recorded. The last states the final amount."""
        every = self._facts.about(DividendTrueUp, dividend.event.security)
        own = (each for each in every if [found.id for found in self.candidates(each)] == [dividend.id])
        return sorted(own, key=lambda each: (each.event.date, each.seq))

    def _near(self, first: date, last: date) -> list[Fact[Dividend]]:
        """The dividends with a true-up that can count in a period: it is dated then, or they go ex then."""
        facts, since = self._facts, first - LONGEST_CLOSURE
        if not facts.all(DividendTrueUp):
            return []
        moved = (fact.event for fact in facts.all(Judgement) if since <= (fact.event.day or EARLIEST) <= last)
        paying = {terms["security"] for _, terms in facts.source.payloads(Dividend.TYPE, since, last, None)}
        paying |= {fact.event.subject for each in moved if (fact := facts.source.find(each.action))}
        near = (f for f in facts.all(DividendTrueUp) if since <= f.event.date <= last or f.event.security in paying)
        return list({found[0].id: found[0] for found in map(self.candidates, near) if len(found) == 1}.values())

    def _named(self, true_up: Fact[DividendTrueUp]) -> Iterator[list[str]]:
        """The ids of the dividends that had its ex-date: when it was recorded, or else now, or else in between."""
        source, day, security = self._facts.source, true_up.event.ex_date, true_up.event.security
        for known in (source.at(true_up.seq), source):
            yield [fact.id for fact in known.select(Dividend.TYPE, day, day, [security])]
        yield [
            change.id for change in source.changes(true_up.seq, EARLIEST) if change.before and change.before.day == day
        ]

    def _standing(self, true_up: DividendTrueUp, ids: list[str]) -> list[Fact[Dividend]]:
        found = (self._facts.source.find(id_) for id_ in dict.fromkeys(ids) if true_up.dividend in (None, id_))
        dividends = (cast(Fact[Dividend], fact) for fact in found if fact and isinstance(fact.event, Dividend))
        return [fact for fact in dividends if fact.event.security == true_up.security]


def trued_up(dividend: A, true_ups: Iterable[DividendTrueUp]) -> A:
    """A dividend's terms after some true-ups. What one does not state stays as it was."""
    for each in true_ups:
        dividend = evolve(dividend, **stated(each, besides=each.KEY))
    return dividend
