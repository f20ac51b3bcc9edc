"""Market data that is legal, and looks wrong."""

import pytest

from tests.made_up import D, write_csv
from tests.support import import_text


@pytest.mark.parametrize(
    ("events", "closes", "warning"),
    [
        (["split A ex_date=D2 new=2 old=1"], [60, 60, 60], "adjusted already"),
        (["split A ex_date=D2 new=1 old=2"], [60, 60, 30], "upside down"),
        (["bonus_issue A ex_date=D2 new=1 held=4"], [60, 60, 60], "adjusted already"),
        ([], [60, 60, 30], "an unrecorded 2-for-1 split"),
        ([], [60, 60, 40], "an unrecorded 3-for-2 split"),
        ([], [60, 60, 600], "an unrecorded 1-for-10 split"),
        ([], [60, 60, 6000], "pence for pounds"),
        (["market_closure weekdays date=D1"], [60, 60, 60], "when weekdays is closed (2024-03-05)"),
    ],
)
def test_what_is_legal_but_suspicious_is_recorded_with_a_warning(operator, events, closes, warning):
    operator.add("security A", "index I A:1", *events)
    receipt = operator.closes(A=closes)
    (found,) = receipt.warnings
    assert receipt.recorded
    assert found.startswith("A") and warning in found


def test_a_split_that_recorded_prices_do_not_show_is_warned_of_when_it_is_appended(operator):
    assert (
        "A: the closes do not show its split" in operator.two_shares().add("split A ex_date=D2 new=2 old=1").warnings[0]
    )


def test_moves_that_actions_explain_raise_no_warning(operator):
    operator.add(
        "security A", "index I A:1", "split A ex_date=D1 new=3 old=1", "special_dividend A ex_date=D2 amount=10"
    )
    assert operator.closes(A=[60, 20.5, 10, 9]).warnings == ()


def test_a_slip_in_a_rates_name_is_warned_of(operator):
    operator.two_shares("derived_index L kind=leverage underlying=I factor=2 interest=ESTR")
    assert operator.rates(ester=[1]).warnings == ("no series uses the rate ESTER; did you mean ESTR?",)


@pytest.mark.parametrize(("day", "warning"), [("2142-03-08", "is in the future"), ("2025-03-07", "365 days after")])
def test_a_slip_in_a_year_is_warned_of(operator, day, warning):
    assert warning in import_text(operator.two_shares(), f"date,security,close\n{day},A,60\n").stderr


def test_a_wild_tick_and_the_wipe_out_that_it_causes_are_warned_of(operator):
    operator.two_shares("derived_index L kind=leverage underlying=I factor=3 interest=R threshold=85%").rates(R=[0])
    tick, floor = operator.ledger.import_ticks(
        write_csv("date,time,security,price", [(D[1], "10:00:00", "A", 6)])
    ).warnings
    assert "A has a tick at 6 on 2024-03-05, after a close of 60" in tick and "fell to zero" in floor
