"""The figures that a book can screen, rank, weight or group by."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from indexledger.ledger.events.base import terms_of
from indexledger.ledger.events.reference import Security
from indexledger.ledger.events.selection import CompanyData
from indexledger.ledger.reviews.companies import Company, Missing, all_of
from indexledger.ledger.reviews.dividend_yield import DIVIDEND_YIELD, dividend_yield
from indexledger.ledger.reviews.review import PeriodicReview
from indexledger.ledger.reviews.volatility import volatility_of
from indexledger.ledger.rulebooks.rulebook import Rulebook
from indexledger.ledger.values.calendars import DAY, EARLIEST
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import exact, show

Exclusion = Callable[[PeriodicReview, Company], str | None]
SIZE = "capitalisation"
_OVER_DAYS = re.compile(r"(turnover|volatility)_([1-9][0-9]{0,2})")
_FIELDS = {
    name: term.type
    for cls in (Security, CompanyData)
    for name, term in terms_of(cls).items()
    if name not in ("date", "figures")
}
# Ruling: the book's 304040 and 304050 look like misprints of 302040 and 302050, so all four are out.
_INVESTMENT_INSTRUMENTS = ("304040", "304050", "302040", "302050")
_INVESTMENT_SERVICES = "30202015"
_DUTCH_PRESENCE = {"dutch_assets": Fraction(1, 5), "dutch_head_office": Fraction(1, 5), "dutch_staff": Fraction(1, 10)}


def figure(review: PeriodicReview, company: Company, name: str) -> Any:
    """A company's figure. Raises Missing if it is not recorded, except for a flag, which is then None."""
    if (company.code, name) not in review.figures:
        review.figures[company.code, name] = _work_out(review, company, name)
    return review.figures[company.code, name]


def _work_out(review: PeriodicReview, company: Company, name: str) -> Any:
    if name in company.given and name != "free_float":
        return company.given[name]
    if name in EXCLUSIONS:
        return bool(EXCLUSIONS[name](review, company))
    if name in _CALCULATED:
        return _CALCULATED[name](review, company)
    if over := _OVER_DAYS.fullmatch(name):
        count = int(over[2])
        return (
            review.liquidity.average_turnover(company, count)
            if over[1] == "turnover"
            else exact(volatility_of(company, count))
        )
    value = getattr(company.security, name) if name in terms_of(Security) else company.data.get(name)
    if value is None and _FIELDS.get(name) is not bool:
        raise Missing(name)
    return value


def number_or_none(review: PeriodicReview, company: Company, name: str) -> Fraction | None:
    try:
        return Fraction(figure(review, company, name))
    except (Missing, Incalculable):
        return None


def type_of(name: str) -> type | None:
    """The type of one of the product's own figures, or None for any other name."""
    if name in EXCLUSIONS:
        return bool
    return Fraction if name in _CALCULATED or _OVER_DAYS.fullmatch(name) else _FIELDS.get(name)


def known_figures(like: str) -> list[str]:
    """The names of the product's own figures, to suggest in place of an unknown one."""
    days = next(iter(re.findall("[1-9][0-9]{0,2}", like)), "90")
    return [*_CALCULATED, f"turnover_{days}", f"volatility_{days}", *EXCLUSIONS, *_FIELDS]


def turnover_figure(book: Rulebook) -> str:
    """The turnover figure that a book screens by, or else that of a year."""
    return next((each.figure for each in book.screens if each.figure.startswith("turnover_")), "turnover_year")


def _days_listed(review: PeriodicReview, company: Company) -> Fraction:
    """Trading days since listing. A company with no `listed` date, or that came out of another, counts as old."""
    listed = EARLIEST if company.origin else company.security.listed or EARLIEST
    return Fraction(len(review.prices.calendar.between(listed + DAY, company.cut_off)))


def _full_capitalisation(review: PeriodicReview, company: Company) -> Fraction:
    shares, price = all_of(lambda: company.listed_shares(company.cut_off), lambda: company.price(company.cut_off))
    return shares * price


_CALCULATED: dict[str, Callable[[PeriodicReview, Company], Fraction]] = {
    SIZE: lambda review, company: company.capitalisation,
    "full_capitalisation": _full_capitalisation,
    "free_float": lambda review, company: company.free_float,
    "listed_shares": lambda review, company: company.listed_shares(company.cut_off),
    "velocity": lambda review, company: review.liquidity.velocity(company),
    "turnover_year": lambda review, company: review.liquidity.average_turnover(company, None),
    "days_listed": _days_listed,
    # Unlike the others, its name may also be among a company's own `figures`, and that one then stands.
    DIVIDEND_YIELD: lambda review, company: (
        company.data[DIVIDEND_YIELD] if DIVIDEND_YIELD in company.data else dividend_yield(review.market, company)
    ),
}


def _foreign(review: PeriodicReview, company: Company) -> str | None:
    """AEX 5.2.1: a constituent with its main listing elsewhere stays only with enough of a Dutch presence."""
    market = company.security.market
    if market is None and not review.is_member(company):
        raise Missing("market")
    if market is None or market in (review.book.markets or [market]) or company.code in review.parents:
        return None
    if company.data.get("moved_without_merger"):
        return f"moved its main listing to {market}, and not through a merger"
    if any(company.data.get(name, 0) >= least for name, least in _DUTCH_PRESENCE.items()):
        return None
    if unstated := [name for name in _DUTCH_PRESENCE if name not in company.data]:
        raise Missing(*unstated)
    return f"has its main listing on {market}, and too little of its assets, head office and staff in the Netherlands"


def _investment_instrument(review: PeriodicReview, company: Company) -> str | None:
    """AEX 5.2.2 a."""
    icb = company.data.get("icb", "")
    if icb.startswith(_INVESTMENT_INSTRUMENTS):
        return f"an investment instrument, ICB {icb}"
    is_shell = icb == _INVESTMENT_SERVICES and company.data.get("shell")
    return "an investment company with no business yet" if is_shell else None


def _carbon_intense(review: PeriodicReview, company: Company) -> str | None:
    """ESG 4.2.2."""
    if company.data.get("carbon_grade") == "D" and (score := company.stated("energy_transition_score")) <= 50:
        return f"carbon grade D with an energy transition score of {show(score)}"
    return None


def _lesser_line(review: PeriodicReview, company: Company) -> str | None:
    """AEX 5.2.6, ESG 4.2.4: only a company's most active line counts."""
    name = company.data.get("company")
    lines = [each for each in review.lines.get(name or "", ()) if not review.left_by(each, company.cut_off)]
    if len(lines) < 2:
        return None
    busiest = max(lines, key=lambda line: figure(review, line, turnover_figure(review.book)))
    return None if busiest is company else f"{busiest.code} is the more active line of {name}"


EXCLUSIONS: dict[str, Exclusion] = {
    "foreign": _foreign,
    "investment_instrument": _investment_instrument,
    "carbon_intense": _carbon_intense,
    "lesser_line": _lesser_line,
}
"""The books' compound tests. As figures they are true or false, and they say why they are true."""
