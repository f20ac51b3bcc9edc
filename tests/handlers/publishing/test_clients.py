"""What each client is given and told."""

import csv
import json
import os
from pathlib import Path

import pytest
from indexledger.handlers.publishing.client_notices import PLAIN_WORDING
from indexledger.handlers.results.output.formats import to_csv

from tests import two_clients
from tests.made_up import D
from tests.support import said


def files(ledger, day, client=None):
    ledger.deliver(day, folder := Path(f"{client}-{day}-{ledger.head().seq}"), client=client)
    return {path.name: path.read_text() for path in folder.iterdir()}


def notes(operator, day, client=None):
    rows = csv.DictReader(files(operator.ledger, D[day], client)["levels.csv"].splitlines())
    return {row["index"]: row["notes"] for row in rows}


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 2))))
def test_no_byte_names_what_is_internal_or_another_clients(seed):
    told = 0
    for ledger, day in two_clients.make(seed):
        everyone = files(ledger, day)
        assert "INTERNAL" not in "".join(everyone.values())
        for client, other in (two_clients.CLIENTS, two_clients.CLIENTS[::-1]):
            own = files(ledger, day, client)
            text = "".join(own.values()) + to_csv(ledger.notices(client=client)).decode()
            assert "INTERNAL" not in text
            assert other.upper() not in text.upper()
            for name in (name for name in own if name.endswith(".csv")):
                assert own[name].splitlines()[1:] == [
                    row for row in everyone[name].splitlines() if client.upper() in row
                ]
            told += "notices.txt" in own
    assert told >= 8


@pytest.fixture
def desk(operator):
    """The client `bank` has I, and `fund` has its gross return only."""
    operator.two_shares("derived_index GR kind=gross_return underlying=I", A=[60] * 9, B=[40] * 9)
    operator.add("client client=bank indices=I", "client client=fund indices=GR")
    return operator


def test_a_client_of_a_derived_series_gets_no_composition(desk):
    desk.add("split A ex_date=D4 new=2 old=1", "review I after_close=D6 A:1 B:1")
    desk.publish(2)
    got = files(desk.ledger, D[2], "fund")
    assert [
        len(got[f"{name}.csv"].splitlines()) for name in ("levels", "closing", "opening", "actions", "proforma")
    ] == [2, *[1] * 4]
    assert json.loads(got["manifest.json"])["client"] == "fund"


def test_a_later_list_takes_the_place_of_the_earlier_from_its_date(desk):
    desk.ledger.append(
        {"type": "client", "client": "bank", "indices": ["GR"], "date": D[2]},
        {"type": "client", "client": "bank", "indices": [], "date": D[3]},
    )
    desk.publish(3)
    assert [list(notes(desk, day, "bank")) for day in (1, 2)] == [["I"], ["GR"]]
    assert "bank may have no series on" in desk.refusal(files, desk.ledger, D[3], "bank")


def test_an_unknown_client_or_series_is_refused(desk):
    desk.publish(1)
    assert (
        "did you mean bank" in desk.run("deliver", "--on", D[1], "--folder", "out", "--client", "bnak", status=2).output
    )
    assert "no client nobody" in desk.run("notices", "--client", "nobody", status=2).output
    assert "NONE" in desk.refusal(desk.add, "client client=new indices=NONE")
    assert not Path("out").exists()


@pytest.mark.parametrize("wording", [None, "A dividend was announced late."])
def test_a_restatement_comes_with_its_notice_once(desk, wording):
    desk.publish(2)
    desk.late("dividend A ex_date=D2 amount=1")
    desk.ledger.rerun(decision="restate", commit=True, reason="Our own slip", wording=wording)
    desk.publish(3)
    desk.publish(4)
    notice = words(files(desk.ledger, D[3], "fund")["notices.txt"])
    assert (wording or PLAIN_WORDING) in notice
    assert all(figure in notice.replace(",", "") for figure in ("1000", "1010"))
    assert notice == words(desk.ledger.notices(client="fund")[0].notice)
    assert "slip" not in notice
    assert "Our own slip" in desk.ledger.notices()[0].notice
    assert "notices.txt" not in files(desk.ledger, D[4], "fund") | files(desk.ledger, D[3], "bank")
    assert not desk.ledger.notices(client="bank")


def test_a_notice_stays_as_it_was_told(desk):
    desk.publish(2)
    told = []
    for amount, decision in enumerate(("forward", "restate", "absorb", "restate"), 1):
        desk.late(f"special_dividend A ex_date=D1 amount={amount} id=PAY-{amount}")
        desk.settle(decision)
        told.append(desk.ledger.notices(client="bank")[-1])
    assert list(desk.ledger.notices(client="bank")) == told


