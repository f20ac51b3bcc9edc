#!/usr/bin/env python3
"""Installs the product into an empty environment, and runs the demo and the web view from outside the checkout.

python scripts/check_install.py wheel   # a wheel built from the working tree
python scripts/check_install.py git     # the last commit, through git+file://
"""

import re
import shutil
import subprocess
import sys
import tempfile
import urllib.request
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = {"/": "DEMONR", "/index?name=DEMO": "data-y=", "/static/style.css": "body", "/static/chart.js": "Plotly"}

OWN_NAMES = ("ledger", "projections", "handlers")
INSTALLED = "import importlib.metadata as metadata; print(*metadata.files('indexledger'))"


def shipped() -> set[str]:
    """Every file of the source, templates, static files and the catalogue among them, where it is installed."""
    files = (path for name in (*OWN_NAMES, "indexledger") for path in (ROOT / name).rglob("*.*"))
    paths = (path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts)
    return {f"indexledger/{path.removeprefix('indexledger/')}" for path in paths}


def check(source: str, folder: Path) -> None:
    venv.create(folder / "environment", with_pip=True)
    python, pip, indexledger = (folder / "environment" / "bin" / name for name in ("python", "pip", "indexledger"))

    def run(*command: object) -> str:
        return subprocess.run(list(map(str, command)), cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    url = ROOT.as_uri().replace("file://", "git+file://localhost", 1)  # pip 23 refuses a URL without a host
    if source == "wheel":
        # From a copy, as setuptools would also pack whatever an earlier build left in the checkout.
        tree = shutil.copytree(ROOT, folder / "tree", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info"))
        run(pip, "wheel", "--quiet", "--disable-pip-version-check", "--no-deps", tree)
        url = next(folder.glob("*.whl")).as_uri()
    run(pip, "install", "--quiet", "--disable-pip-version-check", f"indexledger[all] @ {url}")
    for name in OWN_NAMES:
        (folder / f"{name}.py").write_text("raise SystemExit('this is a module of the user, not of the product')")
    installed = run(python, "-c", INSTALLED).split()
    assert {path.split("/")[0] for path in installed if ".dist-info/" not in path} == {"indexledger", ".."}
    assert not (lacking := shipped() - set(installed)), lacking
    assert "The proof" in run(python, "-m", "indexledger", "demo")  # -m puts the user's modules first on the path
    examples = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "docs" / "python.md").read_text("utf-8"))
    (folder / "examples.py").write_text("\n".join(examples).replace("import pandas", "import pandas  # type: ignore"))
    run(pip, "install", "--quiet", "--disable-pip-version-check", "mypy", "freezegun", "pytest")
    print(run(python, "-m", "mypy", "--strict", "examples.py"), end="")
    assert "1 passed" in run(python, "-m", "pytest", "-q", "examples.py")
    assert "AEX3L" in run(indexledger, "catalogue")
    run(indexledger, "report", "DEMO", "--output", "report.html", "--ledger", "demo.db")
    serve = [indexledger, "serve", "--port", "0", "--ledger", "demo.db"]
    with subprocess.Popen(serve, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://[^/]+", server.stdout.readline())[0]
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            for path, expected in PAGES.items():
                assert expected in opener.open(address + path).read().decode(), path
        finally:
            server.terminate()
    print(f"Installed from {source} under one name: the demo, the catalogue, a report and the web view work.")


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        check(sys.argv[1], Path(temporary))
