"""A composition file becomes a review, and no share drops out of it unseen."""

from pathlib import Path

import pandas
import pytest

from tests.made_up import D
from tests.support import close_to, said

ISIN, OTHER_ISIN = "NL0000852564", "NL0011540547"
FUND = """\
Made-up Fund
Fund Holdings as of,"Mar 04, 2024"
Shares Outstanding,"1,000.00"
\u00a0
Ticker,Name,Asset Class,Market Value,Weight (%),Shares,Price
A,ALFA,Equity,"18,000.00",80.00,300.00,60.00
B,BETA,Equity,"4,000.00",19.00,100.00,40.00
EUR,EUR CASH,Cash,220.00,1.00,220.00,100.00
FXH4,INDEX FUTURE,Futures,0.00,0.00,-2.00,900.00
\u00a0
"The content is made up, and is no advice."
"""


@pytest.fixture
def desk(operator):
    return operator.two_shares(f"security A isin={ISIN}")


def load(operator, text, **how):
    Path("h.csv").write_text(text, encoding="utf-8")
    return operator.ledger.import_holdings("h.csv", "I", D[1], **how)


def test_a_funds_file_becomes_a_review_and_says_what_it_left_out(desk):
    Path("h.csv").write_text(FUND, encoding="utf-8")
    words = "import", "holdings", "h.csv", "--index", "I", "--after-close", D[1]
    assert "Nothing was recorded" in desk.run(*words, "--dry-run").stdout
    result = desk.run(*words)
    assert (desk.shares(1), desk.shares(2)) == ({"A": 100, "B": 100}, {"A": 300, "B": 100})
    assert "left out h.csv, line 8, EUR EUR CASH: cash" in result.stderr
    assert "line 9, FXH4 INDEX FUTURE: futures" in result.stderr
    assert "dated 2024-03-04" in result.stderr and "2 rows taken" in result.stdout
    assert desk.ledger.log()[-1].file == "h.csv"
    assert "recorded already" in desk.run(*words).stdout


@pytest.mark.parametrize(
    "text",
    [
        f"Name;ISIN;Ticker;Weging\nAlfa;{ISIN};ZZ;74,25%\nBeta;;B;24,75%\nCash;;;1,00%\nTotaal;;;100,00%\n",
        "Symbol,Name,Weight\nA,Alfa,0.75\nB,Beta,0.25\n,,1\n",
        "Ticker,Name,Shares,Weight\nA,Alfa,,75\nB,Beta,,25\nUSD,US DOLLAR,,0.1\nCASH_EUR,,,0.1\nTotal,,,100.2\n",
    ],
)
def test_weights_are_scaled_to_the_whole_index(desk, text):
    assert "add up" not in said(load(desk, text))
    assert [row.weight for row in desk.ledger.holdings("I", D[2])] == [close_to(0.75), close_to(0.25)]


def test_a_providers_factors_are_kept(desk):
    load(desk, "ISIN,Code,Number of shares,Free float (%),Capping\n,A,1000,75,0.5\n,B,2000,100,\n")
    found = [(row.shares, row.free_float, row.capping) for row in desk.ledger.holdings("I", D[2])]
    assert found == [(1000, 0.75, 0.5), (2000, 1, 1)]


def test_index_shares_may_hold_their_factors_already(desk):
    assert "Index Shares is multiplied" in said(load(desk, "Ticker,Index Shares,IWF\nA,1000,0.75\n"))


def test_an_older_file_undergoes_the_actions_since(desk):
    desk.add("split A ex_date=D1 new=2 old=1")
    frame = pandas.DataFrame({"ticker": ["A", "B"], "shares": [300, 100]})
    desk.ledger.import_holdings(frame, "I", D[1], shares_as_of=D[0])
    assert desk.shares(2) == {"A": 600, "B": 100}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("Z,,Zeta,5", "line 3: security: unknown security Z"),
        ("CCV,,Cash Converters,5", "unknown security CCV"),
        ("FP,,Total,5", "unknown security FP"),
        (",,Zeta,5", "Zeta has no ISIN or ticker"),
        (f"A,{OTHER_ISIN},Another,5", f"A has the ISIN {ISIN} in the ledger"),
        ("A,,Alfa,", "line 3: weight: is empty"),
        ("A,,Alfa,#N/A", "spreadsheet error"),
        ("A,,Alfa,-5", "must be zero or more"),
        ("A,,Alfa,5%", "write all alike"),
        ("B,,Beta,5", "B is also in h.csv, line 2"),
    ],
)
def test_a_doubtful_row_is_refused(desk, rows, cause):
    assert cause in desk.refusal(load, desk, f"Ticker,ISIN,Name,Weight\nB,,Beta,50\n{rows}\n")


def test_unknown_securities_are_left_out_on_request_and_a_part_is_not_taken_for_the_whole(desk):
    warnings = said(load(desk, "Ticker,Weight\nA,60\nZ,40\n", skip_unknown=True))
    assert "line 3, Z: unknown security" in warnings and "add up to 60" in warnings
    assert list(desk.shares(2)) == ["A"]


def test_other_headings_are_named_by_option(desk):
    assert "--column security=HEADING" in desk.refusal(load, desk, "Line,Held\nA,5\n")
    options = "--column", "security=Line", "--column", "shares=Held"
    desk.run("import", "holdings", "h.csv", "--index", "I", "--after-close", D[1], *options)
    assert desk.shares(2) == {"A": 5}
