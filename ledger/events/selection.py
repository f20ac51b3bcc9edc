"""Index families, and the data that their reviews are drawn from."""

import re
from datetime import date
from fractions import Fraction
from typing import Annotated

from attrs import frozen
from indexledger.ledger.events.base import Event, Problems, stated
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
    bounded,
    code,
    letters,
    one_of,
    quoted,
)
from indexledger.ledger.events.indices import RulebookName

Score = Annotated[Fraction, bounded(lambda score: 0 <= score <= 100, "from 0 to 100")]


def month(raw: object) -> str:
    if isinstance(raw, date):  # what a spreadsheet makes of 2022-03
        return f"{raw:%Y-%m}"
    if not re.fullmatch(r"(19|20|21)[0-9]{2}-(03|06|09|12)", str(raw).strip()):
        raise ValueError(f"{quoted(raw)} is not a review month: write YYYY-MM, for March, June, September or December")
    return str(raw).strip()


@frozen(kw_only=True)
class Family(Event):
    """Indices that are reviewed together. Under aex they are the large, mid, small and all-tradable ones."""

    TYPE, ABOUT, KEY = "family", "family", ("family",)

    family: Code
    rulebook: RulebookName
    indices: IndexCodes
    universe: IndexCodes = ()
    notional: Positive = Fraction(10**9)

    def problems(self) -> Problems:
        tiered = self.rulebook == "aex"
        if len(set(self.indices)) != len(self.indices) or len(self.indices) != (4 if tiered else 1):
            yield "indices", "must be four: large, mid, small and all-tradable" if tiered else "must be one index"
        if tiered and self.universe:
            yield "universe", "does not apply: the AEX family draws on all companies listed in Amsterdam"
        if not tiered and not self.universe:
            yield "universe", "is missing; name the parent indices"


@frozen(kw_only=True)
class CompanyData(Event):
    """What reviews need to know of a company. Each field holds until restated."""

    TYPE, ABOUT, DATED = "company_data", "security", "date"
    KEY, PARTIAL = ("security", "date"), True

    security: SecurityCode
    date: Day
    listed_shares: Positive | None = None
    free_float: Rate | None = None
    company: Annotated[str, Kind(code, "a name that all of a company's lines share")] | None = None
    icb: Annotated[str, letters("([0-9]{2}){1,4}", "an ICB code of up to eight digits")] | None = None
    shell: Flag | None = None
    holding_company: Flag | None = None
    recovery_box: Flag | None = None
    continuous_trading: Flag | None = None
    excluded: Flag | None = None
    dutch_assets: Rate | None = None
    dutch_head_office: Rate | None = None
    dutch_staff: Rate | None = None
    moved_without_merger: Flag | None = None
    listed_on_euronext_before: Flag | None = None
    keep_shares: Flag | None = None
    esg_score: Score | None = None
    energy_transition_score: Score | None = None
    carbon_grade: Annotated[str, one_of("A", "B", "C", "D")] | None = None
    major_involvement: Flag | None = None
    critical_controversy: Flag | None = None

    def problems(self) -> Problems:
        if not stated(self, besides=self.KEY):
            yield "", "states nothing"


@frozen(kw_only=True)
class Shareholding(Event):
    """A holder's `stake` in a company, until restated. `concert` names parties who act together."""

    TYPE, ABOUT, DATED, KEY = "shareholding", "security", "date", ("security", "date", "holder")

    security: SecurityCode
    date: Day
    holder: Text
    stake: Rate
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

    family: Annotated[str, Kind(code, "a family's code", "family")]
    month: Annotated[str, Kind(month, "the review's month, as YYYY-MM")]
    date: Day
    security: SecurityCode
    index: IndexCode | None = None
