"""Settlements where they meet level splits, confirmed closes, policies and each other."""

import pytest

from tests.made_up import D, write_csv
from tests.support import close_to, said

LEVERAGE = "derived_index L kind=leverage interest=R"
DAYS = 40  # April's level split is tested on day 23, and follows day 34
SPECIAL = "special_dividend B ex_date=D2 amount=2 id=S"
UP = 100 / 98  # what SPECIAL does to the index, as no close shows it


@pytest.fixture
def flat(operator):
    operator.two_shares("derived_index GR kind=gross_return underlying=I", A=[60] * 7, B=[40] * 7).publish(4)
    return operator


def leveraged(operator, terms, levels):
    operator.add(
        "external_index X", f"{LEVERAGE} underlying=X {terms}", "derived_index D kind=decrement rate=0 underlying=L"
    )
    operator.rates(R=[0] * DAYS)
    operator.external(X=levels)
    return operator


def correct_level(operator, day, level):
    return operator.ledger.import_levels(
        write_csv("date,index,level", [(D[day], "X", level)]), replace=True, reason="a test"
    )


class TestLevelSplits:
    def test_absorbing_invents_none(self, operator):
        operator.two_shares(
            f"{LEVERAGE} underlying=I factor=4 base_level=10.2", A=[60] * 26 + [58.5] * 14, B=[40] * DAYS
        )
        operator.rates(R=[0] * DAYS)
        operator.publish(28)
        operator.late("special_dividend A ex_date=D26 amount=1.5")
        operator.settle("absorb")
        assert operator.levels("L")[-1] == close_to(10.2 * (1 - 4 * 0.015))

    @pytest.mark.parametrize(("decision", "last"), [("forward", 10_000), ("absorb", 10_000), ("restate", 10)])
    def test_only_restating_removes_one(self, operator, decision, last):
        leveraged(operator, "factor=4 base_level=10", [1000] * 23 + [999.99] + [1000] * 16).publish(37)
        correct_level(operator, 23, 1000.01)
        shown = operator.ledger.rerun(decision=decision).differences
        assert operator.settle(decision).differences == shown
        operator.publish(38)
        assert operator.published("L")[-2:] == pytest.approx([last] * 2, rel=1e-6)
        assert operator.published("D")[-1] == pytest.approx(10, rel=1e-6)
        assert operator.ledger.verify().ok


class TestOneAfterAnother:
    def test_absorbing_leaves_out_what_went_forward(self, flat):
        flat.correct(4, A=50)
        flat.settle("forward")
        flat.late(SPECIAL)
        flat.settle("absorb")
        assert flat.levels()[5] == close_to(1000)

    @pytest.mark.parametrize("decision", ["forward", "absorb"])
    def test_a_settlement_goes_with_its_cause_and_comes_back_with_it(self, flat, decision):
        flat.late(SPECIAL)
        flat.settle(decision)
        settled = flat.levels()
        flat.add("cancel S id=undo")
        assert not flat.ledger.rerun().differences
        assert flat.levels() == flat.levels("GR") == [1000] * 7
        flat.add("cancel undo")
        assert (flat.levels(), len(flat.ledger.rerun().differences)) == (settled, 0)
        assert flat.ledger.verify().ok

    @pytest.mark.parametrize("decision", ["forward", "absorb"])
    def test_it_also_goes_when_another_entry_undoes_the_cause(self, flat, decision):
        flat.late(SPECIAL)
        flat.settle(decision)
        assert [row.type for row in flat.late("judgement I action=S treatment=ignore").recorded] == [
            "judgement",
            "lapse",
            "lapse",
        ]
        assert (flat.levels(), len(flat.ledger.rerun().differences)) == ([1000] * 7, 0)
        flat.late("special_dividend A ex_date=D1 amount=50")
        flat.settle("restate")
        assert flat.published()[-1] == flat.levels()[-1] == 2000
        assert flat.ledger.verify().ok

    def test_a_cause_that_is_recorded_anew_is_a_new_difference(self, flat):
        flat.late(SPECIAL)
        flat.settle("absorb")
        flat.late("cancel S", f"{SPECIAL}2")
        assert [row.recalculated for row in flat.ledger.rerun().differences] == close_to([1000 * UP] * 6)
        flat.settle("absorb")
        assert flat.levels()[5] == close_to(1000)

    def test_an_absorption_goes_when_the_old_close_is_imported_again(self, operator):
        operator.two_shares(SPECIAL, A=[60] * 7, B=[40, 40, *[38] * 5]).publish(4)
        operator.correct(1, B=45)
        operator.settle("absorb")
        operator.correct(1, B=40)
        assert (operator.levels(), len(operator.ledger.rerun().differences)) == (close_to([1000] * 7), 0)

    def test_a_restatement_after_a_forward_moves_no_level_away_from_the_calculated_one(self, flat):
        flat.late(SPECIAL)
        flat.settle("forward")
        flat.late("amend S amount=0.5")
        flat.settle("restate")
        assert flat.published()[2:] == close_to([1000 * 100 / 99.5] * 3)

    def test_an_absorption_ends_with_its_definition(self, operator):
        operator.two_shares("derived_index GR kind=gross_return underlying=I id=G", A=[60] * 7, B=[40] * 7).publish(4)
        operator.late("dividend A ex_date=D2 amount=2")
        operator.settle("absorb")
        operator.late("cancel G", "derived_index GR kind=decrement rate=0 underlying=I")
        assert operator.levels("GR") == [1000] * 7

    def test_absorbing_looks_at_each_series_own_last_day(self, flat):
        flat.ledger.close("GR", through=D[6])
        flat.correct(4, A=50)
        assert "cannot be absorbed" in flat.refusal(flat.settle, "absorb")


