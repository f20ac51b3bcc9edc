"""In real headless Chromium."""

import pytest


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", errors.append)
    page.on("dialog", lambda dialog: (errors.append(dialog.message), dialog.dismiss()))
    yield page
    page.close()
    assert errors == []


def test_a_marker_leads_to_its_entry_and_notice_in_three_clicks(page, demo_url):
    page.goto(demo_url)
    page.get_by_role("link", name="DEMO", exact=True).first.click()
    page.locator("#chart a").last.click()
    page.wait_for_url("**/day/2023-12-27?*")
    page.get_by_role("link", name="NOTICE-2023-212").click()
    assert "Fictional notice of 2023-12-13" in page.inner_text("main")


def test_moving_known_at_across_a_correction_changes_the_level(page, demo_url, demo):
    amendment = demo.log(types=["amend"])[-1].seq
    page.goto(f"{demo_url}/day/2023-12-27?index=DEMO")
    assert f"known_at={demo.head().seq}" in page.url
    closes = []
    for seq in (amendment - 1, amendment):
        page.get_by_label("Known at").fill(str(seq))
        page.keyboard.press("Enter")
        page.wait_for_url(f"**known_at={seq}")
        closes.append(page.locator(".facts dd").nth(1).inner_text())
    assert closes == ["1,290.90", "1,294.06"]


@pytest.mark.parametrize("width", [1360, 390])
def test_no_page_has_errors_or_runs_off_the_screen(page, demo_url, width):
    page.set_viewport_size({"width": width, "height": 800})
    paths = (
        "/ /index?name=DEMOX7 /day/2023-11-14?index=DEMOX7 /journal /entry/32 "
        "/securities /security?name=ALFA /corrections /check /proposals /inputs /inputs?name=ALFA "
        "/publications?index=DEMO"
    )
    for (
        path
    ) in f"{paths} /compare?since=240 /reviews /review?family=CALM&month=2023-12 /agenda /data /?known_at=0".split():
        assert page.goto(demo_url + path).ok
        assert page.evaluate("() => document.documentElement.scrollWidth") <= width, path


def test_chart_labels_show_users_text_as_text(page, hostile, serve):
    operator, text = hostile
    with serve(operator.location) as url:
        page.goto(url)
        page.get_by_role("link", name=text).first.click()
        assert page.locator("#chart .legend text").first.text_content() == text
        assert text in page.locator("#chart a title").text_content()
        assert (page.locator("img").count(), page.locator("#chart a").count()) == (0, 1)


def test_the_keyboard_alone_leads_from_a_marker_to_each_level_published_for_its_day(page, demo_url):
    page.goto(f"{demo_url}/index?name=DEMO&days=7")
    for wanted, url in (("2023-12-27\n", "**/day/2023-12-27?*"), ("every level published", "**/publications?*")):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate(
                "text => document.activeElement.matches('a') && document.activeElement.textContent.includes(text)",
                wanted,
            ):
                break
        page.keyboard.press("Enter")
        page.wait_for_url(url)
    assert page.locator("td.is-level").all_inner_texts() == ["1,294.06", "1,290.90"]
