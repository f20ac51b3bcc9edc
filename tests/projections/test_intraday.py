"""The opening rule (AEX 3.1, 3.2) and resets (LEV 3.7.4). A, B and C weigh 70%, 10% and 20%."""

import itertools

import pytest

from tests.support import D, close_to, write_csv


def ticks(desk, *rows):
    desk.ledger.import_ticks(
        write_csv("time,security,price", [(f"{D[1]}T{row.split()[0]}", *row.split()[1:]) for row in rows])
    )


def session(desk, *rows, events=(), terms="", closes=True):
    desk.add(*(f"security {code}" for code in "ABC"), f"index I A:70 B:10 C:20 {terms}", *events)
    desk.closes(**{code: [100, 100 if closes else None] for code in "ABC"})
    desk.rates(R=[0])
    ticks(desk, *rows)


def turns(desk, index="I"):
    groups = itertools.groupby(desk.ledger.intraday(index, D[1]), lambda row: row.status)
    return [(status, f"{next(rows).time:%H:%M:%S}") for status, rows in groups]


def at(desk, index, clock):
    return next(row.level for row in desk.ledger.intraday(index, D[1]) if f"{row.time:%H:%M:%S}" == clock)


@pytest.mark.parametrize(
    ("rows", "terms", "opening"),
    [
        (["09:00:01 A 100", "09:00:20 B 100", "09:01:01 C 100"], "", "09:01:15"),  # all traded
        (["09:00:01 A 100", "09:00:20 B 100"], "", "09:05:00"),  # exactly 80%, after five minutes
        (["09:00:01 A 500", "09:12:30 B 1"], "", "09:12:30"),  # 80% of the previous close's value, reached late
        (["09:00:01 A 100"], "opening_threshold=70%", "09:05:00"),
    ],
)
def test_the_official_opening(desk, rows, terms, opening):
    session(desk, *rows, terms=terms)
    assert [turn for turn in turns(desk) if turn[0] != "live"] == [
        ("pre-opening", "09:00:00"),
        ("opening", opening),
        ("closing", "17:30:00"),
    ]


def test_a_day_that_never_opens_closes_at_its_last_pre_opening_level(desk):
    session(desk, "09:00:01 A 110")
    levels = desk.ledger.intraday("I", D[1])
    assert (turns(desk), levels[-1].level) == ([("pre-opening", "09:00:00"), ("closing", "17:30:00")], close_to(1070))
    assert "never opened" in levels.warnings[0] and "imported closes give 1,000" in levels.warnings[1]
    assert len(levels) == 8.5 * 240 + 1


def test_levels_start_from_adjusted_prices_and_need_no_close_of_their_own_day(desk):
    events = [
        "split A ex_date=D1 new=2 old=1",
        "dividend C ex_date=D1 amount=5",
        "suspension B date=D1",
        "derived_index GR kind=gross_return underlying=I",
    ]
    session(desk, "09:01:00 A 55", "09:01:00 B 1", "09:02:00 C 95", events=events, closes=False)
    assert [at(desk, "I", clock) for clock in ("09:00:45", "09:01:00", "17:30:00")] == close_to([1000, 1070, 1060])
    assert at(desk, "GR", "17:30:00") == close_to(1070)


def plunge(desk, terms):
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
    session(desk, *(f"{clock} {code} {price}" for clock, price in path for code in "ABC"), events=lever)


def test_a_reset_takes_the_worst_level_of_its_five_minutes_and_feeds_the_close(desk):
    plunge(desk, "factor=2 threshold=90%")
    assert turns(desk, "L")[2:4] == [("frozen", "10:01:00"), ("live", "10:06:15")]  # exactly 90% is not beyond it
    assert [at(desk, "L", clock) for clock in ("10:06:00", "10:06:15")] == close_to(
        [800, 600 * (1 + 2 * (85 / 80 - 1))]
    )
    assert desk.levels("L")[1] == at(desk, "L", "17:30:00") == close_to(600 * 1.5)
    assert "reset at 10:01:00" in desk.run("explain", "L", "--on", D[1]).stdout
    assert desk.ledger.verify().ok


def test_a_reset_at_or_below_zero_fixes_the_level(desk):
    plunge(desk, "factor=6 threshold=90%")
    assert desk.levels("L")[1] == at(desk, "L", "12:00:00") == 0.001


def test_a_suspension_lasts_until_the_close(desk):
    plunge(desk, "factor=2 threshold=90% on_threshold=suspend")
    desk.add("confirmed_close L date=D1 level=790")
    assert turns(desk, "L")[2:] == [("suspended", "10:01:00"), ("closing", "17:30:00")]
    assert (at(desk, "L", "12:00:00"), at(desk, "L", "17:30:00")) == (close_to(800), 790)


def test_a_day_without_ticks_says_so(desk):
    assert "there are no ticks" in desk.two_shares().run("intraday", "I", "--on", D[1], status=2).stderr
