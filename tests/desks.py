"""A made-up ledger that has been run daily, and a desk on it without a browser."""

import html
import re
import socket
from contextlib import contextmanager
from datetime import date, timedelta
from threading import Thread

import httpx
import numpy as np
import uvicorn
from indexledger.handlers.web.server import application

TOKEN = "a-made-up-token-for-tests"
DAYS = [day for day in (date(2024, 1, 2) + timedelta(n) for n in range(110)) if day.weekday() < 5]
LAST, TONIGHT, TOMORROW = DAYS[64:67]
CLOSES = {"ALFA": 60, "BETA": 40, "GAMA": 25}


def run_daily(operator):
    """Thirteen weeks, each day imported and closed by itself. The first and the last closes are those of `CLOSES`."""
    operator.add(
        "security ALFA name='Alfa Société' isin=NL0000000016",
        "security BETA name='Beta Works'",
        "security GAMA name='Gamma Works'",
        f"index TOP name='Top Three' base_date={DAYS[0]} ALFA:100 BETA:100 GAMA:200",
        "derived_index TOPGR kind=gross_return underlying=TOP",
        f"dividend ALFA id=DIV-1 ex_date={DAYS[3]} amount=1",
        "amend DIV-1 id=FIX-1 amount=1.1",
        "client client=bank indices=TOP",
    )
    for at, day in enumerate(DAYS[:65]):
        drift = 1 + np.sin(np.pi * at / 16) / 50
        rows = [{"date": day, "security": code, "close": round(close * drift, 2)} for code, close in CLOSES.items()]
        operator.ledger.import_prices(rows)
        operator.ledger.close()
    return operator


def closes_of(day, **others):
    return "date,security,close\n" + "".join(f"{day},{code},{close}\n" for code, close in (CLOSES | others).items())


@contextmanager
def served(ledger, actor):
    """A client with the token of a server in this process, which writes if it has an actor."""
    server = uvicorn.Server(uvicorn.Config(application(ledger, TOKEN, actor=actor), log_level="warning"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := Thread(target=server.run, args=[[listener]])).start()
        url, headers = f"http://127.0.0.1:{listener.getsockname()[1]}", {"Authorization": f"Bearer {TOKEN}"}
        try:
            with Web(base_url=url, headers=headers, trust_env=False, timeout=60, follow_redirects=True) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


class Web(httpx.Client):
    def submit(self, path, files=None, **typed):
        """Opens a form, types over what it holds, and posts it."""
        return self.submit_again(self.get(path), files, **typed)

    def submit_again(self, page, files=None, **typed):
        action, form = re.search(r'(?s)<form[^>]* method="post" action="([^"]*)"(.*?)</form>', page.text).groups()
        return self.post(html.unescape(action), data=held_in(form) | typed, files=files)

    confirm = submit_again


def held_in(form):
    """What a browser would send of a form that is left alone."""
    held = {}
    for tag in re.findall(r"<input [^>]*>", form):
        fields = dict(re.findall(r'(\w+)="([^"]*)"', tag))
        if "value" in fields and "name" in fields and (fields.get("type") != "checkbox" or " checked" in tag):
            held.setdefault(fields["name"], []).append(fields["value"])
    for name, text in re.findall(r'(?s)<textarea [^>]*name="(\w+)"[^>]*>(.*?)</textarea>', form):
        held[name] = [text.replace("\n", "\r\n")]
    for name, options in re.findall(r'(?s)<select [^>]*name="(\w+)"(.*?)</select>', form):
        held[name] = re.findall(r'value="([^"]*)" selected', options)
    return {name: list(map(html.unescape, values)) for name, values in held.items()}


def words(page):
    """A page's main part, as text."""
    main = re.search(r"(?s)<main.*</main>", page.text)[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"</(td|th|dt|dd|p|li|span|h\d)>", " ", main))).split())


def marked(page):
    """The fields that a refusal has marked."""
    return re.findall(r'name="(\w+)"[^>]* aria-invalid', page.text)
