"""Made-up files in vendors' layouts go in untouched, and none is stored as something that it is not."""

import tomllib
from pathlib import Path

import pytest
from indexledger.handlers.files.market_data.downloads import DOWNLOADS
from indexledger.handlers.reading.view import viewing
from indexledger.ledger.events.market import ExternalLevels, Fixings, InterestRates, Prices
from indexledger.ledger.journal.locations import database_at
from indexledger.ledger.market_data.quotes import versions
from indexledger.ledger.values.calendars import EARLIEST, LATEST

from tests.made_up import D
from tests.support import close_to, said

FIELDS = {"prices": (Prices, "close"), "fx": (Fixings, "closing"), "rates": (InterestRates, "rate")}
FIELDS |= {"levels": (ExternalLevels, "level")}


@pytest.fixture
def desk(operator):
    operator.add("security A", "security B", "security U currency=USD", "security P currency=GBp", "external_index X")
    return operator


def stored(operator, kind="prices", field=None):
    cls, first = FIELDS[kind]
    with viewing(database_at(operator.location), None, lambda *_: None) as view:
        batches = view.facts.source.select(cls.TYPE, None, None, None)
        found = versions(batches, field or first, None, EARLIEST, LATEST)
        return {(each.name, each.day): each.value for each in found}


def load(operator, command, text, name="download.csv", status=0):
    Path(name).write_text(text, encoding="utf-8")
    return operator.run("import", *command.split(), name, status=status)


def investing(headings):
    return f'{headings},Vol.,Var%\n04.03.2024,"2.101",2.100,2.200,2.000,"7,15M","0,35%"\n'


NSE = "SYMBOL, SERIES, {}, PREV_CLOSE, LAST_PRICE, {}\nA, EQ, 04-Mar-2024, 1, 2, 2101\nA, N1, 04-Mar-2024, 1, 2, 99\n"
# Each holds 2101 for A on 4 March 2024.
SAMPLES = [
    ("Euronext history", "Date;Last;Close;Number of Shares;Number of Trades\n04/03/2024;1;2101.000;5;1\n"),
    ("Alpha Vantage", "timestamp,close,adjusted_close,dividend_amount,split_coefficient\n2024-03-04,2101,1,0,1\n"),
    ("Tiingo", "date,close,adjClose,divCash,splitFactor\n2024-03-04,2101,1,0.0,1.0\n"),
    ("Nasdaq", "Date, Close/Last, Volume, Open, High, Low\n03/04/2024, €2101, N/A, €1, €1, €1\n"),
    ("Bloomberg", "Security,A NA Equity\n\nDate,PX_LAST,PX_VOLUME\n2024-03-04,2101,5\n2024-03-05,#N/A N/A,#N/A N/A\n"),
    ("Boursorama", "date\touv\thaut\tbas\tclot\tvol\tdevise\t\n04/03/2024 00:00\t1\t1\t1\t2101.000\t7\tEUR\t\n"),
    (
        "Stooq",
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\n"
        "A.US,D,20240304,000000,1,1,1,2101,5,0\nA.US,W,20240311,000000,1,1,1,9,5,0\n",
    ),
    ("Stooq (Polish)", "Data,Otwarcie,Najwyższy,Najniższy,Zamknięcie,Wolumen\n2024-03-04,1,1,1,2101,5\n"),
    ("Investing.com", 'Date,Price,Open,High,Low,Vol.,Change %\n"Mar 04, 2024","2,101.00",1,1,1,1.25M,0.6%\n'),
    ("Investing.com (Dutch)", investing("Datum,Laatste,Open,Hoog,Laag")),
    ("Investing.com (French)", investing("Date,Dernier,Ouv.,Plus Haut,Plus Bas")),
    ("Investing.com (German)", investing("Datum,Zuletzt,Eröffn.,Hoch,Tief")),
    ("Investing.com (Italian)", investing("Data,Ultimo,Apertura,Massimo,Minimo")),
    ("Investing.com (Portuguese)", investing("Data,Último,Abertura,Máxima,Mínima")),
    ("Investing.com (Spanish)", investing("Fecha,Último,Apertura,Máximo,Mínimo")),
    ("NSE bhavcopy", NSE.format("DATE1", "CLOSE_PRICE")),
    ("NSE bhavcopy", NSE.format("TIMESTAMP", "CLOSE")),
    ("NSE history", NSE.format("Date", "Close Price")),
    (
        "NSE bhavcopy",
        "TradDt,Sgmt,ISIN,TckrSymb,SctySrs,ClsPric,LastPric\n2024-03-04,CM,,A,EQ,2101,2\n2024-03-04,CM,,A,P1,99,2\n",
    ),
    ("SDMX", "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS\nFM.D.U2.A,D,2024-03-04,2101,A\nFM.D.U2.A,D,2024-03-05,,H\n"),
    ("yfinance", "Date,Open,Close,Volume\n,A,A,A\n2024-03-04,1,2101,5\n"),
    ("wide", "Date,A,B,Remarks\n2024-03-04,2101,#N/A N/A,checked\n"),
    ("one series", 'Date,Close,Change\n2024-03-04,2.101,"0,35%"\n2024-03-05,-,-\n'),
]


