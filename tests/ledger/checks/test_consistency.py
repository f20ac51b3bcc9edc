"""Events against the other facts."""

from tests.support import close_to


def test_a_second_action_on_one_day_needs_its_own_id(operator):
    operator.two_shares("derived_index GR kind=gross_return underlying=I", "dividend A ex_date=D2 amount=1 id=first")
    assert not operator.add("dividend A ex_date=D2 amount=1").recorded
    assert "likely a duplicate of first" in operator.refusal(operator.add, "dividend A ex_date=D2 amount=2")
    assert "append an amend" in operator.refusal(operator.add, "dividend A ex_date=D2 amount=2 id=first")
    assert "two dividend events" in operator.add("dividend A ex_date=D2 amount=2 id=second").warnings[0]
    assert operator.levels("GR")[2] == close_to(1030)


def test_a_declaration_cannot_be_cancelled_from_under_what_rests_on_it(operator):
    operator.add("security A id=SA", "index I A:1 id=II", "derived_index GR kind=gross_return underlying=I id=DG")
    assert "would leave other events unsound: II (unknown security A" in operator.refusal(operator.add, "cancel SA")
    assert "DG (unknown index I" in operator.refusal(operator.add, "cancel II")
    operator.add("cancel SA", "cancel II", "cancel DG")
    assert not operator.ledger.series()


def test_an_amendment_cannot_make_a_cycle(operator):
    operator.two_shares(
        "derived_index P kind=decrement rate=1% underlying=I id=DP",
        "derived_index Q kind=decrement rate=1% underlying=P",
    )
    assert "makes a cycle: P on Q on P" in operator.refusal(operator.add, "amend DP underlying=Q")
