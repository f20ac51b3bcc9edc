#!/usr/bin/env python3
"""Counts what `check` finds in real histories, and how many planted slips it catches. Prints a Markdown table.

python scripts/measure_checks.py DATA [SLIPS]   # the folder with djia, imoex and amsterdam-2020; slips of each kind
"""

import random
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from indexledger import Ledger


def dow(ledger: Ledger, data: Path) -> None:
    ledger.append(data / "djia" / "events.toml")
    ledger.import_prices(data / "djia" / "prices.csv")


def moex(ledger: Ledger, data: Path) -> None:
    ledger.append(*(data / "imoex" / name for name in ("securities.csv", "events.toml", "compositions.csv")))
    ledger.import_prices(data / "imoex" / "prices.csv")


def amsterdam(ledger: Ledger, data: Path) -> None:
    """An equal-weight index of the shares that traded from the first day."""
    files = sorted((data / "amsterdam-2020").glob("*.csv"))
    files = [path for path in files if path.read_text().splitlines()[1].startswith("2020-01-02")]
    ledger.append(
        [{"type": "security", "security": path.stem, "currency": "EUR", "country": "NL"} for path in files],
        {"type": "index", "index": "AMS", "rulebook": "aex", "currency": "EUR", "calendar": "XAMS", "base_level": 1000}
        | {"base_date": "2020-01-02", "constituents": [{"security": path.stem, "weight": 1} for path in files]},
    )
    ledger.import_prices(*files)


# A close that is this many times the true one; or an action, at the share's price p, that never happened.
WRONG_CLOSES = {
    "decimal point slipped": 10,
    "close in cents": 100,
    "2-for-1 unrecorded": 1 / 2,
    "3-for-2 unrecorded": 2 / 3,
}
WRONG_ACTIONS = {
    "split on the wrong day": lambda p: {"type": "split", "ratio": "2:1"},
    "1-for-10 bonus on the wrong day": lambda p: {"type": "bonus_issue", "ratio": "1:10"},
    "special dividend ten times too large": lambda p: {"type": "special_dividend", "amount": f"{p * 0.2:.6f}"},
    "dividend ten times too large": lambda p: {"type": "dividend", "amount": f"{p * 0.1:.6f}"},
    "rights issue on the wrong share": lambda p: {"type": "rights_issue", "ratio": "1:2", "price": f"{p * 0.6:.6f}"},
}


def caught(path: Path, kind: str, count: int, dice: random.Random) -> int:
    """Each is planted on a day of its own, and counts if a new finding names its share and day."""
    ledger = Ledger(shutil.copy(path, path.with_name("planted.db")), actor="measure")
    before, levels = {row.finding for row in ledger.check()}, ledger.levels()
    days = dice.sample([row.date for row in levels[1::3] if not row.notes], count)
    held = {day: dice.choice([row for row in ledger.holdings(levels[0].index, day) if not row.stale]) for day in days}
    if kind in WRONG_CLOSES:
        rows = (f"{day},{row.security},{row.price * WRONG_CLOSES[kind]:.8f}\n" for day, row in held.items())
        (file := path.with_name("planted.csv")).write_text("date,security,close\n" + "".join(rows))
        ledger.import_prices(file, replace=True, reason="planted")
    else:
        terms = WRONG_ACTIONS[kind]
        ledger.append(
            [terms(row.price) | {"security": row.security, "ex_date": day, "id": str(day)} for day, row in held.items()]
        )
    found = {(row.date, row.subject) for row in ledger.check() if row.finding not in before}
    return sum((day, row.security) in found for day, row in held.items())


def with_a_second_vendor(data: Path, count: int, dice: random.Random) -> tuple[int, int, int]:
    """The Dow's findings; how many closes planted 1% off are caught; the percentage of closes that both quote."""
    ledger, folder = Ledger.init(":memory:", actor="measure"), data / "djia"
    ledger.append(folder / "events.toml", {"type": "source_policy", "vendors": ["first", "second"]})
    ledger.import_prices(folder / "prices.csv", vendor="first")
    ledger.import_prices(folder / "second-vendor.csv", vendor="second")
    before = {row.finding for row in ledger.check()}
    second = {(row.date, row.name) for row in ledger.show("prices", all=True) if row.vendor == "second"}
    held = [(day, row) for day in sorted({day for day, _ in second}) for row in ledger.holdings("DJIA", day)]
    compared = [(day, row) for day, row in held if (day, row.security) in second]
    planted = dice.sample(compared, count)
    rows = [(day, row.security, row.price * dice.choice([0.99, 1.01])) for day, row in planted]
    ledger.import_prices(rows, vendor="first", replace=True, reason="planted")
    found = {(row.date, row.subject) for row in ledger.check() if row.finding not in before}
    return len(before), sum((day, code) in found for day, code, _ in rows), round(100 * len(compared) / len(held))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    slips, totals = int(sys.argv[2]) if sys.argv[2:] else 30, Counter()
    print("| History | Days | Findings | Of which |\n|---|---|---|---|")
    for load in (dow, moex, amsterdam):
        with tempfile.TemporaryDirectory() as folder:
            real = Ledger.init(file := Path(folder, "real.db"), actor="measure")
            load(real, Path(sys.argv[1]))
            kinds = Counter(row.kind for row in real.check())
            named = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
            print(f"| {load.__name__} | {len(real.levels()):,} | {kinds.total()} | {named} |")
            totals.update(
                {kind: caught(file, kind, slips, random.Random(kind)) for kind in WRONG_CLOSES | WRONG_ACTIONS}
            )
    findings, found, covered = with_a_second_vendor(Path(sys.argv[1]), 3 * slips, random.Random(1))
    print(f"| dow, with a second vendor for {covered}% of its closes on that vendor's days | | {findings} | |")
    totals["close 1% off, with a second vendor"] = found
    print("\n| Planted slip | Caught |\n|---|---|")
    print(*(f"| {kind} | {count} of {3 * slips} |" for kind, count in totals.items()), sep="\n")
