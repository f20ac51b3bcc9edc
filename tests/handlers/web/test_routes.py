"""Writes over HTTP, and the journal for a follower."""

import csv
import io
import os
import subprocess
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import patch

import httpx
import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.web.desk.operations import OPERATIONS

from tests.desks import TOKEN
from tests.live_days import lines_of, play
from tests.made_up import D
from tests.signers import four_eyes
from tests.support import run

SPLIT = f'[[event]]\ntype = "split"\nid = "S-1"\nsecurity = "A"\nex_date = {D[4]}\nnew = 2\nold = 1\n'


@pytest.fixture
def web(operator, desk):
    return desk(operator.two_shares().ledger)


def test_a_file_is_tried_recorded_and_then_a_repeat(operator, web):
    before = operator.ledger.head()
    tried = web.post("/api/append?name=notice.toml&dry_run=true", content=SPLIT).json()
    assert (tried["dry_run"], tried["head"]["hash"], operator.ledger.head()) == (True, before.hash, before)
    assert [row["index"] for row in tried["impact"]] == ["I"]
    done = web.post(f"/api/append?name=notice.toml&source=N-1&head={before.hash}", content=SPLIT).json()
    assert done["recorded"] == [{"seq": before.seq + 1, "type": "split", "id": "S-1"}]
    (entry,) = operator.ledger.log(id="S-1")
    assert (entry.file, entry.source, entry.hash) == ("notice.toml", "N-1", done["head"]["hash"])
    assert web.post("/api/append", content=SPLIT).json()["recorded"] == []


def test_an_evening_and_a_correction(operator, web):
    closes = f"Datum;Naam;Slot\n{D[4]:%d/%m/%Y};A;60,5\n{D[4]:%d/%m/%Y};B;4\n"
    how = "date_order=dmy&decimal=,&column=date=Datum&column=security=Naam&column=close=Slot"
    assert web.post(f"/api/import/prices?{how}", content=closes).json()["readings"][0]["rows_taken"] == 2
    assert {fault["code"] for fault in web.post("/api/close?strict=true").json()["faults"]} == {"finding"}
    findings = [row["finding"] for row in web.get("/api/check.json").json()]
    assert web.post("/api/acknowledge", params={"finding": findings, "reason": "true"}).status_code == 200
    (level,) = web.post("/api/close?strict=true&dry_run=true").json()["levels"]
    assert level == {"index": "I", "date": str(D[4]), "level": 645, "in_place_of": None, "days": 5}
    web.post("/api/close?strict=true")
    web.post("/api/import/prices?replace=true&reason=slip&security=B", content=f"date,close\n{D[4]},40\n")
    for query in ("", "?commit=true&dry_run=true"):
        shown = web.post(f"/api/rerun{query}").json()
        assert (shown["dry_run"], shown["differences"][0]["recalculated"], operator.published()[-1]) == (
            True,
            1005,
            645,
        )
    assert web.post("/api/rerun?commit=true&decision=restate").json()["notices"]
    assert operator.published()[-1] == 1005


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("dryrun=true", "dryrun"),
        ("dry_run=", "dry_run"),
        ("dry_run=maybe", "dry_run"),
        ("dry_run=true&dry_run=false", "dry_run"),
        ("head=", "head"),
        ("actor=another", "actor"),
        ("key=/etc/hostname", "key"),
        ("known_at=1", "known_at"),
    ],
)
def test_a_parameter_that_is_not_understood_refuses_the_write(operator, web, query, field):
    head, answer = operator.ledger.head(), web.post(f"/api/append?{query}", content=SPLIT)
    assert (answer.status_code, answer.json()["faults"][0]["field"], operator.ledger.head()) == (422, field, head)


def test_options_in_a_body_are_refused_and_not_passed_over(operator, web):
    assert web.post("/api/close", json={"dry_run": True}).status_code == 422
    assert web.post("/api/append", files={"file": SPLIT}).status_code == 422
    assert operator.published() == []


def test_a_refusal_gives_each_faults_code_place_and_field(web):
    answer = web.post("/api/append?name=a.csv", content=f"type,security,ex_date,amount\ndividend,A,{D[1]},-1\n")
    (fault,) = answer.json()["faults"]
    assert (answer.status_code, fault["code"], fault["field"]) == (422, "invalid", "amount")
    assert fault["place"].startswith("a.csv, line 2")


