"""An operator's evening and a correction, by two signers at two desks, in Chromium and on PostgreSQL."""

import csv
import io
import zipfile
from pathlib import Path

import pytest

from tests.desks import LAST, TOMORROW, TONIGHT, closes_of
from tests.signers import four_eyes
from tests.support import close_to


@pytest.fixture
def desks(new_postgres_url, daily_at, serve, new_page):
    operator = daily_at(new_postgres_url())
    four_eyes(operator, "special_dividend", "close", "rerun")
    options = {actor: ("--write", "--actor", actor, "--key", actor) for actor in ("maker", "checker")}
    with (
        serve(operator.location, *options["maker"], whole_link=True) as first,
        serve(operator.location, *options["checker"], whole_link=True) as second,
    ):
        maker = new_page()
        checker = maker.context.new_page()  # in one browser, whose cookies know no ports
        maker.goto(first)
        checker.goto(second)
        yield operator.ledger, maker, checker


def follow(page, *names):
    for name in names:
        page.get_by_role("link", name=name, exact=True).first.click()
        page.wait_for_load_state()


def fill(page, **fields):
    for label, value in fields.items():
        page.get_by_role("textbox", name=label, exact=True).or_(
            page.get_by_role("combobox", name=label, exact=True)
        ).fill(str(value))


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).click()
    return page.inner_text("main")


def approve(checker):
    follow(checker, "Today", "See the approvals")
    checker.get_by_role("link", name="Approve proposal").click()
    fill(checker, Reason="Seen the notice")
    shown = press(checker, "Show the effect")
    assert "1 proposal approved" in press(checker, "Approve, as checker")
    return shown


def download(page, day):
    follow(page, "Deliver")
    fill(page, Day=day)
    page.get_by_label("Client").select_option("bank")
    press(page, "Prepare the files")
    with page.expect_download() as coming:
        page.get_by_role("link", name="Download the zip").click()
    with zipfile.ZipFile(coming.value.path()) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.long
