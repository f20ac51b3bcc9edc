"""Pages that could mislead, on ledgers where they would."""

import re

import pytest

from tests.desks import DAYS, TONIGHT, closes_of, words
from tests.made_up import D
from tests.support import close_to


@pytest.fixture
def daily(daily_at, desk):
    return (operator := daily_at()), desk(operator.ledger)


def test_a_draw_says_whether_it_is_the_recorded_review(demo, desk):
    web, drawn_from = desk(demo), demo.recorded_reviews()[0].drawn_from
    assert "with the same constituents and figures" in words(web.get("/review?family=CALM&month=2023-12"))
    unrecorded = words(web.get(f"/review?family=CALM&month=2023-12&known_at={drawn_from}"))
    assert unrecorded.startswith("Not recorded") and "CALM has no review for this month" in unrecorded

    demo.append({"type": "company_data", "security": "KIDA", "date": "2023-11-01", "excluded": True}, reason="late")
    now = words(web.get("/review?family=CALM&month=2023-12"))
    assert now.startswith("Not as recorded") and "DELT constituent no yes" in now and "KIDA constituent yes no" in now
    past = web.get(re.search(r'href="(/review\?family=CALM[^"]*)"', web.get("/reviews").text)[1].replace("&amp;", "&"))
    assert words(past).startswith("Review of CALM, 2023-12") and "An earlier state" not in past.text


def test_a_company_that_is_left_out_is_told_its_limit_with_a_link_to_the_book(demo, desk):
    web, universe = desk(demo), demo.review("CALM", "2023-12").universe
    page = web.get("/review?family=CALM&month=2023-12")
    assert (
        f"ranks 21 for CALM, which has 20 places (rank 20 has volatility_90 of {universe[19].ranked_on:.4%}"
        in words(page)
    )
    assert "/rulebook?name=low_risk&amp;on=2023-12-01#count" in page.text
    assert '<tr id="count">' in web.get("/rulebook?name=low_risk&on=2023-12-01").text


def test_an_entrys_time_as_shown_gives_that_entrys_state(daily):
    operator, web = daily
    for seq in (20, 21, 22):
        shown = re.search(r"Recorded (\S+ \S+Z)", words(web.get(f"/entry/{seq}")))[1]
        assert web.get("/api/head.json", params={"known_at": shown}).json()[0]["seq"] == seq
        assert shown in operator.run("log").stdout


def test_a_securitys_actions_are_not_lost_among_its_closes(daily):
    _, web = daily
    shown = words(web.get("/security?name=ALFA"))
    assert "DIV-1" in shown and "target=DIV-1 amount=1.1" in shown and "values (close)" not in shown
    assert "DIV-1" in words(web.get("/journal?index=TOPGR&events_only=true")) and "DIV-1" not in words(
        web.get("/journal")
    )


@pytest.mark.parametrize(
    ("asked", "found"),
    [
        ("/security?name=TOP", "/index?name=TOP"),
        ("/search?q=top", "/index?name=TOP"),
        ("/index?name=ALFA", "/security?name=ALFA"),
        ("/security?name=alfa+", "/security?name=ALFA"),
        ("/search?q=alfa+societe", "/security?name=ALFA"),
        ("/search?q=nl0000000016", "/security?name=ALFA"),
        ("/search?q=div-1", "/event?id=DIV-1"),
        ("/event?id=DIV-1+", "/event?id=DIV-1"),
        ("/search?q=12", "/entry/12"),
        ("/index?name=top+three&with=topgr", "/index?name=TOP&with=TOPGR"),
        ("/journal?security=beta&actor=Tester", "/journal?security=BETA&actor=tester"),
        ("/inputs?name=Beta+Works", "/inputs?name=BETA"),
        ("/compare?since=9&index=top", "/compare?since=9&index=TOP"),
    ],
)
def test_a_name_is_found_however_it_is_typed(operator, desk, asked, found):
    operator.add(
        "security ALFA name='Alfa Société' isin=NL0000000016",
        "security BETA name='Beta Works'",
        "index TOP name='Top Three' ALFA:1 BETA:1",
        "derived_index TOPGR kind=gross_return underlying=TOP",
        *(f"dividend ALFA id=DIV-{n} ex_date=D{n} amount={n}" for n in range(1, 9)),
    )
    page = desk(operator.ledger).get(asked)
    assert (page.status_code, page.url.raw_path.decode()) == (200, found)


def test_a_name_that_is_not_found_keeps_its_form_and_gets_links(daily):
    _, web = daily
    page = web.get("/journal?security=works&type=split")
    assert page.status_code == 404 and 'name="security" value="works"' in page.text
    assert re.findall(r'href="/journal\?security=(\w+)&amp;type=split"', page.text) == ["BETA", "GAMA"]
    assert 'href="/security?name=ALFA"' in web.get("/search?q=alfo").text
    file = re.search(r'href="([^"]*)">JSON', web.get("/search?q=works").text)[1].replace("&amp;", "&")
    assert [row["security"] for row in web.get(file).json()] == ["BETA", "GAMA"]
    assert "“Known at”: " in words(web.get("/?known_at=soon"))


