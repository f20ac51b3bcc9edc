from hashlib import sha256

import pytest

from tests.made_up import D, write_csv
from tests.support import close_to, import_text


def test_every_bad_row_is_listed_with_its_line_and_nothing_is_recorded(operator):
    head = operator.two_shares().ledger.head()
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
    stderr = import_text(
        operator, "date,security,close\n" + "".join(f"2024-03-{row}\n" for row in rows), status=2
    ).stderr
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
    assert operator.ledger.head() == head


def test_only_what_is_new_is_recorded_with_the_files_name_and_hash(operator):
    text = "date,security,close\n2024-03-07,A,60\n2024-03-08,A,61\n"
    assert "1 new close, 1 recorded already" in import_text(operator.two_shares(), text).stdout
    entry = operator.ledger.log()[-1]
    assert (entry.terms, entry.file, entry.file_sha256) == (
        "close of A on 2024-03-08: 61",
        "p.csv",
        sha256(text.encode()).hexdigest(),
    )


def test_a_value_is_replaced_only_with_a_reason_and_the_old_one_stays_known(operator):
    seq = operator.two_shares().ledger.head().seq
    assert (
        "--replace needs --reason"
        in import_text(operator, "date,security,close\n2024-03-05,A,70\n", "--replace", status=2).stderr
    )
    operator.correct(1, A=70)
    assert (operator.levels()[1], operator.levels(known_at=seq)[1]) == (1100, 1000)


def test_two_files_that_disagree_are_refused_even_with_replace(operator):
    files = [write_csv("date,security,close", [(D[9], "A", close)]) for close in (1, 2)]
    assert "is 2 here and 1 in" in operator.two_shares().refusal(
        operator.ledger.import_prices, *files, replace=True, reason="x"
    )


def test_a_withdrawn_price_gives_way_to_the_last_known_one_until_a_new_one_comes(operator):
    operator.two_shares(A=[60, 61, 70, 62])
    operator.run("withdraw", "prices", "A", "--on", D[2], "--reason", "trade cancelled")
    assert (operator.prices(2)["A"], operator.ledger.levels("I")[2].notes) == (61, ("no close for A",))
    assert "holds no close" in operator.refusal(operator.ledger.withdraw, "prices", "A", D[2], reason="again")
    operator.closes(2, A=[63])
    assert operator.prices(2)["A"] == 63


def test_withdrawing_the_last_closes_takes_back_the_stale_days_before_them(operator):
    operator.two_shares(A=[60, 60, None, None, 60], B=[40])
    operator.ledger.withdraw("prices", "A", D[4], reason="cancelled")
    assert len(operator.levels()) == 2
    assert operator.ledger.verify().ok


def test_a_ticker_that_changes_hands_is_found_as_of_each_rows_date(operator):
    changes = ["security_change A date=D2 ticker=NEW", "security_change B date=D2 ticker=T"]
    operator.add("security A ticker=T", "security B ticker=OLD isin=NL0000852564", *changes, "index I A:1 B:1")
    operator.closes(T=[60, 61, 42], OLD=[40], NL0000852564=[None, 41], NEW=[None, None, 62])
    assert [operator.prices(day) for day in range(3)] == [{"A": 60 + day, "B": 40 + day} for day in range(3)]


def test_an_isin_with_a_wrong_check_digit_says_so(operator):
    assert "fails its check digit" in operator.two_shares().refusal(operator.closes, NL0000852565=[1])


def test_pence_are_never_taken_for_pounds(operator):
    operator.add("security A currency=GBP")
    assert (
        "is GBp, but A is quoted in GBP"
        in import_text(operator, "date,security,close,currency\n2024-03-04,A,4000,GBp\n", status=2).stderr
    )
    assert "a hundredth of GBP" in operator.refusal(operator.fx, GBp=[85])


def test_the_security_option_cannot_put_one_companys_closes_under_another(operator):
    text = "date,security,close\n2024-03-11,B,40\n"
    assert "the file is of B, not of A" in import_text(operator.two_shares(), text, "--security", "A", status=2).stderr
    assert (
        "1 row taken, 1 skipped (1 not of A)"
        in import_text(operator, text + "2024-03-11,A,66\n", "--security", "A").stdout
    )
    assert operator.levels()[-1] == close_to(1060)


def test_unknown_names_are_left_out_only_on_request(operator):
    text = "date,A,Z\n2024-03-11,66,1\n"
    import_text(operator.two_shares(), text, status=2)
    assert "1 values unknown security" in import_text(operator, text, "--skip-unknown").stdout


def test_ticks_are_imported_once_and_corrected_by_replacing(operator):
    def ticks(price, **how):
        return operator.ledger.import_ticks(
            write_csv("time,security,price", [("2024-03-05T09:00:10", "A", 61), ("2024-03-05T09:00:10", "A", price)]),
            **how,
        )

    operator.two_shares()
    assert (ticks(62).summary, ticks(62).summary) == ("2 new ticks", "0 new ticks, 2 recorded already")
    assert "has other ticks at that time" in operator.refusal(ticks, 63)
    ticks(63, replace=True, reason="wrong")
    assert operator.ledger.intraday("I", D[1])[1].level == close_to(1030)


def test_unknown_headings_point_to_the_column_option(operator):
    assert (
        "--column security=HEADING"
        in import_text(operator.two_shares(), "date,share,px\n2024-03-11,A,62.5\n", status=2).stderr
    )


@pytest.mark.parametrize(
    ("text", "options", "told"),
    [
        ("date,security,close,Distribution\n2024-03-08,A,60,1.00\n", (), "Distribution is not read"),
        ("date,security,close,Div/Split\n2024-03-08,A,60,1\n", (), "Div/Split is not read"),
        ("date,security,close,volume\n2024-03-04,A,60,7\n2024-03-08,A,60,\n", (), "1 recorded already, 1 volume."),
        ("Price,Close\nTicker,A\nDate,\n2024-03-08,60\n", ("--column", "close=Last"), "--column is not used"),
        ("date,security,close,volume\n2024-03-04,A,60,7\n", (), "0 new closes, 1 recorded already, 1 volume."),
    ],
)
def test_an_import_owns_up_to_what_it_leaves_and_to_what_it_adds(operator, text, options, told):
    assert told in import_text(operator.two_shares(), text, *options).output


def test_an_exchange_rates_fixing_is_not_taken_silently_for_other_data(operator):
    operator.two_shares()
    taken = operator.run("withdraw", "prices", "A", "--on", D[3], "--fixing", "forward", "--reason", "a test")
    assert "--fixing is not used" in taken.stderr
