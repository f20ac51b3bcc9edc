"""Publishing, and settling what turns out to be wrong."""

from pathlib import Path
from unittest.mock import patch

import pytest
from attrs import evolve
from indexledger.ledger.index import settlements

from tests.made_up import D
from tests.support import Operator, close_to

MISSED = "special_dividend A ex_date=D2 amount=10 reason='missed notice' id=CA"
RIGHT = 10_000 / 9


@pytest.fixture
def published(operator):
    """Five days at 1,000, all published."""
    operator.two_shares("derived_index GR kind=gross_return underlying=I", "index J B:1", A=[60] * 5, B=[40] * 5)
    operator.run("close", "--through", D[4])
    return operator


def next_close(operator, day=5, index="I"):
    operator.closes(day, A=[60], B=[40])
    operator.ledger.close(through=D[day])
    return operator.levels(index, published=True)


class TestClose:
    def test_half_a_price_file_is_not_published_by_accident(self, operator):
        operator.two_shares(A=[60, 60])
        assert "I, 2024-03-06: no close for A" in operator.run("close", "--through", D[2], status=2).stderr
        assert "needs --reason" in operator.run("close", "--through", D[2], "--allow-stale", status=2).stderr
        operator.run("close", "--through", D[2], "--allow-stale", "--reason", "no trades")
        assert len(operator.levels(published=True)) == 3

    def test_nor_is_a_day_without_any_closes(self, operator):
        assert "I, 2024-03-08: no level" in operator.two_shares().refusal(operator.ledger.close, through=D[4])

    def test_a_suspended_share_needs_no_close(self, operator):
        assert operator.two_shares("suspension A date=D2", A=[60, 60]).ledger.close(through=D[3]).recorded

    def test_a_fixing_may_be_five_trading_days_old_and_no_more(self, operator):
        operator.two_shares("security A currency=USD", A=[60] * 7, B=[40] * 7).fx(USD=[1.1])
        operator.ledger.close(through=D[5])
        assert "the closing fixing of USD dates from 2024-03-04" in operator.refusal(
            operator.ledger.close, through=D[6]
        )

    def test_a_series_is_held_up_by_what_it_rests_on_even_if_that_is_not_closed(self, operator):
        operator.two_shares("derived_index GR kind=gross_return underlying=I", A=[60, 60])
        assert "GR, 2024-03-06: no close for A" in operator.refusal(operator.ledger.close, "GR", through=D[2])

    @pytest.mark.parametrize(
        "joins", ["review I after_close=D2 A:100 C:100", "merger B accepted=D2 acquirer=C new=1 held=1"]
    )
    def test_a_joiner_needs_the_close_that_it_joins_at(self, operator, joins):
        operator.two_shares(joins, C=[40, 40, None, 50])
        assert "no close on 2024-03-06 for the joiner C" in operator.refusal(operator.ledger.close, through=D[3])

    def test_an_old_fixing_for_a_dividend_holds_up_only_the_series_that_need_it(self, operator):
        operator.two_shares("dividend A ex_date=D9 amount=1 currency=USD", A=[60] * 10, B=[40] * 10).fx(
            "reference", USD=[1.1]
        )
        operator.ledger.close(through=D[9])
        operator.add("derived_index GR kind=gross_return underlying=I")
        assert "GR, 2024-03-15: the reference fixing of USD" in operator.refusal(operator.ledger.close, through=D[9])

    def test_closing_again_changes_nothing(self, published):
        assert not published.ledger.close(through=D[3]).recorded

    def test_one_index_can_be_closed_while_another_waits(self, operator):
        operator.two_shares("index J B:1", A=[60]).ledger.close("J", through=D[3])
        assert {row.index for row in operator.ledger.levels(published=True)} == {"J"}

    def test_an_entry_dated_in_the_published_past_needs_a_reason(self, published):
        assert "levels are published through 2024-03-08" in published.refusal(
            published.add, "dividend A ex_date=D4 amount=1"
        )
        assert "give --reason" in published.refusal(published.fx, USD=[1.1])
        assert published.add("dividend A ex_date=D5 amount=1").recorded

    def test_a_publication_cannot_be_cancelled(self, published):
        assert "`rerun` settles" in published.refusal(published.add, f"cancel {published.ledger.log()[-1].id}")


