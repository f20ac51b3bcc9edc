"""Other people's real files, untouched. They are read from ../shared, and checked against their own text."""

import csv
import io
import itertools
import math
import tomllib
import zipfile
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.reading.view import viewing
from indexledger.ledger.events.market import Fixings, InterestRates, Prices
from indexledger.ledger.journal.locations import database_at

from tests.made_up import write_csv
from tests.support import Operator, close_to, event


@pytest.fixture
def downloads(shared):
    return shared / "data" / "downloads"


def rows_of(path, skip=0, delimiter=","):
    return list(
        csv.DictReader(path.read_text(encoding="utf-8-sig", errors="replace").splitlines()[skip:], delimiter=delimiter)
    )


def recorded(operator, cls, field):
    with viewing(database_at(operator.location)) as view:
        batches = [fact.event for fact in view.facts.all(cls) if field in fact.event.fields]
    return {
        (str(day), name): value
        for batch in batches
        for day, row in zip(batch.days, batch.values[batch.fields.index(field)].tolist(), strict=True)
        for name, value in zip(batch.names, row, strict=True)
        if not math.isnan(value)
    }


def iso(text, form):
    return str(datetime.strptime(text, form).replace(tzinfo=UTC).date())


def test_the_dow(operator, shared):
    folder = shared / "data" / "djia"
    operator.run("append", folder / "events.toml")
    operator.run("import", "prices", folder / "prices.csv")
    theirs = {row["date"]: float(row["level"]) for row in rows_of(folder / "published.csv")}
    near = [abs(row.level - theirs[str(row.date)]) <= 0.01 for row in operator.ledger.levels("DJIA")]
    assert (sum(near), len(near), near[-1]) == (1502, 1530, True)
    assert len(operator.ledger.divisors("DJIA")) == 8
    breaks = [
        row["date"] for row in operator.rows("reconcile", "DJIA", folder / "published.csv", "--tolerance", 1, status=1)
    ]
    assert len(breaks) == 6 and "2015-11-27" in breaks


def distances(operator, index, path):
    theirs = {row["date"]: float(row["level"]) for row in rows_of(path)}
    return [abs(row.level - theirs[str(row.date)]) for row in operator.ledger.levels(index) if str(row.date) in theirs]


def moscow(operator, shared, *files):
    folder = shared / "data" / "imoex"
    operator.run("append", folder / "securities.csv", *(files or (folder / "events.toml", folder / "compositions.csv")))
    operator.run("import", "prices", folder / "prices.csv")
    return folder


def test_moex_10_chained_on_rounded_levels_agrees_to_the_cent(operator, shared):
    folder = shared / "data" / "moex10"
    moscow(operator, shared, folder / "events.toml")
    operator.ledger.close(through="2021-06-11", allow_stale=True, reason="some days have neither closes nor a level")
    theirs = {row["date"]: float(row["level"]) for row in rows_of(folder / "published.csv")}
    ours = {str(row.date): row.level for row in operator.ledger.levels("MOEX10", published=True)}
    assert len(theirs) == 552 and theirs.items() <= ours.items()
    (policy,) = operator.ledger.log(types=["publication_policy"])
    operator.late(f"amend {policy.id} chain_on_rounded=false")
    assert len(operator.ledger.reconcile("MOEX10", folder / "published.csv", tolerance=0)) == 552 - 452


def test_the_rts_index_is_one_event(operator, shared):
    folder = moscow(operator, shared).with_name("rts")
    operator.run("append", folder / "events.toml")
    operator.run("import", "fx", folder / "fx.csv")
    near = [distance <= 0.005 for distance in distances(operator, "RTSI", folder / "published.csv")]
    assert (sum(near), len(near)) == (1242, 1249)


@pytest.mark.parametrize("index", ["PRINV", "TR2X", "TRINV"])
def test_nses_leveraged_and_inverse_indices(operator, shared, index):
    folder = shared / "data" / "nifty-leverage"
    operator.run("append", folder / "events.toml")
    for kind in ("levels", "rates"):
        operator.run("import", kind, folder / f"{kind}.csv")
    apart = distances(operator, index, folder / f"published-{index}.csv")
    assert len(apart) == 1888 and max(apart) <= 0.25


