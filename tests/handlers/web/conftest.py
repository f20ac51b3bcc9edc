import re
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from tests.desks import run_daily, served
from tests.support import Operator

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def serving(location, *options, whole_link=False):
    command = [sys.executable, "-m", "indexledger", "serve", "--port", "0", "--ledger", str(location), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+" if whole_link else r"http://[^/]+", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.fixture(scope="session")
def demo_url(demo_file):
    with serving(demo_file) as url:
        yield url


@pytest.fixture
def serve():
    return serving


@pytest.fixture(scope="session")
def daily_export(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INDEXLEDGER_ACTOR", "tester")
        run_daily(Operator(":memory:")).ledger.export(export := tmp_path_factory.mktemp("daily") / "journal.jsonl")
    return export


@pytest.fixture
def daily_at(daily_export):
    """Gives an operator whose ledger, at a location, has months of daily imports."""
    return lambda location="daily.db": Operator(location, daily_export)


@pytest.fixture
def desk():
    with ExitStack() as stack:
        yield lambda ledger, actor="tester": stack.enter_context(served(ledger, actor))


@pytest.fixture
def hostile(operator):
    """A ledger in which every piece of text tries to be markup."""
    text = "<img src=x onerror=alert(1)></script><a href='//x'>%{y}/../?&"
    operator.ledger.append(
        {"type": "security", "security": text, "name": text, "currency": "EUR", "country": "NL"},
        {
            "type": "index",
            "index": text,
            "name": text,
            "rulebook": "aex",
            "currency": "EUR",
            "calendar": "weekdays",
            "base_date": "2024-03-04",
            "base_level": 100,
            "constituents": [{"security": text, "shares": 1}],
        },
        {
            "type": "special_dividend",
            "id": text,
            "security": text,
            "ex_date": "2024-03-05",
            "amount": 1,
            "reason": text,
            "source": text,
        },
    )
    operator.closes(**{text: [10, 9, 9]})
    operator.ledger.close(through="2024-03-06")
    operator.ledger.append({"type": "amend", "target": text, "amount": 2, "reason": text})
    operator.ledger.rerun(commit=True, reason=text)
    return operator, text


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.skip("needs Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def new_page(browser):
    """Gives pages of one browser, which must end without a script's error."""
    contexts, errors = [], []

    def make(**how):
        contexts.append(context := browser.new_context(**how))
        page = context.new_page()
        # The browser also reports the status of each refusal.
        page.on(
            "console", lambda said: said.type == "error" and "status of 4" not in said.text and errors.append(said.text)
        )
        page.on("pageerror", errors.append)
        page.on("dialog", lambda dialog: (errors.append(dialog.message), dialog.dismiss()))
        return page

    yield make
    for context in contexts:
        context.close()
    assert errors == []


@pytest.fixture
def page(new_page):
    return new_page()
