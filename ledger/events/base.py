"""What all events have in common."""

from collections.abc import Callable, Iterator
from datetime import date
from enum import Flag, auto
from functools import cache
from typing import Annotated, Any, ClassVar, TypeVar, get_args, get_origin

from attrs import NOTHING, field, fields, frozen
from indexledger.ledger.events.fields import Kind
from indexledger.ledger.values.calendars import EARLIEST
from indexledger.ledger.values.composition import Composition

T = TypeVar("T")
Problems = Iterator[tuple[str, str]]
"""Pairs of a field and what is wrong with it."""


class Reach(Flag):
    """What an event can change. A write recalculates, and looks again at, only what its events reach."""

    NOTHING = 0
    # The levels of every index that holds a security which it names.
    HOLDERS = auto()
    # The levels of the series that it names.
    NAMED_SERIES = auto()
    # Those of the series that it is about or, if it names none, of all.
    ITS_SERIES_OR_ALL = auto()
    ALL_SERIES = auto()
    ALL_PRICE_INDICES = auto()
    SERIES_ON_ITS_CALENDAR = auto()
    SERIES_WITH_INTEREST = auto()
    # The levels of the series that it names and that can be split (LEV 3.4, 3.5).
    LEVEL_SPLITS = auto()
    # What a review would select, or its weights.
    DRAWS = auto()
    # Whether a review that was typed in still fits its index.
    TYPED_REVIEWS = auto()
    REVIEWS = DRAWS | TYPED_REVIEWS


@frozen(kw_only=True)
class Event:
    """The terms of something that happened. Field names and defaults are part of the stored format."""

    TYPE: ClassVar[str]
    VERSION: ClassVar[int] = 1
    # The kind of stream that it belongs to, which is also the field that names the stream.
    ABOUT: ClassVar[str]
    # There is no default, so that no type of event can be left without effect by an oversight.
    REACH: ClassVar[Reach]
    # The field that dates it, if any.
    DATED: ClassVar[str] = ""
    # Two events of one type that agree on these fields are duplicates.
    KEY: ClassVar[tuple[str, ...]] = ()
    # Whether a duplicate may stand beside it if it has an id of its own.
    REPEATABLE: ClassVar[bool] = False
    # Whether it states only some fields, so that duplicates clash only where they state the same one differently.
    PARTIAL: ClassVar[bool] = False
    # Whether it must come with a reason.
    REASONED: ClassVar[bool] = False
    # Whether only the product's own commands write it.
    INTERNAL: ClassVar[bool] = False

    # For `append`, as in a file. They are recorded beside the terms, and are no part of them.
    id: str | None = field(default=None, eq=False, repr=False)
    reason: str | None = field(default=None, eq=False, repr=False)
    source: str | None = field(default=None, eq=False, repr=False)

    @classmethod
    def upcast(cls, payload: dict[str, Any], version: int) -> dict[str, Any]:
        """Turns a payload stored as `version` into one of the next. Override it when VERSION rises."""
        raise NotImplementedError(f"{cls.TYPE}/{version}")

    @property
    def subject(self) -> str:
        return getattr(self, self.ABOUT) or ""

    @property
    def stream(self) -> str:
        return f"{self.ABOUT}:{self.subject}"

    @property
    def day(self) -> date | None:
        return getattr(self, self.DATED) if self.DATED else None

    @property
    def last_day(self) -> date | None:
        return self.day

    @property
    def reaches_from(self) -> date | None:
        """The first day whose level it can change. None if it has no effect as it stands."""
        return self.day or EARLIEST

    @property
    def duplicate_key(self) -> tuple[object, ...] | None:
        return (self.TYPE, *(getattr(self, name) for name in self.KEY)) if self.KEY else None

    def problems(self) -> Problems:
        """Yields what is wrong with a combination of fields that are each valid alone."""
        yield from ()

    def references(self) -> Iterator[tuple[str, str, str]]:
        """The field, kind and name of each thing that must be declared for this event to make sense."""
        for term in terms_of(type(self)).values():
            if term.kind.refers_to and (value := getattr(self, term.name)):
                names = value.securities if isinstance(value, Composition) else value
                for name in [names] if isinstance(names, str) else names:
                    yield term.name, term.kind.refers_to, name

    def named(self, kind: str) -> list[str]:
        """The securities, or the indices, that it is about or refers to."""
        own = [self.subject] if kind == self.ABOUT else []
        return own + [name for _, refers_to, name in self.references() if refers_to == kind]

    def mentions(self, kind: str, name: str) -> bool:
        return name in self.named(kind)


@frozen
class Term:
    """A field of an event, as users see it."""

    name: str
    type: Any
    kind: Kind
    default: Any

    @property
    def required(self) -> bool:
        return self.default is NOTHING


def once_per_class(function: Callable[[type], T]) -> Callable[[type], T]:
    return cache(function)


@once_per_class
def terms_of(cls: type) -> dict[str, Term]:
    terms = {}
    for each in fields(cls):
        for option in (each.type, *get_args(each.type)):
            if get_origin(option) is Annotated:
                base, kind = get_args(option)
                terms[each.name] = Term(each.name, base, kind, each.default)
    return terms


def stated(event: Event, *, besides: tuple[str, ...] = ()) -> dict[str, Any]:
    """The fields of an event that have a value."""
    values = {name: getattr(event, name) for name in terms_of(type(event)) if name not in besides}
    return {name: value for name, value in values.items() if value is not None}


def stated_flat(event: Event) -> dict[str, Any]:
    """The fields of an event that have a value, with each of the user's own figures as one more field."""
    values = stated(event)
    figures: dict[str, Any] = values.pop("figures", {})
    return values | figures
