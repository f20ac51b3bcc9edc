"""A pack cannot pass with a false figure, and its check recomputes every action and every kind of series."""

import ast
import csv
import json
import os
import random
import sys
from pathlib import Path

import pytest

from indexledger import Ledger
from tests import worlds
from tests.made_up import D, write_csv
from tests.packs import check, renew_manifest, unpacked
from tests.support import event

WORDS = ("summary", "clause")
TABLES = ("closes", "rates", "publications", "holdings", "adjustments", "dividends", "days", "levels", "events")


def edited(dice, rows):
    """A table with one figure or text changed, or one row dropped, repeated or added."""
    rows, at, kind = [dict(row) for row in rows], dice.randrange(len(rows)), dice.choice(["cell"] * 3 + ["drop", "add"])
    if kind == "drop":
        del rows[dice.choice([at, -1])]
    elif kind == "add":
        rows.insert(at, rows[at] | dice.choice([{}, {"date": "2031-01-02"} if "date" in rows[at] else {}]))
    else:
        column = dice.choice([name for name in rows[at] if name not in WORDS])
        try:
            rows[at][column] = repr(float(rows[at][column] or 0) * (1 + 1e-6) + 1e-6)
        except ValueError:
            rows[at][column] += "1"
    return rows


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 2))))
def test_any_seeded_edit_fails_even_with_the_manifest_renewed(seed):
    dice, ledger = random.Random(seed), worlds.make(seed).record(Ledger.init(":memory:"))
    ledger.close(through=D[20], allow_stale=True, reason="a test")
    pack = unpacked(ledger, "XGR", extract=seed % 2 == 1, start=D[seed // 2 * 3])
    assert check().stderr == ""
    for path in [path for name in TABLES if (path := pack / f"{name}.csv").exists()] * 2:
        text = path.read_text()
        if rows := list(csv.DictReader(text.splitlines())):
            changed = edited(dice, rows)
            with path.open("w") as file:
                (writer := csv.DictWriter(file, list(rows[0]))).writeheader()
                writer.writerows(changed)
            renew_manifest()
            assert check().stderr.startswith("FAILED"), (path, [row for row in changed if row not in rows])
            path.write_text(text)


@pytest.fixture
def flat(operator):
    operator.two_shares("derived_index GR kind=gross_return underlying=I", "dividend A ex_date=D2 amount=1")
    operator.publish(2)
    return operator


def without(name, *texts):
    path = Path("pack", name)
    path.write_text("".join(line for line in path.read_text().splitlines(True) if not any(t in line for t in texts)))


@pytest.mark.parametrize("lists", [{}, {"returns": {}, "published": ["I"]}, {"returns": {}, "not_recomputed": ["GR"]}])
def test_a_series_cannot_be_taken_off_the_list(flat, lists):
    unpacked(flat.ledger)
    for name in ("levels.csv", "publications.csv"):
        without(name, ",GR,")
    renew_manifest(**lists)
    assert check().stderr.startswith("FAILED")


def test_a_day_cannot_be_taken_out_of_every_table(flat):
    for path in unpacked(flat.ledger).glob("*.csv"):
        without(path.name, str(D[3]))
    renew_manifest()
    assert check().stderr.startswith("FAILED")


def test_a_level_cannot_be_put_down_to_trades_that_the_journal_lacks(flat):
    flat.late("derived_index X kind=leverage underlying=I factor=2 interest=R threshold=90%")
    flat.ledger.import_rates([("date", "name", "rate"), (D[0], "R", 0)], reason="a test")
    pack = unpacked(flat.ledger)
    stated = json.loads((pack / "stated.json").read_text()) | {"from_trades": {"X": [str(D[3])]}}
    (pack / "stated.json").write_text(json.dumps(stated))
    (pack / "levels.csv").write_text((pack / "levels.csv").read_text().replace(f"{D[3]},X,1000.0", f"{D[3]},X,1200.0"))
    renew_manifest()
    assert "level should be 1000.0" in check().stderr


@pytest.mark.parametrize(
    ("line", "old", "new"),
    [
        ("rights_issue A ex_date=D2 new=1 held=4 price=40", '"40"', '"41"'),
        ("special_dividend A ex_date=D2 amount=7", '"7"', '"8"'),
        ("spin_off A ex_date=D2 child=C new=1 held=7", '"7"', '"8"'),
        ("merger A accepted=D1 acquirer=C new=7 held=1", '"7"', '"8"'),
    ],
)
def test_an_action_is_recomputed_from_its_terms(operator, line, old, new):
    """An extract has no hashes, so only the arithmetic can find that its terms were changed."""
    path = unpacked(operator.two_shares(line, C=[9] * 4).ledger, extract=True) / "entries.jsonl"
    assert check().stderr == "" and path.read_text().count(old) == 1
    path.write_text(path.read_text().replace(old, new))
    renew_manifest()
    assert "should be" in check().stderr


@pytest.mark.parametrize(
    ("root", "policy"), [("I", "decimals=2 chain_on_rounded=true"), ("I", "decimals=2"), ("E", "")]
)
def test_every_kind_of_series_is_recomputed(root, policy):
    dice, ledger, days = random.Random(1), Ledger.init(":memory:"), D[:110]
    kinds = {
        "DEC": "decrement rate=5%",
        "PTS": "decrement_points points=50",
        "USD": "currency currency=USD",
        "HDG": "hedged hedge_currency=USD",
        "VOL": "volatility_target target_volatility=10% cap=150% interest=R base_date=D64",
        "LEV": "leverage factor=5 interest=R spread=0.5% base_level=5",
        "SHT": "leverage factor=-2 interest=R financing=R",
    } | ({"GR": "gross_return", "NR": "net_return", "DIV": "dividend_points settlement_month=4"} if root == "I" else {})
    lines = ["security A", "security B currency=USD", "index I A:100 B:100", "external_index E"]
    lines += ["withholding_rate NL date=2020-01-01 rate=15%", *(f"dividend A ex_date=D{n} amount=1" for n in (9, 70))]
    lines += [f"derived_index {name} underlying={root} kind={terms}" for name, terms in kinds.items()]
    lines += ["parameter_change DEC date=D72 rate=3%", *[f"publication_policy I {policy}"] * bool(policy)]
    ledger.append(list(map(event, lines)))

    def walk(*names, around):
        return [(day, name, round(around * dice.uniform(0.99, 1.01), 4)) for day in days for name in names]

    ledger.import_prices(write_csv("date,security,close", walk("A", "B", around=50)))
    ledger.import_levels(write_csv("date,index,level", walk("E", around=500)[:80] + walk("E", around=500)[82:]))
    ledger.import_rates(write_csv("date,name,rate", walk("R", around=3)))
    for fixing in ("closing", "forward"):
        ledger.import_fx(write_csv("date,currency,rate", walk("USD", around=1.1)), fixing=fixing)
    assert any("split" in note for row in ledger.levels("LEV") for note in row.notes)
    for name, how in (("VOL", {}), ("VOL", {"start": D[68]}), ("HDG", {"start": D[81], "extract": True})):
        unpacked(ledger, name, **how)
        done = check()
        assert done.stderr == ""
        assert ("lead up to" in done.stdout) == bool(how)
        assert (
            "extract" in how
            or f"{len(ledger.levels(root, *kinds, start=D[67] if how else None))} recomputed" in done.stdout
        )


def test_a_reset_is_named_as_stated(operator):
    operator.two_shares("derived_index X underlying=I kind=leverage factor=2 interest=R threshold=90%").rates(R=[0])
    operator.ticks(1, "09:00:01 A 60", "09:00:01 B 40", "11:00:00 A 40", "12:00:00 A 60")
    unpacked(operator.ledger, "X")
    assert f"Taken as stated: the level of X on {D[1]}, which rests on that day's trades" in check().stdout


def test_the_program_imports_only_the_standard_library(flat):
    nodes = [node for path in unpacked(flat.ledger).rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))]
    modules = {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level}
    assert {name.partition(".")[0] for name in modules} <= sys.stdlib_module_names


