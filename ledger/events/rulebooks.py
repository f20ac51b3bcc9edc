"""Rule books as dated entries. A book is data: nothing in it is ever evaluated."""

import datetime as dt
import re
from collections.abc import Callable, Mapping
from datetime import date
from fractions import Fraction
from typing import Annotated, Any

import attrs
from attrs import frozen
from indexledger.ledger.events import fields
from indexledger.ledger.events.base import Event, Problems, Reach, stated, terms_of
from indexledger.ledger.events.fields import (
    Day,
    Flag,
    Kind,
    Mic,
    NonNegative,
    Rate,
    Text,
    bounded,
    code,
    list_of,
    one_of,
    optional_fraction,
    quoted,
    whole,
)
from indexledger.ledger.events.parsing import Invalid, read_terms
from indexledger.ledger.rulebooks.builtin import BUILT_IN
from indexledger.ledger.rulebooks.days import DAY_NAMES, ORDINALS
from indexledger.ledger.rulebooks.rulebook import NEVER, GroupCap, Screen
from indexledger.ledger.values.calendars import EARLIEST
from indexledger.ledger.values.errors import nearest
from indexledger.ledger.values.numbers import ONE, to_text

_LEAD = whole(0, 60)
_WEIGHT = bounded(lambda weight: 0 < weight <= 1, "above 0 and at most 1", percent=True)
_SHARE = bounded(lambda part: 0 <= part <= 1, "from 0 to 1", percent=True)


def _book_name(raw: object) -> str:
    name = code(raw)
    return spelled if (spelled := re.sub("[ -]", "_", name.casefold())) in BUILT_IN else name


def figure_name(raw: object) -> str:
    name = re.sub(r"[\s-]+", "_", code(raw).casefold())
    if not re.fullmatch(r"\w+", name):
        raise ValueError(f"{quoted(raw)} is not a name: use letters, digits and _. No expression is evaluated")
    return name


RulebookName = Annotated[str, Kind(_book_name, f"{', '.join(BUILT_IN)}, or a book that is defined", "rulebook")]
FigureName = Annotated[str, Kind(figure_name, "the name of a figure")]


def _is(raw: object, word: str) -> bool:
    return str(raw).strip().casefold() == word


def _day_of_month(raw: object) -> str:
    name = " ".join(fields.text(raw).casefold().replace("_", " ").split())
    known = [f"{ordinal} {day}" for ordinal in ORDINALS for day in DAY_NAMES]
    if name not in known:
        raise ValueError(
            f"{quoted(raw)} is not a day of every month: give {', '.join(ORDINALS)}, and a weekday or day"
            + nearest(name, known)
        )
    return name


def _cut_off(raw: object) -> str:
    return _day_of_month(raw) if re.search("[a-zA-Z]{2}", str(raw)) else str(whole(0, 250).read(raw))


def _premium(raw: object) -> str:
    return NEVER if _is(raw, NEVER) else to_text(_SHARE.read(raw))


def _several(kind: Kind) -> Callable[[object], tuple[Any, ...]]:
    """One value, or a list of them."""
    return lambda raw: list_of(kind.read, "").read(raw if isinstance(raw, str | list | tuple) else [raw])


def _choice(raw: object) -> str:
    if isinstance(raw, bool | date):
        return str(raw).lower()
    return fields.text(raw) if isinstance(raw, str) else to_text(fields.number(raw))


Bound = Annotated[Fraction, bounded(lambda _: True, "a number", percent=True)]
Choices = Annotated[tuple[str, ...], Kind(_several(Kind(_choice, "")), "a list of values")]


@frozen(kw_only=True)
class _ScreenTerms(Event):
    TYPE = "a screen"
    figure: FigureName
    at_least: Bound | None = None
    members_at_least: Bound | None = None
    at_most: Bound | None = None
    in_: Choices | None = None
    not_in: Choices = ()
    clause: Text = "CALC 1.6"


@frozen(kw_only=True)
class _GroupCapTerms(Event):
    TYPE = "a group cap"
    by: FigureName
    cap: Annotated[Fraction, _WEIGHT]


def _screen(given: Mapping[str, Any]) -> Screen:
    terms = read_terms(_ScreenTerms, {"in_" if name == "in" else name: value for name, value in given.items()})
    screen = Screen(among=terms.pop("in_", None), **terms)
    if not (screen.is_bounded or screen.among is not None or screen.not_in):
        raise Invalid([("figure", "is tested against nothing; give at_least, at_most, in or not_in")])
    if screen.at_least is not None and screen.at_most is not None and screen.at_least > screen.at_most:
        raise Invalid([("at_most", "is below at_least, so no company could pass")])
    return screen


