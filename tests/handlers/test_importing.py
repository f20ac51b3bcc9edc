from hashlib import sha256
from pathlib import Path

import pytest

from tests.support import D, close_to, write_csv


def prices(desk, text, *options, status=0):
    Path("p.csv").write_text(text)
    return desk.run("import", "prices", "p.csv", *options, status=status)


def test_every_bad_row_is_listed_with_its_line_and_nothing_is_recorded(desk):
    head = desk.two_shares().ledger.head()
    rows = [
        "11,A,",
        "12,A,-1",
        "13,A,inf",
        "14,A,0",
        "15,A,60,5",
        "18,Z,1",
        "19,A,1",
        "19,A,2",
        "32,A,1",
        "04,A,61",
        "20,,1",
        "21,A,NaN",
    ]
    stderr = prices(desk, "date,security,close\n" + "".join(f"2024-03-{row}\n" for row in rows), status=2).stderr
    for expected in (
        "line 2: close: is empty",
        "line 3: close: must be above zero, not -1",
        'line 4: close: "inf" is not a finite number',
        "line 5: close: must be above zero, not 0",
        "line 6: has 4 fields, but the header has 3",
        "line 7: security: unknown security Z",
        "line 9: close: A on 2024-03-19 is 2 here and 1 in p.csv, line 8",
        'line 10: date: "2024-03-32" is not a date',
        "line 11: close: A on 2024-03-04 is 61.0 here and 60.0 in the ledger",
        "line 12: security: is empty",
        'line 13: close: "NaN" is not a finite number',
    ):
        assert f"error: p.csv, {expected}" in stderr
    assert desk.ledger.head() == head


def test_only_what_is_new_is_recorded_with_the_files_name_and_hash(desk):
    text = "date,security,close\n2024-03-07,A,60\n2024-03-08,A,61\n"
    assert "1 new close, 1 recorded already" in prices(desk.two_shares(), text).stdout
    entry = desk.ledger.log()[-1]
    assert (entry.terms, entry.file, entry.file_sha256) == (
        "close of A on 2024-03-08: 61",
        "p.csv",
        sha256(text.encode()).hexdigest(),
    )


def test_a_value_is_replaced_only_with_a_reason_and_the_old_one_stays_known(desk):
    seq = desk.two_shares().ledger.head().seq
    assert (
        "--replace needs --reason"
        in prices(desk, "date,security,close\n2024-03-05,A,70\n", "--replace", status=2).stderr
    )
    desk.correct(1, A=70)
    assert (desk.levels()[1], desk.levels(known_at=seq)[1]) == (1100, 1000)


def test_two_files_that_disagree_are_refused_even_with_replace(desk):
    files = [write_csv("date,security,close", [(D[9], "A", close)]) for close in (1, 2)]
    assert "is 2 here and 1 in" in desk.two_shares().refusal(
        desk.ledger.import_prices, *files, replace=True, reason="x"
    )


def test_a_withdrawn_price_gives_way_to_the_last_known_one_until_a_new_one_comes(desk):
    desk.two_shares(A=[60, 61, 70, 62])
    desk.run("withdraw", "prices", "A", "--on", D[2], "--reason", "trade cancelled")
    assert (desk.prices(2)["A"], desk.ledger.levels("I")[2].notes) == (61, ("no close for A",))
    assert "holds no close" in desk.refusal(desk.ledger.withdraw, "prices", "A", D[2], reason="again")
    desk.closes(2, A=[63])
    assert desk.prices(2)["A"] == 63


def test_withdrawing_the_last_closes_takes_back_the_stale_days_before_them(desk):
    desk.two_shares(A=[60, 60, None, None, 60], B=[40])
    desk.ledger.withdraw("prices", "A", D[4], reason="cancelled")
    assert len(desk.levels()) == 2
    assert desk.ledger.verify().ok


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
def test_what_is_legal_but_suspicious_is_recorded_with_a_warning(desk, events, closes, warning):
    desk.add("security A", "index I A:1", *events)
    receipt = desk.closes(A=closes)
    (found,) = receipt.warnings
    assert receipt.recorded
    assert found.startswith("A") and warning in found


