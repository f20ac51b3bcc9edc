"""The worked cases, through the command line."""

import csv
from pathlib import Path

import pytest

from tests.support import Operator, results

IMPORTS = {
    "prices.csv": ["prices"],
    "fx-closing.csv": ["fx"],
    "fx-reference.csv": ["fx", "--fixing", "reference"],
    "fx-forward.csv": ["fx", "--fixing", "forward"],
    "rates.csv": ["rates"],
    "levels.csv": ["levels"],
    "ticks.csv": ["ticks"],
}
CASES = sorted(path for path in Path(__file__).with_name("cases").iterdir() if path.is_dir())


def load(operator, folder):
    operator.run("append", folder / "events.toml")
    for name, words in IMPORTS.items():
        if (folder / name).exists():
            operator.run("import", *words, folder / name)


def expected(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def assert_match(wanted, found, keys, tolerance=1e-11):
    wanted, found = ({tuple(row[key] for key in keys): row for row in rows} for rows in (wanted, found))
    assert found.keys() == wanted.keys()
    for key, row in wanted.items():
        figures = {name: float(value) for name, value in row.items() if value and name not in keys}
        assert {name: float(found[key][name]) for name in figures} == pytest.approx(figures, rel=tolerance), key


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_a_case_matches_its_separate_calculation(operator, folder):
    load(operator, folder)
    levels, holdings = expected(folder / "expected-levels.csv"), expected(folder / "expected-holdings.csv")
    assert_match(levels, operator.rows("levels", *{row["index"] for row in levels}), ["date", "index"])
    found = [
        row | {"date": day, "index": index}
        for day, index in {(row["date"], row["index"]) for row in holdings}
        for row in operator.rows("holdings", index, "--on", day)
    ]
    assert_match(holdings, found, ["date", "index", "security"])
    operator.run("verify")


@pytest.mark.parametrize("name", ["review-01-aex-annual", "review-02-benelux", "books-03-new-aex-version"])
def test_a_review_case_matches_and_is_drawn_the_same_once_committed(operator, shared, name):
    folder = shared / "cases" / name
    load(operator, folder)
    paths = sorted(folder.glob("expected-review-*.csv"))
    assert paths
    for path in paths:
        family, month = path.stem.removeprefix("expected-review-").split("-", 1)
        found = operator.rows("review", family, "--month", month, "--commit")
        assert_match(expected(path), found, ["index", "security"], 1e-9)
        assert all(change.recorded.startswith("same as") for change in operator.ledger.review(family, month).changes)


def test_both_databases_give_the_same_bytes(operator, new_postgres_url):
    other = Operator(new_postgres_url())
    for each in (operator, other):
        load(each, CASES[11])
    assert results(other.ledger) == results(operator.ledger)


def test_books_of_ones_own_give_the_expected_history(operator, shared):
    folder = shared / "cases" / "books-04-own-reviews"
    load(operator, folder)
    for line in (folder / "backtests.txt").read_text().splitlines():
        operator.run("backtest", *line.split(), "--commit")
    assert_match(expected(folder / "expected-levels.csv"), operator.rows("levels"), ["date", "index"])
