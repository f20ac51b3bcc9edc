"""What a made-up file says besides its values is used, or checked, or named in a warning or a refusal."""

import csv
import io
import tomllib
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest

from tests.handlers.files.test_downloads import load, stored
from tests.handlers.messages.notices import ALFA, amounts, dividend
from tests.made_up import D
from tests.support import close_to, said


@pytest.fixture
def desk(operator):
    operator.add(f"security A isin={ALFA}", "security B", "security P currency=GBp", "security Z currency=ZAR")
    operator.add("security PARIS ticker=TWIN market=XPAR country=FR", "security PEN", "external_index X", "index I A:1")
    return operator


def doubts(done):
    return [line for line in done.stderr.splitlines() if "has no levels" not in line and "no closes" not in line]


READ = [
    ("prices", "ticker,date,close,closeadj,closeunadj,lastupdated\nA,2024-03-04,25.5,24,102,2024-09-02", "A", 102),
    ("prices", "date,security,Close (EUR),Company,Sector\n2024-03-04,A,10,Alfa,Energy", "A", 10),
    ("prices", "date,security,close,ccy,exchange\n2024-03-04,TWIN,10,eur,Euronext Paris", "PARIS", 10),
    ("prices", "date,PEN\n2024-03-04,10", "PEN", 10),
    ("prices --security P", "Date,Close (pence)\n2024-03-04,1250", "P", 1250),
    ("prices --security A", "date,security,close\n2024-03-04,A,10\n2024-03-04,B,N.A.\n2024-03-04,Q,-1", "A", 10),
    ("prices --security A", "timestamp,close\n1709510400,10", "A", 10),
    ("prices --security A --timezone Asia/Tokyo", "timestamp,close\n1709478000000,10", "A", 10),
    ("levels --index X", "Currency :,EUR\n\nDate,MADE UP Standard\n2024-03-04,500", "X", 500),
    ("fx --currency USD", "date,ISO Code,Rate\n2024-03-04,KPW,N.A.\n2024-03-04,USD,1.25", "USD", 1.25),
    ("fx", "BASE_CURRENCY,COUNTER_CURRENCY,UNIT_MULT,TIME_PERIOD,OBS_VALUE\nUSD,ILS,0,2024-03-04,3.5", "USD/ILS", 3.5),
    ("fx", "CURRENCY,CURRENCY_DENOM,UNIT,TIME_PERIOD,OBS_VALUE\nCHF,USD,CHF,2024-03-04,0.9", "USD/CHF", 0.9),
    ("fx --currency USD", "DATE,XUDLUSS\n04 Mar 2024,1.25", "GBP/USD", 1.25),
    ("fx", 'Date,"Spot exchange rate, Japanese Yen into US$ [a] XUDLJYD"\n04 Mar 24,150', "USD/JPY", 150),
    (
        "fx --currency SEK",
        'Date,"Spot exchange rate, Swedish Krona into Sterling XUDLSKS"\n04 Mar 24,13',
        "GBP/SEK",
        13,
    ),
    ("fx --invert", "date,currency,unit,rate\n2024-03-04,JPY,100,0.625", "JPY", 160),
    ("fx --invert --base CHF", "date,100 JPY\n2024-03-04,0.625", "CHF/JPY", 160),
    ("fx --invert", "date,EUR per 100 JPY\n2024-03-04,0.625", "JPY", 160),
    ("fx --invert --column rate=USD_per_unit", "date,currency,USD_per_unit\n2024-03-04,GBP,1.25", "USD/GBP", 0.8),
    ("fx --invert", "date,EUR/100 JPY\n2024-03-04,0.625", "JPY", 160),
    ("fx", "date,USD/1 EUR\n2024-03-04,1.25", "USD", 1.25),
    ("fx --invert --base CHF", "date,1 USD\n2024-03-04,0.8", "CHF/USD", 1.25),
    ("fx --invert", "Unit,100\nDate,JPY\n2024-03-04,0.625", "JPY", 160),
    ("fx --invert", "Date,JPY\nMultiplier:,100\n2024-03-04,0.625", "JPY", 160),
    ("fx --invert", "Prices per 100 units\nDate,JPY\n2024-03-04,0.625", "JPY", 160),
    ("fx --invert", "date,currency,Qty,rate\n2024-03-04,JPY,100,0.625", "JPY", 160),
    ("fx", "date,amount,base,currency,rate\n2024-03-04,1,USD,JPY,150", "USD/JPY", 150),
    ("prices --security A", "Date,Last,Close (EUR)\n2024-03-04,11,10", "A", 10),
    ("prices --security A", "Date,Close,Close As Traded\n2024-03-04,2.5,10", "A", 10),
    ("prices", "date,security,close,trade_count,Repaired?,Market\n2024-03-04,TWIN,10,7,False,Developed", "PARIS", 10),
    ("fx --currency USD --timezone Europe/Moscow", "time,close\n2024-03-03T21:00:00Z,1.1", "USD", 1.1),
]


