"""Free float, turnover and the inverse-volatility families."""

import random
from datetime import date
from fractions import Fraction

import pytest
from indexledger.handlers.reading.view import viewing
from indexledger.handlers.reviews.pro_forma import family_named
from indexledger.ledger.events.parsing import parse
from indexledger.ledger.events.selection import Shareholding
from indexledger.ledger.journal.locations import database_at
from indexledger.ledger.reviews.companies import SelectionData
from indexledger.ledger.reviews.free_float import FREE_FLOAT_RULES
from indexledger.ledger.reviews.liquidity import Liquidity
from indexledger.ledger.reviews.review import PeriodicReview

from tests.made_up import D, write_csv
from tests.support import close_to, event


def holdings(*lines):
    given = (event(f"shareholding A date=D0 holder=H{at} {line}") for at, line in enumerate(lines))
    return [parse(Shareholding, {name: value for name, value in fields.items() if name != "type"}) for fields in given]


@pytest.mark.parametrize(
    ("lines", "calc", "esg"),
    [
        (["stake=5%"], 5, 0),
        (["stake=4.99%"], 0, 0),
        (["stake=6%"], 6, 6),
        (["stake=20% kind=collective", "stake=20% kind=pension"], 0, 0),
        (["stake=20% kind=pension on_board=true"], 20, 0),
        (["stake=2% concert=X", "stake=3% concert=X", "stake=4% concert=Y"], 5, 0),
        (["stake=2% kind=employee", "stake=3% kind=employee"], 5, 5),
        (
            ["stake=2% kind=employee", "stake=4% kind=treasury", "stake=1% kind=government", "stake=1% kind=founder"],
            0,
            8,
        ),
        (["stake=6% kind=employee concert=X"], 6, 6),
    ],
)
def test_the_books_differ_on_what_is_not_free(lines, calc, esg):
    assert [rule.locked(holdings(*lines)) * 100 for rule in (FREE_FLOAT_RULES["calc"], FREE_FLOAT_RULES["esg"])] == [
        calc,
        esg,
    ]


@pytest.mark.parametrize(
    ("share", "calc", "esg"), [("0.575", 60, 60), ("0.5749", 55, 60), ("0.55", 55, 55), ("0.5501", 55, 60)]
)
def test_and_on_rounding(share, calc, esg):
    assert [rule.rounded(Fraction(share)) * 100 for rule in (FREE_FLOAT_RULES["calc"], FREE_FLOAT_RULES["esg"])] == [
        calc,
        esg,
    ]


CODES = [f"S{number:02}" for number in range(1, 23)]
MONTH = "2024-12"


def benelux(operator, book, *events, turnover=None):
    """Sn swings by n ‰ a day, and has an ESG score of 100 − n."""
    lines = [f"security {code}" for code in CODES] + [
        f"company_data {code} date=D0 esg_score={100 - n}" for n, code in enumerate(CODES, 1)
    ]
    held = " ".join(f"{code}:1" for code in CODES)
    operator.add(
        *lines,
        f"index PARENT {held}",
        f"index I rulebook={book} S01:1",
        f"family F rulebook={book} indices=I universe=PARENT",
        *events,
    )
    rows = [
        (day, code, 100 + n / 10 * (at % 2), (turnover or {}).get(code, 5_000_000))
        for at, day in enumerate(D[:220])
        for n, code in enumerate(CODES, 1)
    ]
    operator.ledger.import_prices(write_csv("date,security,close,turnover", rows))
    return operator


def universe(operator):
    return {row.security: row for row in operator.ledger.review("F", MONTH).universe}


def test_low_risk_takes_the_twenty_calmest_liquid_companies_and_caps_them(operator):
    review = benelux(operator, "low_risk", turnover={"S03": 4_999_999.99}).ledger.review("F", MONTH)
    assert (review.cut_off, review.weighting, review.announcement, review.effective) == tuple(
        date(2024, 12, day) for day in (20, 24, 25, 27)
    )
    assert [row.security for row in review.constituents] == [code for code in CODES[:21] if code != "S03"]
    weights = [row.weight for row in review.constituents]
    assert (sum(weights), weights[0]) == close_to((1, 0.1)) and max(weights) <= 0.1
    assert review.constituents[0].shares / review.constituents[9].shares == pytest.approx(11, rel=0.02)


