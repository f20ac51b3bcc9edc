"""Reviews under a book of one's own, where they meet earlier reviews and old mergers."""

import pytest

from tests.made_up import D, write_csv
from tests.support import event


def family(operator, codes, *lines):
    sized = (f"company_data {code} date=D0 listed_shares=1000 free_float=1" for code in codes)
    operator.add(*(f"security {code}" for code in codes), *sized, "family F rulebook=own indices=I", *lines)


def test_a_backtest_forgets_the_review_that_it_moves(operator):
    """B is picked at the earlier cut-off, and stays in June as a member within the buffer."""
    book = "rulebook own id=BOOK months=3,6 effective='fourth friday' cut_off=3 count=2 buffer=1 weighting=equal"
    family(operator, "ABCD", book, "index I rulebook=own A:100 D:100")
    operator.closes(A=[90] * 90, B=[50] * 5 + [40] * 85, C=[45] * 90, D=[10] * 90)
    operator.ledger.backtest("F", "2024-03", "2024-06", commit=True)
    assert operator.shares(89).keys() == {"A", "C"}
    operator.ledger.append(event("amend BOOK effective='second friday'"))
    operator.ledger.backtest("F", "2024-03", "2024-06", commit=True, reason="a test")
    assert operator.shares(89).keys() == {"A", "B"}


def test_a_long_turnover_adds_that_of_a_target_bought_over_a_year_ago(operator):
    """T traded 3,000 on 50 of the 330 days, which lifts A's 1,000 above B's 1,200 (CALC 3.1)."""
    book = "rulebook own months=6 cut_off=3 count=1 rank_by=turnover_330 weighting=equal"
    lines = "index I rulebook=own A:100", "merger T acquirer=A new=1 held=1 after_close=D50"
    family(operator, "ABT", book, *lines)
    traded = (("A", 1000, D), ("B", 1200, D), ("T", 3000, D[:51]))
    rows = [(day, code, 100, turnover) for code, turnover, days in traded for day in days]
    operator.ledger.import_prices(write_csv("date,security,close,turnover", rows))
    assert [line.security for line in operator.ledger.review("F", "2025-06").constituents] == ["A"]


@pytest.mark.parametrize("buyer", "AK")
def test_a_target_bought_after_a_demerger_adds_all_its_turnover(operator, buyer):
    """The buyer has half of A's 1,000, and T's 1,000 on 48 of the 60 days: 1,300 against B's 1,200."""
    book = "rulebook own months=6 cut_off=3 count=1 rank_by=turnover_60 weighting=equal"
    actions = "spin_off A ex_date=D40 child=K new=1 held=1", f"merger T acquirer={buyer} new=1 held=1 after_close=D64"
    family(operator, "ABKT", book, "index I rulebook=own A:100", *actions)
    traded = (("A", 1000, D[:40]), ("A", 500, D[40:85]), ("K", 500, D[40:85]), ("B", 1200, D[:85]), ("T", 1000, D[:65]))
    rows = [(day, code, 100, turnover) for code, turnover, days in traded for day in days]
    operator.ledger.import_prices(write_csv("date,security,close,turnover", rows))
    assert [line.security for line in operator.ledger.review("F", "2024-06").constituents] == [buyer]


def test_a_review_that_a_holiday_moves_out_of_its_month_is_listed_under_that_month(operator):
    book = "rulebook own months=11 effective='first friday' cut_off=3 count=1 weighting=equal"
    family(operator, "A", book, "index I rulebook=own A:100", "market_closure weekdays date=2024-11-01")
    operator.closes(A=[90] * 173)
    operator.ledger.review("F", "2024-11", commit=True)
    assert [(str(row.after_close), row.month) for row in operator.ledger.recorded_reviews()] == [
        ("2024-10-31", "2024-11")
    ]
