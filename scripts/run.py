#!/usr/bin/env python3
"""Sets up .venv if need be, then runs the tests, the linters or a command. Needs only Python 3.11 or later.

python3 scripts/run.py demo
python3 scripts/run.py test [PYTEST OPTIONS]
python3 scripts/run.py lint
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    """Once for each state of pyproject.toml."""
    stamp = ENVIRONMENT / f"installed-{extra}"
    wanted = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing indexledger[{extra}] into {ENVIRONMENT}. This takes a minute, once.", file=sys.stderr)
    if not PYTHON.exists() or subprocess.run([PYTHON, "-m", "pip", "--version"], capture_output=True).returncode:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f".[{extra}]"]
    if subprocess.run(pip, cwd=ROOT).returncode:
        sys.exit("The installation failed; pip's messages are above.")
    stamp.write_text(wanted)


def main(words: list[str]) -> int:
    if words == ["lint"]:
        install("lint")
        return subprocess.run([PYTHON, ROOT / "scripts" / "lint.py"]).returncode
    if words[:1] != ["test"]:
        install("all")
        return subprocess.run([PYTHON, "-m", "indexledger", *words]).returncode
    install("test")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start many processes
    return subprocess.run(
        [PYTHON, "-m", "pytest", "-q", "-n", "2", "--dist", "worksteal", *words[1:]], cwd=ROOT
    ).returncode


if __name__ == "__main__":
    if sys.hexversion < 0x030B0000:
        sys.exit("indexledger needs Python 3.11 or later.")
    sys.exit(main(sys.argv[1:]))
