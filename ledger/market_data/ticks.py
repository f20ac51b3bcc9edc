"""A day's recorded trades."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time
from fractions import Fraction
from functools import cached_property, lru_cache
from operator import attrgetter

import numpy as np
from attrs import evolve, frozen
from indexledger.ledger.events.market import WITHDRAWN, Mark, Ticks
from indexledger.ledger.events.policies import TickPolicy
from indexledger.ledger.facts import Facts
from indexledger.ledger.source import Fact
from indexledger.ledger.values.numbers import Flags, Floats, Ints

_MICROSECONDS = 10**11  # more than a day has


def seconds(clock: time | datetime) -> float:
    return clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6


def seconds_of(microseconds: Ints) -> Floats:
    """`seconds` of many times, to the bit."""
    whole, part = np.divmod(microseconds, 10**6)
    return whole + part / 1e6


def clock(since_midnight: float) -> time:
    whole, micro = divmod(round(since_midnight * 1e6), 10**6)
    return time(whole // 3600, whole // 60 % 60, whole % 60, micro)


def is_pair(name: str) -> bool:
    """Whether a tick's name is that of an exchange rate, such as `EUR/USD` for dollars per euro."""
    return bool(re.fullmatch("[A-Z]{3}/[A-Z]{3}", name)) and name[:3] != name[4:]


def instant_keys(name: Ints, times: Floats) -> Ints:
    """One number for each name and instant, which sorts by name and then by time."""
    keys: Ints = name * _MICROSECONDS + (times * 1e6).round().astype(np.int64)
    return keys


@frozen(eq=False)
class Tape:
    """Trades in the order in which they count. `name` points into `names`, and times are seconds since midnight.

    A trade counts at `times`, which is its `own` time unless it came too late for a mark.
    """

    names: tuple[str, ...]
    name: Ints
    times: Floats
    own: Floats
    prices: Floats

    @classmethod
    def of(cls, entries: Sequence[Ticks]) -> "Tape":
        """The trades that stand after some entries, given in the order of recording."""
        tape = cls.joined([_as_recorded(each) for each in entries])
        imported = np.array([not isinstance(each, Mark) for each in entries], bool)
        if imported[1:].any():
            entry = np.arange(len(entries)).repeat([len(each.values) for each in entries])
            keys, position = np.unique(instant_keys(tape.name, tape.own), return_inverse=True)
            last = np.zeros(len(keys), np.int64)
            np.maximum.at(last, position, entry * imported[entry])
            tape = tape[entry >= last[position]]
        return (tape[tape.prices != WITHDRAWN] if imported.any() else tape).in_order()

    @classmethod
    def joined(cls, tapes: Sequence["Tape"]) -> "Tape":
        """One tape after another."""
        if len(tapes := [each for each in tapes if len(each)]) < 2:
            return tapes[0] if tapes else cls((), np.empty(0, np.int64), *np.empty((3, 0)))
        position = {name: at for at, name in enumerate(sorted({name for each in tapes for name in each.names}))}
        name = np.concatenate([np.array([position[name] for name in each.names])[each.name] for each in tapes])
        columns = (np.concatenate(list(map(attrgetter(column), tapes))) for column in ("times", "own", "prices"))
        return cls(tuple(position), name, *columns)

    def __len__(self) -> int:
        return len(self.name)

    def __getitem__(self, rows: slice | Flags | Ints) -> "Tape":
        return Tape(self.names, self.name[rows], self.times[rows], self.own[rows], self.prices[rows])

    def in_order(self) -> "Tape":
        """By time. Trades of one instant keep the order in which they were recorded."""
        return self if (np.diff(self.times) >= 0).all() else self[self.times.argsort(kind="stable")]

    def named(self, name: str) -> "Tape":
        return self[self.name == self.names.index(name)] if name in self.names else self[:0]

    def less(self, others: "Tape") -> "Tape":
        """Without the trades that some imported ones repeat: in name, time and price."""
        others = others[others.own.searchsorted(self.own.min(initial=np.inf)) :]
        others = others[: others.own.searchsorted(self.own.max(initial=0), "right")]
        if not len(others):
            return self
        both = Tape.joined([self, others])
        keys = instant_keys(both.name, both.own) + 1j * both.prices
        return self[~np.isin(keys[: len(self)], keys[len(self) :])]

    def within(self, opens: float, closes: float) -> "Tape":
        """Ticks outside the day's hours are kept but disregarded (AEX 3.1.3, LEV 4.2)."""
        inside = (self.own >= opens) & (self.own <= closes)
        return self if inside.all() else self[inside]


def _as_recorded(entry: Ticks) -> Tape:
    own, name, prices = entry.values.T
    tape = Tape(entry.names, name.astype(np.int64), own, own, prices)
    if isinstance(entry, Mark) and entry.after:  # Ruling: what was sent is never changed
        return evolve(tape, times=np.maximum(own, np.nextafter(seconds(entry.after), np.inf)))
    return tape


class TickHistory:
    def __init__(self, facts: Facts) -> None:
        self._facts, self._source = facts, facts.source
        # Every index asks for the same day.
        self.entries, self.on = lru_cache(maxsize=1)(self._entries), lru_cache(maxsize=1)(self._on)

    @cached_property
    def _spans(self) -> dict[str, tuple[date, date]]:
        return {cls.TYPE: span for cls in (Ticks, Mark) if (span := self._source.span(cls.TYPE))}

    def _between(self, first: date, last: date) -> list[Fact[Ticks]]:
        types = (type_ for type_, span in self._spans.items() if first <= span[1] and last >= span[0])
        return sorted(
            (f for each in types for f in self._source.select(each, first, last, None)), key=attrgetter("seq")
        )

    def days(self, first: date, last: date) -> list[date]:
        """The days of a period that have any ticks."""
        return sorted({fact.event.date for fact in self._between(first, last)})

    def _entries(self, day: date) -> list[Fact[Ticks]]:
        return self._between(day, day)

    def marks(self, day: date, calendar: str | None = None) -> list[Fact[Mark]]:
        """A day's marks, or those whose trades count for a calendar."""
        found = (Fact(id_, seq, event) for id_, seq, event in self.entries(day) if isinstance(event, Mark))
        return [fact for fact in found if calendar not in fact.event.elsewhere]

    def _on(self, day: date, calendar: str | None = None) -> Tape:
        """A day's trades. Given a calendar, it leaves out those that `live` has read in another time zone."""
        entries = (fact.event for fact in self.entries(day))
        return Tape.of([e for e in entries if not isinstance(e, Mark) or calendar not in e.elsewhere])

    def imported(self, day: date) -> Tape:
        return Tape.of([fact.event for fact in self.entries(day) if not isinstance(fact.event, Mark)])

    def jump(self, day: date) -> Fraction | None:
        """How far from the last price a trade may be, under the tick policy in force."""
        policies = (fact.event for fact in reversed(self._facts.all(TickPolicy)))
        return next((each.jump for each in policies if (each.date or day) <= day), None)
