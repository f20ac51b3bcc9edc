"""Whether two statements are of one event, and where they differ."""

from datetime import date, timedelta
from typing import Any

from attrs import frozen
from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.events.actions import BonusIssue, Dividend, Merger, SpecialDividend, SpinOff, Split
from indexledger.ledger.events.base import Event, stated, terms_of
from indexledger.ledger.events.messages import Terms
from indexledger.ledger.events.parsing import parse
from indexledger.ledger.events.payloads import to_payload
from indexledger.ledger.events.reference import SecurityChange
from indexledger.ledger.facts import Facts
from indexledger.ledger.market_data.exchange_rates import major

# Senders differ on which of these an event is.
_FAMILIES: tuple[tuple[type[Event], ...], ...] = ((Dividend, SpecialDividend), (Split, BonusIssue))
# Senders' dates for one event may be this far apart.
_NEARBY = timedelta(days=7)
# What messages tell of, each with its fields. All other fields are the operator's alone.
ASPECTS: dict[str, tuple[str, ...]] = {
    "amount": ("amount", "cash", "currency"),
    "ratio": ("new", "old", "held"),
    **{name: (name,) for name in ("security", "child", "parent_ceases", "acquirer", "name", "isin")},
    **{name: (name,) for name in ("ex_date", "date", "accepted", "announced", "price", "fraction")},
}


def family(event: Event | type[Event]) -> tuple[type[Event], ...]:
    cls = event if isinstance(event, type) else type(event)
    return next((each for each in _FAMILIES if cls in each), (cls,))


def slot(event: Event) -> object:
    """What tells apart the events of one notice: their family of types, and any child."""
    return family(event), getattr(event, "child", None)


def are_near(one: Event, other: Event) -> bool:
    return bool(slot(one) == slot(other) and one.day and other.day and abs(one.day - other.day) <= _NEARBY)


def days_near(day: date) -> list[date]:
    """The days of the events that `are_near` one of this day."""
    return [day + timedelta(days) for days in range(-_NEARBY.days, _NEARBY.days + 1)]


def as_terms(event: Event) -> Terms:
    return {"type": event.TYPE} | {name: str(value) for name, value in to_payload(event).items()}


def as_event(terms: Terms) -> Event:
    return parse(APPENDABLE[terms["type"]], {name: value for name, value in terms.items() if name != "type"})


def spelled(event: Event, aspects: list[str] | None = None) -> str:
    """An event's terms for a person, or only some of its `aspects`."""
    wanted = [name for aspect in aspects or () for name in ASPECTS.get(aspect, ())]
    shown = [f"{name}={value}" for name, value in to_payload(event).items() if not aspects or name in wanted]
    return " ".join([event.TYPE] * (not aspects or "type" in aspects) + shown) or f"no {' or '.join(aspects or ())}"


@frozen
class Comparer:
    facts: Facts

    def differences(self, one: Event, other: Event) -> list[str]:
        """The aspects in which two events differ. 2 for 4 is 1 for 2, and a 3-for-1 split is a bonus of 2 for 1."""
        ours, theirs = self._claims(one), self._claims(other)
        return [name for name in ours | theirs if ours.get(name) != theirs.get(name)]

    def disagreements(self, held: Event, told: Event) -> list[str]:
        """The differences between a held and a told event, apart from what a message may leave unsaid."""
        unsaid = {"announced", "name", "isin", "parent_ceases"} - {name for name, v in stated(told).items() if v}
        return [name for name in self.differences(held, told) if name not in unsaid]

    def _claims(self, event: Event) -> dict[str, Any]:
        claims = {name: getattr(event, name) for name in ASPECTS if name in terms_of(type(event))}
        claims["type"] = Split.TYPE if isinstance(event, BonusIssue) else event.TYPE
        if isinstance(event, SpinOff):
            del claims["price"]
        if amount := getattr(event, "amount", None) or getattr(event, "cash", None):
            own = self.facts.currency(event.subject, event.day or date.max)
            currency, units = major(getattr(event, "currency", None) or own)
            claims["amount"] = amount / units, currency
        if isinstance(event, Split | BonusIssue):
            claims["ratio"] = event.factor
        elif new := getattr(event, "new", None):
            claims["ratio"] = new / stated(event)["held"]
        return claims

    def are_one(self, held: Event, told: Event) -> bool:
        """Whether two statements, of one security and family of types, are of one event, going by their terms."""
        differences = set(self.disagreements(held, told))
        if isinstance(held, Merger):  # a company is taken over once, but may have several bids
            return not held.lapsed and (bool(held.day) or "acquirer" not in differences)
        if isinstance(held, SecurityChange):
            return held.day == told.day and any(getattr(held, n) and getattr(told, n) for n in ("name", "isin"))
        if not are_near(held, told):
            return False
        if held.day != told.day:
            return differences <= {"ex_date", "type"}
        return type(held) is type(told) or differences <= {"type"}