def test_only_live_marks_may_come_after_the_head_that_a_write_names(any_operator, desk):
    web = desk(any_operator.two_shares().ledger)
    play(any_operator, lines_of("09:00:01 A 61", "09:00:31 A 62"))
    _, first_mark, *_ = marks = any_operator.ledger.log(types=["mark"])
    before_marks = any_operator.ledger.head(known_at=marks[0].seq - 1)
    earlier = any_operator.ledger.head(known_at=before_marks.seq - 1)
    for head, status in ((earlier.hash, 409), ("0" * 64, 409), (first_mark.hash, 200), (before_marks.hash, 200)):
        assert web.post(f"/api/close?dry_run=true&head={head}").status_code == status
    assert web.post(f"/api/close?head={before_marks.hash}").json()["recorded"]
    answer = web.post(f"/api/append?head={before_marks.hash}", content=SPLIT)
    assert (answer.status_code, answer.json()["faults"][0]["code"]) == (409, "moved")


def test_of_writes_on_one_head_exactly_one_is_recorded(any_operator, desk):
    webs = [desk(Ledger(any_operator.location)) for _ in range(2)]
    path = f"/api/append?head={any_operator.two_shares().ledger.head().hash}"

    def write(number):
        return webs[number % 2].post(
            path, json={"type": "dividend", "security": "A", "ex_date": str(D[number]), "amount": 1}
        )

    with ThreadPoolExecutor(6) as pool:
        assert sorted(answer.status_code for answer in pool.map(write, range(1, 7))) == [200, *[409] * 5]


def test_no_request_names_a_path_on_the_server(operator, web):
    Path("secret.toml").write_text(SPLIT)
    head, secret = operator.ledger.head(), str(Path("secret.toml").resolve())
    for name in (name for name, operation in OPERATIONS.items() if operation.most_bytes):
        more = {"index": "I", "after_close": str(D[3])} if name.endswith("holdings") else {}
        for body in (b"", secret.encode(), b"-"):
            assert web.post(f"/api/{name}", params={"name": secret} | more, content=body).status_code == 422
    assert operator.ledger.head() == head


def test_an_upload_keeps_the_readers_limit_even_without_a_length(web):
    too_long = (b" " * 2**20 for _ in range(33))
    assert [fault["code"] for fault in web.post("/api/import/messages", content=too_long).json()["faults"]] == [
        "too_large"
    ]