@pytest.mark.parametrize(("command", "text", "name", "value"), READ)
def test_it_is_read_rightly_without_a_word(desk, command, text, name, value):
    assert not doubts(load(desk, command, text + "\n"))
    assert stored(desk, command.split()[0]) == {(name, D[0]): close_to(value)}


@pytest.mark.parametrize(
    ("command", "text", "cause"),
    [
        ("prices --security P", "Date,Close (GBP)\n2024-03-04,12.5", "is GBP, but P is quoted in GBp"),
        ("prices --security A", "Date,Open,close_usd\n2024-03-04,1,12.5", "is USD, but A"),
        ("prices --security A", "Currency in USD\nDate,Close\n2024-03-04,12.5", "is USD, but A"),
        ("prices", "Currency,EUR,USD\nDate,A,B\n2024-03-04,1,2", "is USD, but B"),
        ("prices", "date,security,close,currency\n2024-03-04,Z,12550,ZAr", "is ZAr, but Z is quoted in ZAR"),
        ("prices", "date,security,close,CRNCY\n2024-03-04,A,10,USD", "is USD, but A"),
        ("prices --security A", "date,security,close\n2024-03-04,A,N.A.\n2024-03-04,Q,5", "N.A."),
        ("levels --index X", "Currency :,USD\n\nDate,MADE UP Standard\n2024-03-04,500", "is USD, but X"),
        ("ticks", "time,security,price,currency\n2024-03-04T10:00:00,A,10,USD", "is USD, but A"),
        ("ticks", "time,security,price\n1709546400,A,10", "give --timezone"),
        ("ticks --timezone Europe/Paris", "time,security,price\n2024-03-04 10:00 IST,A,10", "IST is no zone"),
        ("rates --name R", "date,Rate (bp)\n2024-03-04,39", "basis points"),
        ("fx", "date,currency,unit,rate\n2024-03-04,JPY,100,0.625", "for 100 units"),
        ("fx", "date,1 USD\n2024-03-04,0.8", "for 1 unit,"),
        ("fx", "Unit,100,1\nDate,JPY,USD\n2024-03-04,0.625,0.8", "for 100 units"),
        ("fx", "date,currency,symbol,rate\n2024-03-04,JPY,USDJPY,150", "no rate of the euro"),
        ("fx --currency JPY", "Date,EUR,JPY\n2024-03-04,0.9,150", "rates of EUR itself"),
        ("fx", "date,USD/GBp\n2024-03-04,79", "in pence"),
        ("fx --currency CNY", "DATE,XUDLBK89\n04 Mar 2024,9.1", "give --base"),
        ("fx --column rate=rate_in_USD", "date,currency,rate_in_USD\n2024-03-04,GBP,1.27", "give --base"),
        ("fx --base USD", "CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE\nRUB,EUR,2024-03-04,97", "--base is USD"),
        ("fx", "date,currency,versus,rate\n2024-03-04,JPY,USD,150", "--column base=versus"),
        ("fx --currency USD", "time,close\n2024-03-03T21:00:00Z,1.1\n2024-03-04T21:00:00Z,1.2", "Sunday"),
    ],
)
def test_it_is_refused(desk, command, text, cause):
    assert cause in load(desk, command, text + "\n", status=2).stderr


