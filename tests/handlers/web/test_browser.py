"""The charts and the pages' look, in real headless Chromium."""

import csv
import io

import pytest

from tests.desks import TONIGHT, closes_of
from tests.signers import four_eyes

PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}


def chart_of(page, url=None):
    if url:
        page.goto(url)
    page.locator("#chart[aria-valuetext]").scroll_into_view_if_needed()
    return page.locator("#chart .nsewdrag").bounding_box()


def across(box, part):
    return box["x"] + box["width"] * part, box["y"] + box["height"] / 2


def test_a_dot_leads_to_its_entry_and_notice_in_three_clicks(page, demo_url):
    page.goto(demo_url)
    page.get_by_role("link", name="DEMO", exact=True).first.click()
    chart_of(page)
    dot = page.locator("#chart .trace:last-child .point").last.bounding_box()
    page.mouse.move(*across(dot, 0.3))
    page.locator(".readout", has_text="special_dividend").wait_for()
    page.mouse.click(*across(dot, 0.3))
    page.wait_for_url("**/day/2023-12-27?*")
    page.get_by_role("link", name="NOTICE-2023-212").click()
    assert "Fictional notice of 2023-12-13" in page.inner_text("main")


def test_an_enlarged_period_is_in_the_address_the_table_and_the_file(page, demo_url, demo):
    box = chart_of(page, f"{demo_url}/index?name=DEMOGR")
    page.get_by_role("link", name="Add DEMO, its underlying").click()
    page.wait_for_url("**with=DEMO*")
    box = chart_of(page)
    with page.expect_navigation():
        page.mouse.move(*across(box, 0.25))
        page.mouse.down()
        page.mouse.move(*across(box, 0.35), steps=4)
        page.mouse.up()
    first, last = (page.get_by_label(name, exact=True).input_value() for name in ("From", "To"))
    assert "2023-03-10" < first < last < "2023-05-20" and f"from={first}&to={last}" in page.url
    chart_of(page)
    expected = demo.levels("DEMO", "DEMOGR", start=first, end=last)
    file = page.request.get(demo_url + page.locator("#history .files a").first.get_attribute("href")).text()
    assert [float(row["level"]) for row in csv.DictReader(io.StringIO(file))] == [row.level for row in expected]
    assert page.locator(".levels td").all_inner_texts() == [f"{row.level:,.2f}" for row in expected[::-1]]
    drawn = page.evaluate("() => document.getElementById('chart').data.map(line => line.y)")
    assert drawn[1] == pytest.approx([100 * row.level / expected[0].level for row in expected[::2]], rel=1e-14)
    page.go_back()
    chart_of(page)
    assert page.locator(".levels tbody tr").count() > 250


def test_a_finger_reads_a_day_and_opens_it(new_page, demo_url, demo):
    box = chart_of(page := new_page(**PHONE), f"{demo_url}/index?name=DEMO&from=2023-06-05&to=2023-06-09")
    page.touchscreen.tap(*across(box, 0.5))
    assert f"DEMO {demo.levels('DEMO', start='2023-06-07')[0].level:,.2f}" in page.inner_text(".readout")
    page.get_by_role("button", name="Later value").tap()
    page.locator(".readout a").tap()
    page.wait_for_url("**/day/2023-06-08?*")


def test_the_keyboard_reads_each_day_and_goes_from_dot_to_dot(page, demo_url):
    chart_of(page, f"{demo_url}/index?name=DEMO")
    page.locator("#history .files a").last.focus()
    said = []
    for key in ("Tab", "ArrowLeft", "PageUp"):
        page.keyboard.press(key)
        said.append(page.evaluate("() => document.activeElement.ariaValueText"))
    assert said[:2] == ["2023-12-29, DEMO 1,316.83", "2023-12-28, DEMO 1,303.72"]
    assert said[2].startswith("2023-12-27, DEMO 1,294.06, special_dividend")
    page.keyboard.press("Enter")
    page.wait_for_url("**/day/2023-12-27?*")
    assert "The levels were restated" in page.inner_text("#correction")


def test_a_days_marks_are_enlarged_and_stay_so_on_a_reload(page, demo_url):
    box = chart_of(page, f"{demo_url}/day/2023-11-14?index=DEMOX7&with=DEMONR")
    page.mouse.move(*across(box, 0.2))
    page.mouse.down()
    page.mouse.move(*across(box, 0.35), steps=4)
    page.mouse.up()
    page.wait_for_url("**from=10*")
    page.reload()
    chart_of(page)
    first, last = page.evaluate("() => document.getElementById('chart').layout.xaxis.range")
    assert "2023-11-14 10" < first < last < "2023-11-14 12:30"


