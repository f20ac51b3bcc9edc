"""Events that are legal, and look like a mistake."""

import pytest

from tests.support import said


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        (["dividend A ex_date=D2 amount=30"], "is 50% of its last close"),
        (["withholding_rate NL date=D0 rate=1"], "is 100%"),
        (["review I after_close=D1 A:100", "review I after_close=D2 B:100"], "were they meant as one?"),
        (["review I after_close=D1 A:0.1 B:100"], "the shares of A about a thousandfold"),
        (["security C", "spin_off A ex_date=D9 child=C new=1 held=1 parent_ceases=true"], "C has no price yet"),
    ],
)
def test_an_event_that_looks_like_a_slip_is_recorded_with_a_warning(operator, lines, warning):
    receipt = operator.two_shares().add(*lines)
    assert receipt.recorded and warning in receipt.warnings[0]


@pytest.mark.parametrize("terms", ["factor=-2 spread=1%", "factor=2 financing=1%", "factor=2 on_threshold=suspend"])
def test_a_parameter_without_effect_is_pointed_out(operator, terms):
    receipt = operator.add("external_index X", f"derived_index L kind=leverage underlying=X interest=R {terms}")
    assert f"{terms.split()[1].partition('=')[0]} has no effect" in said(receipt)
