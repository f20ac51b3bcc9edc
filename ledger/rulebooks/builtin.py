"""Euronext's three books. They are frozen: a change is a dated version in a ledger, or a new edition."""

from fractions import Fraction

from attrs import evolve
from indexledger.ledger.rulebooks.rulebook import NEVER, Clauses, Rulebook, Screen

_ESG_CLAUSES = Clauses(actions="ESG", review="ESG 4.3", judgement="ESG 1.3", selection="ESG 4.2.3")
_LIQUID = Fraction(5_000_000)


def _unless(figure: str, clause: str) -> Screen:
    return Screen(figure, clause, not_in=("true",))


AEX = Rulebook(
    name="aex",
    label="aex 20-02",
    clauses=Clauses(actions="AEX", review="AEX 5.3", judgement="AEX 2.5", selection="AEX 5.2.4"),
    rights_join_below=Fraction(2, 5),  # AEX 6.6
    tender_premium_above=NEVER,  # AEX 6.8: shares stand between reviews
    merger_delay=0,  # AEX 6.2.1
    cut_off="penultimate friday",  # AEX 5.1.2
    markets=("XAMS",),
    screens=(
        _unless("foreign", "AEX 5.2.1"),
        _unless("investment_instrument", "AEX 5.2.2 a"),
        _unless("holding_company", "AEX 5.2.2 b"),
        _unless("recovery_box", "AEX 5.2.2 c"),
        Screen("currency", "AEX 5.2.2 d", among=("EUR",)),
        Screen("continuous_trading", "AEX 5.2.2 e", not_in=("false",)),
        Screen("days_listed", "AEX 5.2.2 f", at_least=Fraction(30)),
        Screen("free_float", "AEX 5.2.2 g", at_least=Fraction(15, 100)),
        _unless("excluded", "AEX 5.2.2 h"),
        _unless("lesser_line", "AEX 5.2.6"),
    ),
    selection="aex",
    count=(25,),  # AEX 5.2.4
    buffer=(2,),
    weighting="free_float",
    cap=Fraction(15, 100),  # AEX 5.3.3
)

ESG_LEADERS = Rulebook(
    name="esg_leaders",
    label="esg_leaders 18-01",
    clauses=_ESG_CLAUSES,
    top_up_market="XLUX",  # ESG 4.2.1
    top_up_count=10,
    free_float_rule="esg",
    screens=(
        _unless("carbon_intense", "ESG 4.2.2"),
        _unless("major_involvement", "ESG 4.2.2"),
        _unless("critical_controversy", "ESG 4.2.2"),
        _unless("holding_company", "ESG 4.2.4"),
        _unless("excluded", "ESG 1.3"),
        _unless("lesser_line", "ESG 4.2.4"),
        Screen("turnover_year", "ESG 4.2.3", at_least=_LIQUID),
    ),
    rank_by="esg_score",
    count=(20,),
    weighting="inverse",  # ESG 4.3
    weight_by="volatility_180",
    cap=Fraction(1, 10),
)

# Ruling: LOW has no chapter on corporate actions, so it follows the other inverse-volatility book.
LOW_RISK = Rulebook(
    name="low_risk",
    label="low_risk 22-01",
    clauses=evolve(_ESG_CLAUSES, review="LOW 2.3", selection="LOW 2.2"),
    effective="fourth friday",  # LOW 2.1
    cut_off="5",
    weighting_lead=3,
    top_up_market="XLUX",  # LOW 2.2
    top_up_count=10,
    screens=(
        _unless("holding_company", "CALC 1.3"),
        _unless("excluded", "CALC 1.7"),
        _unless("lesser_line", "CALC 1.3"),
        Screen("turnover_90", "LOW 2.2", at_least=_LIQUID),
    ),
    rank_by="volatility_90",
    order="lowest",
    count=(20,),
    weighting="inverse",  # LOW 2.3
    weight_by="volatility_90",
    cap=Fraction(1, 10),
)

BUILT_IN = {book.name: book for book in (AEX, ESG_LEADERS, LOW_RISK)}

BLANK = Rulebook(name="", clauses=evolve(_ESG_CLAUSES, review="CALC 2", selection="CALC 1.6"))
"""What a book that extends none starts from: the treatments of `esg_leaders`, and no review."""
