"""AEX reviews and the events around them. March's dates are 16 February, and 13 and 15 March."""

from datetime import date
from fractions import Fraction

import pytest

from tests.ledger.reviews.amsterdam import DAYS, shares
from tests.support import said

MARCH, JUNE = "2024-03", "2024-06"


def at(name, price, since, until=DAYS[-1]):
    return [(day, name, price, 10**6) for day in DAYS if date.fromisoformat(since) <= day <= until]


def notes(family, month):
    return said(family.ledger.review("F", month).constituents)


def commit(family, month=MARCH):
    return family.ledger.backtest("F", month, month, commit=True, reason="a test")


def held(family, day, index="AEX"):
    return {row.security: row.shares for row in family.ledger.holdings(index, day)}


def test_close_and_agenda_name_a_review_that_is_due_and_not_recorded(family):
    assert not family.ledger.close(through="2024-03-14").warnings
    remedy = "indexledger review F --month 2024-03 --commit"
    assert remedy in said(family.ledger.close(through="2024-03-19"))
    assert any(remedy in row.detail for row in family.ledger.agenda())


def test_a_late_action_outdates_a_committed_review_until_it_is_drawn_again(family):
    commit(family)
    assert "outdated" not in said(family.add("split C04 ex_date=2024-03-14 new=2 old=1"))
    late = family.add("split C03 ex_date=2024-03-12 new=2 old=1", "merger C10 accepted=2024-03-11 cash=10")
    assert "review of AEX is outdated: drawn again, it leaves out C10 and has other figures for C03" in said(late)
    assert "is outdated" in said(family.ledger.close(through="2024-03-19", dry_run=True))
    commit(family)
    now = held(family, "2024-03-18")
    assert (now["C03"], now["C04"], "C10" in now) == (2 * shares(3), 2 * shares(4), False)
    assert "review" not in said(family.ledger.close(through="2024-03-19"))


@pytest.mark.parametrize(
    ("ex_date", "eligible"), [("2024-02-12", False), ("2024-03-11", False), ("2024-03-15", False), ("2024-02-12", True)]
)
def test_a_child_stays_through_a_review_until_its_first_close(family, ex_date, eligible):
    family.add(
        "security KID listed=2024-03-21 market=XAMS",
        f"spin_off C03 child=KID ex_date={ex_date} new=1 held=1 eligible={eligible}",
        *[] if eligible else [f"company_data C01 date=2024-02-01 listed_shares={2 * shares(1)}"],
    )
    family.trade(at("C03", 9, ex_date) + at("KID", 1, "2024-03-21"))
    commit(family)
    assert "KID" in held(family, "2024-03-21") and ("KID" in held(family, "2024-03-22")) == eligible
    assert family.levels("AEX", start="2024-03-22")[0] == pytest.approx(1000, abs=0.01 if eligible else 1e-9)


def test_a_judgement_that_keeps_a_target_is_not_overruled(family):
    kept = (f"judgement {index} action=M treatment=ignore" for index in ("AEX", "ALL"))
    family.add("merger C03 accepted=2024-01-12 cash=10 id=M", *kept)
    assert family.candidate(MARCH, "C03").index == "AEX"


@pytest.mark.parametrize(
    ("action", "now"),
    [
        ("rights_issue C03 ex_date=2024-04-12 new=1 held=3 price=9", shares(3) * Fraction(4, 3)),
        ("merger C04 accepted=2024-04-12 acquirer=C03 new=1 held=1", shares(3) + shares(4)),
    ],
)
def test_a_quarterly_review_takes_back_no_shares_that_an_action_added(family, action, now):
    family.add(action)
    assert family.line(JUNE, "C03").shares == now
    assert "C03: its listed_shares are from before its" in notes(family, JUNE)


@pytest.mark.parametrize(("target", "acquirer"), [("C60", "C01"), ("C01", "C60")])
def test_the_higher_tier_keeps_a_company_that_a_bid_brings_into_two(family, target, acquirer):
    receipt = family.add(f"merger {target} accepted=2024-03-01 acquirer={acquirer} new=1 held=1")
    assert f"so by the rule book it could not replace {target}" in said(receipt)
    assert [row.index for row in family.ledger.review("F", MARCH).constituents if row.security == acquirer] == [
        "AEX",
        "ALL",
    ]


