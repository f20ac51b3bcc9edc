"""Each rule book's review, put together from the steps. A new family is mostly a new record here."""

from fractions import Fraction

from indexledger.ledger.reviews import screens, selection, tiers, universes, weighting
from indexledger.ledger.reviews.companies import Company
from indexledger.ledger.reviews.free_float import CALC_3_2, ESG_7_3
from indexledger.ledger.reviews.review import BY_SIZE, PeriodicReview, Ranking, ReviewBook, Screen
from indexledger.ledger.reviews.screens import flagged
from indexledger.ledger.reviews.timetable import Timetable


def _turnover(review: PeriodicReview, company: Company) -> Fraction:
    return review.liquidity.average_turnover(company, review.book.turnover_days)


_HOLDING = flagged("holding_company", "a holding company of a listed company")
_EXCLUDED = flagged("excluded", "excluded by the administrator")

AEX = ReviewBook(
    timetable=Timetable(effective_friday=3, cut_off_friday=-2),  # AEX 5.1.2
    free_float=CALC_3_2,
    universe=universes.amsterdam,
    screens=(
        Screen("AEX 6.2", screens.gone),
        Screen("AEX 5.2.1", screens.abroad),
        Screen("AEX 5.2.2 a", screens.investment_instrument),
        Screen("AEX 5.2.2 b", _HOLDING),
        Screen("AEX 5.2.2 c", flagged("recovery_box", "in the recovery box or on the penalty bench")),
        Screen("AEX 5.2.2 d", screens.not_in_euros),
        Screen("AEX 5.2.2 e", flagged("continuous_trading", "not traded continuously", when=False)),
        Screen("AEX 5.2.2 f", screens.listed_under(30)),
        Screen("AEX 5.2.2 g", screens.free_float_under(Fraction(15, 100))),
        Screen("AEX 5.2.2 h", _EXCLUDED),
        Screen("AEX 5.2.6", screens.lesser_line),
    ),
    ranking=BY_SIZE,
    select=tiers.select,
    weigh=weighting.by_free_float,
    figures={"velocity": lambda review, company: review.liquidity.velocity(company)},
)

ESG_LEADERS = ReviewBook(
    timetable=Timetable(effective_friday=3, cut_off_friday=-1),  # ESG 4.1.2
    free_float=ESG_7_3,
    universe=universes.benelux,
    screens=(
        Screen("ESG 4.2.2", screens.carbon_intense),
        Screen("ESG 4.2.2", flagged("major_involvement", "has a major involvement in an excluded activity")),
        Screen("ESG 4.2.2", flagged("critical_controversy", "has a critical controversy")),
        Screen("ESG 4.2.4", _HOLDING),
        Screen("ESG 1.3", _EXCLUDED),
        Screen("ESG 4.2.4", screens.lesser_line),
        Screen("ESG 4.2.3", screens.turnover_under(5_000_000)),
    ),
    ranking=Ranking(lambda company: company.stated("esg_score"), highest_first=True),
    select=selection.top(20, "ESG 4.2.3"),
    weigh=weighting.by_inverse_volatility(180, cap=Fraction(1, 10)),
    figures={
        "turnover": _turnover,
        "esg_score": lambda review, company: company.stated("esg_score"),
        "volatility": lambda review, company: company.volatility(180),
    },
)

LOW_RISK = ReviewBook(
    timetable=Timetable(effective_friday=4, cut_off_lead=5, weighting_lead=3),  # LOW 2.1
    free_float=CALC_3_2,
    universe=universes.benelux,
    turnover_days=90,
    screens=(
        Screen("CALC 1.3", _HOLDING),
        Screen("CALC 1.7", _EXCLUDED),
        Screen("CALC 1.3", screens.lesser_line),
        Screen("LOW 2.2", screens.turnover_under(5_000_000)),
    ),
    ranking=Ranking(lambda company: company.volatility(90), highest_first=False),
    select=selection.top(20, "LOW 2.2"),
    weigh=weighting.by_inverse_volatility(90, cap=Fraction(1, 10)),
    figures={"turnover": _turnover, "volatility": lambda review, company: company.volatility(90)},
)

BOOKS = {"aex": AEX, "esg_leaders": ESG_LEADERS, "low_risk": LOW_RISK}
