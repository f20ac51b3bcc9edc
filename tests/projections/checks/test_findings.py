"""`check`, and `close` with it. Index I holds 100 each of A and B, on a divisor of 10."""

from collections import Counter

import pytest

from tests.made_up import D
from tests.support import close_to, said


def found(operator, **how):
    return [(row.kind, row.subject) for row in operator.ledger.check(**how)]


@pytest.mark.parametrize(
    ("events", "closes", "kind", "points"),
    [
        ([], {"A": [60, 36]}, "jump", -240),
        (["special_dividend A ex_date=D1 amount=9"], {"A": [60, 59.1]}, "action not shown", 8.1 * 100 / 9.1),
        (["special_dividend A ex_date=D1 amount=1"], {"A": [60, 50]}, "action not shown", -9 * 100 / 9.9),
        (["dividend A ex_date=D1 amount=6"], {"A": [60, 60]}, "action not shown", 60),
        (["split A ex_date=D1 new=1 old=2"], {"A": [60, 30]}, "action not shown", -450),
        (["bonus_issue A ex_date=D1 new=1 held=10"], {"A": [60, 60]}, "action not shown", 60),
        (["rights_issue A ex_date=D1 new=1 held=1 price=30"], {"A": [60, 60]}, "action not shown", 1500 / 8.5),
        (["spin_off A ex_date=D1 child=K new=1 held=1"], {"A": [60, 58], "K": [None, 20]}, "action not shown", 180),
        (["merger A accepted=D0 acquirer=B new=3 held=1"], {"A": [60, None]}, "action not shown", 600),
    ],
)
def test_a_doubtful_close_is_found_with_its_size(operator, events, closes, kind, points):
    (finding,) = operator.two_shares(*events, **closes, B=[40, 40]).ledger.check()
    assert (finding.kind, finding.date, finding.subject, finding.index) == (kind, D[1], "A", "I")
    assert finding.points == close_to(points) and finding.remedy
    operator.run("check", status=1)


@pytest.mark.parametrize(
    ("events", "closes"),
    [
        (["spin_off A ex_date=D1 child=K new=1 held=1"], {"A": [60, 30], "K": [None, 30]}),
        (["spin_off A ex_date=D1 child=K new=1 held=1 price=10"], {"A": [60, 30], "K": [None, 30]}),
        (["dividend A ex_date=D1 amount=7 per=new_share", "split A ex_date=D1 new=2 old=1"], {"A": [60, 23]}),
        (["dividend A ex_date=D1 amount=0.5"], {"A": [60, 62]}),
        ([], {"A": [60, 60], "C": [10, 1]}),
    ],
)
def test_what_the_whole_night_explains_or_no_index_holds_is_no_finding(operator, events, closes):
    operator.add(*(f"security {code}" for code in "ABCK"), "index I A:100 B:100", *events)
    imported = operator.closes(**closes, B=[40, 40])
    assert "A goes from" not in said(imported) and "A: the closes" not in said(imported)
    assert [kind for kind, _ in found(operator) if kind != "level move"] == []


def test_a_crash_is_no_finding_but_a_file_in_cents_or_from_yesterday_is(operator):
    codes = [f"S{n}" for n in range(10)]
    operator.add(*(f"security {code}" for code in codes), f"index I {' '.join(f'{code}:1' for code in codes)}")
    operator.closes(**{code: [100, 75 + n, 75 + n, 100 * (75 + n)] for n, code in enumerate(codes)})
    assert found(operator, on=D[1]) == []
    assert found(operator, on=D[2]) == [("stale closes", "all closes")]
    assert Counter(kind for kind, _ in found(operator))["jump"] == 10


@pytest.mark.parametrize(
    ("rates", "kind"), [([1.04, 0.9615], "exchange rate upside down"), ([1.1, 1.21], "exchange rate jump")]
)
def test_an_odd_exchange_rate_is_found(operator, rates, kind):
    operator.two_shares("security A currency=USD", A=[60, 60], B=[40, 40]).fx(USD=rates, CHF=[1, 2])
    (finding,) = operator.ledger.check()
    assert (finding.kind, finding.subject) == (kind, "USD")
    assert finding.points == close_to(operator.levels()[1] - 1000)


def test_a_level_that_moves_far_more_than_its_constituents_is_found(operator):
    operator.two_shares("review I after_close=D0 A:100000 B:100 C:100", A=[60, 66], B=[40, 40], C=[5, 5])
    assert found(operator) == [("level move", "I")]


@pytest.mark.parametrize(
    ("events", "detail"),
    [
        (
            ["derived_index NR kind=net_return underlying=I", "dividend A ex_date=D3 amount=1"],
            "no withholding_rate for NL",
        ),
        (["security C", "review I after_close=D2 A:1 C:1"], "C has no price"),
        (["special_dividend A ex_date=D4 amount=1 currency=USD"], "no exchange rate for USD"),
        (["derived_index L kind=leverage underlying=I factor=2 interest=R base_date=D1"], "no recent R rate"),
        (
            ["calendar calendar=OWN first=2024-01-01 last=2024-04-01", "index J B:1 calendar=OWN"],
            "recorded only to 2024-04-01",
        ),
    ],
)
def test_what_the_coming_days_need_is_found(operator, events, detail):
    (finding,) = operator.two_shares(*events, A=[60, 60], B=[40, 40]).ledger.check()
    assert detail in finding.detail


def test_the_most_serious_comes_first(operator):
    operator.two_shares("index J C:1", A=[60, 45], B=[40, 80], C=[5, None])
    assert found(operator) == [("no level", "J"), ("jump", "B"), ("jump", "A")]


def test_strict_refuses_until_the_finding_is_acknowledged_and_that_covers_no_other_close(operator):
    operator.two_shares(A=[60, 36], B=[40, 40])
    assert "-240.00 points of I" in operator.refusal(operator.ledger.close, strict=True)
    assert "A goes from 60 to 36" in said(operator.ledger.close(dry_run=True))
    (finding,) = operator.ledger.check()
    assert "needs --reason" in operator.run("acknowledge", finding.finding, status=2).stderr
    operator.run("acknowledge", finding.finding, "--reason", "Profit warning")
    assert operator.rows("check", "--all")[0]["acknowledged_by"] == operator.ledger.log()[-1].id
    operator.correct(1, A=3.6)
    assert found(operator) == [("jump", "A")]
    operator.correct(1, A=36)
    operator.run("close", "--strict")
    assert operator.published() == [1000, 760] and not operator.ledger.check()


def test_thresholds_can_be_set_in_the_ledger(operator):
    operator.two_shares(A=[60, 55], B=[40, 40])
    assert found(operator) == []
    operator.add("check_policy jump=5%")
    assert found(operator) == [("jump", "A")]


def test_allow_stale_needs_the_day_to_be_named(operator):
    assert "--through" in operator.two_shares().refusal(operator.ledger.close, allow_stale=True, reason="a test")