@pytest.mark.parametrize(
    ("terms", "why"), [("currency=USD", "is quoted in USD"), ("market=XNYS", "has its main listing on XNYS")]
)
def test_an_acquirer_that_the_book_would_not_let_in_is_warned_of(family, terms, why):
    receipt = family.add(
        f"security US {terms}", "merger C10 accepted=2024-04-12 acquirer=US new=1 held=1 acquirer_price=9"
    )
    assert f"US {why}, so by the rule book it could not replace C10 in AEX, ALL" in said(receipt).replace(
        "ALL, AEX", "AEX, ALL"
    )


@pytest.mark.parametrize("suspended", [["suspension C60 date=2024-04-04"], []])
def test_a_company_that_was_written_off_does_not_refill(family, suspended):
    family.add(*suspended, *(f"removal C60 after_close=2024-04-08 price=0 index={index}" for index in ("ASCX", "ALL")))
    assert family.moves(JUNE) == {"C76": "ASCX"}


def test_a_suspended_company_stays_where_it_is_and_joins_nothing(family):
    grown = (f"company_data {name} date=2024-02-01 listed_shares={shares(1)}" for name in ("C30", "C78"))
    family.add(*grown, *(f"suspension {name} date=2024-02-15" for name in ("C30", "C78", "C02")))
    assert family.moves(MARCH) == {}


def test_a_price_from_before_its_listing_does_not_make_a_child_newly_listed(family):
    family.add(
        "security KID listed=2024-02-01 market=XAMS",
        f"company_data KID date=2024-02-01 listed_shares={shares(3)} free_float=1",
        "spin_off C03 child=KID ex_date=2024-02-01 new=1 held=1",
    )
    family.trade(at("KID", 9, "2024-01-31") + at("C03", 1, "2024-02-01"))
    assert family.candidate(MARCH, "KID").index == "AEX"


def test_a_recent_first_close_without_a_listing_date_is_named(family):
    family.add("security IPO market=XAMS", f"company_data IPO date=2024-02-12 listed_shares={shares(1)} free_float=1")
    family.trade(at("IPO", 10, "2024-02-12"))
    assert "IPO: its first close is on 2024-02-12 and it has no listed date" in notes(family, MARCH)


def test_shareholdings_that_raise_a_given_free_float_are_named(family):
    family.add(
        "company_data C03 date=2024-01-03 free_float=0.4", "shareholding C03 date=2024-02-01 holder=Small stake=3%"
    )
    assert "C03: its shareholdings raise the free float from the 40% given to 100%" in notes(family, MARCH)


def test_board_members_count_with_employees(family):
    stake = "shareholding C04 date=2024-02-01 stake=4%"
    family.add(f"{stake} holder=Chair kind=founder on_board=true", f"{stake} holder=Plan kind=employee")
    assert family.candidate(MARCH, "C04").free_float == 0.9


def test_a_figure_can_be_stated_in_place_of_the_calculated_one(family):
    family.add("stated_figure F month=2024-03 security=C01 figure=velocity value=5%")
    assert (family.candidate(MARCH, "C01").index, family.candidate(MARCH, "C01").velocity) == (None, 0.05)
    assert "C01: its velocity is stated as 0.05" in notes(family, MARCH)


def test_a_review_drawn_before_its_parents_says_so_and_is_outdated_by_it(family):
    scores = (f"company_data C{n:02} date=2024-01-03 esg_score={90 - n}" for n in range(1, 26))
    family.add(*scores, f"company_data C60 date=2024-01-03 esg_score=99 listed_shares={shares(1)}")
    family.add(
        "index ESG rulebook=esg_leaders base_date=2024-01-02 C01:1",
        "family E rulebook=esg_leaders indices=ESG universe=AEX",
    )
    family.trade([(date(2024, 1, 5), f"C{n:02}", 10.1, 10**6) for n in range(1, 81)])
    drawn = family.ledger.backtest("E", MARCH, MARCH, commit=True)[0]
    assert "review of AEX, which the universe is drawn from, is not recorded" in said(drawn.constituents)
    assert "review of ESG is outdated: drawn again, it takes in C60" in said(commit(family)[0].receipt)
