"""Signed writes."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.audit import lifecycle
from indexledger.ledger.journal.locations import database_at
from indexledger.ledger.values.errors import Refused
from indexledger.projections.replay.progress import silent

from tests.signers import four_eyes, make_key, rehashed, signer, signing
from tests.support import Operator, event

SPECIAL = "special_dividend A ex_date=D2 amount=6 id=S"


def test_only_a_signer_with_that_actors_key_can_write(any_operator):
    maker, _ = four_eyes(any_operator.two_shares())
    head = maker.ledger.head()
    make_key("stranger")
    keyless = signing(maker, "maker")
    keyless.ledger = Ledger(maker.location, actor="maker")
    for writer, cause in (
        (keyless, "give --key"),
        (signing(maker, "stranger"), "not one of its signers"),
        (signing(maker, "maker", "stranger"), "the key of maker is SHA256:"),
        (signing(maker, "maker", "checker"), "the key of maker is SHA256:"),
        (signing(maker, "maker", "absent"), "no such file"),
    ):
        assert cause in writer.refusal(writer.add, SPECIAL)
        assert cause in writer.refusal(writer.publish, 1)
    assert keyless.add(SPECIAL, dry_run=True).impact
    assert (maker.ledger.head(), maker.levels()) == (head, [1000] * 4)
    maker.add(SPECIAL)
    assert maker.levels()[2] > 1000


def test_verify_prints_the_fingerprints_that_ssh_keygen_shows(operator):
    four_eyes(operator)
    said = operator.run("verify").stdout
    for actor in ("maker", "checker"):
        shown = subprocess.run(["ssh-keygen", "-lf", f"{actor}.pub"], capture_output=True, text=True).stdout.split()[1]
        assert f"{actor} {shown}" in said


def edit_the_amount(lines):
    next(line for line in lines if line["id"] == "S")["payload"]["amount"] = "7"


def edit_the_last_reason(lines):
    lines[-1]["reason"] = "another"


def strip_the_last_signature(lines):
    del lines[-1]["signature"], lines[-1]["signer"]


def replay_a_write(lines):
    return [
        *lines,
        next(line for line in lines if line["id"] == "S") | {"id": "again", "recorded_at": lines[-1]["recorded_at"]},
    ]


def slip_an_entry_into_a_write(lines):
    return [
        *lines[:-1],
        {name: value for name, value in lines[-1].items() if name != "signature"} | {"id": "X"},
        lines[-1],
    ]


@pytest.mark.parametrize(
    "edit",
    [edit_the_amount, edit_the_last_reason, strip_the_last_signature, replay_a_write, slip_an_entry_into_a_write],
)
def test_a_rehashed_journal_fails_on_its_signature(location, edit):
    operator = Operator("source.db")
    maker, checker = four_eyes(operator.two_shares())
    noted = maker.ledger.head().hash
    maker.add(SPECIAL)
    checker.add("security C")
    maker.ledger.export("export.jsonl")
    assert Ledger.restore("export.jsonl", "copy.db").verify(head=maker.ledger.head().hash).ok
    entries = rehashed("export.jsonl", edit)
    with pytest.raises(Refused, match="signature"):
        Ledger.restore("export.jsonl", "refused.db")
    database = database_at(location)
    database.forked_at = 0  # which lets the entries in, as the database's owner could
    lifecycle.create(database, silent, entries)
    for found in (Ledger(location).verify(), Ledger(location).verify(since=noted)):
        assert [check.check for check in found.checks if not check.ok] == ["signatures"]


def test_keys_are_rotated_and_revoked_and_old_signatures_stay_valid(operator):
    maker, checker = four_eyes(operator)
    maker.ledger.append(signer("maker", file="second"))
    assert "the key of maker" in maker.refusal(maker.add, "security A")
    signing(maker, "maker", "second").add("security A")
    checker.ledger.append({"type": "amend", "target": "key-checker", "key": make_key("third"), "reason": "rotation"})
    checker = signing(maker, "checker", "third")
    checker.add("cancel key-second", reason="has left")
    for key in ("maker", "second"):
        assert "not one of its signers" in maker.refusal(signing(maker, "maker", key).add, "security B")
    assert "no signer would be left" in checker.refusal(checker.add, "cancel key-checker", reason="all have left")
    assert [row.status for row in checker.ledger.signers()] == ["retired", "retired", "standing", "retired"]
    assert checker.ledger.verify().ok


def test_bad_declarations_are_refused_and_a_private_key_is_not_shown(operator):
    one = signer("one")
    private = Path("one").read_text()
    for events, cause in (
        ([one, one | {"id": "other", "actor": "two"}], "cannot share"),
        ([one, signer("one", file="again")], "two keys"),
        ([one, {"type": "approval_policy", "types": ["split"]}], "two signers"),
        ([one, signer("two"), {"type": "approval_policy", "types": ["splt"]}], "split"),
        ([one | {"key": private}], "private key"),
        ([signer("curve", "ecdsa")], "Ed25519 or RSA"),
    ):
        message = operator.refusal(operator.ledger.append, events)
        assert cause in message and private.splitlines()[2] not in message


def test_the_first_write_may_be_unsigned_and_no_later_one(operator):
    assert "not signed itself" in operator.ledger.append(signer("one"), signer("two")).warnings[0]
    assert "not one of its signers" in operator.refusal(operator.add, "security A")
    operator.run("record", "security", "security=A", "currency=EUR", "country=NL", "--actor", "two", "--key", "two")
    assert operator.ledger.verify().ok


def test_a_public_key_signs_through_the_agent(operator, monkeypatch):
    maker, _ = four_eyes(operator)
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(["ssh-agent", "-D", "-a", f"{folder}/agent"], stdout=subprocess.PIPE) as agent,
    ):
        try:
            agent.stdout.readline()
            monkeypatch.setenv("SSH_AUTH_SOCK", f"{folder}/agent")
            subprocess.run(["ssh-add", "-q", "maker"], check=True)
            Path("maker").unlink()
            monkeypatch.setenv("INDEXLEDGER_KEY", "maker.pub")
            Ledger(maker.location, actor="maker").append(event("security A"))
        finally:
            agent.terminate()
    assert maker.ledger.log()[-1].signer and maker.ledger.verify().ok


def test_ssh_keygen_alone_checks_a_signature(operator):
    maker, _ = four_eyes(operator)
    maker.add("security A")
    maker.ledger.export("export.jsonl")
    script = Path(__file__).parents[3] / "scripts" / "check_export.py"
    subprocess.run([sys.executable, script, "export.jsonl"], check=True)
    signature = json.loads(Path("export.jsonl").read_text().splitlines()[-1])["signature"]
    Path("write.sig").write_text(signature["sshsig"])
    Path("allowed_signers").write_text(f"maker {Path('maker.pub').read_text()}")
    command = [
        "ssh-keygen",
        "-Y",
        "verify",
        "-f",
        "allowed_signers",
        "-I",
        "maker",
        "-n",
        "indexledger",
        "-s",
        "write.sig",
    ]
    outcomes = [subprocess.run(command, input=signature["message"] + more, text=True).returncode for more in ("", "0")]
    assert outcomes[0] == 0 != outcomes[1]
    rehashed("export.jsonl", edit_the_last_reason)
    assert subprocess.run([sys.executable, script, "export.jsonl"]).returncode == 1


def test_a_write_is_checked_whole_wherever_it_is_cut(operator):
    maker, _ = four_eyes(operator)
    middle = maker.add("security A", "security B", "security C").recorded[1].seq
    assert (
        maker.ledger.verify(known_at=middle).ok
        and maker.ledger.verify(since=maker.ledger.head(known_at=middle).hash).ok
    )
    assert "middle of a signed write" in maker.refusal(maker.ledger.export, "export.jsonl", known_at=middle)
