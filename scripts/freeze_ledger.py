#!/usr/bin/env python3
"""Freezes a made-up ledger of the present format in tests/fixtures, with the entries that older fixtures lack.

Run it before a release that raises the format. Once that is out, its folder is never written again.
"""

import io
import lzma
import subprocess
import tempfile
from datetime import date
from pathlib import Path

from indexledger.handlers.results.output.formats import to_csv
from indexledger.ledger.journal.schema import FORMAT
from sample_message import ISIN, dividend_notice

from indexledger import Ledger

TESTS = Path(__file__).resolve().parents[1] / "tests"
CASE = TESTS / "cases" / "books-01-between-reviews"
BOOK = {"type": "rulebook", "rulebook": "own", "weighting": "proportional", "weight_by": "quality", "months": [4]}
BOOK |= {"effective": "first tuesday", "cut_off": 2, "screens": [{"figure": "country", "not_in": ["GB"]}]}
BOOK |= {"group_caps": [{"by": "company", "cap": "20%"}]}
INDEX = {"type": "index", "rulebook": "own", "currency": "EUR", "calendar": "XAMS", "base_level": 1000}
INDEX |= {"base_date": "2024-03-25"}


def fill(ledger: Ledger) -> None:
    ledger.append(CASE / "events.toml")
    ledger.import_prices(CASE / "prices.csv")
    ledger.import_fx(CASE / "fx-closing.csv")
    companies = [row.security for row in ledger.securities()]
    ledger.append(
        BOOK,
        {"type": "rulebook", "rulebook": "aex", "date": "2024-04-03", "version": "made up", "share_bid_from": "50%"},
        INDEX | {"index": "OWN"},
        INDEX | {"index": "HALVES", "constituents": [{"security": code, "weight": 1} for code in ("ALFA", "BETA")]},
        {"type": "family", "family": "OWN", "rulebook": "own", "indices": ["OWN"]},
        [
            {"type": "company_data", "security": code, "date": "2024-03-25", "figures": {"quality": number}}
            for number, code in enumerate(companies, 1)
        ],
        {
            "type": "stated_figure",
            "family": "OWN",
            "month": "2024-04",
            "security": "ALFA",
            "figure": "quality",
            "value": 3,
        },
        {"type": "trading_hours", "calendar": "XAMS", "date": "2024-03-28", "closes": "14:00"},
        reason="Made-up sample data",
    )
    ledger.review("OWN", "2024-04", commit=True)
    take_over(ledger)
    go_live(ledger)
    ledger.close(through="2024-04-04", allow_stale=True, reason="LONDON has no close on one day")
    for amount, decision in enumerate(("restate", "forward", "absorb"), 1):
        late = {"type": "special_dividend", "security": "ALFA", "ex_date": f"2024-03-{25 + amount}", "amount": amount}
        ledger.append(late, reason="A late notice")
        ledger.rerun(decision=decision, commit=True, wording="A special dividend was announced late")
    absorbed = ledger.log(types=["special_dividend"])[-1].id
    dividend = {"security": "BETA", "ex_date": "2024-04-05"}
    ledger.append(
        {"type": "judgement", "index": "CAP", "action": absorbed, "treatment": "ignore"},  # so that it lapses
        {"type": "dividend", "amount": "0.5"} | dividend,
        {"type": "dividend_true_up", "date": "2024-04-09", "amount": "0.6"} | dividend,
        {"type": "merger", "security": "BETA", "cash": 50, "announced": "2024-04-05", "lapsed": "2024-04-10"},
        {"type": "check_policy", "jump": "1%"},
        {"type": "client", "client": "sample", "indices": ["OWN", "HALVES"], "date": "2024-03-25"},
        reason="Made-up sample data",
    )
    ledger.append({"type": "security", "security": "ADVISED", "isin": ISIN, "currency": "EUR", "country": "NL"})
    (notice := Path(ledger.name).with_name("notice.fin")).write_text(dividend_notice("DIV24", date(2024, 5, 6)))
    ledger.import_messages(notice)
    if ledger.rerun().differences:
        ledger.rerun(decision="restate", commit=True)
    ledger.acknowledge(ledger.check(on="2024-04-02")[0].finding, on="2024-04-02", reason="The exchange confirms it")