@pytest.mark.parametrize(
    ("command", "text", "doubt"),
    [
        ("prices", "date,security,close,quoted as\n2024-03-04,A,10,USD", "is USD, but A"),
        ("prices", "date,security,close,price factor\n2024-03-04,A,10,0.01", "not read: price factor"),
        ("prices", "date,security,close,session\n2024-03-04,A,10,pre", "not read: session"),
        ("prices", "date,security,close,exchange\n2024-03-04,TWIN,10,NYSE", "PARIS (NYSE, not XPAR)"),
        ("prices", "date,security,isin,close\n2024-03-04,A,NL0088000029,10", f"has the ISIN {ALFA}"),
        ("prices", "ticker,date,close,closeunadj,volume\nA,2024-03-04,25,100,400", "volume is left out"),
        ("prices --security A --column close=adj_close", "date,close,adj_close\n2024-03-04,10,9", "adjusted prices"),
        ("prices --security A --column volume=V(000s)", "date,close,V(000s)\n2024-03-04,10,9", "taken as written"),
        ("prices --security A", "time,close\n2024-03-04T15:00:00Z,10", "start of the next day's bar"),
        ("prices --security A", "time,close\n2024-03-03 17:00,10\n2024-03-04 17:00,11", "start of the next day's bar"),
        ("ticks", "time,security,price\n2024-03-04 10:30:00 EST,A,10", "its times are in EST"),
        ("fx", "Base currency:,USD\nDate,GBP,JPY\n2024-03-04,0.8,150", "--base"),
        ("fx", "Yen per 100 units\nDate,GBP,JPY\n2024-03-04,0.8,0.6", "speaks of several units"),
        ("fx --column rate=usd_rate", "date,currency,usd_rate\n2024-03-04,JPY,150", "usd_rate names USD"),
        ("prices", "date,security,close,Volume (EUR)\n2024-03-04,A,10,900", "is no number of shares"),
        ("prices", "date,security,close,Turnover (USD)\n2024-03-04,A,10,900", "is USD, but A"),
        ("prices --security A --timezone America/New_York", "time,close\n2024-03-06T00:00:00Z,10", "midnight in UTC"),
        ("ticks", "Time (America/New_York),security,price\n2024-03-04 10:30:00,A,10", "its times are in AMERICA"),
        ("fx", "Date,USD,JPY\n2024-03-04,1,150", "USD is always 1"),
        ("fx --currency JPY", "Date,SERIES17\n2024-03-04,150", "does not say what it is against"),
        ("fx", "CURRENCY,UNIT_MULT,TIME_PERIOD,OBS_VALUE\nUSD,0,2024-03-04,1.1\nJPY,2,2024-03-04,2", "1 row left out"),
    ],
)
def test_it_draws_a_warning(desk, command, text, doubt):
    assert doubt in load(desk, command, text + "\n").stderr


@pytest.mark.parametrize(
    ("heading", "time"),
    [
        ("time", "2024-04-16 10:30:00 EDT"),
        ("time", "2024-04-16 10:30:00 ET"),
        ("time", "2024-04-16 16:30:00 CET"),
        ("Time (UTC)", "2024-04-16 14:30:00"),
        ("TimeUTC", "2024-04-16 14:30:00"),
        ("Time (America/New_York)", "2024-04-16 10:30:00"),
        ("All times are UTC\ntime", "2024-04-16 14:30:00"),
        ("time", "1713277800"),
        ("time", "1713277800000000000"),
    ],
)
def test_a_tick_is_moved_to_the_exchanges_zone(desk, heading, time):
    load(desk, "ticks --timezone Europe/Amsterdam", f"{heading},security,price\n{time},A,10\n")
    assert [row["time"][:8] for row in desk.rows("show", "ticks")] == ["16:30:00"]


