"""The desk's forms, posted as a browser would."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from indexledger.handlers.web.desk.event_forms import RECORDABLE
from indexledger.handlers.web.desk.labels import _LABELS, ANNOUNCEMENTS
from indexledger.ledger.events.base import terms_of

from scripts.sample_message import ISIN, dividend_notice
from tests.desks import marked, words
from tests.live_days import lines_of, play
from tests.made_up import D
from tests.signers import four_eyes
from tests.support import close_to

DIVIDEND = {"security": "A", "ex_date": str(D[5]), "amount": "1", "id": "D-1"}


@pytest.fixture
def web(operator, desk):
    return desk(operator.two_shares().ledger)


def stands(ledger, id_):
    return [entry.after for entry in ledger.entries() if entry.origin == id_][-1]


def test_every_type_has_a_form_with_all_its_fields(web):
    for name, cls in RECORDABLE.items():
        page = web.get(f"/desk/record/{name}")
        assert [term for term in terms_of(cls) if f'name="{term}"' not in page.text] == []
    assert {each.type for group in ANNOUNCEMENTS.values() for each in group.values()} <= RECORDABLE.keys()
    assert [
        key for key in _LABELS if "." in key and key.split(".")[1] not in terms_of(RECORDABLE[key.split(".")[0]])
    ] == []


def test_an_amendment_that_is_left_alone_changes_nothing_for_any_type(demo, desk):
    web, one_each = (
        desk(demo),
        {row.type: row.id for row in demo.log() if row.type in RECORDABLE and row.status != "cancelled"},
    )
    assert len(one_each) > 20
    for id_ in one_each.values():
        assert "changes nothing" in words(web.submit(f"/desk/amend?target={id_}", reason="a test")), id_


def test_what_a_notice_announces_sets_its_terms(operator, web):
    operator.add("security C")
    typed = {"security": "A", "child": "C", "ex_date": str(D[5]), "new": "1", "held": "1", "price": "60", "id": "S-1"}
    web.confirm(web.submit("/desk/record/spin_off?announced=full_demerger", **typed))
    assert stands(operator.ledger, "S-1").parent_ceases


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"security": "Z"}, "security"),
        ({"amount": "1,5"}, "amount"),
        ({"amount": ""}, "amount"),
        ({"currency": "euro"}, "currency"),
        ({"ex_date": str(D[1])}, "reason"),
        ({"id": "prices#1"}, "id"),
    ],
)
def test_a_refusal_marks_its_field_and_keeps_the_rest(operator, web, typed, field):
    operator.publish(3)
    page = web.submit("/desk/record/dividend", **DIVIDEND | {"source": 'Notice "7" <b>'} | typed)
    assert (page.status_code, marked(page)) == (422, [field]) and "--" not in words(page)
    web.confirm(web.submit_again(page, **DIVIDEND, currency=""))
    assert operator.ledger.log(id="D-1")[0].source == 'Notice "7" <b>'


def test_many_clicks_at_once_record_once(operator, web):
    head, shown = operator.ledger.head(), web.submit("/desk/record/dividend", **DIVIDEND)
    assert operator.ledger.head() == head
    with ThreadPoolExecutor(4) as pool:
        pages = list(pool.map(web.confirm, [shown] * 4))
    assert all(words(page).startswith("Recorded") for page in (*pages, web.get(shown.url)))
    assert operator.ledger.head().seq == head.seq + 1


def test_a_write_is_shown_again_if_the_ledger_has_moved_but_not_for_a_mark(operator, web):
    first = web.submit("/desk/record/special_dividend", **DIVIDEND | {"amount": "10"})
    assert "10.000000 9.000000" in words(first)
    operator.add("split A ex_date=D4 new=2 old=1")
    head = operator.ledger.head()
    for _ in range(2):  # the second click of a double one must not confirm what nobody has seen
        second = web.confirm(first)
        assert "the ledger had moved" in words(second) and "10.000000 8.000000" in words(second)
    assert operator.ledger.head() == head
    play(operator, lines_of("09:00:01 A 30", "09:00:31 A 31"))
    assert words(web.confirm(second)).startswith("Recorded")


def test_a_write_that_no_longer_holds_goes_back_to_its_form(operator, web):
    shown = web.submit("/desk/record/dividend", **DIVIDEND)
    operator.add("dividend A id=D-1 ex_date=D5 amount=2")
    page = web.confirm(shown)
    assert (page.status_code, marked(page)) == (422, ["id"]) and "the ledger had moved" in words(page)


def test_a_preview_of_another_desk_records_nothing(operator, web, desk):
    shown, head = web.submit("/desk/close"), operator.ledger.head()
    page = desk(operator.ledger).confirm(shown)
    assert "Nothing was recorded" in words(page) and operator.ledger.head() == head


def test_an_amendment_holds_only_what_was_changed_on_the_form(operator, web):
    operator.add("dividend A id=D-1 ex_date=D5 amount=1 withholding=10% currency=EUR")
    web.confirm(web.submit("/desk/amend?target=D-1", ex_date=str(D[6]), withholding="", reason="postponed"))
    assert operator.ledger.log(last=1)[0].terms == f"target=D-1 unset=[withholding] ex_date={D[6]}"


@pytest.mark.parametrize("form", ["amend", "cancel"])
@pytest.mark.parametrize("is_shown", [False, True])
def test_a_colleagues_amendment_is_never_undone_unseen(operator, web, form, is_shown):
    operator.add("review I id=R-1 after_close=D3 A:100 B:100")
    page, typed = (
        web.get(f"/desk/{form}?target=R-1"),
        {"constituents": "security,shares\nA,100\nB,120", "reason": "why"},
    )
    page = web.submit_again(page, **typed) if is_shown else page
    operator.add("amend R-1 A:150 B:100")
    head = operator.ledger.head()
    assert "has changed R-1 since this form was opened" in words(web.submit_again(page, **typed))
    assert operator.ledger.head() == head


def test_a_close_is_shown_again_if_a_mark_has_reset_an_index(operator, web):
    operator.add("derived_index X kind=leverage underlying=I factor=4 interest=R threshold=94%")
    operator.rates(R=[0] * 5)
    operator.publish(2)
    first = web.submit("/desk/close", strict="")
    play(operator, lines_of("09:00:01 A 60", "09:00:01 B 40", "09:00:20 A 50", "09:06:00 A 60", "09:07:00 A 60"))
    second = web.confirm(first)
    assert "866.67" in words(second) and "866.67" not in words(first) and len(operator.published("X")) == 3
    web.confirm(second)
    assert operator.published("X")[-1] == close_to(1000 * (1 - 4 * 0.1) * (1 + 4 * (1 / 0.9 - 1)))


def test_an_approver_sees_a_settlements_size_causes_and_wording(operator, desk):
    operator.two_shares().publish(3)
    operator.late("special_dividend A id=LATE-1 ex_date=D2 amount=6")
    maker, checker = four_eyes(operator, "rerun")
    proposal = maker.ledger.rerun(decision="forward", commit=True, wording="A late dividend").receipt.proposal
    said = 'forward a difference of up to +638.30 bp in I, caused by LATE-1; clients are told "A late dividend"'
    assert said in words(desk(checker.ledger, "checker").submit(f"/desk/approve?id={proposal.replace('#', '%23')}"))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("security,name,shares\nA,Alfa,1", '"name" is not one of'), ("security,shares\nA,1,000", "row 2 has more cells")],
)
def test_pasted_rows_are_refused_in_their_own_terms(web, rows, cause):
    assert cause in words(web.submit("/desk/record/review", index="I", after_close=str(D[3]), constituents=rows))


def test_a_composition_is_pasted_and_read_as_a_file_is(operator, web):
    typed = {"index": "I", "after_close": str(D[3]), "id": "R-1"}
    doubtful = web.submit("/desk/record/review", **typed, constituents="Security\tShares\r\nA\t1,500\r\nB\t2,500")
    assert marked(doubtful) == ["constituents"] and "A\t1,500" in doubtful.text
    assert "review R-1" in words(web.submit_again(doubtful, decimal="point"))
    web.confirm(web.submit_again(doubtful, constituents="Security\tShares\tFree float\r\nA\t1.500,5\t50%\r\nB\t200\t"))
    held = stands(operator.ledger, "R-1").constituents
    assert (held["A"].shares, held["A"].free_float, held["B"].shares) == (1500.5, 0.5, 200)
    form = web.get("/desk/amend?target=R-1")
    web.confirm(web.submit_again(form, constituents="security,shares\r\nA,7\r\nB,9", reason="a test"))
    assert stands(operator.ledger, "R-1").constituents["B"].shares == 9


def test_a_refused_upload_is_kept_for_the_next_try(operator, web):
    file = {"files": ("fixed.csv", f"date,security,close\n{D[3]},A,61\n")}
    page = web.submit("/desk/import/prices", file)
    assert page.status_code == 422 and "replace" in marked(page)
    web.confirm(web.submit_again(page, replace="true", reason="wrong close"))
    assert operator.prices(3)["A"] == 61 and operator.ledger.log(last=1)[0].file == "fixed.csv"
    assert marked(web.submit("/desk/import/prices")) == ["files"]


def test_a_pasted_message_is_shown_and_recorded(operator, web):
    operator.add(f"security C isin={ISIN}")
    shown = web.submit("/desk/import/messages", pasted=dividend_notice("CA1", D[5]).replace("\n", "\r\n"))
    assert "Each message" in words(shown) and not operator.ledger.log(types=["dividend"])
    web.confirm(shown)
    assert [(row.date, row.file) for row in operator.ledger.log(types=["dividend"])] == [(D[5], "pasted text")]


def test_options_mark_their_fields(operator, web):
    assert marked(web.submit("/desk/close", allow_stale="true")) == ["reason"]
    assert marked(web.submit("/desk/close", allow_stale="true", reason="late")) == ["through"]
    assert marked(web.submit("/desk/close", index="J")) == ["index"]
    operator.publish(3)
    operator.late("special_dividend A ex_date=D1 amount=6")
    assert marked(web.submit("/desk/settle?index=I")) == ["decision"]


def test_users_text_stays_text_on_the_desk(hostile, desk):
    operator, text = hostile
    web = desk(operator.ledger)
    form = web.get("/desk/amend", params={"target": text})
    shown = web.submit_again(form, amount="3", reason=text, source=text)
    refused = web.submit("/desk/import/prices", {"files": (text, text)}, vendor=text)
    for page in (form, shown, web.confirm(shown), refused, web.get("/")):
        assert "&lt;img" in page.text and "<img" not in page.text


def test_an_approver_sees_a_reason_as_it_was_typed(operator, desk):
    maker, checker = four_eyes(operator.two_shares(), "split")
    maker.add("split A id=HELD ex_date=D5 new=2 old=1", reason=(typed := "after --replace and `indexledger close`"))
    (proposal,) = checker.ledger.proposals()
    assert typed in words(desk(checker.ledger, "checker").get("/desk/approve", params={"id": proposal.id}))


@pytest.mark.damages
def test_an_approver_is_shown_nothing_from_damaged_results(operator, desk):
    maker, checker = four_eyes(operator.two_shares(), "split")
    maker.add("split A ex_date=D2 new=2 old=1")
    operator.sql("UPDATE projection_series SET last_day = '2024-03-05'")
    assert desk(checker.ledger, "checker").get("/api/proposals.json").json()["faults"][0]["code"] == "damaged"
