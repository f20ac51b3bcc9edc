"""The product installs under one name."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_package_in_the_tree_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    modules = (path for name in ("ledger", "projections", "handlers") for path in (ROOT / name).rglob("*.py"))
    inside = {".".join(("indexledger", *path.relative_to(ROOT).parent.parts)) for path in modules}
    assert set(listed) == {"indexledger", *inside}