@pytest.mark.parametrize(
    ("decision", "said"),
    [
        (None, "That is not settled yet"),
        ("restate", "were restated"),
        ("forward", "went forward"),
        ("absorb", "was absorbed"),
    ],
)
def test_a_corrected_day_says_why_and_how_it_was_settled(operator, desk, decision, said):
    operator.two_shares().publish(3)
    operator.late("special_dividend A id=LATE-1 ex_date=D2 amount=6")
    if decision:
        operator.settle(decision)
    web = desk(operator.ledger)
    assert re.search(f"This day has .* LATE-1.*{said}", words(web.get(f"/day/{D[2]}?index=I")))
    assert "This day has" not in words(web.get(f"/day/{D[1]}?index=I"))


def test_the_arithmetic_of_a_reset_day_gives_its_level(operator):
    operator.add("external_index X", "derived_index L kind=leverage underlying=X factor=4 interest=R threshold=90%")
    operator.rates(R=[3.6])
    operator.external(X=[100, 72])
    operator.ticks(1, "09:00:01 X 100", "10:00:00 X 89", "10:02:00 X 88", "10:30:00 X 90", "17:28:00 X 77")
    steps = operator.ledger.explain("L", D[1])
    first = 100 * (1 + 4 * (88 / 100 - 1) - 3 * 0.036 / 360)
    second = first * (1 + 4 * (77 / 88 - 1))
    resets = [step for step in steps if step.step == "reset"]
    assert [step.value for step in resets] == close_to([first, second])
    assert resets[0].detail.endswith("100 × (1 + 4 × (88 ÷ 100 − 1) − 0.0003)")
    assert resets[1].detail.endswith("51.97 × (1 + 4 × (77 ÷ 88 − 1))")
    assert steps[-1].value == close_to(second * (1 + 4 * (72 / 77 - 1))) and "at the last reset" in steps[-1].detail
    assert sum(step.points or 0 for step in steps) == close_to(steps[-1].value - 100)


def test_a_close_on_the_floor_is_not_put_down_to_the_formula(operator):
    operator.add("external_index X", "derived_index L kind=leverage underlying=X factor=4 interest=R")
    operator.rates(R=[0])
    operator.external(X=[100, 70, 80])
    assert all("fixed at 0.001" in operator.ledger.explain("L", day)[-1].detail for day in D[1:3])


def test_the_front_page_says_what_is_next(daily):
    operator, web = daily

    def tasks():
        return words(web.get("/")).partition("Last levels")[0]

    assert "are not in yet" in tasks() and "finding" not in tasks()
    operator.ledger.import_prices(closes_of(TONIGHT, BETA=4).encode())
    assert (
        "open. Go through the findings" in tasks() and f"2 series have levels to publish, through {TONIGHT}" in tasks()
    )
    operator.ledger.acknowledge(*(row.finding for row in operator.ledger.check()), reason="it is true")
    assert "findings" not in tasks()
    assert re.search("Open: 0 .* Acknowledged: .* by tester .*: it is true", words(web.get("/check")))
    operator.late(f"special_dividend ALFA ex_date={DAYS[60]} amount=5")
    assert "Published levels of TOP, TOPGR differ" in tasks()


def test_a_settlement_shows_only_on_the_days_and_series_that_it_changed(operator, desk):
    operator.two_shares("derived_index GR kind=gross_return underlying=I").publish(3)
    operator.late("dividend A ex_date=D2 amount=1", "special_dividend B ex_date=D3 amount=1")
    operator.settle("restate")
    web = desk(operator.ledger)
    days = [(2, "I"), (2, "GR"), (3, "I")]
    assert ["This day has" in words(web.get(f"/day/{D[at]}?index={name}")) for at, name in days] == [False, True, True]


def test_the_step_after_a_forward_is_explained_and_so_is_a_lapse(operator, desk):
    operator.two_shares().publish(2)
    operator.late("special_dividend A id=LATE-1 ex_date=D2 amount=6")
    operator.settle("forward")
    web = desk(operator.ledger)
    assert f"I steps to its corrected level: {D[2]} stands published at 1,000" in words(web.get(f"/day/{D[3]}?index=I"))
    operator.add("cancel LATE-1")
    assert "that settlement has lapsed" in words(web.get(f"/day/{D[2]}?index=I"))


def test_what_is_cancelled_or_withdrawn_has_no_broken_link(operator, desk):
    operator.two_shares("index J id=DEF-J A:1")
    last = operator.closes(4, A=[60], B=[40]).recorded[0].id
    operator.publish(4)
    operator.add(f"cancel {last}")
    operator.settle("restate")
    operator.add("cancel DEF-J")
    web = desk(operator.ledger)
    assert re.findall(r'href="/day/([\d-]+)', web.get("/publications?index=I").text)[0] == str(D[3])
    assert "This entry has been cancelled" in words(web.get("/index?name=J"))
