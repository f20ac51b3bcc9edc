"""The opening rule (AEX 3.1, 3.2) and resets (LEV 3.7.4). A, B and C weigh 70%, 10% and 20%."""

import itertools

import pytest

from tests.made_up import D, write_csv
from tests.support import close_to


def ticks(operator, *rows):
    operator.ledger.import_ticks(
        write_csv("time,security,price", [(f"{D[1]}T{row.split()[0]}", *row.split()[1:]) for row in rows])
    )


def session(operator, *rows, events=(), terms="", closes=True):
    operator.add(*(f"security {code}" for code in "ABC"), f"index I A:70 B:10 C:20 {terms}", *events)
    operator.closes(**{code: [100, 100 if closes else None] for code in "ABC"})
    operator.rates(R=[0])
    ticks(operator, *rows)


def turns(operator, index="I"):
    groups = itertools.groupby(operator.ledger.intraday(index, D[1]), lambda row: row.status)
    return [(status, f"{next(rows).time:%H:%M:%S}") for status, rows in groups]


def at(operator, index, clock):
    return next(row.level for row in operator.ledger.intraday(index, D[1]) if f"{row.time:%H:%M:%S}" == clock)


@pytest.mark.parametrize(
    ("rows", "terms", "opening"),
    [
        (["09:00:01 A 100", "09:00:20 B 100", "09:01:01 C 100"], "", "09:01:15"),  # all traded
        (["09:00:01 A 100", "09:00:20 B 100"], "", "09:05:00"),  # exactly 80%, after five minutes
        (["09:00:01 A 500", "09:12:30 B 1"], "", "09:12:30"),  # 80% of the previous close's value, reached late
        (["09:00:01 A 100"], "opening_threshold=70%", "09:05:00"),
    ],
)
def test_the_official_opening(operator, rows, terms, opening):
    session(operator, *rows, terms=terms)
    assert [turn for turn in turns(operator) if turn[0] != "live"] == [
        ("pre-opening", "09:00:00"),
        ("opening", opening),
        ("closing", "17:30:00"),
    ]


def test_a_day_that_never_opens_closes_at_its_last_pre_opening_level(operator):
    session(operator, "09:00:01 A 110")
    levels = operator.ledger.intraday("I", D[1])
    assert (turns(operator), levels[-1].level) == (
        [("pre-opening", "09:00:00"), ("closing", "17:30:00")],
        close_to(1070),
    )
    assert "never opened" in levels.warnings[0] and "imported closes give 1,000" in levels.warnings[1]
    assert len(levels) == 8.5 * 240 + 1


def test_levels_start_from_adjusted_prices_and_need_no_close_of_their_own_day(operator):
    events = [
        "split A ex_date=D1 new=2 old=1",
        "dividend C ex_date=D1 amount=5",
        "suspension B date=D1",
        "derived_index GR kind=gross_return underlying=I",
    ]
    session(operator, "09:01:00 A 55", "09:01:00 B 1", "09:02:00 C 95", events=events, closes=False)
    assert [at(operator, "I", clock) for clock in ("09:00:45", "09:01:00", "09:02:00")] == close_to([1000, 1070, 1060])
    assert at(operator, "GR", "09:02:00") == close_to(1070)
    last = operator.ledger.intraday("I", D[1])[-1]
    assert (f"{last.time:%H:%M:%S}", last.status) == ("09:02:00", "pre-opening")


def plunge(operator, terms):
    lever = [
        "derived_index GR kind=gross_return underlying=I",
        f"derived_index L kind=leverage underlying=GR interest=R {terms}",
    ]
    path = [
        ("09:00:00", 100),
        ("10:00:00", 90),
        ("10:01:00", 89),
        ("10:06:00", 80),
        ("10:06:01", 85),
        ("11:00:00", 100),
    ]
    session(operator, *(f"{clock} {code} {price}" for clock, price in path for code in "ABC"), events=lever)


def test_a_reset_takes_the_worst_level_of_its_five_minutes_and_feeds_the_close(operator):
    plunge(operator, "factor=2 threshold=90%")
    assert turns(operator, "L")[2:4] == [("frozen", "10:01:00"), ("live", "10:06:15")]  # exactly 90% is not beyond it
    assert [at(operator, "L", clock) for clock in ("10:06:00", "10:06:15")] == close_to(
        [800, 600 * (1 + 2 * (85 / 80 - 1))]
    )
    assert operator.levels("L")[1] == at(operator, "L", "17:30:00") == close_to(600 * 1.5)
    assert "reset at 10:01:00" in operator.run("explain", "L", "--on", D[1]).stdout
    assert operator.ledger.verify().ok


def test_a_reset_at_or_below_zero_fixes_the_level(operator):
    plunge(operator, "factor=6 threshold=90%")
    assert operator.levels("L")[1] == at(operator, "L", "12:00:00") == 0.001


def test_a_suspension_lasts_until_the_close(operator):
    plunge(operator, "factor=2 threshold=90% on_threshold=suspend")
    operator.add("confirmed_close L date=D1 level=790")
    assert turns(operator, "L")[2:] == [("suspended", "10:01:00"), ("closing", "17:30:00")]
    assert (at(operator, "L", "12:00:00"), at(operator, "L", "17:30:00")) == (close_to(800), 790)


def test_a_day_without_ticks_says_so(operator):
    assert "there are no ticks" in operator.two_shares().run("intraday", "I", "--on", D[1], status=2).stderr


def test_a_close_of_a_closed_day_holds_until_the_share_trades(operator):
    operator.two_shares("market_closure weekdays date=D1", A=[60, None, 60], B=[40, 50]).ticks(2, "09:00:00 A 60")
    assert operator.ledger.intraday("I", D[2])[-2].level == operator.levels()[-1] == 1100


def test_an_external_level_of_a_closed_day_holds_until_the_first_tick(operator):
    operator.add("external_index E", "market_closure weekdays date=D1")
    operator.external(E=[100, 110, 120])
    operator.ticks(2, "10:00:00 E 120")
    assert operator.ledger.intraday("E", D[2])[0].level == 110


def test_a_series_two_steps_above_an_index_follows_its_ticks(operator):
    built = (
        "derived_index GR kind=gross_return underlying=I",
        "derived_index P kind=decrement_points underlying=GR points=365",
    )
    operator.two_shares(*built).ticks(3, "09:00:00 A 66", "12:00:00 A 70", "17:30:00 A 72")
    rows = operator.ledger.intraday("P", D[3])
    assert [rows[at].level for at in (0, 1000, -1)] == close_to([998 * step - 1 for step in (1.06, 1.1, 1.12)])