def test_without_scripts_the_table_and_the_periods_still_work(new_page, demo_url):
    (page := new_page(java_script_enabled=False)).goto(f"{demo_url}/index?name=DEMO")
    page.get_by_role("link", name="Month").click()
    assert page.locator(".levels tbody a").all_inner_texts()[::21] == ["2023-12-29", "2023-11-28"]


def test_the_box_and_the_figures_agree_also_after_going_back(page, demo_url, demo):
    amendment = demo.log(types=["amend"])[-1].seq
    page.goto(f"{demo_url}/day/2023-12-27?index=DEMO")

    def shown():
        return int(page.get_by_label("Known at").input_value()), page.locator(".facts dd").nth(1).inner_text()

    page.get_by_label("Known at").fill(str(amendment - 1))
    page.keyboard.press("Enter")
    page.wait_for_url(f"**known_at={amendment - 1}")
    assert shown() == (amendment - 1, "1,290.90")
    page.go_back()
    assert shown() == (demo.head().seq, "1,294.06")


def off_screen(page, width):
    """The cells and controls that reach past the edge. Only a chart's table of levels may scroll."""
    return page.evaluate(
        """width => [...document.querySelectorAll("main :is(td, dd, p, input, button, h1)")]
            .filter(each => !each.closest(".levels") && each.getBoundingClientRect().right > width)
            .map(each => each.textContent || each.name)""",
        width,
    )


def test_on_a_phone_nothing_is_off_the_screen(new_page, demo_url):
    page = new_page(**PHONE)
    paths = (
        "/ /index?name=DEMOX7&with=DEMO /day/2023-11-14?index=DEMOX7 /day/2023-12-27?index=DEMO /journal /entry/32 "
        "/securities /security?name=ALFA /corrections /check /proposals /inputs /inputs?name=ALFA /oversight /data "
        "/publications?index=DEMO /compare?since=240 /reviews /review?family=CALM&month=2023-12 /agenda /?known_at=0 "
        "/attribution?index=DEMO /rulebook /deliver?on=2023-12-27 /search?q=a"
    )
    for path in paths.split():
        assert page.goto(demo_url + path).ok
        assert (path, off_screen(page, 390)) == (path, [])
        assert page.evaluate("() => document.documentElement.scrollWidth") <= 390, path
    page.get_by_role("button", name="Menu").tap()
    page.get_by_role("link", name="Inputs").tap()
    page.wait_for_url("**/inputs")


def test_on_a_phone_findings_approvals_and_forms_fit(new_page, daily_at, serve):
    maker, _ = four_eyes(operator := daily_at(), "dividend")
    maker.ledger.import_prices(closes_of(TONIGHT, BETA=4).encode())
    maker.add(f"dividend ALFA ex_date={TONIGHT} amount=1")
    with serve(operator.location, "--write", "--actor", "checker", "--key", "checker", whole_link=True) as link:
        (page := new_page(**PHONE)).goto(link)
        url = page.url.rstrip("/")
        for path in (
            "/",
            "/check",
            "/proposals",
            "/desk/record",
            "/desk/record/merger",
            "/desk/import/fx",
            "/desk/close",
        ):
            assert page.goto(url + path).ok
            assert (path, off_screen(page, 390)) == (path, [])


def test_a_chart_shows_users_text_as_text(page, hostile, serve):
    operator, text = hostile
    with serve(operator.location) as url:
        page.goto(url)
        page.locator("#series").get_by_role("link", name=text).first.click()
        chart_of(page)
        page.locator("#chart").press("PageUp")
        assert page.locator(".readout .value").text_content().startswith(text)
        assert text in page.locator(".readout .notes").text_content()
        assert (page.locator("img").count(), page.locator("#chart a").count()) == (0, 0)


def test_another_sites_page_cannot_write_through_a_browser_that_is_signed_in(page, operator, serve):
    """The other site is a second server of ours on another port, which gets our cookies and even knows the key."""
    operator.two_shares()
    with serve(operator.location, "--write", whole_link=True) as link, serve(operator.location) as other:
        page.goto(link.replace("/?", "/desk/close?"))
        with page.expect_navigation():
            page.get_by_role("button", name="Show the effect").click()
        target, key, head = page.url, page.locator("[name=form_key]").input_value(), operator.ledger.head()
        form = f'<form method="post" action="{target}"><button name="form_key" value="{key}">Go</button></form>'
        page.route(f"{other}/trap", lambda route: route.fulfill(content_type="text/html", body=form))
        page.goto(f"{other}/trap")
        with page.expect_navigation() as answer:
            page.get_by_role("button").click()
        assert (answer.value.status, operator.ledger.head()) == (403, head)