@pytest.mark.parametrize("previous", [510, -1])
def test_no_level_within_the_period_can_be_given_as_an_earlier_one(flat, previous):
    path = unpacked(flat.ledger) / "stated.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"earlier_levels": {"I": [[str(D[3]), 1000, previous]]}}))
    renew_manifest()
    assert "stated.json has a level of I after" in check().stderr


def test_no_day_can_be_added_after_the_last_close(operator):
    operator.add("external_index E")
    operator.external(E=[5, 6])
    path = unpacked(operator.ledger, "E") / "levels.csv"
    path.write_text(f"{path.read_text()}{D[2]},E,6.0,,1.0\n")
    renew_manifest(to=str(D[2]))
    assert "no close as late as" in check().stderr


@pytest.mark.parametrize("line", ["market_closure weekdays date=D2", "cessation GR after_close=D1"])
@pytest.mark.parametrize("extract", [False, True])
def test_a_level_may_stand_published_that_is_no_longer_calculated(flat, line, extract):
    flat.late(line)
    flat.settle("forward")
    unpacked(flat.ledger, "GR", extract=extract)
    assert check().stderr == ""


@pytest.mark.parametrize("extract", [False, True])
def test_a_series_may_start_among_its_underlyings_inherited_levels(operator, extract):
    operator.two_shares("derived_index GR kind=gross_return underlying=I base_date=D3")
    operator.external(GR=[990, 995, 998])
    operator.add("derived_index DEC kind=decrement underlying=GR rate=5% base_date=D1")
    unpacked(operator.ledger, "DEC", extract=extract)
    assert "Taken as stated: the levels of GR" in check().stdout
    assert "no levels" in operator.refusal(operator.ledger.evidence, "GR", "pack.zip", end=D[2], extract=True)
