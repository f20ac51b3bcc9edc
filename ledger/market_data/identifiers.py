"""Finds a security by its code, ticker or ISIN, as of a day."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from functools import cached_property
from typing import NamedTuple

from indexledger.ledger.events import fields
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.reference import Security, SecurityChange
from indexledger.ledger.facts import Facts
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import nearest

CODE, TICKER = "code", "ticker"
"""Written before a name, as in `code:ABC`, either says how the name is meant."""

_MOST_SUGGESTIONS = 20


class Ambiguous(ValueError):
    """A name fits more than one security, so it is never to be skipped as unknown."""


class Suggestions:
    """Suggests the nearest known name. Each search is slow, so only the first few unknown names get one."""

    def __init__(self, known: Collection[str]) -> None:
        self._known, self._made = known, dict[str, str]()

    def of(self, name: str) -> str:
        if name not in self._made and len(self._made) < _MOST_SUGGESTIONS:
            self._made[name] = nearest(name, self._known)
        return self._made.get(name, "")


class _Use(NamedTuple):
    security: str
    first: date
    last: date


class Directory:
    def __init__(self, securities: Iterable[Security], changes: Iterable[SecurityChange]) -> None:
        self.securities = {security.security: security for security in securities}
        self._uses: dict[str, list[_Use]] = defaultdict(list)
        later = defaultdict(list)
        for change in sorted(changes, key=lambda change: change.date):
            later[change.security].append(change)
        for code, security in self.securities.items():
            for kind, original in (("ticker", security.ticker or code), ("isin", security.isin)):
                names = [
                    (min([security.listed or EARLIEST, *(c.date for c in later[code])]), original),
                    *((c.date, getattr(c, kind)) for c in later[code] if getattr(c, kind)),
                ]
                for (first, name), (end, _) in zip(names, [*names[1:], (LATEST + DAY, None)], strict=True):
                    if name:
                        self._uses[name].append(_Use(code, first, end - DAY))

    @classmethod
    def of(cls, facts: Facts, drafted: Iterable[Event] = ()) -> "Directory":
        events = [*facts.securities.values(), *(fact.event for fact in facts.all(SecurityChange)), *drafted]
        return cls((e for e in events if isinstance(e, Security)), (e for e in events if isinstance(e, SecurityChange)))

    def candidates(self, name: str) -> list[str]:
        """Every security that has ever gone by a name."""
        meant, name = self._meant(name)
        own = [name] if name in self.securities else []
        return own if meant == CODE else sorted({*own, *(use.security for use in self._uses.get(name, ()))})

    def _meant(self, name: str) -> tuple[str | None, str]:
        kind, colon, rest = name.partition(":")
        marked = colon and kind in (CODE, TICKER) and name not in self.securities and name not in self._uses
        return (kind, rest) if marked else (None, name)

    def is_plain(self, name: str) -> bool:
        """Whether a name is a code that no other security has used as a ticker."""
        return name in self._plain

    @cached_property
    def _plain(self) -> set[str]:
        return {code for code in self.securities if self.candidates(code) == [code]}

    def find(self, name: str, day: date | None) -> str:
        """The security's code. An identifier that only one security ever had finds it on any day.

        A code means that security, and a ticker whoever held it on the day. A name that fits both ways is refused.
        """
        candidates = self.candidates(name)
        if not candidates:
            raise ValueError(self.unknown(name))
        meant, name = self._meant(name)
        if len(candidates) > 1:
            fitting = {use.security for use in self._uses[name] if day and use.first <= day <= use.last}
            if name in self.securities and not (meant == TICKER and fitting):
                fitting.add(name)
            candidates = sorted(fitting) or candidates
        if len(candidates) == 1:
            return candidates[0]
        cause = f"{name} could be {' or '.join(candidates)}{f' on {day}' if day else ''}"
        if name not in candidates:
            raise Ambiguous(f"{cause}; use the security's code")
        other = next(code for code in candidates if code != name)
        raise Ambiguous(
            f"{cause}, as it is the code of one and the ticker of another; write {CODE}:{name} or {other}, "
            f"or head the column {CODE} or {TICKER} once a security_change says when the ticker changed hands"
        )

    @cached_property
    def _suggestions(self) -> Suggestions:
        return Suggestions({*self.securities, *self._uses})

    def unknown(self, name: str) -> str:
        if len(name) == 12 and name[:2].isalpha() and name[-1].isdigit() and name.isupper():
            try:
                fields.isin(name)
            except ValueError as error:
                return f"unknown security: {error}"
        advice = self._suggestions.of(name) or "; declare it with a security event first"
        return f"unknown security {name}{advice}"
