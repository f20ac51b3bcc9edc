"""Rule books as dated entries, and indices under books of one's own. April's review follows day 34."""

import re
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from indexledger.ledger.journal.database import Database
from indexledger.ledger.rulebooks.days import named_day
from indexledger.ledger.values.calendars import Calendar
from indexledger.ledger.values.errors import Refused

from tests.made_up import D, write_csv
from tests.support import close_to, event, said

OWN = "rulebook own months=4,5"
CODES = [f"S{n:02}" for n in range(20)]


@pytest.fixture
def market(operator):
    """S00 is the largest. Even ones are Dutch, and S00 and S01 are lines of one company."""
    operator.add(
        *(f"security {code} country={'BE' if n % 2 else 'NL'}" for n, code in enumerate(CODES)),
        *(
            f"company_data {code} date=D0 listed_shares={10**8 // (n + 1)} free_float=0.52 figures.quality={n}"
            for n, code in enumerate(CODES)
        ),
        *(f"company_data {code} date=D1 company=Twin" for code in CODES[:2]),
    )
    operator.closes(**{code: [10 + day % (n + 2) / 10 for day in range(60)] for n, code in enumerate(CODES)})
    return operator


def family(operator, rules, indices="I"):
    book = event(f"{OWN} {rules}") if isinstance(rules, str) else event(OWN) | rules
    names = (event(f"index {name} rulebook=own") for name in indices.split(","))
    operator.ledger.append(book, *names, event(f"family F rulebook=own indices={indices}"))
    return operator.ledger.review("F", "2024-04").constituents


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            "rank_by=capitalization",
            "rank_by: unknown figure capitalization, which no company_data has among its figures; "
            "did you mean capitalisation?",
        ),
        ("rank_by=volatilty_30", "did you mean volatility_30?"),
        ("rank_by=qualty", "did you mean quality?"),
        ("rank_by=country", "country is not a number"),
        ("rank_by='1+1'", "No expression is evaluated"),
        (
            "screens='[{figure=\"velocity\", atleast=1}]'",
            "screens[1].atleast: is not a field of a screen; did you mean at_least?",
        ),
        ("weighting=inverse", "weight_by: is missing"),
        ("effective='fifth friday'", 'effective: "fifth friday" is not a day of every month'),
        ("weighting=equal effective='first monday'", "cut_off: can fall after the weighting date"),
        (
            "weighting=equal announcement_lead=5",
            "weighting_lead: would set shares after they are announced; give at least 5",
        ),
        ("count=6 cap=15%", "cap: 15% cannot be met by 6 constituents; the least that can is 16.67%"),
        ("count=15 ucits=true", "ucits: cannot be met by 15 constituents; the fewest that can are 16"),
        ("count=3 buffer=4", "buffer: must be at most the count"),
        ("extends=own", "extends: makes a cycle: own extends own"),
        ("extends=esg_leader", "did you mean esg_leaders?"),
    ],
)
def test_a_book_that_cannot_be_followed_is_refused_by_field(market, rules, message):
    assert message in market.refusal(market.add, f"{OWN} {rules}")


def test_a_version_or_an_amendment_cannot_spoil_a_book_that_extends_it(operator):
    operator.add("rulebook base count=20 id=B", "rulebook own extends=base cap=10%")
    assert "(in own on base" in operator.refusal(operator.add, "rulebook base date=D9 count=5")
    assert "makes a cycle" in operator.refusal(operator.add, "amend B extends=own")
    assert "would leave other events unsound" in operator.refusal(operator.add, "cancel B")


def test_a_back_dated_version_opens_a_difference_and_is_read_on_both_clocks(operator):
    operator.two_shares("rights_issue A ex_date=D2 new=1 held=2 price=30").publish(3)
    before = operator.ledger.head().seq
    operator.late("rulebook aex date=D2 version=24-01 rights_join_below=1 id=V")
    assert {row.causes for row in operator.ledger.rerun().differences} == {("V",)}
    assert operator.shares(2)["A"] == 150
    assert operator.ledger.explain("I", D[2])[1].rulebook == "aex 24-01"
    assert operator.ledger.explain("I", D[2], known_at=before)[1].rulebook == "aex 20-02"
    (changed,) = operator.ledger.rulebook("aex", on=D[2], since=D[1])
    assert (changed.field, changed.before, changed.value, changed.entry) == ("rights_join_below", "0.4", "1", "V")
    operator.add("amend V date=D3")
    assert not operator.ledger.rerun().differences


@pytest.mark.parametrize("name", ["aex", "esg_leaders", "low_risk"])
def test_a_book_can_be_written_out_as_the_start_of_a_new_one(operator, name):
    operator.run("rulebook", name, "--as", "copy", "--output", "copy.toml")
    Path("copy.toml").write_text(re.sub("extends = .*", "", Path("copy.toml").read_text()))
    operator.run("append", "copy.toml")
    ours, theirs = ([(row.field, row.value) for row in operator.ledger.rulebook(each)] for each in ("copy", name))
    assert ours == theirs


def test_tiers_are_filled_from_the_top_and_one_more_index_holds_them_all(market):
    lines = family(market, "weighting=full rank_by=quality count=2,3", "I,J,ALL")
    held = {index: [row.security for row in lines if row.index == index] for index in ("I", "J", "ALL")}
    assert held == {"I": CODES[18:], "J": CODES[15:18], "ALL": CODES[15:]}
    assert {row.free_float for row in lines} == {1}
    assert market.ledger.review("F", "2024-04").universe[0].reason == "ranks 1 for I (own)"


