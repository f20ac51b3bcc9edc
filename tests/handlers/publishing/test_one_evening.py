"""`evening`, which imports, checks, closes and delivers in one process."""

from pathlib import Path

import pytest

from tests.made_up import D, write_csv
from tests.signers import four_eyes
from tests.support import Operator, by_day, said

EVENTS = "derived_index GR kind=gross_return underlying=I", "dividend B ex_date=D5 amount=1"


def up_to_yesterday(operator):
    operator.two_shares(*EVENTS, "review I after_close=D8 A:50 B:100", A=[60, 61], B=[40, 41]).publish(1)
    return operator


def closes(**today):
    return write_csv("date,security,close", by_day({code: [close] for code, close in today.items()}, 2))


def evening(operator, file, *words, status=0):
    return operator.run("evening", file, "--on", D[2], "--folder", "out", *words, status=status)


def files(folder, pattern="*"):
    return {path.name: path.read_bytes() for path in Path(folder).glob(pattern)}


def test_it_gives_what_the_three_commands_give_and_a_repeat_changes_nothing(any_operator):
    stepwise, file = up_to_yesterday(Operator("stepwise.db")), closes(A=62, B=42)
    stepwise.ledger.import_prices(file)
    stepwise.publish(2)
    stepwise.ledger.deliver(D[2], "stepwise")

    evening(up_to_yesterday(any_operator), file)
    head, delivered = any_operator.ledger.head(), files("out")
    assert files("out", "*.csv") == files("stepwise", "*.csv") and len(delivered) == 6
    assert any_operator.published() == [1000, 1020, 1040]

    assert evening(any_operator, file).stdout.count("Nothing to record") == 2
    assert (any_operator.ledger.head(), files("out")) == (head, delivered)
    assert any_operator.ledger.verify().ok


def test_a_finding_is_a_warning(operator):
    assert "warning" in evening(up_to_yesterday(operator), closes(A=620, B=42)).stderr
    assert len(operator.published()) == 3


def test_under_strict_a_finding_stops_it_with_the_closes_kept_until_it_is_acknowledged(operator):
    file = closes(A=620, B=42)
    refusal = evening(up_to_yesterday(operator), file, "--strict", status=2)
    assert "Recorded: 2 new closes" in refusal.stdout and "Nothing was recorded by that step" in refusal.stderr
    assert (len(operator.levels()), len(operator.published()), Path("out").exists()) == (3, 2, False)
    operator.ledger.acknowledge(*(row.finding for row in operator.ledger.check()), reason="a bid")
    evening(operator, file, "--strict")
    assert len(operator.published()) == 3 and files("out")


@pytest.mark.parametrize(("today", "cause"), [({"A": 62}, "no close"), ({"A": 62, "B": "4x"}, "line 3")])
def test_half_a_file_or_a_bad_one_is_never_published(operator, today, cause):
    assert cause in evening(up_to_yesterday(operator), closes(**today), status=2).stderr
    assert (len(operator.published()), Path("out").exists()) == (2, False)


def test_a_folder_in_use_stops_only_the_delivery(operator):
    Path("out").mkdir()
    Path("out/levels.csv").write_text("yesterday's")
    assert "holds other files" in evening(up_to_yesterday(operator), closes(A=62, B=42), status=2).stderr
    assert (len(operator.published()), files("out")) == (3, {"levels.csv": b"yesterday's"})


def test_it_waits_at_each_step_that_needs_approval_and_proposes_it_once(operator):
    _, checker = four_eyes(up_to_yesterday(operator), "prices", "close")
    file, signature = closes(A=62, B=42), ("--actor", "maker", "--key", "maker")
    for _ in ("import", "close"):
        first, again = (evening(operator, file, *signature, status=1) for _ in range(2))
        (waiting,) = operator.ledger.proposals()
        assert waiting.id in first.stderr and waiting.id in again.stderr
        assert (len(operator.published()), Path("out").exists()) == (2, False)
        checker.ledger.approve(waiting.id)
    evening(operator, file, *signature)
    assert len(operator.published()) == 3 and files("out") and operator.ledger.verify().ok


def test_from_python_it_gives_each_steps_receipt_and_keeps_the_vendor(operator):
    up_to_yesterday(operator).add("source_policy vendors=wire")
    done = operator.ledger.evening(closes(A=620, B=42), on=D[2], folder="out", vendor="wire")
    assert "from wire" in done.imported.summary and "A" in said(done.closed)
    assert done.imported.head.seq < done.closed.head.seq == done.delivery.head.seq
