"""What the ledger knew at one entry, with amendments and cancellations resolved.

`Facts` never changes. It asks its source only for what a calculation looks at, so that
the cost of a day does not grow with the history behind it.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from datetime import date, time
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

from attrs import evolve
from indexledger.ledger.events.base import Event, stated
from indexledger.ledger.events.derived import DerivedIndex, ParameterChange
from indexledger.ledger.events.indices import ExternalIndex, PriceIndex, Review, Series
from indexledger.ledger.events.reference import (
    MarketClosure,
    Security,
    SecurityChange,
    TradingCalendar,
    TradingHours,
    WithholdingRate,
)
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.events.selection import Family
from indexledger.ledger.rulebooks.builtin import BLANK, BUILT_IN
from indexledger.ledger.rulebooks.rulebook import Rulebook
from indexledger.ledger.source import Fact, Source
from indexledger.ledger.values.calendars import EARLIEST, EURONEXT_HOURS, LATEST, WEEKDAYS, Calendar
from indexledger.ledger.values.columns import Columns
from indexledger.ledger.values.errors import Incalculable

E = TypeVar("E", bound=Event)
_A_FEW = 6
_ROOTS = PriceIndex, ExternalIndex
_DEFINITIONS: tuple[type[Series], ...] = (PriceIndex, ExternalIndex, DerivedIndex)


class Facts:
    def __init__(self, source: Source) -> None:
        self.source = source
        self._all: dict[type[Event], list[Fact[Any]]] = {}
        self._grouped: dict[type[Event], dict[str, list[Fact[Any]]]] = {}
        self._asked: dict[type[Event], dict[str, list[Fact[Any]]]] = defaultdict(dict)
        self._times_asked = Counter[object]()
        self._periods: dict[object, dict[str, list[Fact[Any]]]] = {}
        self._lineages: dict[str, tuple[Series, ...]] = {}
        self._calendars: dict[str, Calendar] = {}
        self._rulebooks: dict[tuple[str, int], Rulebook] = {}

    def all(self, cls: type[E]) -> list[Fact[E]]:
        """Every fact of a type, in an order that does not depend on the order of recording."""
        if cls not in self._all:
            self._all[cls] = self.between(cls)
        return self._all[cls]

    def about(self, cls: type[E], subject: str) -> list[Fact[E]]:
        """The facts of a type about one subject. Once several subjects have been asked for, all are loaded at once."""
        if cls not in self._grouped:
            asked = self._asked[cls]
            if subject in asked or (len(asked) < _A_FEW and cls not in self._all):
                if subject not in asked:
                    asked[subject] = self.between(cls, subjects=[subject])
                return asked[subject]
            self._grouped[cls] = by_subject(self.all(cls))
        return self._grouped[cls].get(subject, [])

    def between(
        self, cls: type[E], first: date | None = None, last: date | None = None, subjects: Collection[str] | None = None
    ) -> list[Fact[E]]:
        """The facts of a period. Once several subjects have each asked for it, all of it is loaded and shared."""
        if first and subjects and len(subjects) == 1:
            self._times_asked[period := (cls, first, last)] += 1
            if self._times_asked[period] > _A_FEW:
                if period not in self._periods:
                    self._periods[period] = by_subject(self.between(*period))
                return list(self._periods[period].get(next(iter(subjects)), ()))
        facts = self.source.select(cls.TYPE, first, last, subjects)
        return sorted(facts, key=lambda fact: (fact.event.day or EARLIEST, fact.id))

    @cached_property
    def securities(self) -> dict[str, Security]:
        return {fact.event.security: fact.event for fact in self.all(Security)}

    @cached_property
    def declared(self) -> Columns:
        """The securities, numbered in the order of their codes."""
        return Columns(tuple(sorted(self.securities)))

    def security_on(self, code: str, day: date) -> Security:
        """A security with the name, identifiers, country and market that it had on a day."""
        security = self.securities[code]
        for fact in self.about(SecurityChange, code):
            if fact.event.date <= day:
                security = evolve(security, **stated(fact.event, besides=("security", "date")))
        return security

    def currency(self, code: str, day: date) -> str:
        """What a security is quoted in on a day."""
        changes = self.currency_changes.get(code, ())
        later = (fact.event.currency for fact in reversed(changes) if fact.event.date <= day)
        return next(later, None) or self.securities[code].currency

    @cached_property
    def currency_changes(self) -> dict[str, list[Fact[SecurityChange]]]:
        return by_subject(fact for fact in self.all(SecurityChange) if fact.event.currency)

    def withholding_rate(self, country: str, day: date) -> Fraction:
        for fact in reversed(self.about(WithholdingRate, country)):
            if fact.event.date <= day:
                return fact.event.rate
        raise Incalculable(f"no withholding_rate for {country} is in force on {day}")

    def calendar(self, name: str) -> Calendar:
        if name not in self._calendars:
            self._calendars[name] = self._build_calendar(name)
        return self._calendars[name]

    def _build_calendar(self, name: str) -> Calendar:
        closures = {fact.event.date for fact in self.about(MarketClosure, name)}
        if name == WEEKDAYS:
            return Calendar(name, EARLIEST, LATEST, closures)
        if not (recorded := self.about(TradingCalendar, name)):
            raise Incalculable(f"calendar {name} is not recorded")
        terms = recorded[0].event
        closed, opened = closures.union(terms.closed), set(terms.opened) - closures
        return Calendar(name, terms.first, terms.last, closed, opened)

    def hours(self, calendar: str, day: date) -> tuple[time, time]:
        """When a market opens and closes on a day. Half days end early (AEX 3.1.3, LEV 4.2)."""
        recorded = [fact.event for fact in self.about(TradingCalendar, calendar)]
        opens, closes = (recorded[0].opens, recorded[0].closes) if recorded else EURONEXT_HOURS
        changes = [fact.event for fact in self.about(TradingHours, calendar)]
        early = (text.split()[1] for terms in recorded for text in terms.early_closes if text.startswith(str(day)))
        for change in (
            *(each for each in changes if not each.date and (each.since or day) <= day),
            *(TradingHours(calendar=calendar, closes=time.fromisoformat(text)) for text in early),
            *(each for each in changes if each.date == day),
        ):
            opens, closes = change.opens or opens, change.closes or closes
        return opens, closes

    def rulebook(self, name: str, day: date) -> Rulebook:
        """A book as in force on a day. Ruling: a user's first version also serves for the days before it."""
        key = name, bisect_right(self.rulebook_dates, day)
        if key not in self._rulebooks:
            self._rulebooks[key] = self._resolve(name, day, ())
        return self._rulebooks[key]

    @cached_property
    def rulebook_dates(self) -> list[date]:
        """The days on which any book changes."""
        return sorted({fact.event.date for fact in self.all(RulebookVersion) if fact.event.date})

    def _resolve(self, name: str, day: date, extending: tuple[str, ...]) -> Rulebook:
        if name in extending:
            raise Incalculable(f"makes a cycle: {' extends '.join([*extending, name])}")
        recorded = self.about(RulebookVersion, name)
        versions = [fact for fact in recorded if (fact.event.date or day) <= day]
        if not (book := BUILT_IN.get(name)):
            if not (versions := versions or recorded[:1]):
                raise Incalculable(f"rule book {name} is not defined")
            base = next((fact.event.extends for fact in reversed(versions) if fact.event.extends), None)
            book = self._resolve(base, day, (*extending, name)) if base else BLANK
        for id_, _, version in versions:
            book = evolve(book, **version.rules, set_by={**book.set_by, **dict.fromkeys(version.rules, id_)})
        if not versions:
            return book
        latest = versions[-1].event
        unlabelled = f"from {latest.date}" if latest.date else "as amended" if name in BUILT_IN else ""
        extended = f"on {book.label}" if book.name not in ("", name) else ""
        return evolve(book, name=name, label=" ".join(filter(None, (name, latest.version or unlabelled, extended))))

    def base_date(self, index: str) -> date | None:
        """The first close that a series' definitions allow, or None while its index awaits a first review."""
        days = [terms.day for terms in self.lineage(index) if terms.day] or [EARLIEST]
        if days[0] < days[-1]:  # it starts among inherited levels
            return days[0]
        if isinstance(root := self.root(index), PriceIndex) and not root.constituents:
            reviews = self.between(Review, subjects=[root.index])
            return max(days[0], reviews[0].event.after_close) if reviews else None
        return days[0]

    @cached_property
    def series(self) -> dict[str, Fact[Series]]:
        """Every definition, by index code."""
        found = {fact.event.index: fact for cls in _DEFINITIONS for fact in self.all(cls)}
        return dict(sorted(found.items()))

    @cached_property
    def family_of(self) -> dict[str, Family]:
        """The family of each index that has one."""
        return {index: fact.event for fact in self.all(Family) for index in fact.event.indices}

    @cached_property
    def rulebook_names(self) -> list[str]:
        return list(dict.fromkeys([*BUILT_IN, *(fact.event.rulebook for fact in self.all(RulebookVersion))]))

    def definition(self, index: str) -> Fact[Series] | None:
        """One series' definition, without loading them all."""
        if "series" in vars(self):
            return self.series.get(index)
        return next((fact for cls in _DEFINITIONS for fact in self.about(cls, index)), None)

    def declares(self, kind: str, name: str) -> bool:
        """Whether a security, an index, a family, a rule book, a calendar or an entry of this name exists."""
        if kind == "security":
            return name in self.securities
        if kind == "index":
            return name in self.series
        if kind == "family":
            return bool(self.about(Family, name))
        if kind == "rulebook":
            return name in BUILT_IN or bool(self.about(RulebookVersion, name))
        if kind == "calendar":
            return name == WEEKDAYS or bool(self.about(TradingCalendar, name))
        return bool(self.source.entry(name))

    def lineage(self, index: str) -> tuple[Series, ...]:
        """A series' definition, then that of its underlying, and so on down."""
        if index not in self._lineages:
            found, name = dict[str, Series](), index
            while name not in found and (fact := self.definition(name)):
                found[name] = fact.event
                name = fact.event.underlying if isinstance(fact.event, DerivedIndex) else name
            self._lineages[index] = tuple(found.values())
        return self._lineages[index]

    def root(self, index: str) -> PriceIndex | ExternalIndex:
        """The price index or external index that a series rests on in the end."""
        *_, root = self.lineage(index)
        if not isinstance(root, _ROOTS):
            raise Incalculable(f"{index} rests on no price index or external index")
        return root

    def currency_of(self, index: str) -> str:
        """The currency that a series is in: its own, or else that of what it is built on."""
        own = (terms.currency for terms in self.lineage(index) if isinstance(terms, DerivedIndex) and terms.currency)
        return next(own, None) or self.root(index).currency

    def conversions(self, index: str) -> set[tuple[str, str]]:
        """The currencies that a series' own formula converts from and to, under any of its parameters."""
        if not isinstance(terms := self.series[index].event, DerivedIndex):
            return set()
        if terms.currency:
            return {(self.currency_of(terms.underlying), terms.currency)}
        changes = (fact.event for fact in self.about(ParameterChange, index)) if terms.hedge_currency else ()
        return {(self.currency_of(index), each.hedge_currency) for each in (terms, *changes) if each.hedge_currency}

    def launch_date(self, index: str) -> date:
        """The day before which a series' levels are back-tested, as are those of all that is built on it."""
        return max((getattr(terms, "launch_date", None) or EARLIEST for terms in self.lineage(index)), default=EARLIEST)

    def parameters_on(self, index: str, day: date) -> DerivedIndex:
        """A derived index's definition, with the parameters in force on a day."""
        terms = self.series[index].event
        assert isinstance(terms, DerivedIndex)
        for change in self.about(ParameterChange, index):
            terms = terms.changed(change.event) if change.event.date <= day else terms
        return terms

    @cached_property
    def _built_on(self) -> dict[str, list[str]]:
        built = defaultdict(list)
        for fact in self.all(DerivedIndex):
            built[fact.event.underlying].append(fact.event.index)
        return built

    def with_dependants(self, index: str) -> list[str]:
        """A series and all that is built on it, each after its underlying."""
        names = [index]
        for name in names:
            names += [built for built in sorted(self._built_on.get(name, ())) if built != index]
        return names


def by_subject(facts: Iterable[Fact[E]]) -> dict[str, list[Fact[E]]]:
    grouped: dict[str, list[Fact[E]]] = {}
    for fact in facts:
        grouped.setdefault(fact.event.subject, []).append(fact)
    return grouped