def test_a_difference_is_shown_with_its_cause_and_holds_up_the_next_close(published):
    published.add("dividend B ex_date=D9 amount=1")
    assert "now differ" in published.add(MISSED).warnings[0]
    rows = published.rows("rerun", status=1)
    assert [(row["date"], row["index"], row["causes"]) for row in rows] == [
        (str(D[n]), name, "CA") for n in (2, 3, 4) for name in ("GR", "I")
    ]
    assert (float(rows[0]["published"]), float(rows[0]["recalculated"]), float(rows[0]["difference_bp"])) == close_to(
        (1000, RIGHT, 10_000 / 9)
    )
    assert "missed notice" in published.run("rerun", status=1).stdout
    assert "rerun" in published.refusal(published.ledger.close, through=D[4])
    published.run("rerun", "J")


@pytest.mark.parametrize(
    ("decision", "expected"),
    [("restate", [1000, 1000, RIGHT, RIGHT, RIGHT, RIGHT]), ("forward", [1000] * 5 + [RIGHT]), ("absorb", [1000] * 6)],
)
def test_each_decision_settles_the_past_and_the_next_close_its_own_way(published, decision, expected):
    before = published.add(MISSED).head.seq
    published.run("rerun", "--decision", decision, "--commit")
    published.run("rerun")
    assert next_close(published) == published.levels("GR", published=True) == close_to(expected)
    assert published.levels(published=True, known_at=before) == [1000] * 5
    assert published.ledger.verify().ok


def test_an_absorption_goes_through_the_divisor(published):
    published.add(MISSED)
    published.ledger.rerun(decision="absorb", commit=True)
    next_close(published)
    change = published.ledger.divisors("I")[-1]
    assert (change.date, change.old_divisor, change.new_divisor) == (D[5], close_to(9), close_to(10))
    steps = published.ledger.explain("I", D[5])
    assert sum(step.points or 0 for step in steps) == close_to(1000 - RIGHT)


def test_dividend_points_are_absorbed_by_an_offset(operator):
    operator.two_shares(
        "derived_index DIV kind=dividend_points underlying=I", "dividend B ex_date=D4 amount=2"
    ).ledger.close(through=D[3])
    operator.add("dividend A ex_date=D1 amount=1 reason=missed")
    operator.ledger.rerun(decision="absorb", commit=True)
    assert next_close(operator, 4, "DIV") == close_to([0, 0, 0, 0, 20])


def test_a_wrong_close_of_the_last_published_day_cannot_be_absorbed(published):
    published.correct(4, A=61)
    assert "passing error permanent" in published.refusal(published.ledger.rerun, decision="absorb", commit=True)


def test_a_later_restatement_moves_published_levels_by_the_new_difference_alone(published):
    published.add(MISSED)
    published.ledger.rerun(decision="forward", commit=True)
    published.correct(3, A=70)
    assert [row.date for row in published.ledger.rerun("I").differences if row.index == "I"] == [D[3]]
    published.ledger.rerun(decision="restate", commit=True)
    assert published.levels(published=True) == close_to([1000, 1000, 1000, 1100, 1000])
    assert published.ledger.verify().ok


