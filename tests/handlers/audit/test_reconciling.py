"""A parallel run: periods, published precision, divisors and compositions."""

from pathlib import Path

import pytest

from tests.made_up import D, write_csv
from tests.support import close_to, said


@pytest.fixture
def ours(operator):
    """On day 3, 100 A at 50 and 200 × 0.5 × 0.8 B at 50, on a divisor of 9."""
    operator.add("security A", "security B", "security C", "index I A:100 B:200:0.5:0.8")
    operator.add("special_dividend A ex_date=D2 amount=10 id=PAY", "derived_index GR kind=gross_return underlying=I")
    operator.closes(A=[60, 60, 50, 50], B=[50] * 4, C=[9] * 4)
    return operator


def dated(heading, *values):
    return write_csv(f"date,{heading}", zip(D, values, strict=False))


def test_a_period_leaves_other_days_out(ours):
    theirs = dated("level", 1000, 999, 1000, 998)
    assert [row["date"] for row in ours.rows("reconcile", "I", theirs, "--from", D[2], status=1)] == [str(D[3])]
    ours.run("reconcile", "I", theirs, "--from", D[2], "--to", D[2])
    assert "no day in this period" in ours.run("reconcile", "I", theirs, "--from", D[9], status=2).stderr


def test_levels_are_compared_to_their_published_decimals(ours):
    ours.correct(3, A=50.00001)
    ours.add("publication_policy decimals=4")
    assert not ours.ledger.reconcile("I", dated("level", 1000, 1000, 1000, 1000.0001), tolerance=0)
    assert [row.difference for row in ours.ledger.reconcile("I", dated("level", *[1000] * 4))] == [0.0001]


def test_divisors_break_where_the_levels_that_they_give_do(ours):
    theirs = dated("divisor", 10, 10.000001, 10, 10)
    found = ours.ledger.reconcile("GR", theirs, divisors=True)
    assert [(row.date, row.ours, row.points, row.entries) for row in found] == [
        (D[2], 9, 100, ("PAY",)),
        (D[3], 9, 100, ()),
    ]
    assert "give --divisors" in ours.run("reconcile", "I", theirs, status=2).stderr
    assert (
        "does not look like divisors" in ours.run("reconcile", "I", dated("level", 1000), "--divisors", status=2).stderr
    )


def test_our_own_files_reconcile(ours):
    ours.add("index J A:1")
    ours.publish(3)
    ours.ledger.deliver(D[3], "out")
    assert "--divisors compares it" in ours.run("reconcile", "I", "out/levels.csv").stderr
    ours.run("reconcile", "I", "out/levels.csv", "--divisors")
    assert (
        "2 of 2 constituents agree" in ours.run("reconcile", "I", "out/closing.csv", "--holdings", "--on", D[3]).stderr
    )


def breaks(operator, text):
    Path("theirs.csv").write_text(text)
    return operator.ledger.reconcile("I", "theirs.csv", holdings=True, on=D[3])


def test_a_break_names_the_figure_and_its_points_which_add_up(ours):
    found = breaks(
        ours, "ticker,shares,free float,capping,price\nA,109,1,1,50\nB,200,55%,0.8,45\nC,10,1,1,9\nX,1,1,1,1\n"
    )
    assert {(row.security, row.field): row.points and round(row.points * 9, 9) for row in found} == {
        ("A", "shares"): -450,
        ("B", "free_float"): -400,
        ("B", "price"): 440,
        ("C", "only in theirs"): -90,
        ("X", "only in theirs"): None,
    }
    assert sum(row.points or 0 for row in found) == close_to(1000 - (109 * 50 + 88 * 45 + 90) / 9)
    assert "no such column: exchange_rate" in said(found) and "leaving out X, which cannot be valued" in said(found)


def test_weights_give_no_total_of_points_as_only_our_side_can_be_valued(ours):
    found = breaks(ours, "ticker,weight\nA,55.56%\nC,44.44%\n")
    assert {row.field for row in found} == {"only in ours", "only in theirs"} and "put our level" not in said(found)


def test_a_missing_constituent_and_many_small_differences_are_breaks(ours):
    assert [(row.field, row.points) for row in breaks(ours, "security,shares\nA,100\n")] == [
        ("only in ours", close_to(4000 / 9))
    ]
    assert not breaks(ours, "security,shares,price\nA,100,50.0004\nB,200,50\n")
    assert len(breaks(ours, "security,shares,price\nA,100,50.0004\nB,200,50.0004\n")) == 2


def test_index_shares_another_scale_and_weights_are_understood(ours):
    assert not breaks(ours, "security,shares\nA,100\nB,80\n")
    assert "10 times ours" in said(breaks(ours, "security,shares,capping\nA,1000,1\nB,2000,0.8\n"))
    assert not breaks(ours, "security,weight\nA,55.56%\nB,44.44%\n")
    assert [row.field for row in breaks(ours, "security,weight\nA,55.52%\nB,44.48%\n")] == ["weight"] * 2
    for round_ones in ("A,0.5500\nB,0.4500", "A,55.00%\nB,45.00%", "A,0.5\nB,0.5"):
        assert len(breaks(ours, f"security,weight\n{round_ones}\n")) == 2
    assert f"is dated {D[0]}" in said(breaks(ours, f"date,security,shares\n{D[0]},A,100\n{D[0]},B,80\n"))


@pytest.mark.parametrize("options", ["--holdings", "--on 2024-03-07", "--holdings --divisors --on 2024-03-07"])
def test_options_that_do_not_go_together_are_refused(ours, options):
    assert "--holdings" in ours.run("reconcile", "I", dated("level", 1000), *options.split(), status=2).stderr
