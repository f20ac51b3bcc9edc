"""Step 2: why a company is not eligible. A flag that was never stated excludes no one."""

from collections.abc import Callable
from fractions import Fraction

from indexledger.ledger.market_data.exchange_rates import EURO
from indexledger.ledger.reviews.companies import Company, Missing
from indexledger.ledger.reviews.review import PeriodicReview
from indexledger.ledger.reviews.universes import AMSTERDAM
from indexledger.ledger.values.calendars import DAY
from indexledger.ledger.values.numbers import percent, show

Test = Callable[[PeriodicReview, Company], str | None]

# Ruling: the book's 304040 and 304050 look like misprints of 302040 and 302050, so all four are out.
_INVESTMENT_INSTRUMENTS = ("304040", "304050", "302040", "302050")
_INVESTMENT_SERVICES = "30202015"
_DUTCH_PRESENCE = {"dutch_assets": Fraction(1, 5), "dutch_head_office": Fraction(1, 5), "dutch_staff": Fraction(1, 10)}


def flagged(flag: str, reason: str, when: bool = True) -> Test:
    return lambda review, company: reason if company.data.get(flag) is when else None


def gone(review: PeriodicReview, company: Company) -> str | None:
    entry = company.gone_by(review.dates.cut_off)
    return entry and f"no longer listed, since {entry}"


def abroad(review: PeriodicReview, company: Company) -> str | None:
    """A constituent with its main listing elsewhere stays only with enough of a presence in the Netherlands."""
    market = company.security.market
    if market is None and not review.is_member(company):
        raise Missing("market")
    if market in (None, AMSTERDAM):
        return None
    if company.data.get("moved_without_merger"):
        return f"moved its main listing to {market}, and not through a merger"
    if any(company.data.get(name, 0) >= least for name, least in _DUTCH_PRESENCE.items()):
        return None
    if unstated := [name for name in _DUTCH_PRESENCE if name not in company.data]:
        raise Missing(*unstated)
    return f"has its main listing on {market}, and too little of its assets, head office and staff in the Netherlands"


def investment_instrument(review: PeriodicReview, company: Company) -> str | None:
    icb = company.data.get("icb", "")
    if icb.startswith(_INVESTMENT_INSTRUMENTS):
        return f"an investment instrument, ICB {icb}"
    return (
        "an investment company with no business yet"
        if icb == _INVESTMENT_SERVICES and company.data.get("shell")
        else None
    )


def not_in_euros(review: PeriodicReview, company: Company) -> str | None:
    return None if company.security.currency == EURO else f"quoted in {company.security.currency}"


def listed_under(days: int) -> Test:
    def test(review: PeriodicReview, company: Company) -> str | None:
        listed = company.security.listed
        age = len(review.prices.calendar.between(listed + DAY, review.dates.cut_off)) if listed else days
        young = age < days and not review.liquidity.predecessor(company.code)
        return f"listed only {age} trading days before the cut-off" if young else None

    return test


def free_float_under(least: Fraction) -> Test:
    return lambda review, company: (
        f"free float of {percent(company.free_float)}" if company.free_float < least else None
    )


def turnover_under(least: int) -> Test:
    def test(review: PeriodicReview, company: Company) -> str | None:
        turnover = review.liquidity.average_turnover(company, review.book.turnover_days)
        return f"average daily turnover of {show(round(turnover, 2))} euros" if turnover < least else None

    return test


def lesser_line(review: PeriodicReview, company: Company) -> str | None:
    """Only a company's most active line counts."""
    name = company.data.get("company")
    lines = [each for each in review.universe if name and each.data.get("company") == name and not gone(review, each)]
    if len(lines) < 2:
        return None
    busiest = max(lines, key=lambda line: review.liquidity.average_turnover(line, review.book.turnover_days))
    return None if busiest is company else f"{busiest.code} is the more active line of {name}"


def carbon_intense(review: PeriodicReview, company: Company) -> str | None:
    if company.data.get("carbon_grade") == "D" and (score := company.stated("energy_transition_score")) <= 50:
        return f"carbon grade D with an energy transition score of {show(score)}"
    return None