def test_every_write_needs_the_bearer_header_and_no_other_sites_origin(operator, web):
    with httpx.Client(base_url=web.base_url, trust_env=False) as browser:
        assert browser.get(f"/?token={TOKEN}", follow_redirects=True).status_code == 200  # which leaves a cookie
        for name in OPERATIONS:
            assert {browser.post(f"/api/{name}{query}").status_code for query in ("", f"?token={TOKEN}")} == {401}
        assert browser.post("/desk/close", data={"strict": "true"}).status_code == 403
    for header in ({"Origin": "http://elsewhere.example"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
        assert web.post("/api/close", headers=header).status_code == 403
    assert operator.published() == []


def test_without_write_nothing_can_be_written(operator, desk):
    web = desk(operator.two_shares().ledger, None)
    paths = [f"/api/{name}" for name in OPERATIONS] + ["/desk/close", "/desk/writes/x"]
    assert {web.post(path, content=SPLIT).status_code for path in paths} == {405}
    assert web.get("/desk/close").status_code == 404 and "/desk" not in web.get("/").text


def test_openapi_has_every_write(web):
    paths = web.get("/openapi.json").json()["paths"]
    assert {path for path in paths if "post" in paths[path]} == {f"/api/{name}" for name in OPERATIONS}
    close = paths["/api/close"]["post"]
    assert {"head", "dry_run", "through"} < {each["name"] for each in close["parameters"]} and close["security"]
    schema = close["responses"]["200"]["content"]["application/json"]["schema"]
    assert set(schema["required"]) == set(web.post("/api/close").json())


def test_each_desk_signs_as_its_own_actor(operator, desk):
    maker, checker = (desk(each.ledger) for each in four_eyes(operator.two_shares(), "split"))
    proposal = maker.post("/api/append", content=SPLIT).json()["proposal"]
    assert maker.post("/api/approve", params={"id": proposal}).json()["faults"][0]["code"] == "not_authorised"
    assert checker.post("/api/approve", params={"id": proposal}).status_code == 200
    (entry,) = operator.ledger.log(id="S-1")
    assert (entry.actor, entry.approver, operator.ledger.verify().ok) == ("maker", "checker", True)


def test_a_desk_that_could_not_sign_does_not_start(operator):
    four_eyes(operator)
    for words, cause in (
        (["--actor", "other"], "not one of its signers"),
        (["--actor", "maker", "--key", "checker"], "the key of maker is"),
    ):
        assert cause in run("serve", "--write", "--port", "0", *words, "--ledger", operator.location, status=2).stderr


def test_a_passphrase_is_asked_for_once_at_the_start(operator, serve):
    four_eyes(operator.two_shares())
    subprocess.run(
        ["ssh-keygen", "-q", "-p", "-P", "", "-N", "made up", "-f", "maker"], check=True, capture_output=True
    )
    Path("ask").write_text("#!/bin/sh\necho asked >> asked\necho 'made up'\n")
    Path("ask").chmod(0o700)
    asking = {"SSH_ASKPASS": str(Path("ask").resolve()), "SSH_ASKPASS_REQUIRE": "force", "INDEXLEDGER_TOKEN": TOKEN}
    with (
        patch.dict(os.environ, asking),
        serve(operator.location, "--write", "--actor", "maker", "--key", "maker", whole_link=True) as link,
    ):
        assert TOKEN not in link
        with httpx.Client(
            base_url=link.partition("?")[0], headers={"Authorization": f"Bearer {TOKEN}"}, trust_env=False
        ) as web:
            assert (
                web.post("/api/append", content=SPLIT).json()["recorded"] and web.post("/api/close").json()["recorded"]
            )
    assert Path("asked").read_text() == "asked\n" and operator.ledger.verify().ok


def test_a_follower_gets_every_entry_once_and_in_order(operator, desk):
    operator.two_shares("dividend A id=D-1 ex_date=D1 amount=1").add("amend D-1 amount=2")
    web, path, rows = desk(operator.ledger, None), "/api/entries.json?limit=4", []
    while page := (answer := web.get(path)).json():
        rows, path = rows + page, answer.links["next"]["url"]
    assert [(row["seq"], row["hash"]) for row in rows] == [(row.seq, row.hash) for row in operator.ledger.log()]
    assert rows[-2]["values"] == [[[60, 40]] * 4]
    assert [rows[-1][name]["amount"] for name in ("before", "after")] == ["1", "2"] and rows[-1]["origin"] == "D-1"
    operator.publish(3)
    assert [row["type"] for row in web.get(path).json()] == ["publication"]
    assert web.get("/api/entries.json?after=99").status_code == 400


def test_a_delivery_is_downloaded_as_it_is_written(operator, desk):
    operator.two_shares("client client=bank indices=I").publish(3)
    operator.ledger.deliver(D[3], "out", client="bank")
    web = desk(operator.ledger, None)
    with zipfile.ZipFile(io.BytesIO(web.get(f"/api/delivery.zip?on={D[3]}&client=bank").content)) as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == {
            file.name: file.read_bytes() for file in Path("out").iterdir()
        }
    assert web.get(f"/api/delivery.zip?on={D[3]}&client=").status_code == 404  # and not every client's series
    operator.late("special_dividend A ex_date=D2 amount=1")
    assert "the Corrections page</a> comes first" in web.get(f"/deliver?on={D[3]}").text


def test_a_page_of_an_earlier_entry_leaves_nothing_damaged_behind_for_a_delivery(operator, desk):
    operator.two_shares("review I after_close=D1 A:100 B:100 id=S", A=[60] * 140, B=[40] * 140).add(
        "amend S A:300 B:300"
    )
    asked, web = {"on": D[139], "known_at": operator.publish(139).head.seq}, desk(operator.ledger)
    operator.add("security Z")
    operator.sql("UPDATE projection_register SET amended_payload = replace(amended_payload, '300', '900')")
    web.get("/", params={"known_at": asked["known_at"]})
    assert web.get("/api/delivery.zip", params=asked).json()["faults"][0]["code"] == "damaged"
    operator.ledger.rebuild()
    with zipfile.ZipFile(io.BytesIO(web.get("/api/delivery.zip", params=asked).content)) as files:
        assert {float(row["shares"]) for row in csv.DictReader(files.read("closing.csv").decode().splitlines())} == {
            300
        }