def test_moex_taken_over_from_one_days_books_agrees_on_every_later_day(operator, shared):
    folder, day = shared / "data" / "imoex", "2021-01-15"
    divisors = [row for row in rows_of(folder / "published-divisors.csv") if row["date"] <= day]
    theirs = {row["date"]: row["level"] for row in rows_of(folder / "published.csv")}
    moscow(agent := Operator("agent.db"), shared)
    factors = "security", "shares", "free_float", "capping"
    held = [{name: getattr(row, name) for name in factors} for row in agent.ledger.holdings("IMOEX", day)]
    index = event(f"index IMOEX currency=RUB calendar=MISX base_date={day} base_level={theirs[day]}")
    later = [
        entry.event
        for entry in agent.ledger.entries()
        if entry.event.TYPE in ("security", "calendar")
        or (not entry.event.INTERNAL and str(entry.event.last_day) > day)
    ]
    operator.ledger.append(later, index | {"divisor": divisors[-1]["divisor"], "constituents": held})
    operator.add("publication_policy decimals=2")
    operator.ledger.import_levels(
        write_csv("date,level", [row for row in theirs.items() if row[0] < day]), index="IMOEX"
    )
    operator.run("import", "prices", folder / "prices.csv")
    assert (
        "101 of 101 days agree" in operator.run("reconcile", "IMOEX", folder / "published.csv", "--tolerance", 0).stderr
    )
    operator.run("reconcile", "IMOEX", folder / "published-divisors.csv", "--divisors")
    assert sum("inherited" in row.notes for row in operator.ledger.levels("IMOEX")) == 1749 - 101


def test_the_moex_russia_index(operator, shared):
    folder = moscow(operator, shared)
    near = [distance <= 0.005 for distance in distances(operator, "IMOEX", folder / "published.csv")]
    assert (sum(near), len(near)) == (1745, 1749)
    _, *changes = rows_of(folder / "published-divisors.csv")
    ours = {str(row.date): row.divisor for row in operator.ledger.levels("IMOEX")}
    assert len(changes) == 29
    assert [ours[row["date"]] for row in changes] == pytest.approx(
        [float(row["divisor"]) for row in changes], rel=1e-10
    )


def test_the_nifty_50s_total_return(operator, shared):
    folder = shared / "data" / "nifty50"
    operator.run("append", folder / "events.toml", folder / "dividends.csv")
    operator.run("import", "prices", folder / "prices.csv")
    (index,) = (row.index for row in operator.ledger.series() if row.kind == "gross_return")
    apart = distances(operator, index, folder / "published.csv")
    assert len(apart) == 1888 and max(apart) <= 0.06


def test_the_dow_reconciles_the_same_on_postgres(new_postgres_url, shared):
    folder, ledger = shared / "data" / "djia", Ledger.init(new_postgres_url())
    ledger.append(folder / "events.toml")
    ledger.import_prices(folder / "prices.csv")
    breaks = [str(row.date) for row in ledger.reconcile("DJIA", folder / "published.csv", tolerance=1)]
    assert len(breaks) == 6 and "2015-11-27" in breaks


def test_euronexts_history_of_a_share_is_found_by_the_isin_above_its_header(operator, downloads):
    path = downloads / "FNAC DARTY_historical_price.csv"
    operator.add("security FNAC isin=FR0011476928")
    assert "close = Close, volume = Number of Shares" in operator.run("import", "prices", path).stdout
    for field, heading in (("close", "Close"), ("volume", "Number of Shares"), ("turnover", "Turnover")):
        assert recorded(operator, Prices, field) == {
            (iso(row["Date"], "%d/%m/%Y"), "FNAC"): float(row[heading]) for row in rows_of(path, 3, ";")
        }


@pytest.mark.parametrize(
    ("name", "skip", "delimiter", "day", "form", "close"),
    [
        ("CAC 40_historical_price.csv", 3, ";", "Date", "%d/%m/%Y", "Close"),
        ("CAC 40_historical_price_2021-2023.csv", 0, ";", "Date", "%d/%m/%Y", "Close"),
        ("AEX_index_2002-2018.csv", 0, ",", "<DTYYYYMMDD>", "%Y%m%d", "<Close>"),
    ],
)
def test_an_indexs_history(operator, downloads, name, skip, delimiter, day, form, close):
    operator.add("external_index U")
    operator.run("import", "levels", downloads / name, "--index", "U")
    found = {str(row.date): row.level for row in operator.ledger.levels("U") if not row.notes}
    assert found == {iso(row[day], form): float(row[close]) for row in rows_of(downloads / name, skip, delimiter)}
    operator.run("reconcile", "U", downloads / name, "--tolerance", 0)


