"""The oversight committee's figures."""

from pathlib import Path

import pytest
from freezegun import freeze_time

from tests.made_up import D
from tests.support import close_to, said


def items(operator, kind, first=0, last=20):
    return [row for row in operator.ledger.oversight(start=D[first], end=D[last]) if row.kind == kind]


@pytest.mark.parametrize("decision", ["restate", "forward", "absorb"])
def test_a_correction_has_its_size_and_how_long_it_stood(operator, decision):
    with freeze_time("2024-03-07 18:00"):
        operator.two_shares("derived_index GR kind=gross_return underlying=I").publish(3)
    with freeze_time("2024-03-08 09:30"):
        operator.late("dividend A ex_date=D2 amount=1 id=DIV")
        assert "still open" in said(operator.ledger.oversight())
        operator.settle(decision)
    (row,) = items(operator, "correction")
    assert (row.date, row.index, row.subject, row.stood_hours) == (D[2], "GR", "DIV", 15.5)
    assert (row.size_bp, row.seq) == (close_to(100), operator.ledger.notices()[0].seq)
    assert [[row.date for row in items(operator, "correction", *days)] for days in ((0, 1), (3, 4))] == [[], [D[3]]]


@pytest.mark.parametrize(
    ("action", "terms", "size"),
    [
        ("special_dividend", "treatment=ignore", -600),
        ("special_dividend", "ex_date=D3", -600),
        ("dividend", "amount=3", -30 / 940 * 10_000),
    ],
)
def test_a_judgement_is_sized_against_the_book(operator, action, terms, size):
    operator.two_shares(f"{action} A ex_date=D2 amount=6 id=PAY", f"judgement I action=PAY {terms}", A=[60, 60, 54, 54])
    (row,) = items(operator, "judgement", 2, 2)
    assert (row.index, row.subject, row.size_bp) == ("I", "A", close_to(size))
    assert row.seq == operator.ledger.log(types=["judgement"])[0].seq
    assert not items(operator, "judgement", 0, 1)


def test_a_stale_close_stays_on_the_list_once_its_close_has_come(operator):
    operator.two_shares(B=[40, 40, None, None])
    seq = operator.publish(2, allow_stale=True, reason="The feed is down").head.seq
    expected = [(D[2], "B", None, seq), (D[3], "B", None, None)]
    assert [(row.date, row.subject, row.size_bp, row.seq) for row in items(operator, "stale close")] == expected
    operator.closes(2, {"reason": "It has come"}, B=[41, 41])
    operator.settle("restate")
    (row,) = items(operator, "stale close")
    assert (row.date, row.seq) == (D[2], seq)
    assert "The feed is down" in row.detail


def test_a_suspension_is_no_stale_close(operator):
    operator.two_shares("suspension B date=D2", B=[40, 40]).publish(3, reason="a test")
    assert not operator.ledger.oversight()


def test_an_acknowledged_finding_counts_on_its_own_day(operator):
    operator.two_shares(A=[60, 60, 60, 6], B=[40] * 4, C=[1] * 4, E=[1] * 4)
    (finding, *_) = operator.ledger.check()
    seq = operator.ledger.acknowledge(finding.finding, reason="The exchange confirms it").head.seq
    (row,) = items(operator, "acknowledged finding", 3, 3)
    assert (row.index, row.subject, row.seq) == ("I", finding.subject, seq)
    assert row.size_bp == pytest.approx(finding.points / 460 * 10_000, abs=0.005)
    assert not items(operator, "acknowledged finding", 0, 2)


def test_an_acknowledgement_without_a_day_takes_one_from_its_words_or_the_next_close(operator):
    operator.two_shares().publish(1)
    operator.late(f"acknowledgement finding=aa detail='I, {D[1]}: odd'", "acknowledgement finding=bb")
    operator.publish(2)
    assert [(row.subject, row.date) for row in items(operator, "acknowledged finding")] == [("aa", D[1]), ("bb", D[2])]


@pytest.mark.parametrize("remedy", ["none", "own value", "withdrawal", "cancellation"])
def test_a_disagreement_stays_on_the_list_once_it_is_settled(operator, remedy):
    operator.two_shares(A=[60], B=[40]).ledger.append({"type": "source_policy", "vendors": ["one", "two"]})
    operator.closes(1, {"vendor": "one"}, A=[60], B=[40])
    (raised,) = operator.closes(1, {"vendor": "two"}, A=[54], B=[40]).recorded
    if remedy == "own value":
        operator.closes(1, A=[60])
    elif remedy == "withdrawal":
        operator.ledger.withdraw("prices", "A", D[1], vendor="two", reason="a test")
    elif remedy == "cancellation":
        operator.add(f"cancel {raised.id}")
    (row,) = items(operator, "vendor disagreement")
    assert (row.date, row.index, row.subject, row.size_bp, row.seq) == (D[1], "I", "A", close_to(600), raised.seq)
    assert row.detail.endswith("it stands" if remedy == "none" else "settled since")
    assert not items(operator, "vendor disagreement", 2)


def test_the_page_prints_reasons_as_text(operator):
    operator.two_shares("split A ex_date=D2 new=2 old=1 id=S", "judgement I action=S treatment=ignore reason=<b>why")
    assert list(operator.rows("oversight")[0])[:6] == ["date", "kind", "index", "subject", "size_bp", "seq"]
    operator.run("oversight", "--from", D[0], "--to", D[3], "--output", "committee.html")
    page = Path("committee.html").read_text()
    assert "&lt;b&gt;why" in page
    assert "<script" not in page