def test_an_evening_and_its_correction(desks):
    ledger, maker, checker = desks
    assert f"The closes after {LAST} are not in yet" in maker.inner_text("#tasks")

    # The notice says 4.00. The first try is refused, and the second has a slip in it.
    follow(maker, "Event", "Special dividend")
    fill(maker, Notice="Made-up notice 118", Security="BETA", **{"Ex-date": TONIGHT, "Gross amount a share": "0,4"})
    fill(maker, **{"Your reference": "CA-118"})
    assert "use a decimal point" in press(maker, "Show the effect")
    assert maker.locator("[aria-invalid]").input_value() == "0,4"
    assert maker.get_by_label("Notice").input_value() == "Made-up notice 118"
    fill(maker, **{"Gross amount a share": "0.4"})
    head, shown = ledger.head(), press(maker, "Show the effect")
    assert "15.000000" in shown and "14.960000" in shown and "this would be a proposal" in shown
    assert ledger.head() == head
    with maker.expect_navigation():
        maker.get_by_role("button", name="Record, as maker").evaluate("button => { button.click(); button.click() }")
    maker.reload()
    assert "Proposed" in maker.inner_text("h1") and ledger.head().seq == head.seq + 1

    follow(maker, "Approvals")
    assert "It is your own" in maker.inner_text("#waiting")
    assert "14.960000" in approve(checker)

    follow(maker, "Upload")
    Path("closes.csv").write_text(closes_of(TONIGHT, BETA=36))
    maker.get_by_label("Files").set_input_files("closes.csv")
    assert "3 rows taken" in press(maker, "Show the effect")
    press(maker, "Record, as maker")

    follow(maker, "See what is left to do", "Close")
    assert "Refused" in press(maker, "Show the effect") and "--" not in maker.inner_text("main")
    follow(maker, "Today", "Go through the findings")
    maker.get_by_role("checkbox", name="BETA").check()
    press(maker, "Acknowledge those ticked")
    fill(maker, Reason="The exchange confirms the close")
    press(maker, "Show the effect")
    press(maker, "Acknowledge, as maker")
    follow(maker, "Findings")
    assert "Nothing is doubtful" in maker.inner_text("#open")
    assert "by maker" in maker.inner_text("#acknowledged")

    # The checker records something while the close is on the maker's screen.
    follow(maker, "Close")
    assert "975.94" in press(maker, "Show the effect")  # 14,600 ÷ 14.96
    follow(checker, "Event", "Ordinary dividend")
    fill(checker, Security="NL0000000016", **{"Ex-date": TOMORROW, "Gross amount a share": 1})
    press(checker, "Show the effect")
    press(checker, "Record, as checker")
    head = ledger.head()
    assert "the ledger had moved" in press(maker, "Publish, as maker") and ledger.head() == head
    assert "checker" in maker.inner_text("#moved")
    press(maker, "Publish, as maker")
    assert "975.94" in approve(checker)
    first = download(maker, TONIGHT)
    assert first == ledger.delivery_files(TONIGHT, client="bank") and b"TOPGR" not in b"".join(first.values())

    # The correction.
    maker.get_by_role("searchbox").fill("ca-118 ")
    press(maker, "Search")
    follow(maker, "Amend")
    fill(maker, Reason="The decimal point slipped", **{"Gross amount a share": 4})
    assert "1,000.0000" in press(maker, "Show the effect")
    press(maker, "Amend, as maker")
    approve(checker)
    follow(maker, "Today", str(TONIGHT))
    assert "open correction" in maker.inner_text("#correction")
    follow(maker, "see the open correction", "Settle TOP")
    fill(maker, Wording="A special dividend was corrected.", Reason="Mistyped")
    assert "INDEX CORRECTION NOTICE" in press(maker, "Show the effect")
    press(maker, "Settle, as maker")
    approve(checker)

    second = download(checker, TONIGHT)
    (row,) = csv.DictReader(io.StringIO(second["levels.csv"].decode()))
    assert float(row["level"]) == close_to(1000) and b"A special dividend was corrected." in second["notices.txt"]
    published = ledger.publications("TOP", TONIGHT)
    assert [each.level for each in published] == close_to([14_600 / 14.96, 1000])
    assert {(each.actor, each.approver) for each in published} == {("maker", "checker")}
    assert ledger.verify().ok


@pytest.mark.long
def test_a_proposal_is_rejected_and_an_event_cancelled_by_keyboard_alone(desks):
    ledger, maker, checker = desks

    def reach(page, name, typed=None):
        for _ in range(80):
            page.keyboard.press("Tab")
            if page.evaluate(
                "name => { const at = document.activeElement;"
                " return (at.ariaLabel || at.labels?.[0]?.textContent || at.textContent).startsWith(name) }",
                name,
            ):
                break
        else:
            pytest.fail(f"the keyboard does not reach {name}")
        if typed:
            page.keyboard.type(typed)
            return
        with page.expect_navigation():
            page.keyboard.press("Enter")

    reach(maker, "Event")
    reach(maker, "Special dividend")
    reach(maker, "Security", "BETA")
    reach(maker, "Ex-date", f"{TOMORROW:%m%d%Y}")
    reach(maker, "Gross amount", "2")
    reach(maker, "Show the effect")
    reach(maker, "Record, as maker")
    for name in ("Approvals", "Reject proposal", "Show the effect", "Reject, as checker"):
        reach(checker, name)
    assert [row.type for row in ledger.log(last=2)] == ["proposal", "rejection"]

    reach(maker, "Search", "FIX-1")
    with maker.expect_navigation():
        maker.keyboard.press("Enter")
    reach(maker, "Cancel this entry")
    reach(maker, "Reason", "The first amount was right")
    reach(maker, "Show the effect")
    assert "TOPGR" in maker.inner_text("#effect")
    reach(maker, "Cancel the entry, as maker")
    assert [row.status for row in ledger.log(id="DIV-1")] == ["standing", "cancelled", "standing"]