def test_each_series_is_settled_under_its_own_policy(flat):
    flat.late("correction_policy index=GR window_days=30 threshold_bp=0", "special_dividend A ex_date=D1 amount=0.001")
    flat.settle()
    assert [(row.index, row.decision) for row in flat.ledger.notices()] == [("I", "forward"), ("GR", "restate")]
    assert flat.published()[-1] == 1000 < flat.published("GR")[-1]


def test_only_the_entries_that_changed_something_are_causes(flat):
    flat.late(SPECIAL, "rights_issue A ex_date=D2 new=1 held=2 price=99", "dividend A ex_date=D3 amount=1 id=DIV")
    flat.late("split A ex_date=D1 new=2 old=1 id=gone")
    flat.add("cancel gone")
    found = {(row.index, row.date): row.causes for row in flat.ledger.rerun().differences}
    assert (found["I", D[4]], found["GR", D[2]], found["GR", D[4]]) == (("S",), ("S",), ("S", "DIV"))


class TestSuspendedDays:
    TERMS = "factor=2 base_level=1000 threshold=75% on_threshold=suspend"

    def test_no_restatement_publishes_one_unconfirmed(self, operator):
        leveraged(operator, self.TERMS, [1000, 770]).publish(1)
        correct_level(operator, 1, 700)
        for index in ("X", "D"):
            assert "confirmed_close index=L " in operator.refusal(operator.settle, "restate", index)
        operator.late("confirmed_close L date=D1 level=410")
        operator.settle("restate")
        assert operator.published("L") == [1000, 410]

    def test_close_names_the_index_that_was_suspended(self, operator):
        leveraged(operator, self.TERMS, [1000, 700])
        assert "confirmed_close index=L " in operator.refusal(operator.ledger.close, "D", through=D[1])

    def test_a_confirmed_close_without_a_suspension_is_pointed_out(self, operator):
        leveraged(operator, self.TERMS, [1000, 700]).add("confirmed_close L date=D1 level=400")
        assert "cancel that to get the formula's 940" in said(correct_level(operator, 1, 970))
        assert "nothing shows that it was suspended" in said(operator.publish(1))

    def test_a_confirmed_close_is_published_as_confirmed_and_carried_on_from(self, flat):
        flat.late(f"{LEVERAGE} underlying=I {self.TERMS}")
        flat.ledger.import_rates(write_csv("date,name,rate", [(day, "R", 0) for day in D[:7]]), reason="a test")
        flat.publish(4)
        flat.late(SPECIAL)
        flat.settle("absorb")
        flat.ticks(3, "10:00:00 A 30", "10:00:00 B 30")
        flat.late("confirmed_close L date=D3 level=990")
        flat.settle("restate")
        flat.publish(5)
        assert flat.published("L") == close_to([1000, 1000, 1000, 990, 990, 990])
        assert flat.ledger.verify().ok


def test_a_cause_whose_security_is_cancelled_with_it_is_still_named(flat):
    flat.late("security K id=K", "spin_off A ex_date=D1 child=K new=1 held=1 price=5 id=SPIN")
    flat.settle("restate")
    flat.late("cancel SPIN id=C", "cancel K", SPECIAL)
    assert [entry.id for entry in flat.ledger.rerun().proposals[0].causes] == ["S", "C"]


def test_an_absorption_stands_while_the_postponement_that_caused_it_does(operator):
    operator.two_shares("special_dividend A ex_date=D1 amount=10 id=PAY").publish(3)
    operator.late("judgement I action=PAY ex_date=D9 id=LATER")
    operator.late("amend LATER ex_date=D10")
    warned = said(operator.settle("absorb").receipt)
    assert "absorbing locks +111.1111 points into I" in warned
    assert "PAY has moved from 2024-03-05 to 2024-03-18" in warned
    operator.closes(4, A=[60], B=[40])
    assert operator.levels()[4] == close_to(10000 / 9)


def test_dividend_points_are_restated_by_the_new_difference_alone(operator):
    operator.two_shares("derived_index P kind=dividend_points underlying=I", "dividend A ex_date=D1 amount=1")
    operator.publish(3)
    operator.late("dividend B ex_date=D1 amount=2")
    operator.settle("absorb")
    operator.late("dividend A ex_date=D2 amount=4")
    operator.settle("restate")
    assert operator.published("P") == close_to([0, 10, 50, 50])


@pytest.mark.parametrize("decision", ["forward", "absorb"])
def test_an_entry_that_came_and_went_is_no_cause(operator, decision):
    operator.two_shares().publish(3)
    operator.late("derived_index H kind=hedged underlying=I hedge_currency=USD base_date=D1 id=GONE")
    operator.late("cancel GONE")
    operator.late("special_dividend A ex_date=D2 amount=5 id=PAY")
    assert [entry.id for entry in operator.ledger.rerun().proposals[0].causes] == ["PAY"]
    operator.settle(decision)
    assert not operator.ledger.rerun().differences
