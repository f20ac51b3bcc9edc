"""When a write is stamped, and what is known at an instant."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from threading import Event

from freezegun import freeze_time
from indexledger.handlers.api.ledger import Ledger

from tests.signers import four_eyes
from tests.support import event, said

SPECIAL = "special_dividend A ex_date=D2 amount=6 id=S"


def test_the_write_after_one_under_a_fast_clock_says_so_and_so_does_known_at(operator):
    operator.two_shares()
    with freeze_time("2099-01-01"):
        operator.add("security C")
    assert "entry 5 is stamped 2099-01-01" in said(operator.add(SPECIAL))
    assert "the entries after 4 are stamped later" in said(operator.ledger.levels(known_at=datetime.now(UTC)))
    for command in ("head", "verify", "export out.jsonl", "evidence I --output out.zip"):
        assert "stamped later" in operator.run(*command.split(), "--known-at", datetime.now(UTC).isoformat()).stderr


def test_an_approval_has_one_instant(operator):
    maker, checker = four_eyes(operator.two_shares(), "special_dividend")
    maker.add(SPECIAL)
    recorded = checker.ledger.approve("S").recorded
    assert len(recorded) == 2 and len({row.recorded_at for row in maker.ledger.log(last=2)}) == 1


def test_an_answer_for_a_past_instant_waits_for_a_write_that_is_stamped_before_it(any_operator):
    stamped, asked = Event(), Event()

    def slow(task, *_):
        if task == "Calculating":
            stamped.set()
            asked.wait(0.5)

    with ThreadPoolExecutor(1) as pool:
        write = pool.submit(Ledger(any_operator.two_shares().location, progress=slow).append, event(SPECIAL))
        assert stamped.wait(60)
        during = any_operator.ledger.head(known_at=(instant := datetime.now(UTC)))
        asked.set()
    assert during == any_operator.ledger.head(known_at=instant) == write.result().head


def test_a_passphrase_is_asked_for_once_and_before_the_lock(operator, monkeypatch):
    maker, checker = four_eyes(operator.two_shares(), "special_dividend")
    maker.add(SPECIAL)
    subprocess.run(["ssh-keygen", "-q", "-p", "-P", "", "-N", "made up", "-f", "checker"], check=True)
    Path("ask").write_text(
        f"#!{sys.executable}\nimport sqlite3\n"
        f"sqlite3.connect({operator.location!r}, timeout=0).execute('BEGIN IMMEDIATE')\n"
        "open('asked', 'a').write('once')\nprint('made up')\n"
    )
    Path("ask").chmod(0o700)
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    monkeypatch.setenv("SSH_ASKPASS", str(Path("ask").absolute()))
    monkeypatch.setenv("SSH_ASKPASS_REQUIRE", "force")
    checker.ledger.approve("S")
    assert Path("asked").read_text() == "once" and checker.ledger.verify().ok
    monkeypatch.setenv("SSH_ASKPASS", "false")
    assert "passphrase was wrong, or was not given" in checker.refusal(checker.add, "security C")
