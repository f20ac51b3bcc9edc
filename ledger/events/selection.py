"""Index families, and the data that their reviews are drawn from."""

import re
from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from typing import Annotated

import attrs
from attrs import frozen
from indexledger.ledger.events.base import Event, Problems, Reach, stated
from indexledger.ledger.events.fields import (
    Code,
    Day,
    Flag,
    IndexCode,
    IndexCodes,
    Kind,
    Positive,
    Rate,
    SecurityCode,
    Text,
    as_fraction,
    bounded,
    code,
    inline,
    letters,
    number,
    one_of,
    optional_fraction,
    quoted,
)
from indexledger.ledger.events.parsing import Invalid
from indexledger.ledger.events.rulebooks import Bound, FigureName, RulebookName, figure_name
from indexledger.ledger.values.composition import NOTIONAL


def _figures(raw: object) -> dict[str, Fraction]:
    if not isinstance(table := inline(raw), Mapping):
        raise ValueError("must be a table of numbers by name, such as { quality = 3.5 }")
    found = {}
    for name, value in table.items():
        try:
            found[figure_name(name)] = number(value, percent=True)
        except ValueError as error:
            raise Invalid([(f".{name}", str(error))]) from None
    return found


Score = Annotated[Fraction, bounded(lambda score: 0 <= score <= 100, "from 0 to 100")]


def month(raw: object) -> str:
    if isinstance(raw, date):  # what a spreadsheet makes of 2022-03
        return f"{raw:%Y-%m}"
    if not re.fullmatch(r"(19|20|21)[0-9]{2}-(0[1-9]|1[0-2])", str(raw).strip()):
        raise ValueError(f"{quoted(raw)} is not a review month: write YYYY-MM")
    return str(raw).strip()


FamilyCode = Annotated[str, Kind(code, "a family's code", "family")]
Month = Annotated[str, Kind(month, "the review's month, as YYYY-MM")]


@frozen(kw_only=True)
class Family(Event):
    """Indices that are reviewed together. Under aex they are the large, mid, small and all-tradable ones."""

    TYPE, ABOUT, KEY = "family", "family", ("family",)
    REACH = Reach.DRAWS

    family: Code
    rulebook: RulebookName
    indices: IndexCodes
    universe: IndexCodes = ()
    notional: Positive = attrs.field(default=NOTIONAL, converter=as_fraction)

    def problems(self) -> Problems:
        if not self.indices or len(set(self.indices)) != len(self.indices):
            yield "indices", "must name one index or more, each once"


@frozen(kw_only=True)
class CompanyData(Event):
    """What reviews need to know of a company. Each field holds until restated."""

    TYPE, ABOUT, DATED = "company_data", "security", "date"
    KEY, PARTIAL = ("security", "date"), True
    REACH = Reach.DRAWS

    security: SecurityCode
    date: Day
    listed_shares: Positive | None = attrs.field(default=None, converter=optional_fraction)
    free_float: Rate | None = attrs.field(default=None, converter=optional_fraction)
    company: Annotated[str, Kind(code, "a name that all of a company's lines share")] | None = None
    sector: Text | None = None
    icb: Annotated[str, letters("([0-9]{2}){1,4}", "an ICB code of up to eight digits")] | None = None
    shell: Flag | None = None
    holding_company: Flag | None = None
    recovery_box: Flag | None = None
    continuous_trading: Flag | None = None
    excluded: Flag | None = None
    dutch_assets: Rate | None = attrs.field(default=None, converter=optional_fraction)
    dutch_head_office: Rate | None = attrs.field(default=None, converter=optional_fraction)
    dutch_staff: Rate | None = attrs.field(default=None, converter=optional_fraction)
    moved_without_merger: Flag | None = None
    listed_on_euronext_before: Flag | None = None
    keep_shares: Flag | None = None
    esg_score: Score | None = attrs.field(default=None, converter=optional_fraction)
    energy_transition_score: Score | None = attrs.field(default=None, converter=optional_fraction)
    carbon_grade: Annotated[str, one_of("A", "B", "C", "D")] | None = None
    major_involvement: Flag | None = None
    critical_controversy: Flag | None = None
    figures: Annotated[dict[str, Fraction], Kind(_figures, "a table of your own numbers, by name")] | None = None

    def problems(self) -> Problems:
        if not stated(self, besides=self.KEY):
            yield "", "states nothing"


@frozen(kw_only=True)
class Shareholding(Event):
    """A holder's `stake` in a company, until restated. `concert` names parties who act together."""

    TYPE, ABOUT, DATED, KEY = "shareholding", "security", "date", ("security", "date", "holder")
    REACH = Reach.DRAWS

    security: SecurityCode
    date: Day
    holder: Text
    stake: Rate = attrs.field(converter=as_fraction)
    kind: Annotated[
        str, one_of("investor", "collective", "pension", "employee", "founder", "government", "treasury")
    ] = "investor"
    on_board: Flag = False
    concert: Text | None = None


@frozen(kw_only=True)
class Revision(Event):
    """The supervisor's decision to put a company in an `index` at a review or, without one, to leave it out."""

    TYPE, ABOUT, DATED, KEY = "revision", "family", "date", ("family", "month", "security")
    REASONED = True
    REACH = Reach.DRAWS

    family: FamilyCode
    month: Month
    date: Day
    security: SecurityCode
    index: IndexCode | None = None


@frozen(kw_only=True)
class StatedFigure(Event):
    """For one review, a company's `figure`, such as volatility_180, in place of the calculated one."""

    TYPE, ABOUT, KEY, REASONED = "stated_figure", "family", ("family", "month", "security", "figure"), True
    REACH = Reach.DRAWS
    family: FamilyCode
    month: Month
    security: SecurityCode
    figure: FigureName
    value: Bound = attrs.field(converter=as_fraction)
