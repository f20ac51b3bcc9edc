"""Where the rule books differ on corporate actions, as values."""

from fractions import Fraction

from attrs import evolve, frozen


@frozen(kw_only=True)
class Clauses:
    """Where a book states each treatment."""

    split: str
    dividend: str
    special_dividend: str
    rights_issue: str
    spin_off: str
    self_tender: str
    removal: str
    merger: str
    review: str
    judgement: str


@frozen(kw_only=True)
class Rulebook:
    name: str
    clauses: Clauses
    # New shares of a rights issue join below this many per share held. None: never.
    rights_join_below: Fraction | None
    # A self tender is adjusted for above this premium. None: never.
    tender_premium_above: Fraction | None
    # Whether a bid accepted before the close takes effect that night, or a full trading day later.
    merges_on_acceptance: bool
    share_bid_from: Fraction = Fraction(3, 4)


AEX = Rulebook(
    name="aex",
    rights_join_below=Fraction(2, 5),  # AEX 6.6
    tender_premium_above=None,  # AEX 6.8: shares stand between reviews
    merges_on_acceptance=True,  # AEX 6.2.1
    clauses=Clauses(
        split="AEX 6.7",
        dividend="AEX 4.3",
        special_dividend="AEX 6.5.2",
        rights_issue="AEX 6.6",
        spin_off="AEX 6.3",
        self_tender="AEX 6.8",
        removal="AEX 6.2.2",
        merger="AEX 6.2.1",
        review="AEX 5.3",
        judgement="AEX 2.5",
    ),
)

ESG_LEADERS = Rulebook(
    name="esg_leaders",
    rights_join_below=None,  # ESG 5.2.3
    tender_premium_above=Fraction(1, 20),  # ESG 5.2.4
    merges_on_acceptance=False,  # ESG 5.1.1
    clauses=Clauses(
        split="ESG 5.2.2",
        dividend="ESG 3.3",
        special_dividend="ESG 5.2.1",
        rights_issue="ESG 5.2.3",
        spin_off="ESG 5.1.3",
        self_tender="ESG 5.2.4",
        removal="ESG 5.1.2",
        merger="ESG 5.1.1",
        review="ESG 4.3",
        judgement="ESG 1.3",
    ),
)

# Ruling: LOW has no chapter on corporate actions, so it follows the other inverse-volatility book.
LOW_RISK = evolve(
    ESG_LEADERS, name="low_risk", clauses=evolve(ESG_LEADERS.clauses, review="LOW 2.3", dividend="CALC 4.3")
)

RULEBOOKS = {book.name: book for book in (AEX, ESG_LEADERS, LOW_RISK)}
