#!/usr/bin/env python3
"""Runs ruff on all code, and mypy and import-linter on the source as it is installed.

Those two find a module by its path, so they get a copy with the three folders inside `indexledger`.
"""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
STAGE = ROOT / "build" / "staged"
TOOLS = Path(sys.executable).parent
FOLDERS = ("ledger", "projections", "handlers")


def stage() -> None:
    package, ignore = STAGE / "indexledger", shutil.ignore_patterns("__pycache__")
    shutil.rmtree(package, ignore_errors=True)
    shutil.copytree(ROOT / "indexledger", package, ignore=ignore)
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, package / folder, ignore=ignore)
    shutil.copy(ROOT / "pyproject.toml", STAGE)


def passes(folder: Path, tool: str, *words: str) -> bool:
    done = subprocess.run([TOOLS / tool, *words], cwd=folder, stdout=subprocess.PIPE, text=True)
    for name in FOLDERS:
        done.stdout = done.stdout.replace(f"indexledger/{name}/", f"{name}/")
    print(done.stdout if done.returncode else f"{' '.join([tool, *words])}: passed")
    return not done.returncode


if __name__ == "__main__":
    stage()
    outcomes = [
        passes(ROOT, "ruff", "check"),
        passes(ROOT, "ruff", "format", "--check"),
        passes(STAGE, "mypy"),
        passes(STAGE, "lint-imports", "--no-cache"),
    ]
    sys.exit(not all(outcomes))