@pytest.mark.parametrize(
    ("policy", "day", "close", "proposed"),
    [
        ("", 3, 70, "restate"),
        ("", 2, 70, None),
        ("", 2, 60.009, "forward"),
        ("", 2, 60.011, None),
        ("window_days=3 threshold_bp=1", 2, 70, "restate"),
        ("window_days=3 threshold_bp=1 index=J", 2, 70, None),
        ("window_days=0 threshold_bp=1001 index=I", 4, 70, "forward"),
    ],
)
def test_the_policy_proposes_by_age_and_then_by_size(published, policy, day, close, proposed):
    if policy:
        published.add(f"correction_policy {policy}")
    published.correct(day, A=close)
    (proposal,) = published.ledger.rerun().proposals
    assert proposal.decision == proposed
    published.run("rerun", "--commit", status=0 if proposed else 2)
    assert [row.decision for row in published.ledger.notices()] == [proposed] * bool(proposed)


def test_rerunning_one_index_leaves_other_differences_open(published):
    published.correct(4, B=44)
    published.run("rerun", "I", "--commit")
    assert {row["index"] for row in published.rows("rerun", status=1)} == {"J"}


def test_a_mistake_that_is_undone_needs_no_settlement(published):
    published.add(MISSED)
    published.add("cancel CA")
    assert not published.ledger.rerun().differences


def test_a_day_that_turns_out_to_have_been_closed_is_withdrawn_by_a_restatement(published):
    published.add("market_closure weekdays date=D2 reason=outage")
    assert {(row.date, row.recalculated) for row in published.ledger.rerun().differences} == {(D[2], None)}
    published.ledger.rerun(decision="restate", commit=True)
    assert published.ledger.levels(published=True) == published.ledger.levels()
    assert published.ledger.verify().ok


def test_a_series_that_can_no_longer_be_calculated_cannot_be_settled(published):
    published.add("security C", "review I after_close=D1 C:1 reason=late")
    assert "C has no price" in published.refusal(published.ledger.rerun, decision="restate", commit=True)


def test_the_notice_gives_indices_period_cause_and_both_levels(published):
    published.add(MISSED)
    published.run("rerun", "--decision", "restate", "--commit", "--notice", "notice.txt")
    notice = Path("notice.txt").read_text()
    for part in (
        "Indices:  I\n          GR",
        "2024-03-06 to 2024-03-08",
        "special_dividend recorded",
        "missed notice",
        "1,000.0000      1,111.1111",
    ):
        assert part in notice
    assert published.ledger.notices()[0].notice == notice


def test_correcting_one_price_restates_all_that_is_built_on_it_in_one_rerun(operator):
    built = [
        "NR kind=net_return underlying=I",
        "DEC kind=decrement underlying=NR rate=5%",
        "LEV kind=leverage underlying=NR factor=3 interest=R",
    ]
    operator.two_shares(*(f"derived_index {terms}" for terms in built)).rates(R=[2])
    operator.ledger.close(through=D[3])
    operator.correct(2, A=66)
    assert {row.index for row in operator.ledger.rerun("I", commit=True).differences} == {"I", "NR", "DEC", "LEV"}
    assert [evolve(row, notes=()) for row in operator.ledger.levels(published=True)] == list(operator.ledger.levels())
    assert operator.levels("NR", published=True)[2] == close_to(1060)


def test_two_states_of_knowledge_can_be_compared(published):
    seq = published.ledger.head().seq
    published.closes(5, A=[61], B=[40])
    published.run("compare", "--since", seq)
    published.add(MISSED)
    found = published.ledger.compare("I", since=seq)
    assert [(row.date, row.before, row.after) for row in found.levels] == [
        (D[n], 1000, close_to(RIGHT)) for n in (2, 3, 4)
    ]
    assert [entry.id for entry in found.causes] == ["CA"]


