"""Signers with real keys, made for each run."""

import json
import shutil
import subprocess
from copy import copy
from pathlib import Path

import numpy as np
import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.ledger.journal.entry import GENESIS, Entry


def make_key(name, kind="ed25519"):
    if not shutil.which("ssh-keygen"):
        pytest.skip("needs ssh-keygen")
    subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", "", "-C", "made up", "-f", name], check=True)
    return Path(f"{name}.pub").read_text()


def signer(actor, kind="ed25519", file=None):
    return {"type": "signer", "id": f"key-{file or actor}", "actor": actor, "key": make_key(file or actor, kind)}


def signing(operator, actor, key=None):
    """The same operator, as another actor."""
    other = copy(operator)
    other.ledger = Ledger(operator.location, actor=actor, key=key or actor)
    return other


def four_eyes(operator, *types):
    """The maker and the checker of a ledger that has had neither."""
    policy = [{"type": "approval_policy", "id": "policy", "types": list(types)}] if types else []
    declarations = [signer("maker"), signer("checker", "rsa"), *policy]
    maker = signing(operator, "maker")
    maker.ledger.append(declarations)
    return maker, signing(operator, "checker")


def rehashed(export, edit):
    """An export as someone would leave it who edits entries and makes the chain whole again."""
    header, *lines = map(json.loads, Path(export).read_text().splitlines())
    previous, entries = GENESIS, []
    for seq, line in enumerate(edit(lines) or lines, 1):
        packed = np.array(line.get("values", []), float).tobytes()
        record = {name: value for name, value in line.items() if name not in ("hash", "values")} | {
            "seq": seq,
            "previous": previous,
        }
        entries.append(Entry.of(record, packed))
        previous = entries[-1].hash
        line |= record | {"hash": previous}
        header |= {"entries": seq, "head": previous}
        lines[seq - 1 : seq] = [line]
    Path(export).write_text("\n".join(map(json.dumps, [header, *lines[: len(entries)]])))
    return entries
