"""Unpacks evidence, and runs its own check as a third party would."""

import json
import shutil
import subprocess
import sys
from hashlib import sha256
from pathlib import Path
from zipfile import ZipFile


def unpacked(ledger, index="I", **how):
    ledger.evidence(index, "pack.zip", **how)
    shutil.rmtree("pack", ignore_errors=True)
    with ZipFile("pack.zip") as pack:
        pack.extractall("pack")
    return Path("pack")


def check(*words):
    """Without site-packages, so the product is not there."""
    return subprocess.run([sys.executable, "-I", "-S", "pack/check.py", *words], capture_output=True, text=True)


def renew_manifest(**changes):
    manifest = json.loads((path := Path("pack/manifest.json")).read_text()) | changes
    manifest["files"] = {name: sha256(Path("pack", name).read_bytes()).hexdigest() for name in manifest["files"]}
    path.write_text(json.dumps(manifest, indent=2) + "\n")