@pytest.mark.parametrize(("layout", "text"), SAMPLES, ids=[layout for layout, _ in SAMPLES])
def test_a_download_goes_in_untouched(desk, layout, text):
    assert f": {layout} layout" in load(desk, "prices --security A", text).stdout
    assert stored(desk) == {("A", D[0]): 2101}


def test_every_download_in_the_table_has_a_sample():
    assert [each.name for each in DOWNLOADS] == [layout for layout, _ in SAMPLES[: len(DOWNLOADS)]]


KEYED = 'DATE,TIME PERIOD,"Real (FM.M.U2.R_10Y.YLDA)","Ten (FM.M.U2.U2_10Y.YLD)","Two (FM.M.U2.U2_2Y.YLD)"\n'


@pytest.mark.parametrize(
    ("command", "text", "name"),
    [
        ("rates --name R", "observation_date,SOMERATE\n2024-03-04,1.25\n2024-03-05,\n2024-03-06,.\n", "R"),
        ("rates --name R", '"Date","Daily overnight index average rate    IUDXXXX"\n"04 Mar 24","1.25"\n', "R"),
        ("rates --name Y10", KEYED + "2024-03-04,04 Mar 2024,,1.25,3\n", "Y10"),
        ("rates --column R=FM.M.U2.U2_2Y.YLD", KEYED + "2024-03-04,04 Mar 2024,1,2,1.25\n", "R"),
        ("fx", 'DATE,TIME PERIOD,"US dollar/Euro (EXR.D.USD.EUR.SP00.A)"\n2024-03-04,04 Mar 2024,1.25\n', "USD"),
        (
            "fx --currency USD",
            '"";BBEX3.D.USD.EUR.BB;BBEX3.D.USD.EUR.BB_FLAGS\n"";1 EUR = ... USD;\nDezimalstellen;4;\n'
            "Stand vom;05.03.2024 16:00:00 Uhr;\n2024-03-03;.;Kein Wert vorhanden\n2024-03-04;1,2500;\n",
            "USD",
        ),
        ("fx", "CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE\nUSD,EUR,2024-03-04,1.25\n", "USD"),
        *(
            ("fx", f"Date,{heading}\n2024-03-04,1.25\n", "USD")
            for heading in ("EURUSD", "EUR/USD", "USD per EUR", "DEXUSEU", "EURUSD=X")
        ),
        *(
            ("fx", f"Date,{heading}\n2024-03-04,0.8\n", "USD")
            for heading in ("USDEUR", "USD/EUR", "EUR per USD", "EUR=X")
        ),
        ("fx", "date,pair,rate\n2024-03-04,GBPEUR,0.8\n", "GBP"),
        ("fx --column GBP=GBPEUR", "Date,GBPEUR\n2024-03-04,0.8\n", "GBP"),
        ("fx", "Date,GBP\nUnit,EUR per GBP\n2024-03-04,0.8\n", "GBP"),
        ("fx --invert", "Date,GBPEUR\n2024-03-04,0.8\n", "GBP"),
        ("fx --invert", "date,currency,rate\n2024-03-04,GBP,0.8\n", "GBP"),
        ("fx --no-invert", "Date,USD/EUR\n2024-03-04,1.25\n", "USD"),
        ("fx --currency USD", "Date,Valeur\n2024-03-04,1.25\n", "USD"),
        ("levels --index X", "Date,X Dividend Points\n2024-03-04,1.25\n", "X"),
    ],
)
def test_a_series_is_read_the_right_way_up(desk, command, text, name):
    load(desk, command, text)
    assert stored(desk, command.split()[0]) == {(name, D[0]): 1.25}