def test_a_wording_that_names_what_a_client_lacks_draws_a_warning(desk):
    desk.publish(2)
    desk.late("dividend A ex_date=D2 amount=1")
    assert "goes to fund, and names I" in said(desk.ledger.rerun(wording="I paid late").differences)
    assert not said(desk.ledger.rerun(wording="GR was corrected").differences)


def test_the_step_after_a_forward_is_told_on_its_day(desk):
    desk.add("dividend A ex_date=D2 amount=1 id=DIV")
    desk.publish(2)
    desk.add("cancel DIV")
    desk.settle("forward")
    desk.publish(4)
    assert notes(desk, 3) == {
        "GR": f"steps to its corrected level: {D[2]} stands published at 1,010, and this close follows from 1,000",
        "I": "",
    }
    assert notes(desk, 4) == {"GR": "", "I": ""}


def test_no_step_is_told_once_a_restatement_has_taken_it_away(desk):
    desk.add("dividend A ex_date=D2 amount=1 id=DIV")
    desk.publish(2)
    desk.add("cancel DIV id=BACK")
    desk.settle("forward")
    desk.add("cancel BACK")
    desk.settle("restate")
    desk.publish(3)
    assert desk.published("GR")[2:] == [1010, 1010]
    assert notes(desk, 3)["GR"] == ""


def test_a_stale_price_is_named_only_to_a_client_of_the_index(desk):
    desk.ledger.withdraw("prices", "B", D[2], reason="a test")
    desk.publish(2, allow_stale=True, reason="a test")
    assert "B" in notes(desk, 2, "bank")["I"]
    assert notes(desk, 2, "fund") == {"GR": "rests on a price or level of an earlier day"}


@pytest.mark.parametrize(("terms", "day"), [("treatment=ignore", 2), ("ex_date=D3", 3)])
def test_a_judgement_is_told_on_the_day_that_it_bears_on(desk, terms, day):
    desk.add("special_dividend A ex_date=D2 amount=1 id=PAY", f"judgement I action=PAY {terms}")
    desk.publish(4)
    assert notes(desk, day, "bank") == {"I": "the special_dividend of A is treated by judgement"}
    assert notes(desk, day, "fund") == {"GR": "a corporate action is treated by judgement"}
    assert notes(desk, 4) == notes(desk, 1) == {"GR": "", "I": ""}


def test_a_coming_end_is_told_of_all_that_is_built_on_the_index(desk):
    desk.add("cessation I after_close=D6")
    desk.publish(2)
    assert notes(desk, 2) == dict.fromkeys(("GR", "I"), f"ends after the close of {D[6]}")


@pytest.mark.parametrize("decision", ["forward", "restate"])
def test_a_series_that_is_published_further_leaves_the_others_news_alone(operator, decision):
    operator.two_shares(
        *(f"derived_index {name} kind=gross_return underlying=I" for name in "GH"), A=[60] * 6, B=[40] * 6
    )
    operator.add("client client=fund indices=G")
    operator.publish(3)
    operator.ledger.close("H", through=D[4])
    operator.late("dividend A ex_date=D2 amount=1")
    operator.settle(decision)
    operator.publish(5)
    assert operator.ledger.notices(client="fund")[0].last == D[3]
    assert [row.index for row in operator.ledger.oversight(start=D[4], end=D[4])] == ["H"]
    assert ("steps" in notes(operator, 4, "fund")["G"]) == (decision == "forward")


@pytest.mark.parametrize("line", ["cessation GR after_close=D2", "client client=both indices=I date=D3"])
def test_a_correction_is_told_of_a_series_that_is_no_longer_delivered(desk, line):
    desk.ledger.append({"type": "client", "client": "both", "indices": ["I", "GR"]})
    desk.publish(2)
    desk.late(line, "dividend A ex_date=D2 amount=1")
    desk.settle("restate")
    desk.publish(3)
    got = files(desk.ledger, D[3], "both")
    manifest = json.loads(got["manifest.json"])
    assert "GR" in got["notices.txt"] and [row["index"] for row in manifest["replaces"]] == ["GR"]
    assert manifest["notes"] == [f"GR ended after the close of {D[2]}"] * line.startswith("cessation")
    assert "GR" not in "".join(files(desk.ledger, D[3], "bank").values())


def test_a_judgement_on_a_joiner_is_told_when_its_review_takes_effect(operator):
    operator.two_shares(
        "review I after_close=D3 shares_as_of=D1 A:100 C:100",
        "split C ex_date=D2 new=2 old=1 id=S",
        "judgement I action=S treatment=ignore",
        A=[60] * 5,
        C=[40, 40, 20, 20, 22],
    )
    operator.publish(4)
    assert [notes(operator, day)["I"] for day in (2, 4)] == ["", "the split of C is treated by judgement"]
    assert [row.id for row in operator.ledger.log(index="I", types=["split"])] == ["S"]
    assert operator.ledger.oversight()[0].size_bp == pytest.approx((8200 / 8000 / (10400 / 10000) - 1) * 10_000)
