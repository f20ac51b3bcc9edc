"""What the standing entries say of a day: who trades, at what close, in which currency, and under which rules."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from .journal import cells
from .tables import Row

PENCE = "GBp", "GBX"
_DATES = "date", "ex_date", "after_close"
_STAND_INS = {"closing": ["closing", "reference"], "reference": ["reference", "closing"], "forward": ["forward"]}
# AEX 6.2.1, 6.6, 6.8. The other books are as ESG 5.1.1, 5.2.3, 5.2.4.
_AEX = {"rights_join_below": "2/5", "tender_premium_above": "never", "share_bid_from": "3/4", "merger_delay": 0}
_ESG = {"rights_join_below": "0", "tender_premium_above": "0.05", "share_bid_from": "3/4", "merger_delay": 1}
_BUILT_IN = {"aex": _AEX, "esg_leaders": _ESG, "low_risk": _ESG}


class Lacking(Exception):
    """An input is missing, so a series goes no further."""


class Value(NamedTuple):
    day: str
    value: float
    seq: int
    vendor: str


class TradingDays:
    def __init__(self, terms: Row, closures: set[str]) -> None:
        first, last = (date.fromisoformat(terms[end]).toordinal() for end in ("first", "last"))
        weekdays = {str(day) for day in map(date.fromordinal, range(first, last + 1)) if day.weekday() < 5}
        self.days = sorted((weekdays - set(terms.get("closed", ())) | set(terms.get("opened", ()))) - closures)

    def shift(self, day: str, count: int = 0) -> str:
        """So many trading days from the last one on or before a day. Beyond the calendar it is out of reach."""
        at = bisect_right(self.days, day) - 1 + count
        return "0001-01-01" if at < 0 else self.days[at] if at < len(self.days) else "9999-01-01"

    def before(self, day: str) -> str:
        return self.shift(plus(day, -1))

    def on_or_after(self, day: str) -> str:
        return self.shift(plus(day, -1), 1)

    def between(self, first: str, last: str) -> list[str]:
        return self.days[bisect_left(self.days, first) : bisect_right(self.days, last)]


def plus(day: str, days: int) -> str:
    return str(date.fromisoformat(day) + timedelta(days))


def exact(value: float) -> Fraction:
    """The decimal that a value was written as."""
    return Fraction(repr(value))


def rounded(level: float, decimals: int | None) -> float:
    """A level's shortest decimal, halves up."""
    if decimals is None:
        return level
    return float(Decimal(repr(level)).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP, Context(400)))