BARS = "Date,Price,Open,High,Low\n2024-03-04,0.8,1,1,1\n"


@pytest.mark.parametrize(
    ("command", "text", "name", "cause"),
    [
        ("prices --security A", "Date,Volume\n2024-03-04,5\n", "f.csv", "no column for the close"),
        *(
            ("prices --security A", f"Date,{heading}\n2024-03-04,5\n", "f.csv", "give --column close=HEADING")
            for heading in ("Open", "Market Cap", "Daily return", "sharesOutstanding", "Capital Gains", "EPS")
        ),
        ("levels --index X", "Date,Dividends\n2024-03-04,5\n", "f.csv", "does not look like levels"),
        ("prices", "Date,A,B\n2024-03-04,5,6\n", "dividends.csv", "does not sound like closes"),
        ("prices --security A", "Dividend history\nDate,Value\n2024-03-04,5\n", "f.csv", "does not sound like closes"),
        ("prices", "date,security,px,dividend\n2024-03-04,A,5,1\n", "f.csv", "--column close=HEADING"),
        ("levels --index X", "Date,Avaus,Päätös\n2024-03-04,5,6\n", "f.csv", "give --column level=HEADING"),
        ("prices --security A", "Date,Close\n2024-03-04,$5\n", "f.csv", "is $, but A is quoted in EUR"),
        ("prices", "Date,A,P\n2024-03-04,€5,£5\n", "f.csv", "is £, but P is quoted in GBp"),
        ("prices", "Date,A,P\nCurrency,EUR,GBP\n2024-03-04,5,5\n", "f.csv", "is GBP, but P is quoted in GBp"),
        ("prices", "Date,A,B\nField,Adj Close,Adj Close\n2024-03-04,5,5\n", "f.csv", "does not sound like closes"),
        ("prices --security A", "Date,Open,Close\n2024-03-04,5,NaN\n", "f.csv", "not a finite number"),
        ("prices --security A", "Date,Close\n2024-03-04,1.2K\n", "f.csv", "not a finite number"),
        ("prices --security A", "Date,Close\n,5\n2024-03-04,6\n", "f.csv", "line 2: Date: is empty"),
        ("prices --security A", "Date,Close\nNov 2021,5\n", "f.csv", "has no day"),
        ("prices --security A", 'Date,Close,X,Y\n2024-03-04,2.101,"0,35",0.35\n', "f.csv", "--decimal"),
        ("rates --name Y10", KEYED + "2024-03-04,x,1,2,3\n", "f.csv", "give --column rate=HEADING"),
        ("fx --currency JPY", "Date,GBPUSD\n2024-03-04,1.25\n", "f.csv", "of USD, not of JPY"),
        ("fx --base EUR", "Date,DEXUSUK\n2024-03-04,1.25\n", "f.csv", "not a rate against EUR"),
        ("fx --currency USD", "Date,GBPEUR\n2024-03-04,1.25\n", "f.csv", "of GBP, not of USD"),
        ("fx --invert", "Date,EURUSD\n2024-03-04,1.25\n", "f.csv", "leave out --invert"),
        ("fx --currency USD", BARS, "USD_EUR Historical Data.csv", "give --invert"),
        ("fx --currency USD", "Date,Rate\n2024-03-04,€0.8\n", "f.csv", "not a finite number"),
    ],
)
def test_what_would_be_stored_wrong_is_refused(desk, command, text, name, cause):
    assert cause in load(desk, command, text, name, status=2).stderr
    assert not stored(desk, command.split()[0])


def test_a_ticker_may_be_spelled_like_a_figure(operator):
    operator.add("security LOW", "security NOTE")
    load(operator, "prices", "Date,LOW,NOTE\n2024-03-04,5,6\n")
    assert stored(operator) == {("LOW", D[0]): 5, ("NOTE", D[0]): 6}


def test_volumes_in_thousands_and_millions_are_exact(desk):
    load(desk, "prices --security U", "Date,Close,Vol.\n2024-03-04,$5,1.15M\n2024-03-05,5 USD,850.10K\n")
    assert stored(desk, field="volume") == {("U", D[0]): 1_150_000, ("U", D[1]): 850_100}


def test_a_file_of_actions_is_proposed_and_no_close_is_stored(desk):
    load(desk, "prices --security A", "Date,Dividends,Stock Splits\n2024-03-04,0.55,0\n2024-03-05,0,3:2\n")
    dividend, split = tomllib.loads(Path("proposed-events.toml").read_text())["event"]
    assert (dividend["ex_date"], dividend["amount"], split["new"], split["old"]) == (D[0], 0.55, 3, 2)
    assert not stored(desk)