def test_a_review_follows_the_version_of_the_first_of_its_month(market):
    family(market, "weighting=equal count=4")
    market.add("rulebook own date=2024-04-02 count=6")
    assert [len(each.constituents) for each in market.ledger.backtest("F", "2024-04", "2024-05")] == [4, 6]


def test_group_caps_and_the_ucits_limits_hold_together(market):
    lines = family(market, {"weighting": "free_float", "ucits": True, "group_caps": [{"by": "country", "cap": "51%"}]})
    issuers = [lines[0].weight + lines[1].weight, *(row.weight for row in lines[2:])]
    assert max(issuers) == close_to(0.1) and sum(each for each in issuers if each > 0.05 + 1e-12) <= 0.4 + 1e-12
    assert max(sum(row.weight for row in lines[start::2]) for start in (0, 1)) == close_to(0.51)


def test_group_caps_that_cannot_be_met_are_refused(market):
    with pytest.raises(
        Refused, match=r"I: group_caps: cannot be met by 20 constituents, which reach their limits at 80%"
    ):
        family(market, {"weighting": "equal", "group_caps": [{"by": "country", "cap": 0.4}]})


def test_an_index_without_constituents_starts_at_its_first_review(market):
    family(market, "weighting=equal count=4")
    market.add("derived_index GR kind=gross_return underlying=I")
    assert "until its first review" in market.why()
    assert not market.publish(30).recorded
    market.ledger.review("F", "2024-04", commit=True)
    assert [(row.date, row.level) for row in market.ledger.levels()[:2]] == [(D[34], 1000)] * 2
    assert market.ledger.verify().ok


def test_a_back_test_writes_nothing_and_sums_up_the_history_that_committing_gives(market, monkeypatch):
    family(market, "weighting=equal count=4 rank_by=volatility_5")
    market.add("index B S19:1")
    with monkeypatch.context() as patched:
        patched.delattr(Database, "writing")
        tested = market.ledger.backtest_summary("F", "2024-04", "2024-05", benchmark="B", page="test.html")
    committed = market.ledger.backtest("F", "2024-04", "2024-05", commit=True)
    assert tested.reviews[0].receipt.recorded == committed[0].receipt.recorded
    assert all(row.recorded.startswith("same as") for each in committed for row in each.changes)
    ours, theirs = (np.array(market.levels(index, start=D[34])) for index in "IB")
    returns, whole = ours[1:] / ours[:-1] - 1, tested.summary[-1]
    assert (whole.month, whole.constituents, whole.turnover) == ("all", 4, committed[1].changes[0].turnover)
    assert whole.return_a_year == pytest.approx((ours[-1] / 1000) ** (365.25 / (D[59] - D[34]).days) - 1)
    assert whole.volatility == pytest.approx(returns.std(ddof=1) * 252**0.5)
    assert whole.drawdown == pytest.approx(max(1 - ours[n] / ours[: n + 1].max() for n in range(len(ours))))
    assert whole.tracking_error == pytest.approx((returns - theirs[1:] / theirs[:-1] + 1).std(ddof=1) * 252**0.5)
    page = Path("test.html").read_text()
    assert page.count("<svg") == 4 and "<script" not in page


@pytest.mark.parametrize(
    ("name", "day"), [("first monday", 1), ("last day", 30), ("penultimate day", 29), ("second day", 2)]
)
def test_a_day_of_the_month_is_found(name, day):
    assert named_day(name, 2024, 4, Calendar()) == date(2024, 4, day)


def test_a_version_that_moves_a_review_outdates_it_and_committing_again_moves_it(market):
    family(market, "weighting=free_float")
    market.ledger.backtest("F", "2024-04", "2024-05", commit=True)
    assert "takes effect after 2024-05-10" in said(
        market.add("rulebook own date=2024-05-01 effective='second friday' id=V")
    )
    market.ledger.review("F", "2024-05", commit=True, reason="a new timetable")
    assert [row.after_close for row in market.ledger.divisors("I", every_night=True)] == [D[34], date(2024, 5, 10)]
    assert "; cancel review-I" in said(market.add("amend V months=4"))


def test_a_judgement_that_postpones_an_action_outdates_a_review(market):
    market.add("merger S03 accepted=D25 cash=10 id=M")
    family(market, "weighting=equal")
    market.ledger.review("F", "2024-04", commit=True)
    assert "takes in S03" in said(market.add("judgement I action=M after_close=D55"))


def test_a_listing_too_young_for_a_figure_waits(market):
    market.add(f"amend {market.ledger.log(security='S05')[0].id} listed=D10")
    rows = [(day, code, 10 + n % (at + 2) / 10, 1000) for n, day in enumerate(D[:60]) for at, code in enumerate(CODES)]
    market.ledger.import_prices(write_csv("date,security,close,volume", rows))
    lines = family(market, "weighting=equal rank_by=turnover_10")
    assert len(lines) == 19 and "S05 left out" in said(lines)


@pytest.mark.parametrize("terms", ["free_float value=45", "listed_shares value=0", "volatility_5 value=-1"])
def test_a_stated_figure_has_the_bounds_of_the_real_one(market, terms):
    family(market, "weighting=equal")
    assert "value: must be" in market.refusal(market.add, f"stated_figure F month=2024-04 security=S01 figure={terms}")


def test_an_undated_version_of_a_published_book_needs_a_reason(operator):
    operator.two_shares().publish(3)
    assert "give --reason" in operator.refusal(operator.add, "rulebook aex rights_join_below=0")
