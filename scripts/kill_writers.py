#!/usr/bin/env python3
"""Kills a writer at random moments, and checks after each that no write, delivery or backup is torn or lost.

python scripts/kill_writers.py NEW_LEDGER [KILLS]
"""

import itertools
import json
import multiprocessing
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from hashlib import sha256
from multiprocessing.connection import Connection
from pathlib import Path

from indexledger.handlers.results.journal import Head
from sample_message import ISIN, dividend_notice

from indexledger import Ledger

CODES = [f"S{number}" for number in range(12)]
BASE = date(2024, 1, 1)
# The entries that each step makes. An approval's own entry and the one that it lets in have the step's reason.
ENTRIES = {
    "append": len(CODES),
    "messages": 2,
    "propose": 1,
    "approve": 2,
    "import": 1,
    "close": 1,
    "deliver": 0,
    "backup": 0,
}


def day(number: int) -> date:
    return BASE + timedelta(weeks=number // 5, days=number % 5)


def signer(location: str, actor: str, folder: Path) -> Ledger:
    return Ledger(location, actor=actor, key=folder / actor)


def set_up(location: str, folder: Path) -> None:
    securities = [{"type": "security", "security": code, "currency": "EUR", "country": "NL"} for code in CODES]
    securities.append(securities[0] | {"security": "ADVISED", "isin": ISIN})
    index = {"type": "index", "index": "I", "rulebook": "aex", "currency": "EUR", "calendar": "weekdays"}
    base = {"base_date": BASE, "base_level": 1000, "constituents": [{"security": code, "shares": 10} for code in CODES]}
    gross = {"type": "derived_index", "index": "GR", "kind": "gross_return", "underlying": "I"}
    authority = [{"type": "approval_policy", "types": ["special_dividend"]}]
    for actor in ("maker", "checker"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / actor], check=True)
        authority.append({"type": "signer", "actor": actor, "key": (folder / f"{actor}.pub").read_text()})
    Ledger.init(location, actor="set-up").append(securities, index | base, gross, authority)


def steps(location: str, number: int, folder: Path) -> dict[str, Callable[[str], Head]]:
    """Each takes its reason, and may be repeated."""
    maker, checker, today = signer(location, "maker", folder), signer(location, "checker", folder), day(number)
    dividends = [{"type": "dividend", "security": code, "ex_date": today, "amount": "0.01"} for code in CODES]
    closes, notice, copy = folder / "closes.csv", folder / "notice.fin", folder / "copies" / f"{number}.db"
    closes.write_text("date,security,close\n" + "".join(f"{today},{code},{50 + number % 7}\n" for code in CODES))
    notice.write_text(dividend_notice(f"DIV{number}", today))
    copy.parent.mkdir(exist_ok=True)
    return {
        "append": lambda reason: maker.append(dividends, reason=reason).head,
        "messages": lambda reason: maker.import_messages(notice, reason=reason).head,
        "propose": lambda _: (
            maker.append(
                dividends[0] | {"type": "special_dividend", "reason": f"approve {number}"}, reason=f"propose {number}"
            ).head
        ),
        "approve": lambda reason: checker.approve(*(row.id for row in checker.proposals()), reason=reason).head,
        "import": lambda reason: maker.import_prices(closes, reason=reason).head,
        "close": lambda reason: maker.close(through=today, reason=reason).head,
        "deliver": lambda _: maker.deliver(today, folder / "out" / str(number)).head,
        "backup": lambda _: maker.head() if copy.exists() else maker.backup(copy),
    }


def write_days(location: str, first: int, folder: Path, acknowledged: Connection) -> None:
    for number in itertools.count(first):
        for name, step in steps(location, number, folder).items():
            acknowledged.send((number, name, step(f"{name} {number}")))


def check_files(folder: Path, ledger: Ledger, since: int) -> None:
    """Whatever has its proper name is whole."""
    for delivery in (each for each in folder.glob("out/[0-9]*") if int(each.name) >= since):
        files = json.loads((delivery / "manifest.json").read_text())["files"]
        assert files == {name: sha256((delivery / name).read_bytes()).hexdigest() for name in files}, delivery
    for copy in (Ledger(each) for each in folder.glob("copies/[0-9]*.db") if int(each.stem) >= since):
        assert copy.verify().ok and copy.head() == ledger.head(known_at=copy.head().seq), copy


def kill_writers(location: str, kills: int, folder: Path, seed: int = 0) -> str:
    set_up(location, folder)
    ledger, dice, number, unacknowledged = Ledger(location), random.Random(seed), 0, 0
    interrupted: Counter[str] = Counter()
    context, names, took = multiprocessing.get_context("spawn"), list(ENTRIES), {}
    for kill in range(kills):
        receiver, sender = context.Pipe(duplex=False)
        writer, first = context.Process(target=write_days, args=(location, number, folder, sender)), number
        writer.start()
        sender.close()
        # A first day loads every module. The kill then falls in each step in turn, within the time that it last took.
        for turn in range(len(names) + kill % len(names)):
            start = time.perf_counter()
            number, done, head = receiver.recv()
            took[done] = time.perf_counter() - start if turn >= len(names) else took.get(done, 0.03)
        time.sleep(dice.uniform(0, took[names[kill % len(names)]]))
        assert writer.is_alive(), "the writer failed by itself"
        writer.kill()
        writer.join()
        with suppress(EOFError):
            while True:
                number, done, head = receiver.recv()
        verification = ledger.verify(head=head.hash)
        assert verification.ok, f"kill {kill}, seed {seed}: {list(verification.checks)}"
        sizes = Counter(entry.reason for entry in ledger.log() if entry.actor != "set-up")
        torn = {write: size for write, size in sizes.items() if size != ENTRIES[str(write).split()[0]]}
        assert not torn, f"kill {kill}, seed {seed}: {torn}"
        check_files(folder, ledger, first)
        unacknowledged += verification.head.seq > head.seq
        interrupted[names[(names.index(done) + 1) % len(names)]] += 1
        number += done == names[-1]  # the day that it was on
    during = ", ".join(f"{interrupted[name]} in {name}" for name in names)
    return (
        f"{kills} kills ({during}) over {len(sizes)} writes: none torn or lost; "
        f"{unacknowledged} recorded but not yet acknowledged"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print(kill_writers(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 64, Path(temporary)))
