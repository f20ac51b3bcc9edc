#!/usr/bin/env python3
"""Kills a writer at random moments, and checks after each that no write is torn or lost.

python scripts/kill_writers.py NEW_LEDGER [KILLS]
"""

import itertools
import multiprocessing
import random
import sys
import tempfile
import time
from collections import Counter
from datetime import date, timedelta
from multiprocessing.connection import Connection
from pathlib import Path

from indexledger.handlers.api.ledger import Ledger

CODES = [f"S{number}" for number in range(12)]
BASE = date(2024, 1, 1)
# The entries that each kind of write makes.
ENTRIES = {"append": len(CODES), "import": 1, "close": 1}


def day(number: int) -> date:
    return BASE + timedelta(weeks=number // 5, days=number % 5)


def set_up(location: str) -> None:
    securities = [{"type": "security", "security": code, "currency": "EUR", "country": "NL"} for code in CODES]
    index = {"type": "index", "index": "I", "rulebook": "aex", "currency": "EUR", "calendar": "weekdays"}
    base = {"base_date": BASE, "base_level": 1000, "constituents": [{"security": code, "shares": 10} for code in CODES]}
    gross = {"type": "derived_index", "index": "GR", "kind": "gross_return", "underlying": "I"}
    Ledger.init(location, actor="set-up").append(securities, index | base, gross)


def write_days(location: str, first: int, folder: str, acknowledged: Connection) -> None:
    ledger, file = Ledger(location, actor="writer"), Path(folder, "closes.csv")
    for number in itertools.count(first):
        dividends = [{"type": "dividend", "security": code, "ex_date": day(number), "amount": "0.01"} for code in CODES]
        acknowledged.send(ledger.append(dividends, reason=f"append {number}").head)
        file.write_text(
            "date,security,close\n" + "".join(f"{day(number)},{code},{50 + number % 7}\n" for code in CODES)
        )
        acknowledged.send(ledger.import_prices(file, reason=f"import {number}").head)
        acknowledged.send(ledger.close(through=day(number), reason=f"close {number}").head)


def kill_writers(location: str, kills: int, seed: int = 0) -> str:
    set_up(location)
    ledger, dice, number, unacknowledged = Ledger(location), random.Random(seed), 0, 0
    interrupted: Counter[str] = Counter()
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder:
        for kill in range(kills):
            receiver, sender = context.Pipe(duplex=False)
            writer = context.Process(target=write_days, args=(location, number, folder, sender))
            writer.start()
            sender.close()
            for _ in ENTRIES:  # a first day loads every module, so that the kill falls in a write
                start = time.perf_counter()
                head = receiver.recv()
            time.sleep(dice.uniform(0, len(ENTRIES) * (time.perf_counter() - start)))
            assert writer.is_alive(), "the writer failed by itself"
            writer.kill()
            writer.join()
            try:
                while True:
                    head = receiver.recv()
            except EOFError:
                pass
            verification = ledger.verify(head=head.hash)
            assert verification.ok, f"kill {kill}, seed {seed}: {list(verification.checks)}"
            sizes = Counter(entry.reason for entry in ledger.log(actor="writer"))
            torn = {write: size for write, size in sizes.items() if size != ENTRIES[str(write).split()[0]]}
            assert not torn, f"kill {kill}, seed {seed}: {torn}"
            unacknowledged += verification.head.seq > head.seq
            interrupted[list(ENTRIES)[len(sizes) % len(ENTRIES)]] += 1
            number = len(sizes) // len(ENTRIES)  # the day that it was on; repeating a write changes nothing
    assert len(sizes) > kills, "the writers were killed before they wrote"
    during = ", ".join(f"{interrupted[kind]} in {kind}" for kind in ENTRIES)
    return (
        f"{kills} kills ({during}) over {len(sizes)} writes: none torn or lost; "
        f"{unacknowledged} recorded but not yet acknowledged"
    )


if __name__ == "__main__":
    print(kill_writers(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 200))