@pytest.mark.parametrize(
    "correct",
    [
        lambda operator: operator.correct(1, A=66),
        lambda operator: operator.fx(start=2, how={"replace": True, "reason": "wrong"}, USD=[2]),
        lambda operator: operator.add("suspension B date=D3 reason=late"),
    ],
    ids=["the close that a suspended share carries", "a fixing that is carried", "a close that turns out not to count"],
)
def test_data_that_the_last_published_day_was_struck_on_cannot_be_absorbed_whatever_its_date(operator, correct):
    operator.add("security A", "security B currency=USD", "security C", "index I A:1 B:1 C:1", "suspension A date=D2")
    operator.closes(A=[60, 60], B=[40, 40, 40, 45], C=[9] * 4)
    operator.fx(USD=[1, 1, 1])
    operator.ledger.close(through=D[3])
    correct(operator)
    assert "passing error permanent" in operator.refusal(operator.ledger.rerun, decision="absorb", commit=True)


def test_an_index_that_the_correction_wipes_out_cannot_be_absorbed(operator):
    operator.two_shares("derived_index L kind=leverage underlying=I factor=10 interest=R").rates(R=[0])
    operator.ledger.close(through=D[3])
    operator.correct(1, A=45)
    assert "L has no level to carry on from" in operator.refusal(operator.ledger.rerun, decision="absorb", commit=True)


def test_nor_can_one_that_is_published_less_far_than_what_is_built_on_it(operator):
    operator.two_shares("derived_index GR kind=gross_return underlying=I").ledger.close(through=D[2])
    operator.ledger.close("GR", through=D[3])
    operator.add(MISSED)
    assert "GR is published further than I" in operator.refusal(operator.ledger.rerun, decision="absorb", commit=True)


def test_after_an_absorption_a_reverse_split_follows_the_published_level(operator):
    operator.two_shares(
        "derived_index L kind=leverage underlying=I factor=4 interest=R base_level=9.9", A=[60] * 30, B=[40] * 30
    )
    operator.rates(R=[0] * 40)
    operator.ledger.close(through=D[29])
    operator.add("special_dividend A ex_date=D2 amount=1 reason=missed")
    operator.ledger.rerun(decision="absorb", commit=True)
    operator.closes(30, A=[60] * 10, B=[40] * 10)
    assert operator.levels("L")[-1] == close_to(9900)


def test_days_that_should_never_have_been_published_are_withdrawn_and_can_be_published_afresh(operator):
    wrong_day = operator.two_shares().closes(9, A=[66], B=[40]).recorded[0].id
    operator.ledger.close(through=D[9], allow_stale=True, reason="in a hurry")
    operator.add(f"cancel {wrong_day}")
    operator.ledger.rerun(decision="restate", commit=True)
    assert next_close(operator, 4) == [1000] * 5
    assert operator.ledger.verify().ok


def test_settling_a_series_before_its_underlying_is_warned_of(published):
    published.add(MISSED)
    assert "whose difference is still open" in published.run("rerun", "GR", "--decision", "restate", "--commit").stderr


def test_reconcile_can_take_the_published_levels_and_refuses_another_series(published):
    published.run("levels", "I", "--published", "--output", "published.csv")
    published.add(MISSED)
    published.run("reconcile", "I", "published.csv", status=1)
    published.run("reconcile", "I", "published.csv", "--published")
    assert "holds I but not J" in published.run("reconcile", "J", "published.csv", status=2).stderr


def test_a_close_can_be_tried_first_and_says_how_far_it_gets(operator):
    tried = operator.two_shares().run("close", "--through", D[9], "--allow-stale", "--reason", "x", "--dry-run")
    assert "4 levels of 1 series published through 2024-03-07. Nothing was recorded" in tried.stdout
    assert not operator.levels(published=True)


def test_verifying_compares_each_settlements_causes_a_fixed_number_of_times(tmp_path):
    def comparisons(count):
        operator = Operator(tmp_path / f"{count}.db").two_shares(A=[60] * (count + 1), B=[40] * (count + 1))
        for day in range(1, count + 1):
            operator.publish(day)
            operator.correct(day, A=61)
            operator.settle("forward")
        with patch.object(settlements, "hold_the_same", wraps=settlements.hold_the_same) as compared:
            assert operator.ledger.verify().ok
        return compared.call_count

    assert 0 < comparisons(12) <= 4 * comparisons(3)
