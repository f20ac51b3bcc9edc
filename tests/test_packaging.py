"""The product installs under one name."""

import ast
import tomllib
from collections import Counter
from importlib import import_module
from pathlib import Path

from indexledger.ledger.journal.schema import FORMAT
from indexledger.ledger.values.edition import EDITION

from tests.support import run

ROOT = Path(__file__).parents[1]


def test_every_package_in_the_tree_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    modules = (path for name in ("ledger", "projections", "handlers") for path in (ROOT / name).rglob("*.py"))
    inside = {".".join(("indexledger", *path.relative_to(ROOT).parent.parts)) for path in modules}
    assert set(listed) == {"indexledger", *inside}


def sources():
    paths = (path for name in ("ledger", "projections", "handlers") for path in (ROOT / name).rglob("*.py"))
    return [ast.parse(path.read_text("utf-8")) for path in paths]


def test_no_two_classes_have_one_name():
    names = Counter(node.name for tree in sources() for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_version_gives_the_format_and_the_edition():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert run("--version").stdout.endswith(f"version {version}; format {FORMAT}, edition {EDITION}\n")


def test_every_released_name_is_still_public():
    for name in (ROOT / "tests" / "fixtures" / "released-names.txt").read_text().split():
        module, _, attribute = name.rpartition(".")
        assert attribute in import_module(module).__all__ and isinstance(
            getattr(import_module(module), attribute), type
        )