def _tables(kind: type, read: Callable[[Mapping[str, Any]], Any], hint: str) -> Kind:
    def read_all(raw: object) -> tuple[Any, ...]:
        tables = fields.inline(raw)
        if not isinstance(tables, list | tuple) or not all(isinstance(table, Mapping | kind) for table in tables):
            raise ValueError(f"must be {hint}")
        found, problems = [], []
        for position, table in enumerate(tables, 1):
            try:
                found.append(table if isinstance(table, kind) else read(table))
            except Invalid as invalid:
                problems += [(f"[{position}].{name}".replace("in_", "in"), why) for name, why in invalid.problems]
        if problems:
            raise Invalid(problems)
        return tuple(found)

    return Kind(read_all, hint)


_SCREENS = _tables(Screen, _screen, "a list of tables: figure, at_least, members_at_least, at_most, in, not_in, clause")
_GROUP_CAPS = _tables(
    GroupCap, lambda given: GroupCap(**read_terms(_GroupCapTerms, given)), "a list of tables: by, cap"
)
_COUNTS = Kind(
    lambda raw: () if _is(raw, "all") else _several(whole(1, 100_000))(raw), "a number, one for each tier, or all"
)
_MONTHS = Kind(lambda raw: tuple(sorted(set(_several(whole(1, 12))(raw)))), "a list of months, from 1 to 12")
_CAP = Kind(lambda raw: ONE if _is(raw, "none") else _WEIGHT.read(raw), "the largest weight, or none")
_DAY_HINT = "such as third friday or last day"


@frozen(kw_only=True)
class RulebookVersion(Event):
    """Defines a rule book, or a version of one that is in force from `date`. It states only what changes."""

    TYPE, ABOUT, DATED, KEY = "rulebook", "rulebook", "date", ("rulebook", "date")
    REACH = Reach.ALL_PRICE_INDICES | Reach.REVIEWS
    rulebook: Annotated[str, Kind(_book_name, "the book's name")]
    extends: RulebookName | None = None
    date: Day | None = None
    version: Text | None = None

    rights_join_below: NonNegative | None = attrs.field(default=None, converter=optional_fraction)
    tender_premium_above: Annotated[str, Kind(_premium, "a premium, or never")] | None = None
    share_bid_from: Rate | None = attrs.field(default=None, converter=optional_fraction)
    merger_delay: Annotated[int, _LEAD] | None = None

    months: Annotated[tuple[int, ...], _MONTHS] | None = None
    effective: Annotated[str, Kind(_day_of_month, f"a day of the month, {_DAY_HINT}")] | None = None
    cut_off: Annotated[str, Kind(_cut_off, "a day of the month before, or trading days before effective")] | None = None
    weighting_lead: Annotated[int, _LEAD] | None = None
    announcement_lead: Annotated[int, _LEAD] | None = None

    markets: Annotated[tuple[str, ...], list_of(fields.MIC.read, "a list of MICs")] | None = None
    top_up_market: Mic | None = None
    top_up_count: Annotated[int, whole(0, 100_000)] | None = None
    free_float_rule: Annotated[str, one_of("calc", "esg")] | None = None
    screens: Annotated[tuple[Screen, ...], _SCREENS] | None = None
    rank_by: FigureName | None = None
    order: Annotated[str, one_of("highest", "lowest")] | None = None
    selection: Annotated[str, one_of("ranked", "aex")] | None = None
    count: Annotated[tuple[int, ...], _COUNTS] | None = None
    buffer: Annotated[tuple[int, ...], Kind(_several(whole(0, 100_000)), "a number, or one for each tier")] | None = (
        None
    )

    weighting: Annotated[str, one_of("free_float", "full", "equal", "proportional", "inverse")] | None = None
    weight_by: FigureName | None = None
    cap: Annotated[Fraction, _CAP] | None = attrs.field(default=None, converter=optional_fraction)
    recap_above: Annotated[Fraction, _WEIGHT] | None = attrs.field(default=None, converter=optional_fraction)
    group_caps: Annotated[tuple[GroupCap, ...], _GROUP_CAPS] | None = None
    ucits: Flag | None = None

    @property
    def reaches_from(self) -> dt.date | None:
        return EARLIEST  # a book's first version also serves for the days before it

    @property
    def rules(self) -> dict[str, Any]:
        return stated(self, besides=_ABOUT_THE_VERSION)

    @property
    def named_figures(self) -> set[str | None]:
        return {self.rank_by, self.weight_by, *(screen.figure for screen in self.screens or ())}

    def problems(self) -> Problems:
        if self.extends and self.rulebook in BUILT_IN:
            yield "extends", f"{self.rulebook} is built in and extends no book; give the new book a name of its own"


_ABOUT_THE_VERSION = ("rulebook", "extends", "date", "version")
RULES = tuple(name for name in terms_of(RulebookVersion) if name not in _ABOUT_THE_VERSION)
"""The fields that a version may state, which are also those of `Rulebook`."""