def test_a_split_that_recorded_prices_do_not_show_is_warned_of_when_it_is_appended(desk):
    assert "A: the closes do not show its split" in desk.two_shares().add("split A ex_date=D2 new=2 old=1").warnings[0]


def test_moves_that_actions_explain_raise_no_warning(desk):
    desk.add("security A", "index I A:1", "split A ex_date=D1 new=3 old=1", "special_dividend A ex_date=D2 amount=10")
    assert desk.closes(A=[60, 20.5, 10, 9]).warnings == ()


def test_a_ticker_that_changes_hands_is_found_as_of_each_rows_date(desk):
    changes = ["security_change A date=D2 ticker=NEW", "security_change B date=D2 ticker=T"]
    desk.add("security A ticker=T", "security B ticker=OLD isin=NL0000852564", *changes, "index I A:1 B:1")
    desk.closes(T=[60, 61, 42], OLD=[40], NL0000852564=[None, 41], NEW=[None, None, 62])
    assert [desk.prices(day) for day in range(3)] == [{"A": 60 + day, "B": 40 + day} for day in range(3)]


def test_an_isin_with_a_wrong_check_digit_says_so(desk):
    assert "fails its check digit" in desk.two_shares().refusal(desk.closes, NL0000852565=[1])


def test_pence_are_never_taken_for_pounds(desk):
    desk.add("security A currency=GBP")
    assert (
        "is GBp, but A is quoted in GBP"
        in prices(desk, "date,security,close,currency\n2024-03-04,A,4000,GBp\n", status=2).stderr
    )
    assert "a hundredth of GBP" in desk.refusal(desk.fx, GBp=[85])


def test_the_security_option_cannot_put_one_companys_closes_under_another(desk):
    text = "date,security,close\n2024-03-11,B,40\n"
    assert "the file is of B, not of A" in prices(desk.two_shares(), text, "--security", "A", status=2).stderr
    assert "1 row taken, 1 skipped (1 not of A)" in prices(desk, text + "2024-03-11,A,66\n", "--security", "A").stdout
    assert desk.levels()[-1] == close_to(1060)


def test_unknown_names_are_left_out_only_on_request(desk):
    text = "date,A,Z\n2024-03-11,66,1\n"
    prices(desk.two_shares(), text, status=2)
    assert "1 values unknown security" in prices(desk, text, "--skip-unknown").stdout


def test_ticks_are_imported_once_and_corrected_by_replacing(desk):
    def ticks(price, **how):
        return desk.ledger.import_ticks(
            write_csv("time,security,price", [("2024-03-05T09:00:10", "A", 61), ("2024-03-05T09:00:10", "A", price)]),
            **how,
        )

    desk.two_shares()
    assert (ticks(62).summary, ticks(62).summary) == ("2 new ticks", "0 new ticks, 2 recorded already")
    assert "has other ticks at that time" in desk.refusal(ticks, 63)
    ticks(63, replace=True, reason="wrong")
    assert desk.ledger.intraday("I", D[1])[1].level == close_to(1030)


def test_a_slip_in_a_rates_name_is_warned_of(desk):
    desk.two_shares("derived_index L kind=leverage underlying=I factor=2 interest=ESTR")
    assert desk.rates(ester=[1]).warnings == ("no series uses the rate ESTER; did you mean ESTR?",)


@pytest.mark.parametrize(("day", "warning"), [("2142-03-08", "is in the future"), ("2025-03-07", "365 days after")])
def test_a_slip_in_a_year_is_warned_of(desk, day, warning):
    assert warning in prices(desk.two_shares(), f"date,security,close\n{day},A,60\n").stderr


def test_a_wild_tick_and_the_wipe_out_that_it_causes_are_warned_of(desk):
    desk.two_shares("derived_index L kind=leverage underlying=I factor=3 interest=R threshold=85%").rates(R=[0])
    tick, floor = desk.ledger.import_ticks(write_csv("date,time,security,price", [(D[1], "10:00:00", "A", 6)])).warnings
    assert "A has a tick at 6 on 2024-03-05, after a close of 60" in tick and "fell to zero" in floor


def test_unknown_headings_point_to_the_column_option(desk):
    assert (
        "--column security=HEADING" in prices(desk.two_shares(), "date,share,px\n2024-03-11,A,62.5\n", status=2).stderr
    )
