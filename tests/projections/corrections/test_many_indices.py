"""One correction that reaches many indices. Work is counted in queries, not timed."""

import pytest
from sqlalchemy import Engine
from sqlalchemy import event as hooks

from tests.support import Operator, close_to


def queries_to_settle(indices, decision):
    operator, names = Operator(f"{indices}.db"), [f"I{n}" for n in range(indices)]
    operator.two_shares(*(f"index {name} A:100 B:100" for name in names)).publish(3)
    operator.late("special_dividend A ex_date=D1 amount=10 id=FIRST", "special_dividend B ex_date=D2 amount=4")
    queries = []
    hooks.listen(Engine, "before_cursor_execute", count := lambda *_: queries.append(1))
    try:
        operator.settle(decision)
    finally:
        hooks.remove(Engine, "before_cursor_execute", count)
    assert [operator.published(name) for name in names] == [close_to([1000] * 4)] * indices
    operator.late("cancel FIRST")
    assert {row.index for row in operator.ledger.rerun().differences} == {"I", *names}
    return len(queries)


@pytest.mark.parametrize("decision", ["forward", "absorb"])
def test_the_work_of_settling_grows_no_faster_than_the_number_of_indices(decision):
    assert queries_to_settle(24, decision) < 4 * queries_to_settle(6, decision)
