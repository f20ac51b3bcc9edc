"""In real headless Chromium."""

import shutil

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.skip("needs Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", errors.append)
    page.on("dialog", lambda dialog: (errors.append(dialog.message), dialog.dismiss()))
    yield page
    page.close()
    assert errors == []


def point_at_last_marker(page):
    marker = page.locator(".scatterlayer .trace:last-child .point").last
    marker.scroll_into_view_if_needed()
    box = marker.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=4)
    page.wait_for_selector(".hovertext")


def test_a_marker_leads_to_its_entry_and_notice_in_three_clicks(page, demo_url):
    page.goto(demo_url)
    page.get_by_role("link", name="DEMO", exact=True).first.click()
    point_at_last_marker(page)
    page.mouse.down()
    page.mouse.up()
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
        "/securities /security?name=ALFA /corrections"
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
        point_at_last_marker(page)
        assert page.locator(".legendtext").first.text_content() == text
        assert text in page.locator(".hovertext").text_content()
        assert page.locator("img, #chart svg a").count() == 0