def take_over(ledger: Ledger) -> None:
    held, on = [{"security": "ALFA", "shares": 1000}], {"type": "derived_index", "underlying": "TAKEN"}
    level = f"{ledger.show('prices', 'ALFA', start='2024-03-25')[0].value * 1000 / 7:.2f}"
    ledger.append(
        INDEX
        | {"index": "TAKEN", "divisor": 7, "base_level": level, "launch_date": "2024-03-27", "constituents": held},
        {"type": "publication_policy", "index": "TAKEN", "decimals": 2, "chain_on_rounded": True},
        on | {"index": "FRANCS", "kind": "currency", "currency": "CHF", "base_date": "2024-03-22"},
        on | {"index": "SHORT", "kind": "leverage", "factor": -2, "interest": "NIGHT", "financing": "BORROW"},
        on | {"index": "POINTS", "kind": "dividend_points", "base_level": "12.5"},
        reason="Made-up sample data",
    )
    for kind, text in {
        "levels": f"date,TAKEN\n2024-03-22,{level}",
        "fx": "date,base,currency,rate\n2024-03-22,CHF,EUR,1.03\n2024-03-28,CHF,EUR,1.02",
        "rates": "date,NIGHT,BORROW\n2024-03-25,3.9,0.2\n2024-04-02,3.8,0.3",
    }.items():
        (file := Path(ledger.name).with_name(f"{kind}.csv")).write_text(text)
        ledger.import_data(kind, file)
    ledger.append({"type": "source_policy", "vendors": ["first", "second"], "kind": "fx", "tolerance": "0.5%"})
    for vendor, rate in (("second", 1.021), ("first", 1.025)):
        ledger.import_fx([("2024-04-02", "EUR", rate)], base="CHF", vendor=vendor)


def go_live(ledger: Ledger) -> None:
    """A minute with a trade that is held back, one that is late, an exchange rate, and a withdrawal."""
    price = ledger.show("prices", "ALFA", start="2024-03-25")[0].value
    trades = [("00:05", "ALFA", price), ("00:20", "ALFA", price / 10), ("00:10", "ALFA", price + 1)]
    trades += [("00:35", "CHF/EUR", 1.04), ("01:02", "ALFA", price + 2)]
    ledger.append({"type": "tick_policy", "jump": "20%"})
    lines = (f"2024-03-26T09:{at},{name},{value}\n" for at, name, value in trades)
    ledger.live(on="2024-03-26", ticks=io.StringIO("".join(lines)))
    ledger.withdraw("ticks", "ALFA", "2024-03-26", at="09:00:20", reason="The exchange cancelled it")


def sign(ledger: Ledger, folder: Path) -> None:
    """The private keys go with the folder."""
    signers = []
    for actor, kind in (("maker", "ed25519"), ("checker", "rsa")):
        subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", "", "-f", folder / actor], check=True)
        signers.append({"type": "signer", "actor": actor, "key": (folder / f"{actor}.pub").read_text()})
    maker, checker = (Ledger(ledger.name, actor=actor, key=folder / actor) for actor in ("maker", "checker"))
    maker.append(signers, {"type": "approval_policy", "types": ["split", "close"]})
    split = {"type": "split", "security": "ALFA", "ex_date": "2024-05-02", "old": 1}
    checker.reject(maker.append(split | {"new": 20}).proposal, reason="The notice says two for one")
    checker.approve(maker.append(split | {"new": 2}).proposal)


if __name__ == "__main__":
    folder = TESTS / "fixtures" / f"format-{FORMAT}"
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        ledger = Ledger.init(path := Path(temporary, "ledger.db"), actor="operator")
        fill(ledger)
        sign(ledger, Path(temporary))
        for name in ("calculated", "published"):
            (folder / f"{name}.csv.xz").write_bytes(lzma.compress(to_csv(ledger.levels(published=name == "published"))))
        (folder / "head.txt").write_text(f"{ledger.head().hash}\n")
        (folder / "ledger.db.xz").write_bytes(lzma.compress(path.read_bytes()))