def test_euronexts_list_of_equities(operator, downloads):
    path = downloads / "Euronext_Equities.csv"
    operator.run("append", path)
    rows = list(csv.DictReader(path.read_text(encoding="windows-1252").splitlines(), delimiter=";"))
    found = {row.security: row for row in operator.ledger.securities()}
    assert {code: (row.name, row.isin, row.currency) for code, row in found.items()} == {
        row["Symbol"]: (row["Name"], row["ISIN"], row["Trading Currency"]) for row in rows
    }
    assert (found["ABI"].market, found["ABI"].country, found["EQNR"].market) == ("XBRU", "BE", "XOSL")
    operator.ledger.import_prices(downloads.with_name("amsterdam-2020") / "ASML.AS.csv")
    assert {name for _, name in recorded(operator, Prices, "close")} == {"ASML"}


def test_the_ecbs_zip(operator, downloads):
    path = downloads / "eurofxref-hist.zip"
    operator.run("import", "fx", path, "--fixing", "reference")
    rows = csv.DictReader(io.StringIO(zipfile.ZipFile(path).read("eurofxref-hist.csv").decode()))
    expected = {
        (row["Date"], name): float(rate)
        for row in rows
        for name, rate in row.items()
        if name not in ("Date", "") and rate != "N/A"
    }
    assert recorded(operator, Fixings, "reference") == expected


def test_rates_in_wide_columns(operator, downloads):
    path = downloads / "euro_benchmark.csv"
    operator.run("import", "rates", path)
    expected = {
        (row["date"], name.upper()): float(rate)
        for row in rows_of(path)
        for name, rate in row.items()
        if name != "date" and rate
    }
    assert recorded(operator, InterestRates, "rate") == expected


def amsterdam(operator, shared):
    paths = sorted((shared / "data" / "amsterdam-2020").glob("*.csv"))
    operator.add(*(f"security {path.stem}" for path in paths))
    operator.run("import", "prices", *paths)
    return {path.stem: {row["Date"]: row for row in rows_of(path) if row["Close"]} for path in paths}


def test_yahoos_files_many_at_once(operator, shared):
    files = amsterdam(operator, shared)
    assert len(files) == 68
    for field, heading in (("close", "Close"), ("volume", "Volume")):
        assert recorded(operator, Prices, field) == {
            (day, code): float(row[heading]) for code, rows in files.items() for day, row in rows.items()
        }


@pytest.mark.parametrize(
    ("name", "heading", "proposed", "warned"),
    [
        ("TEP-PA-1d-bad-div-fixed.csv", "Datetime", ["dividend"] * 3, False),
        ("SPM-MI-1d-bad-stock-split.csv", "Date", ["split"], True),
    ],
)
def test_yfinances_files(operator, downloads, name, heading, proposed, warned):
    operator.add("security S")
    result = operator.run("import", "prices", downloads / name, "--security", "S")
    assert recorded(operator, Prices, "close") == {
        (row[heading][:10], "S"): float(row["Close"]) for row in rows_of(downloads / name)
    }
    assert [each["type"] for each in tomllib.loads(Path("proposed-events.toml").read_text())["event"]] == proposed
    assert ("adjusted already" in result.stderr) is warned
    assert {entry.type for entry in operator.ledger.log()} == {"security", "prices"}


@pytest.mark.parametrize("ticker", ["AAPL", "MSFT"])
def test_a_one_share_gross_return_index_tracks_the_vendors_adjusted_close(operator, downloads, ticker):
    path = downloads / "wiki-2014.csv"
    operator.add(*(f"security {code} currency=USD" for code in ("AAPL", "MSFT", "BRK_A", "ZEN")))
    operator.add(
        f"index I currency=USD calendar=XNYS base_date=2014-01-02 {ticker}:1",
        "derived_index GR kind=gross_return underlying=I",
    )
    operator.run("import", "prices", path, "--events-to", "found.toml")
    assert "warning" not in operator.run("append", "found.toml").stderr
    assert recorded(operator, Prices, "close") == {
        (row["date"], row["ticker"]): float(row["close"]) for row in rows_of(path)
    }
    adjusted = [float(row["adj_close"]) for row in rows_of(path) if row["ticker"] == ticker]
    assert operator.levels("GR") == pytest.approx([1000 * close / adjusted[0] for close in adjusted], rel=1e-9)