@pytest.mark.parametrize(
    ("data", "selected"),
    [
        ("carbon_grade=D energy_transition_score=50", False),
        ("carbon_grade=D energy_transition_score=50.1", True),
        ("carbon_grade=C energy_transition_score=0", True),
        ("major_involvement=true", False),
        ("critical_controversy=true", False),
        ("holding_company=true", False),
    ],
)
def test_esg_screens(operator, data, selected):
    assert bool(universe(benelux(operator, "esg_leaders", f"company_data S01 date=D1 {data}"))["S01"].index) is selected


def test_a_tie_goes_to_the_larger_company_whose_free_float_comes_from_its_shareholders(operator):
    benelux(operator, "esg_leaders", "company_data S21 date=D1 esg_score=80")
    assert "S20: lacks listed_shares; free_float" in operator.refusal(operator.ledger.review, "F", MONTH)
    operator.add(*(f"company_data {code} date=D2 listed_shares=1000 free_float=0.9" for code in ("S20", "S21")))
    operator.add("shareholding S20 date=D3 holder=X stake=50%", "shareholding S20 date=D4 holder=X stake=19%")
    found = universe(operator)
    assert [(found[code].free_float, found[code].index) for code in ("S20", "S21")] == [(0.85, None), (0.9, "I")]


def test_turnover_summed_for_all_at_once_is_exactly_that_of_each_by_itself(operator, monkeypatch):
    """The companies trade on every day, or have gaps, begin late, lack a figure or have more digits than fit."""
    dice, rows, codes = random.Random(1), [], [f"X{at}" for at in range(24)]
    lines = [f"security {code} listed={D[130] if code == 'X23' else D[0]}" for code in codes]
    operator.add(*lines, "security USD currency=USD", "rulebook own count=5 weighting=equal rank_by=turnover_90")
    operator.add("index I rulebook=own X0:1", "family F rulebook=own indices=I")
    for at, code in enumerate([*codes, "USD"]):
        for day in D[150 if at % 7 == 6 else 0 : 220]:
            close, volume = round(dice.uniform(9, 10), (0, 4, 13)[at % 3]), dice.randrange(10**9)
            turnover = round(dice.uniform(0, 1e9), 2) if dice.random() < at % 4 / 3 else ""
            if at % 5 != 1 or dice.random() > 0.1:
                rows.append((day, code, close, "" if at % 5 == 2 and dice.random() < 0.1 else volume, turnover))
    operator.ledger.import_prices(write_csv("date,security,close,volume,turnover", rows))
    operator.fx(USD=[1.1 + at / 1000 for at in range(220)])

    def drawn():
        with viewing(database_at(operator.location)) as view:
            review = PeriodicReview(family_named(view, "F"), MONTH, SelectionData(view.market))
            liquidity = review.liquidity
            found = {code: liquidity.average_turnover(review.company(code), 90) for code in [*codes, "USD"]}
            return len(liquidity._totals[90]), (found, liquidity.estimated, liquidity.extrapolated)

    at_once, results = drawn()
    monkeypatch.setattr(Liquidity, "_plain_totals", lambda *_: {})
    assert 5 < at_once < 20 and drawn() == (0, results)


def test_turnover_is_handed_on_by_a_merger_and_shared_out_by_a_spin_off(operator):
    events = [
        "merger S02 accepted=D178 acquirer=S01 new=1 held=1",
        "security KID",
        "spin_off S03 ex_date=D180 child=KID new=1 held=1",
    ]
    benelux(operator, "low_risk", *events, "company_data KID date=D0 excluded=true")
    operator.ledger.import_prices(
        write_csv("date,security,close,turnover", [(day, "KID", 25, 0) for day in D[180:220]])
    )
    found = universe(operator)  # 60 of the 90 days lie before the two events
    assert [found[code].turnover for code in ("S01", "S03", "KID")] == close_to(
        [5e6 * 150 / 90, 5e6 * (48 + 30) / 90, 5e6 * 12 / 90]
    )
    assert "S02" not in found


def test_a_spin_off_that_the_index_ignores_takes_none_of_the_parents_turnover(operator):
    events = "security KID", "spin_off S03 id=SPIN ex_date=D180 child=KID new=1 held=1"
    benelux(
        operator, "low_risk", *events, *(f"judgement {name} action=SPIN treatment=ignore" for name in ("I", "PARENT"))
    )
    operator.closes(180, KID=[25] * 40)
    assert universe(operator)["S03"].turnover == close_to(5e6)


def test_a_company_that_is_spun_off_after_the_announcement_does_not_change_the_review(operator):
    before = benelux(operator, "low_risk").ledger.review("F", MONTH).constituents
    operator.add("security KID", "spin_off S01 ex_date=2024-12-27 child=KID new=1 held=1 price=1")
    assert operator.ledger.review("F", MONTH).constituents == before
