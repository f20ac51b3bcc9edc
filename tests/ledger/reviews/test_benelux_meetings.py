"""BeNeLux reviews and the events around them. Bk swings more and scores less as k rises, so B01 to B20 win both.

In March 2024 ESG is cut off on 23 February, announced on the 13th, and takes effect after the 15th.
"""

from datetime import date, timedelta

import pytest

from tests.ledger.reviews.amsterdam import DAYS
from tests.made_up import write_csv

CODES = [f"B{k:02}" for k in range(1, 25)]


def swings(name, k, since=DAYS[0], volume=10**5):
    return [(day, name, 100 + n % 2 * (10 + k) / 10, volume) for n, day in enumerate(DAYS[:325]) if day >= since]


def trade(operator, rows):
    operator.ledger.import_prices(write_csv("date,security,close,volume", rows))


@pytest.fixture
def benelux(operator):
    held = [f"{name}:1000000" for name in CODES]
    operator.add(
        *(f"security {name}" for name in CODES),
        *(f"company_data {name} date=2023-01-02 esg_score={90 - k}" for k, name in enumerate(CODES, 1)),
        f"index PARENT base_date=2023-12-20 {' '.join(held)}",
        *(f"index {name} rulebook={book} base_date=2023-12-20 {' '.join(held[:20])}" for name, book in BOOKS.items()),
        *(f"family {name} rulebook={book} indices={name} universe=PARENT" for name, book in BOOKS.items()),
    )
    trade(operator, [row for k, name in enumerate(CODES, 1) for row in swings(name, k)])
    return operator


BOOKS = {"ESG": "esg_leaders", "LOW": "low_risk"}


def weights(operator, family="ESG"):
    return {row.security: row.weight for row in operator.ledger.review(family, "2024-03").constituents}


def becomes_new(operator, after_close, data=()):
    first = date.fromisoformat(after_close) + timedelta(days=1)
    bid = f"merger B01 accepted={after_close} after_close={after_close} acquirer=NEW new=1 held=1 acquirer_price=100"
    operator.add(f"security NEW listed={first}", bid, *data)
    trade(operator, swings("NEW", 1, first))


@pytest.mark.parametrize("after_close", ["2024-02-27", "2024-03-12", "2024-03-13", "2024-03-14"])
def test_a_selected_company_that_becomes_a_new_one_hands_its_place_on(benelux, after_close):
    becomes_new(benelux, after_close)
    benelux.ledger.review("ESG", "2024-03", commit=True)
    assert {row.security for row in benelux.ledger.holdings("ESG", "2024-03-18")} == {"NEW", *CODES[1:20]}


@pytest.mark.parametrize(
    "news", ["merger B02 accepted=2024-03-14 after_close=2024-03-14 cash=9", "removal B02 after_close=2024-03-14"]
)
def test_news_after_the_announcement_changes_no_selection_and_no_weight(benelux, news):
    before = weights(benelux)
    benelux.add(news)
    assert weights(benelux) == before


def test_a_successor_inherits_its_targets_returns(benelux):
    before = {family: weights(benelux, family) for family in BOOKS}
    becomes_new(benelux, "2024-01-09", ["company_data NEW date=2024-01-10 esg_score=89"])
    for family in BOOKS:
        assert weights(benelux, family)["NEW"] == pytest.approx(before[family]["B01"], rel=0.01)


def test_a_young_listing_needs_a_stated_volatility(benelux):
    benelux.add(
        "security IPO listed=2024-01-02", "constituent_change PARENT after_close=2024-01-31 security=IPO shares=1"
    )
    trade(benelux, swings("IPO", 1, date(2024, 1, 2)))
    assert "or a stated_figure, for its volatility_90" in benelux.refusal(weights, benelux, "LOW")
    benelux.add("stated_figure LOW month=2024-03 security=IPO figure=volatility_90 value=15%")
    assert "IPO" in weights(benelux, "LOW")


def test_luxembourg_gives_ten_companies_and_not_ten_lines(benelux):
    lines = {f"L{k:02}": (100 - k, f"L{k:02}") for k in range(1, 12)} | {"L01B": (98.5, "L01")}
    benelux.add(
        *(f"security {name} market=XLUX" for name in lines),
        *(
            f"company_data {name} date=2023-01-02 listed_shares={size}e6 free_float=1 "
            f"esg_score={99 if name > 'L09' else 9} company={company}"
            for name, (size, company) in lines.items()
        ),
    )
    trade(benelux, [row for name in lines for row in swings(name, 30, volume=10**5 - len(name))])
    assert {name for name in weights(benelux) if name[0] == "L"} == {"L10"}


def test_only_a_tie_that_decides_something_needs_data(benelux):
    benelux.add("company_data B02 date=2024-01-03 esg_score=89")
    assert weights(benelux).keys() == set(CODES[:20])
    benelux.add("company_data B21 date=2024-01-03 esg_score=70")
    assert "B21: lacks listed_shares" in benelux.refusal(weights, benelux)