def test_a_column_of_payouts_is_proposed_or_named(desk):
    text = "timestamp,close,dividend_amount,split_coefficient,Capital Gains\n2024-03-04,5,0.75,1.0,0.2\n"
    assert "Capital Gains is not read" in load(desk, "prices --security A", text).stderr
    assert "amount = 0.75" in Path("proposed-events.toml").read_text()


@pytest.mark.parametrize(
    ("days", "warning"), [(D[:40:5], "weekly bars"), (D[:90:21], "monthly bars"), (D[:8], ""), (D[:20:2], "")]
)
def test_bars_of_a_week_or_a_month_draw_a_warning(desk, days, warning):
    text = "Date,Open,High,Low,Close\n" + "".join(f"{day},5,5,5,5\n" for day in days)
    stderr = load(desk, "prices --security A", text).stderr
    assert warning in stderr and bool(warning) == bool(stderr)


@pytest.mark.parametrize(("fixing", "start"), [("closing", 6), ("closing", 0), ("reference", 5)])
def test_a_rate_near_the_inverse_of_one_that_is_held_is_doubted(desk, fixing, start):
    desk.fx(start=5, USD=[1.1], GBP=[0.85])
    warnings = said(desk.fx(fixing, start, USD=[0.91], GBP=[0.86]))
    assert "USD is 0.91" in warnings and "--invert" in warnings and "GBP" not in warnings


def test_inverting_from_python(desk):
    assert "inverted" in str(desk.fx(how={"invert": True}, USD=[0.9]).readings[0])
    assert stored(desk, "fx") == {("USD", D[0]): close_to(1 / 0.9)}


def test_a_stacked_header_is_told_truly(desk):
    stdout = load(desk, "prices", "Price,Adj Close,Close\nTicker,A,A\nDate,,\n2024-03-04,4,5\n").stdout
    assert "columns date = Date, close = Close A; dates as in 2024-03-04" in stdout


def test_a_column_of_remarks_beside_events_is_ignored(desk):
    Path("e.csv").write_text("type,security,ex_date,ratio,Remarks\nsplit,A,2024-03-05,2:1,checked\n,,,,see above\n")
    desk.run("append", "e.csv")
    assert not desk.add("split A ex_date=D1 new=2 old=1").recorded


@pytest.fixture
def taken_over(desk):
    """B gives up its ticker, and NEW lists under it."""
    desk.add("security_change B date=D1 ticker=OLD", "security NEW ticker=B listed=D2")
    return desk


@pytest.mark.parametrize(
    ("heading", "name", "owner"),
    [("ticker", "B", "NEW"), ("code", "B", "B"), ("security", "code:B", "B"), ("security", "ticker:B", "NEW")],
)
def test_a_ticker_means_its_holder_and_a_code_its_security(taken_over, heading, name, owner):
    load(taken_over, "prices", f"date,{heading},close\n{D[0]},{name},5\n{D[3]},{name},6\n")
    assert stored(taken_over) == {("B", D[0]): 5, (owner, D[3]): 6}


def test_a_name_that_fits_both_ways_is_asked_about(taken_over):
    for write, *terms in (
        (taken_over.add, "security_change B date=D3 name=X"),
        (taken_over.add, "split B ex_date=D3 new=2 old=1"),
    ):
        assert "could be B or NEW" in taken_over.refusal(write, *terms)
    assert "write code:B or NEW" in taken_over.refusal(taken_over.closes, 3, {"skip_unknown": True}, A=[5], B=[5])
    taken_over.add("security_change security=code:B date=D3 name=Renamed")
    assert [row.security for row in taken_over.ledger.securities() if row.name == "Renamed"] == ["B"]


def test_the_security_option_does_not_span_two_holders_of_a_ticker(taken_over):
    text = f"Date,Close\n{D[0]},5\n{D[3]},6\n"
    assert "is B on 2024-03-04 and NEW on" in load(taken_over, "prices --security ticker:B", text, status=2).stderr


def test_a_ticker_that_was_never_given_up_is_asked_about(desk):
    desk.add("security NEW ticker=B listed=D2")
    assert "could be B or NEW" in load(desk, "prices", f"date,ticker,close\n{D[3]},B,5\n", status=2).stderr
