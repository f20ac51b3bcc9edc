"""The demo, the catalogue and the web view."""

import os
from itertools import count
from pathlib import Path
from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import app
from indexledger.handlers.cli.console import Output, Ticker, warn
from indexledger.handlers.output.text import inert
from indexledger.handlers.results.levels import Step
from indexledger.handlers.results.table import Table


@app.command()
@click.option(
    "--ledger",
    "location",
    metavar="PATH|URL",
    help="Where to build it. Default: $INDEXLEDGER_LEDGER, then a new demo.db.",
)
def demo(location: str | None) -> None:
    """Build a made-up market with every kind of action, and show the main job on it.

    Example: indexledger demo
    """
    from indexledger.handlers.demo.build import ACTOR, build
    from indexledger.handlers.demo.market import MISREAD_ID, MISREAD_ON

    unused = (
        name for number in count(1) if not Path(name := "demo.db" if number == 1 else f"demo-{number}.db").exists()
    )
    place = location or os.environ.get("INDEXLEDGER_LEDGER") or next(unused)
    ledger, out = Ledger.init(place, exist_ok=True, actor=ACTOR, progress=Ticker()), Output("table", None)
    if ledger.head().seq:
        raise click.UsageError(f"{ledger.name} holds entries already; made-up ones go into a new ledger")
    print(
        f"Building a fictional market in {inert(ledger.name)}. Every company, price and rate in it is made up.",
        flush=True,
    )
    mistaken = build(ledger)

    def section(title: str, command: str, table: Table[Any], *hide: str) -> None:
        print(f"\n{title}\n$ indexledger {command} --ledger {inert(ledger.name)}\n")
        out.show(table, hide)

    section("1. Every series, after three years", "series", ledger.series(), "name")
    section("2. A level history", "levels DEMO --from 2023-12-18", ledger.levels("DEMO", start="2023-12-18"))
    section("3. Why the divisor has changed", "divisors DEMO", ledger.divisors("DEMO"), "after_close", "entries")
    steps = [
        step for step in ledger.explain("DEMO", "2021-11-16") if step.step != "price move" or step.security == "DELT"
    ]
    section(
        "4. One night explained (other shares' moves left out)",
        "explain DEMO --on 2021-11-16",
        Table(Step, steps),
        "entries",
    )
    section(
        "5. A special dividend was mistyped, published, and then amended",
        f"log --id {MISREAD_ID}",
        ledger.log(id=MISREAD_ID),
        "recorded_at",
        "id",
        "date",
        "source",
        "hash",
    )
    day = f"levels DEMO --from {MISREAD_ON} --to {MISREAD_ON}"
    before = ledger.levels("DEMO", start=MISREAD_ON, end=MISREAD_ON, known_at=mistaken)
    section("6. That day as known before the amendment", f"{day} --known-at {mistaken}", before)
    section("7. And as known after it, and restated", day, ledger.levels("DEMO", start=MISREAD_ON, end=MISREAD_ON))
    changed = "rulebook even --since 2022-12-01"
    section(
        "8. EVEN follows a rule book of its own, which changed in 2023",
        changed,
        ledger.rulebook("even", since="2022-12-01"),
    )
    section("9. The proof", "verify", ledger.verify().checks)
    print("\nNext, on the same ledger: notices; agenda; review CALM --month 2023-12 --universe;")
    print("intraday DEMOX7 --on 2023-11-14; or serve, to see it all in a browser.")


@app.command()
@click.argument("mnemonics", metavar="[MNEMONIC]...", nargs=-1)
@click.option(
    "--external", is_flag=True, help="Declare price and return indices as someone else's, to import their levels."
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["toml", "table", "csv", "json"]),
    default="toml",
    help="toml, the default, is an event file.",
)
@click.option("--output", type=click.Path(path_type=Path), metavar="FILE", help="Write to a file.")
@with_.location
def catalogue(mnemonics: tuple[str, ...], external: bool, form: str, output: Path | None, **_: Any) -> None:
    """Write the rule books' indices as an event file to edit and append.

    Example: indexledger catalogue AEX3L AEX3S --external --output indices.toml
    """
    from indexledger.handlers import catalogue as books

    entries = books.catalogue(mnemonics)
    if form != "toml":
        Output(form, output).show(entries)
        return
    Output(form, output).send(books.event_file(entries, external=external).encode())
    warn(entries.warnings)


@app.command()
@click.option("--port", type=click.IntRange(0, 65_535), default=8000, show_default=True)
@click.option("--host", default="127.0.0.1", show_default=True, help="Any address but loopback needs a token.")
@click.option("--token", envvar="INDEXLEDGER_TOKEN", help="The access token. Default: $INDEXLEDGER_TOKEN.")
@with_.ledger
def serve(ledger: Ledger, **how: Any) -> None:
    """Open a read-only view of the ledger for a browser.

    Example: indexledger serve --ledger demo.db
    """
    ledger.serve(**how)


@app.command()
@click.argument("index")
@click.option("--output", "file", type=click.Path(path_type=Path), metavar="FILE.html", required=True)
@with_.period
@with_.known_at
@with_.ledger
def report(ledger: Ledger, **what: Any) -> None:
    """Write one self-contained page on an index and a period, to print or hand over.

    Example: indexledger report AEX --from 2024-01-01 --output aex.html
    """
    head = ledger.report(**what)
    print(f"Wrote {inert(str(what['file']))}, drawn from entry {head.seq}, {head.hash}")
