"""The ledger as a Python library."""

import inspect
import lzma
import subprocess
import sys
import typing
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from freezegun import freeze_time
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli.commands import app
from indexledger.handlers.writing.typed_events import as_given
from indexledger.ledger.events import TYPES
from indexledger.ledger.events.parsing import parse
from indexledger.ledger.values.errors import Refused

import indexledger
from indexledger import events
from tests import worlds
from tests.made_up import D
from tests.support import event, results


def test_a_ledger_in_memory_touches_no_disk_and_is_independent():
    one, other = Ledger.init(":memory:"), Ledger.init(":memory:")
    one.append(event("security A"))
    assert one.append(event("security B"), dry_run=True).dry_run
    with pytest.raises(Refused):
        one.append(event("security C"), event("split NONE ex_date=D1 new=2 old=1"))
    assert (one.head().seq, other.head().seq, list(Path().iterdir())) == (1, 0, [])


def test_it_gives_what_a_stored_one_gives(operator, empty_ledger, assert_projections_equal_replay):
    world = worlds.make(3)
    assert results(world.record(empty_ledger)) == results(world.record(operator.ledger))
    late = event("special_dividend A ex_date=D9 amount=3 id=LATE")
    assert empty_ledger.append(late, dry_run=True).impact == operator.ledger.append(late, dry_run=True).impact
    assert_projections_equal_replay(empty_ledger)


@pytest.mark.damages
def test_the_assertion_fails_on_a_wrong_projection(operator, assert_projections_equal_replay):
    operator.two_shares().sql("UPDATE projection_nights SET divisor = 11")
    with pytest.raises(AssertionError, match="projection_nights"):
        assert_projections_equal_replay(operator.ledger)


def test_a_fork_is_independent_both_ways_and_can_be_of_the_past(any_operator):
    before = any_operator.two_shares().ledger.head()
    head = any_operator.add("split A ex_date=D1 new=2 old=1").head
    fork = any_operator.ledger.fork(known_at=before.seq)
    assert fork.head() == before
    fork.append(event("split A ex_date=D1 new=3 old=1"))
    assert any_operator.ledger.head() == head
    assert [each.index("I").composition["A"].shares for each in (any_operator.ledger, fork)] == [200, 300]


def test_the_aggregate_is_exact_on_both_clocks(operator):
    with freeze_time("2024-03-08T18:00"):
        operator.two_shares("split A ex_date=D2 new=1 old=3 id=S")
    operator.add("amend S old=7", reason="r")
    index = operator.ledger.index
    shares = [
        index("I", **how).composition["A"].shares for how in ({"on": D[1]}, {}, {"on": D[2], "known_at": "2024-03-08"})
    ]
    assert (shares, index("I").divisor, index("I").day) == ([100, Fraction(100, 7), Fraction(100, 3)], 10, D[3])


def test_typed_events_are_read_and_refused_as_a_files_are(operator):
    split = events.Split(security="A", ex_date=D[1], new=Decimal("1.5"), old=1, id="S", source="Notice 1")
    operator.two_shares().ledger.append(
        [split], events.Dividend(security="B", ex_date=D[2], amount=0.1, withholding="15%")
    )
    assert not operator.add(
        "split A ex_date=D1 new=1.5 old=1 id=S", "dividend B ex_date=D2 amount=0.1 withholding=0.15"
    ).recorded
    assert operator.ledger.log(id="S")[0].source == "Notice 1"
    for typed, line in (
        (events.Split(security="A", ex_date=D[3], new=0, old="two"), "split A ex_date=D3 new=0 old=two"),
        (
            events.Review(index="I", after_close=D[3], constituents=[events.Constituent(security="A", shares=-1)]),
            "review I after_close=D3 A:-1",
        ),
    ):
        assert operator.refusal(operator.ledger.append, typed) == operator.refusal(operator.add, line)
    assert "not a type" in operator.refusal(operator.ledger.append, events.Approval(proposal="x"))
    operator.ledger.append(events.Amend(target="S", changes={"new": 2}, reason="r"))
    assert operator.shares(1)["A"] == 200
    assert {getattr(events, cls.__name__) for cls in TYPES.values() if cls.__doc__} == set(TYPES.values())


@pytest.mark.parametrize(
    "folder", sorted((Path(__file__).parents[2] / "fixtures").glob("format-*")), ids=lambda folder: folder.name
)
def test_every_recorded_event_is_read_from_its_class_as_it_was(folder):
    Path("frozen.db").write_bytes(lzma.decompress((folder / "ledger.db.xz").read_bytes()))
    recorded = [
        entry.event for entry in Ledger("frozen.db").entries() if not (entry.event.INTERNAL or entry.origin != entry.id)
    ]
    assert len(recorded) > 30
    for each in recorded:
        assert parse(type(each), {name: value for name, value in as_given(each).items() if name != "type"}) == each


def test_entries_come_in_pages_with_what_each_did(any_operator, monkeypatch):
    monkeypatch.setattr("indexledger.handlers.reading.notifications._ENTRIES", 2)
    start = any_operator.two_shares().ledger.head().seq
    for line in (
        "dividend A ex_date=D1 amount=1 id=X",
        "amend X amount=2 id=Y",
        "cancel X id=Z",
        "cancel Y",
        "cancel Z",
    ):
        any_operator.add(line, reason="r")
    seen = []
    for entry in any_operator.ledger.entries(after=start):
        seen.append(
            (entry.seq - start, entry.event.TYPE, entry.origin, *(e and e.amount for e in (entry.before, entry.after)))
        )
        any_operator.add(f"security S{entry.seq}")
    assert seen == [
        (1, "dividend", "X", None, 1),
        (2, "amend", "X", 1, 2),
        (3, "cancel", "X", 2, None),
        (4, "cancel", "X", None, None),
        (5, "cancel", "X", None, 1),
    ]
    assert "no entry 99" in any_operator.refusal(any_operator.ledger.entries, 99)


def test_a_table_prints_shortened_with_text_as_text(demo_ledger):
    lines = repr(demo_ledger.levels("DEMO")).splitlines()
    assert (len(lines), lines[0].split()[:3], lines[-1]) == (14, ["date", "index", "level"], "769 rows of Level")
    demo_ledger.append(event("security ZZ") | {"name": "<b>\x1b"})
    table = demo_ledger.securities()
    assert r"<b>\x1b" in repr(table) and r"&lt;b&gt;\x1b" in table._repr_html_()


def test_every_command_has_its_method_with_a_docstring():
    names = {*app.commands, *(f"import_{name}" for name in app.commands["import"].commands)} - {"import", "record"}
    assert [name for name in names if not inspect.getdoc(getattr(Ledger, name))] == []


def test_the_plugin_loads_nothing_of_the_product():
    code = (
        "import sys, indexledger.testing; print(*(m for m in sys.modules if m.startswith(('indexledger.', 'numpy', "
        "'sqlalchemy'))))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split() == [
        "indexledger.testing"
    ]


def test_the_annotation_of_an_aggregate_can_be_resolved():
    assert typing.get_type_hints(Ledger.index)["return"] is indexledger.Index
