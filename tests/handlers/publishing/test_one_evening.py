"""`evening`, which imports, checks, closes and delivers in one process."""

from pathlib import Path

import pytest

from indexledger import Refused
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
    refusal = evening(up_to_yesterday(operator), closes(A=62, B=42), status=2).stderr
    assert "holds other files" in refusal and "the close is done" in refusal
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


@pytest.mark.parametrize(("action", "cells"), [("split", "0,1.1"), ("dividend", "2,0")])
def test_an_action_that_only_the_file_has_is_named_and_under_strict_stops_the_close(operator, action, cells):
    Path("A.csv").write_text(f"date,security,close,Dividends,Stock Splits\n{D[2]},A,58,{cells}\n{D[2]},B,42,0,0\n")
    named = f"A: the files' {action} of {D[2]} is not recorded"
    assert named in evening(up_to_yesterday(operator), "A.csv", "--strict", status=2).stderr
    assert (len(operator.published()), Path("out").exists()) == (2, False)
    assert named in operator.ledger.fork().evening("A.csv", on=D[2], folder="trial").closed.warnings

    operator.add("split A ex_date=D2 ratio=11:10" if action == "split" else "dividend A ex_date=D2 amount=2")
    assert "not recorded" not in evening(operator, "A.csv", "--strict").stderr
    assert operator.published()[-1] == pytest.approx(1058 if action == "split" else 1000)


def test_an_unrecorded_action_of_a_published_day_is_only_a_warning(operator):
    rows = f"{D[1]},A,61,2\n{D[2]},A,62,0\n{D[2]},B,42,0\n"
    Path("A.csv").write_text(f"date,security,close,Dividends\n{rows}")
    assert f"dividend of {D[1]} is not recorded" in evening(up_to_yesterday(operator), "A.csv", "--strict").stderr


@pytest.mark.parametrize(("on", "cause"), [(D[1], f"the files begin on {D[2]}"), ("2024-03-09", "not a trading day")])
def test_a_wrong_day_is_refused_before_anything_is_written(operator, on, cause):
    head = up_to_yesterday(operator).ledger.head()
    assert cause in operator.run("evening", closes(A=62, B=42), "--on", on, "--folder", "out", status=2).stderr
    assert (operator.ledger.head(), Path("out").exists()) == (head, False)


def test_a_refusal_names_the_command_that_has_the_options_it_advises(operator):
    half = evening(up_to_yesterday(operator), closes(A=62), status=2).stderr
    assert "--allow-stale" in half and "stopped at `indexledger close`" in half
    resent = evening(operator, closes(A=63, B=42), status=2).stderr
    assert "--replace" in resent and "stopped at `indexledger import prices`" in resent


def test_if_head_holds_against_the_writes_of_others_and_not_its_own(operator):
    ledger, file = up_to_yesterday(operator).ledger, closes(A=62, B=42)
    with pytest.raises(Refused, match=r"moved on to entry .* of type dividend"):
        meanwhile = {"tell": lambda _: operator.add("dividend A ex_date=D6 amount=1")}
        ledger.if_head(ledger.head().hash).evening(file, on=D[2], folder="out", **meanwhile)
    assert len(operator.published()) == 2
    later = write_csv("date,security,close", by_day({"A": [62, 63], "B": [42, 43]}, 2))
    assert ledger.if_head(ledger.head().hash).evening(later, on=D[3], folder="out").delivery


def test_strict_stops_for_a_day_that_only_another_index_has_published(operator):
    up_to_yesterday(operator).add("index J base_date=D0 B:100", reason="a second index")
    operator.closes(2, A=[58], B=[42])
    operator.ledger.close("J", through=D[2])
    Path("A.csv").write_text(f"date,security,close,Dividends\n{D[2]},A,58,2\n{D[3]},A,58,0\n{D[3]},B,42,0\n")
    with pytest.raises(Refused, match=f"dividend of {D[2]} is not recorded"):
        operator.ledger.evening("A.csv", on=D[3], folder="out", strict=True)


def test_an_action_of_a_security_that_no_index_holds_is_only_a_warning(operator):
    up_to_yesterday(operator).add("security C currency=EUR country=NL")
    Path("A.csv").write_text(f"date,security,close,Dividends\n{D[2]},A,62,0\n{D[2]},B,42,0\n{D[2]},C,9,1\n")
    assert "C: the files' dividend" in evening(operator, "A.csv", "--strict").stderr
