"""The manual's examples are run as they are written."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(console|python)", page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_the_examples_work_and_show_what_they_print(page, empty_ledger):
    names = {}
    for language, file, text in re.findall(r"(?ms)^```(\w+)(?: file=(\S+))?\n(.*?)^```", page.read_text("utf-8")):
        if file:
            Path(file).write_text(text)
        elif language == "python":
            exec(text, names)
            for test in re.findall(r"(?m)^def (test_\w+)", text):
                names[test](empty_ledger)
        elif language == "console":
            for example in text.split("$ ")[1:]:
                check(*example.split("\n", 1))


def check(command, shown):
    program, *words = shlex.split(command, comments=True)
    if program == "python":
        printed = subprocess.run(
            [sys.executable, ROOT / words[0], *words[1:]], capture_output=True, text=True, check=True
        ).stdout
    else:
        printed = run(*words, status=1 if "# exits 1" in command else 0).stdout
    if shown:
        assert re.fullmatch(re.escape(shown).replace(re.escape("...\n"), ".*"), printed, re.DOTALL), printed


def test_the_reference_is_up_to_date():
    script = runpy.run_path(ROOT / "scripts" / "write_reference.py")
    assert script["PATH"].read_text("utf-8") == script["reference"]()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file(page):
    assert [
        link for link in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")) if not (page.parent / link).exists()
    ] == []
