"""Tomorrow's opening, and the clients' files."""

import csv
import json
import math
import os
from contextlib import suppress
from hashlib import sha256
from itertools import chain, pairwise, repeat
from pathlib import Path
from unittest.mock import Mock

import pytest
from attrs import astuple
from indexledger.handlers.api.ledger import Ledger
from indexledger.ledger.values.errors import Refused

from tests import worlds
from tests.made_up import D
from tests.support import close_to, event
from tests.worlds import DAYS, import_rows


@pytest.mark.long
@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 3))))
def test_a_day_opens_on_what_the_ledger_holds_once_its_closes_arrive(seed):
    world, ledger = worlds.make(seed), Ledger.init("daily.db")
    ledger.append(world.declarations, world.events)
    openings = {}
    for first, last in pairwise(D[: DAYS + 1]):
        for kind, rows in (("prices", world.closes), ("fx", world.fixings)):
            import_rows(ledger, kind, [row for row in rows if first <= row[0] < last])
        for series in (row for row in ledger.series("X", "Y") if row.date == first):
            with suppress(Refused):  # the market is closed, or the night cannot be calculated
                openings[series.index, last] = ledger.holdings(series.index, last, open=True)
    days = {(row.index, row.date) for row in ledger.levels("X", "Y")}
    assert len(days & openings.keys()) > 0.9 * len(days)
    for index, day in days & openings.keys():
        opened, closed = (
            [(*astuple(row)[:4], row.divisor) for row in rows]
            for rows in (openings[index, day], ledger.holdings(index, day))
        )
        assert opened == closed
        assert openings[index, day] == ledger.holdings(index, day, open=True)


def read(folder, name):
    return list(csv.DictReader(Path(folder, name).read_text().splitlines()))


def level_of(rows):
    terms = ("shares", "free_float", "capping", "price", "exchange_rate")
    return sum(math.prod(float(row[name]) for name in terms) / float(row["divisor"]) for row in rows)


@pytest.fixture
def evening(operator):
    operator.two_shares(
        "security B currency=USD",
        "derived_index GR kind=gross_return underlying=I",
        "special_dividend A ex_date=D3 amount=6 id=S",
        "dividend B ex_date=D5 amount=1",
        "review I after_close=D8 shares_as_of=D1 A:50 B:100",
        "split A ex_date=D2 new=2 old=1",
        "merger B cash=50 announced=D1",
        A=[60, 62, 33],
        B=[40, 41, 42],
    )
    operator.fx(USD=[1.1, 1.11, 1.12])
    operator.publish(2)
    return operator


def test_a_delivery_has_tonights_close_and_what_is_coming(evening):
    evening.run("deliver", "--on", D[2], "--folder", "out")
    level = evening.levels()[2]
    assert [row["index"] for row in read("out", "levels.csv")] == ["GR", "I"]
    assert [level_of(read("out", name)) for name in ("closing.csv", "opening.csv")] == close_to([level] * 2)
    assert [(row["date"], row["price"]) for row in read("out", "opening.csv")] == [
        (str(D[3]), "27.0"),
        (str(D[3]), "42.0"),
    ]
    assert [row["type"] for row in read("out", "actions.csv")] == ["special_dividend", "dividend", "review", "merger"]
    assert [(row["after_close"], float(row["shares"])) for row in read("out", "proforma.csv")] == [(str(D[8]), 100)] * 2
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert manifest["head"] == evening.ledger.head().hash
    assert manifest["files"] == {path.name: sha256(path.read_bytes()).hexdigest() for path in Path("out").glob("*.csv")}


def test_the_same_ledger_gives_the_same_bytes_and_other_files_are_left_alone(evening):
    for folder in ("one", "two", "one"):
        evening.ledger.deliver(D[2], folder)
    assert Path("one/manifest.json").read_bytes() == Path("two/manifest.json").read_bytes()
    assert "not written over" in evening.refusal(evening.ledger.deliver, D[1], "one")
    assert "nothing is published" in evening.refusal(evening.ledger.deliver, D[3], "three")


def test_a_delivery_that_fails_leaves_nothing(evening, monkeypatch):
    before = set(Path().iterdir())
    monkeypatch.setattr(os, "fsync", Mock(side_effect=chain([None], repeat(OSError(28, "No space left on device")))))
    assert "No space left" in evening.refusal(evening.ledger.deliver, D[2], "out")
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize("decision", ["restate", "forward"])
def test_after_a_correction_the_closing_file_gives_the_published_level_and_a_restatement_is_told(evening, decision):
    wrong = evening.published()[2]
    evening.correct(2, A=31)
    assert "rerun" in evening.refusal(evening.ledger.deliver, D[2], "out")
    notice = evening.settle(decision).notices[0]
    evening.ledger.deliver(D[2], "out")
    assert level_of(read("out", "closing.csv")) == close_to(evening.published()[2])
    replaces = json.loads(Path("out/manifest.json").read_text())["replaces"]
    assert [row["published"] for row in replaces if row["index"] == "I"] == [wrong] * (decision == "restate")
    marks = [
        *evening.ledger.levels("I", published=True)[2].notes,
        *(step.detail for step in evening.ledger.explain("I", D[2])),
    ]
    assert sum("restated by entry" in mark for mark in marks) == 2 * (decision == "restate")
    assert "close of A on 2024-03-06 from 33 to 31" in " ".join(notice.split())


@pytest.mark.parametrize(
    ("action", "price"), [("split A ex_date=D4 new=2 old=1", 30), ("special_dividend A ex_date=D4 amount=12", 48)]
)
def test_the_proforma_values_shares_after_a_coming_action_at_prices_after_it(operator, action, price):
    halves = [{"security": code, "weight": 1} for code in "AB"]
    operator.two_shares(action).ledger.append(event("review I after_close=D6") | {"constituents": halves})
    operator.publish(3)
    rows = operator.delivered(3, "proforma")
    assert [float(row[name]) for row in rows for name in ("price", "weight")] == close_to([price, 0.5, 40, 0.5])


@pytest.mark.parametrize(
    ("lines", "leaver", "night"),
    [
        (["spin_off A ex_date=D1 child=K new=1 held=1 price=10 eligible=false"], "K", 21),
        (["rulebook aex merger_delay=25", "merger B cash=40 accepted=D1"], "B", 27),
        (["removal B after_close=D1 id=R", "judgement I action=R ex_date=D30"], "B", 30),
    ],
)
def test_actions_lists_a_night_that_comes_long_after_its_event(operator, lines, leaver, night):
    operator.two_shares(*lines, A=[60] * 21, B=[40] * 21, K=[*[None] * 20, 10])
    operator.publish(20, allow_stale=True, reason="a test")
    assert [(row["date"], row["security"]) for row in operator.delivered(20, "actions")] == [(str(D[night]), leaver)]