def suggested(desk, text, security="A"):
    receipt = desk.ledger.import_prices(text.encode(), security=security)
    events = tomllib.loads(receipt.proposed_events).get("event", [])
    return [
        {name: each[name] for name in each.keys() & {"amount", "currency", "new", "old"}} for each in events
    ], receipt


def test_two_dividends_of_one_day_are_suggested_and_can_be_appended(desk):
    events, receipt = suggested(desk, "Date,Dividends\n2024-03-05,0.5\n2024-03-05,3\n")
    assert events == [{"amount": 0.5}, {"amount": 3}]
    desk.ledger.append(receipt.proposed_events.encode())
    assert sorted(amounts(desk)) == ["0.5", "3"]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Dividends\n2024-03-05,0.31 USD",
        "Dividends in USD\nDate,Dividends\n2024-03-05,0.31",
        "Date,Dividends (USD)\n2024-03-05,0.31",
        "Date,Dividends,Currency\n2024-03-05,0.31,USD",
        "Date,Close,Dividends,Dividend currency\n2024-03-05,650,0.31,USD",
    ],
)
def test_a_suggested_dividend_keeps_its_currency(desk, text):
    assert suggested(desk, text, "P")[0] == [{"amount": 0.31, "currency": "USD"}]


@pytest.mark.parametrize(
    ("recorded", "rows", "events", "doubt"),
    [
        ("dividend A ex_date=D1 amount=0.5", ["0.5,1"], [], None),
        ("dividend A ex_date=D1 amount=0.5", ["5.5,1"], [], "of 5.5 EUR on 2024-03-05, and the ledger has 0.5 EUR"),
        ("dividend A ex_date=D1 amount=0.5", ["0.5,1", "3,1"], [{"amount": 3}], "more than one dividend"),
        ("bonus_issue A ex_date=D1 new=1 held=10", ["0,1.1"], [], None),
        ("bonus_issue A ex_date=D2 new=1 held=10", ["0,1.1"], [], "a bonus_issue on 2024-03-06"),
        ("split A ex_date=D1 new=2 old=1", ["0,3"], [], "of 2 in all"),
        ("rights_issue A ex_date=D1 new=1 held=2 price=1", ["0,1.07"], [], "which it may stand for"),
        ("split B ex_date=D1 new=2 old=1", ["0,4.000000/1.000000"], [{"new": 4, "old": 1}], None),
    ],
)
def test_a_vendors_actions_are_compared_with_the_ledgers(desk, recorded, rows, events, doubt):
    desk.add(recorded)
    found, receipt = suggested(desk, "date,dividend,split\n" + "".join(f"{D[1]},{row}\n" for row in rows))
    assert found == events
    assert doubt in said(receipt) if doubt else "A: " not in said(receipt)


def held(desk, text, **how):
    receipt = desk.ledger.import_holdings(text.encode(), "I", D[1], **how)
    review = [entry.event for entry in desk.ledger.entries() if entry.event.TYPE == "review"][-1]
    return {code: each.shares * each.free_float for code, each in review.constituents.items()}, said(receipt)


@pytest.mark.parametrize(
    ("headings", "theirs"), [("Exchange", "New York Stock Exchange Inc."), ("Market Currency", "USD")]
)
def test_a_ticker_of_another_market_is_another_company(desk, headings, theirs):
    text = f"Ticker,Quantity,{headings}\nA,500,\nTWIN,700,"
    assert "may be another company" in desk.refusal(held, desk, text + theirs)
    assert held(desk, text + theirs, skip_unknown=True)[0] == {"A": 500}


def test_a_ticker_of_the_same_market_is_taken(desk):
    found, warnings = held(desk, "Ticker,Quantity,Exchange,Currency\nTWIN,700,Nyse Euronext - Euronext Paris,USD")
    assert found == {"PARIS": 700}
    assert "company" not in warnings


