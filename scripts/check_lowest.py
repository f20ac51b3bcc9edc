#!/usr/bin/env python3
"""Runs the tests with the oldest release of each run-time library that pyproject.toml allows.

python scripts/check_lowest.py [PYTEST OPTIONS]
"""

import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def lowest() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (project["optional-dependencies"][name] for name in ("arrow", "postgres", "redis", "web"))
    requirements = [*project["dependencies"], *(each for extra in extras for each in extra)]
    return [re.sub(r">=([\d.]+).*", r"==\1", each) for each in requirements]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "bin", "python")
        install = ["install", "--quiet", "--disable-pip-version-check", "--editable", ".[test]", *lowest()]
        subprocess.run([python, "-m", "pip", *install], cwd=ROOT, check=True)
        sys.exit(subprocess.run([python, "-m", "pytest", "-q", "-n", "2", *sys.argv[1:]], cwd=ROOT).returncode)