class Records:
    """An event is its terms, with its `id`, `type` and `seq`."""

    def __init__(self, entries: list[Row]) -> None:
        self._events: dict[str, list[Row]] = defaultdict(list)
        for entry in entries:
            self._events[entry["type"]].append(entry["payload"] | {name: entry[name] for name in ("id", "type", "seq")})
        for events in self._events.values():
            events.sort(key=lambda event: (next((event[name] for name in _DATES if name in event), ""), event["id"]))
        self.of, self.rate, self._closes = cache(self._of), cache(self._rate), cache(self._counting_closes)
        self.values = self._counting([entry for entry in entries if "fields" in entry["payload"]])

    def _of(self, type_: str, **wanted: str | None) -> list[Row]:
        """The events of a type that have these terms, by date."""
        return [each for each in self._events[type_] if all(each.get(k) == v for k, v in wanted.items())]

    def in_force(self, type_: str, day: str, **wanted: str | None) -> list[Row]:
        return [each for each in self.of(type_, **wanted) if each.get("date", "") <= day]

    def _counting(self, batches: list[Row]) -> dict[tuple[str, str, str], list[Value]]:
        """By type, field and name: each day's value, which is the operator's own or else the preferred vendor's."""
        offered: dict[tuple[str, str, str, str], dict[str, Value]] = defaultdict(dict)
        for batch in batches:
            vendor = batch["payload"].get("vendor", "")
            for field, day, name, value in cells(batch):
                if value == "withdrawn":
                    offered[batch["type"], field, name, day].pop(vendor, None)
                elif field not in ("volume", "turnover"):
                    offered[batch["type"], field, name, day][vendor] = Value(day, value, batch["seq"], vendor)
        found, ranked = defaultdict[tuple[str, str, str], list[Value]](list), cache(self._vendors)
        for (type_, field, name, day), values in sorted(offered.items()):
            found[type_, field, name] += [values[vendor] for vendor in ranked(type_, day) if vendor in values][:1]
        return found

    def _vendors(self, type_: str, day: str) -> list[str]:
        policies = self.in_force("source_policy", day, kind=type_) or self.in_force("source_policy", day, kind=None)
        return ["", *(policies[-1]["vendors"] if policies else ())]

    def last(self, type_: str, field: str, name: str, day: str) -> Value | None:
        return _last(self.values[type_, field, name], day)

    def on(self, type_: str, field: str, name: str, day: str) -> float | None:
        known = self.last(type_, field, name, day)
        return known.value if known and known.day == day else None

    def last_close(self, security: str, day: str) -> Value | None:
        return _last(self._closes(security), day)

    def _counting_closes(self, security: str) -> list[Value]:
        """AEX 6.2.3: a close in a suspension is disregarded."""
        return [each for each in self.values["prices", "close", security] if not self.suspended(security, each.day)]

    def suspended(self, security: str, day: str) -> bool:
        """A suspension and a resumption on one day leave things as they were."""
        began, ended = (
            {each["date"] for each in self.in_force(type_, day, security=security)}
            for type_ in ("suspension", "resumption")
        )
        return max(began - ended, default="") > max(ended - began, default="")

    def stated(self, security: str, field: str, day: str) -> str:
        """A security's `currency` or `country` on a day."""
        terms = [*self.of("security", security=security), *self.in_force("security_change", day, security=security)]
        return next((str(each[field]) for each in reversed(terms) if field in each), "")

    def _rate(self, source: str, target: str, fixing: str, day: str) -> Fraction:
        """CALC 4.1, at the last known fixings: of the pair, or through the euro or the dollar, whichever are latest."""
        sold, bought = ("GBP" if each in PENCE else each for each in (source, target))
        rate = Fraction(100 if target in PENCE else 1, 100 if source in PENCE else 1)
        if sold == bought:
            return rate
        paths = [(sold, bought), *((sold, via, bought) for via in ("EUR", "USD") if via not in (sold, bought))]
        routes = [[self._leg(*pair, fixing, day) for pair in pairwise(path)] for path in paths]
        for dated, leg in max(routes, key=lambda legs: min(dated for dated, _ in legs)):
            if not dated:
                raise Lacking(f"no {fixing} fixing of {bought} against {sold} by {day}")
            rate *= leg
        return rate

    def _leg(self, sold: str, bought: str, fixing: str, day: str) -> tuple[str, Fraction]:
        """Of a pair held both ways round, the later fixing counts, and then the better vendor's."""
        for field in _STAND_INS[fixing]:
            found = [
                (each.day, -self._vendors("fx", each.day).index(each.vendor), power, exact(each.value) ** power)
                for base, currency, power in ((sold, bought, 1), (bought, sold, -1))
                if (each := self.last("fx", field, pair_name(base, currency), day))
            ]
            if found:
                return max(found)[0], max(found)[-1]
        return "", Fraction(0)

    def calendar(self, name: str) -> TradingDays:
        terms = {"first": "1900-01-01", "last": "2199-12-31"}
        closures = {each["date"] for each in self.of("market_closure", calendar=name)}
        return TradingDays(terms if name == "weekdays" else self.of("calendar", calendar=name)[0], closures)

    def rule(self, book: str, name: str, day: str) -> Any:
        """A rule as in force on a day. A book of one's own has its first version on the days before it too."""
        versions = self.in_force("rulebook", day, rulebook=book)
        versions = versions or ([] if book in _BUILT_IN else self.of("rulebook", rulebook=book)[:1])
        for version in reversed(versions):
            if name in version:
                return version[name]
        base = next((each["extends"] for each in reversed(versions) if "extends" in each), None)
        return self.rule(base, name, day) if base and book not in _BUILT_IN else _BUILT_IN.get(book, _ESG)[name]

    def lineage(self, name: str) -> list[Row]:
        """A series' definition, then its underlying's, and so on down."""
        (terms,) = (
            each for type_ in ("index", "external_index", "derived_index") for each in self.of(type_, index=name)
        )
        return [terms, *(self.lineage(terms["underlying"]) if "underlying" in terms else ())]

    def policy(self, name: str, day: str) -> Row:
        """A series' publication policy: its own, or else its underlying's, or else the ledger's."""
        lineage = self.lineage(name)
        for subject in [*(each["index"] for each in lineage), None] if lineage[0]["type"] != "external_index" else ():
            if policies := self.in_force("publication_policy", day, index=subject):
                return policies[-1]
        return {}


def pair_name(base: str, currency: str) -> str:
    return currency if base == "EUR" else f"{base}/{currency}"


def _last(values: list[Value], day: str) -> Value | None:
    at = bisect_right(values, day, key=lambda each: each.day)
    return values[at - 1] if at else None