@pytest.mark.parametrize(
    ("text", "shares", "doubt"),
    [
        ("Ticker,Shares,Investability Weight,Price,Weight\nA,1000,25%,50,20%\nB,1000,100%,50,80%", (250, 1000), None),
        ("Ticker,Shares,Coefficient\nA,1000,0.25\nB,1000,1", (1000, 1000), "not read: Coefficient"),
        ("Ticker,Shares,Float Pct\nA,1000,25\nB,1000,100", (1000, 1000), "not read: Float Pct"),
        ("Ticker,Shares,Cap Ratio\nA,1000,0.5\nB,1000,1", (1000, 1000), "not read: Cap Ratio"),
        ("Ticker,Shares,New Number of Shares\nA,1,3\nB,2,4", (1, 2), "not read: New Number"),
        (
            "Ticker,Shares,Exchange\nA,1,NYSE\nB,2,Euronext Amsterdam",
            (1, 2),
            "A is of NL in the ledger, and here on NYSE",
        ),
        ("Ticker,Shares,Price,Weight\nA,1000,50,20%\nB,1000,50,80%", (1000, 1000), "does not follow from Shares"),
        ("Ticker,Shares,Price,Market Value\nA,1000,50,12500\nB,1000,50,50000", (1000, 1000), "does not follow"),
        ("Ticker,Shares,Free float\nA,1000,\nB,1000,0.5", (1000, 500), "Free float is blank for A"),
        ("Index,Ticker,Shares\nI,A,1\nI,B,2\nJ,A,3\nJ,Z,4", (1, 2), "of J"),
        (
            "Ticker,Shares\nA,1\n\nMore holdings\nName,Ticker,Quantity\nBeta,B,2",
            (1, 2),
            "taken as part of the one above",
        ),
        ("Ticker,Shares\nA,1\nB,2\n\nLooked through\nTicker,Shares\nA,5\nZ,6", (1, 2), "left out, as it has A too"),
        ("Ticker,Shares,Weight\nA,1,40\nB,2,60\n\nTicker,Shares,Weight\nZ,6,100", (1, 2), "more than the whole"),
    ],
)
def test_holdings_are_read_whole(desk, text, shares, doubt):
    found, warnings = held(desk, text)
    assert found == dict(zip("AB", shares, strict=True))
    assert doubt in warnings if doubt else "the data" not in warnings


def test_a_repeated_header_above_rows_that_stand_twice_is_refused(desk):
    assert "stand twice" in desk.refusal(held, desk, "Ticker,Shares\nA,1\nTicker,Shares\nA,1\nB,2")


def test_a_file_named_for_another_pair_draws_a_warning(desk):
    Path("EURGBP.csv").write_text("date,rate\n2024-03-04,0.85\n")
    assert "its name is of EUR/GBP" in said(desk.ledger.import_fx("EURGBP.csv", only="USD"))


CLOSE = f"date,security,close\n{D[0]},A,10\n"
Row = namedtuple("Row", "date security close")


@pytest.mark.parametrize(
    "source",
    [
        CLOSE.encode,
        lambda: io.BytesIO(CLOSE.encode("utf-16")),
        lambda: io.StringIO(CLOSE),
        lambda: csv.reader(io.StringIO(CLOSE)),
        lambda: csv.DictReader(io.StringIO(CLOSE)),
        lambda: [Row(D[0], "A", 10)],
        lambda: [(D[0], "A", 10.0)],
    ],
)
def test_python_imports_bytes_an_open_file_or_rows(desk, source):
    desk.ledger.import_prices(source())
    assert stored(desk) == {("A", D[0]): 10}


def test_events_holdings_and_messages_need_no_file(desk):
    desk.ledger.append([["type", "security", "ex_date", "amount"], ["dividend", "A", D[9], 2]])
    desk.ledger.import_messages([dividend().encode()], io.StringIO(dividend()))
    assert sorted(amounts(desk)) == ["1.35", "2"]
    assert desk.ledger.import_holdings([{"ticker": "A", "shares": 5}], "I", D[1]).recorded
    assert "give text as bytes" in desk.refusal(desk.ledger.import_messages, dividend())
    assert "is not a path" in desk.refusal(desk.ledger.import_prices, np.array(3))
    assert "rows must be" in desk.refusal(desk.ledger.import_prices, [Path("a.csv")])
