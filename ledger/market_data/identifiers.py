"""Finds a security by its code, ticker or ISIN, as of a day."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from attrs import frozen
from indexledger.ledger.events import fields
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.reference import Security, SecurityChange
from indexledger.ledger.facts import Facts
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import nearest


@frozen
class _Use:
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
                    (EARLIEST, original),
                    *((c.date, getattr(c, kind)) for c in later[code] if getattr(c, kind)),
                ]
                for (first, name), (end, _) in zip(names, [*names[1:], (LATEST + DAY, None)], strict=True):
                    if name:
                        self._uses[name].append(_Use(code, first, end - DAY))

        self._plain = {code for code in self.securities if self.candidates(code) == [code]}

    @classmethod
    def of(cls, facts: Facts, proposed: Iterable[Event] = ()) -> "Directory":
        events = [*facts.securities.values(), *(fact.event for fact in facts.all(SecurityChange)), *proposed]
        return cls((e for e in events if isinstance(e, Security)), (e for e in events if isinstance(e, SecurityChange)))

    def candidates(self, name: str) -> list[str]:
        """Every security that has ever gone by a name."""
        own = [name] if name in self.securities else []
        return sorted({*own, *(use.security for use in self._uses.get(name, ()))})

    def is_plain(self, name: str) -> bool:
        """Whether a name is a code that no other security has used as a ticker."""
        return name in self._plain

    def find(self, name: str, day: date | None) -> str:
        """The security's code. An identifier that only one security ever had finds it on any day."""
        candidates = self.candidates(name)
        if not candidates:
            raise ValueError(self.unknown(name))
        if len(candidates) > 1 and day:
            current = {use.security for use in self._uses[name] if use.first <= day <= use.last}
            candidates = sorted(current) or candidates
        if len(candidates) == 1 or name in candidates:
            return candidates[0] if len(candidates) == 1 else name
        raise ValueError(
            f"{name} could be {' or '.join(candidates)}{f' on {day}' if day else ''}; use the security's code"
        )

    def unknown(self, name: str) -> str:
        if len(name) == 12 and name[:2].isalpha() and name[-1].isdigit() and name.isupper():
            try:
                fields.isin(name)
            except ValueError as error:
                return f"unknown security: {error}"
        advice = nearest(name, {*self.securities, *self._uses}) or "; declare it with a security event first"
        return f"unknown security {name}{advice}"