def test_leverage_short_and_volatility_target_through_the_crash_of_2008(operator, downloads):
    base = "underlying=AEX interest=EONIA base_date=2006-01-02 base_level=1000"
    operator.add(
        "external_index AEX calendar=XAMS",
        f"derived_index VOL kind=volatility_target target_volatility=10% cap=1.5 {base}",
    )
    operator.add(*(f"derived_index X{factor} kind=leverage factor={factor} {base}" for factor in (7, -7, 2)))
    operator.ledger.import_levels(downloads / "AEX_index_2002-2018.csv", index="AEX")
    operator.ledger.import_rates(downloads / "euro_benchmark.csv", options=ReadOptions(columns={"EONIA": "eonia"}))
    aex = {row.date: row.level for row in operator.ledger.levels("AEX", end="2010-12-31")}
    eonia = {
        date.fromisoformat(row["date"]): float(row["eonia"]) / 100
        for row in rows_of(downloads / "euro_benchmark.csv")
        if row["eonia"]
    }
    days = list(aex)
    start = days.index(date(2006, 1, 2))

    def interest(before, day):
        return (
            eonia[max(each for each in eonia if each <= before) if before not in eonia else before]
            * (day - before).days
            / 360
        )

    splits = {}
    for factor in (7, -7, 2):
        levels, splits[factor] = {days[start]: 1000.0}, []
        for before, day in itertools.pairwise(days[start:]):
            fridays = [
                each for each in (before.replace(day=1) + timedelta(days=n) for n in range(21)) if each.weekday() == 4
            ]
            review, implementation = (
                max(each for each in days if each <= friday) for friday in (fridays[0], fridays[2])
            )
            level = levels[before]
            if abs(factor) >= 4 and before == implementation and levels[days[days.index(review) - 1]] < 10:
                level *= 1000
                splits[factor].append(str(before))
            levels[day] = level * (1 + factor * (aex[day] / aex[before] - 1) - (factor - 1) * interest(before, day))
        rows = operator.ledger.levels(f"X{factor}", end="2010-12-31")
        assert [row.level for row in rows] == pytest.approx(list(levels.values()), rel=1e-10)
        assert [str(a.date) for a, b in itertools.pairwise(rows) if "reverse split" in "".join(b.notes)] == splits[
            factor
        ]
    assert splits == {7: ["2008-10-17", "2009-03-20"], -7: ["2009-08-21"], 2: []}

    level, returns = 1000.0, [0, *(math.log(aex[day] / aex[before]) for before, day in itertools.pairwise(days))]
    for at in range(start + 1, len(days)):
        volatility = max(
            math.sqrt(252 / count * sum(r * r for r in returns[at - 1 - count : at - 1])) for count in (20, 60)
        )
        weight = min(0.1 / volatility, 1.5)
        level *= weight * aex[days[at]] / aex[days[at - 1]] + (1 - weight) * (1 + interest(days[at - 1], days[at]))
    assert operator.levels("VOL", end="2010-12-31")[-1] == pytest.approx(level, rel=1e-10)


def test_a_low_risk_selection_on_amsterdams_real_closes_of_june_2020(operator, shared):
    files = amsterdam(operator, shared)
    days = sorted(files["ASML.AS"])
    held = " ".join(f"{code}:1" for code, rows in files.items() if days[0] in rows)
    base = f"calendar=XAMS base_date={days[0]}"
    operator.add(
        f"index PARENT {base} {held}",
        f"index LOW rulebook=low_risk {base} {held}",
        "family F rulebook=low_risk indices=LOW universe=PARENT",
    )
    review = operator.ledger.review("F", "2020-06")

    window = days[: days.index("2020-06-19") + 1][-91:]
    volatility = {}
    for code, rows in files.items():
        closes = (
            [float(rows[max(each for each in rows if each <= day)]["Close"]) for day in window]
            if days[0] in rows
            else []
        )
        if (
            closes
            and sum(float(rows[day]["Close"]) * float(rows[day]["Volume"]) for day in window[1:] if day in rows) / 90
            >= 5e6
        ):
            volatility[code] = math.sqrt(252 / 90 * sum(math.log(b / a) ** 2 for a, b in itertools.pairwise(closes)))
    chosen = sorted(volatility, key=volatility.get)[:20]
    whole = sum(1 / volatility[code] for code in chosen)
    shares = {
        code: round(1e9 / volatility[code] / whole / float(files[code]["2020-06-23"]["Close"])) for code in chosen
    }
    worth = {code: count * float(files[code]["2020-06-24"]["Close"]) for code, count in shares.items()}
    assert len(volatility) > 30
    assert {row.security: row.shares for row in review.constituents} == shares
    assert {row.security: row.weight for row in review.constituents} == close_to(
        {code: value / sum(worth.values()) for code, value in worth.items()}
    )
    assert any("volume × close" in note for note in review.constituents.warnings)
