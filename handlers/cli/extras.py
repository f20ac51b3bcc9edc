"""The demo, the catalogue and the web view."""

import os
from itertools import count
from pathlib import Path
from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import app
from indexledger.handlers.cli.console import Output, Ticker, say, warn
from indexledger.handlers.cli.live import play
from indexledger.handlers.results.levels import Position
from indexledger.handlers.results.output.text import inert
from indexledger.handlers.results.table import Table
from indexledger.projections.steps import Step


@app.command()
@click.option(
    "--ledger",
    "location",
    metavar="PATH|URL",
    help="Where to build it. Default: $INDEXLEDGER_LEDGER, then a new demo.db.",
)
@click.option("--live", "is_live", is_flag=True, help="Play its next trading day, and show that in a browser.")
@click.option("--port", type=click.IntRange(0, 65_535), default=8000, show_default=True, help="For --live.")
@click.option("--pace", type=float, default=120, show_default=True, help="For --live: so many times as fast as life.")
def demo(location: str | None, is_live: bool, **playing: Any) -> None:
    """Build a made-up market with every kind of action, and show the main job on it.

    Example: indexledger demo
    """
    from indexledger.handlers.api.demo.build import ACTOR, build
    from indexledger.handlers.api.demo.market import MISREAD_ID, MISREAD_ON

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
    if is_live:
        _play(ledger, **playing)
        return

    def section(title: str, command: str, table: Table[Any], *hide: str) -> None:
        print(f"\n{title}\n$ indexledger {command} --ledger {inert(ledger.name)}\n")
        out.show(table, hide)

    shown = "DEMO", "DEMOGR", "DEMOX7", "CALM", "EVEN"
    section(
        "1. Some of its series, after three years", f"series {' '.join(shown)}", ledger.series(*shown), "name", "notes"
    )
    steps = [
        step for step in ledger.explain("DEMO", "2021-11-16") if step.step != "price move" or step.security == "DELT"
    ]
    section(
        "2. One night explained (other shares' moves left out)",
        "explain DEMO --on 2021-11-16",
        Table(Step, steps),
        "entries",
        "rulebook",
    )
    hidden = "recorded_at", "id", "date", "source", "hash"
    section(
        "3. A special dividend was mistyped, published, and then amended",
        f"log --id {MISREAD_ID}",
        ledger.log(id=MISREAD_ID),
        *hidden,
    )
    published = ledger.publications("DEMO", MISREAD_ON)
    section(
        "4. So that day was restated, and both levels stay on record",
        f"publications DEMO --on {MISREAD_ON}",
        published,
        "recorded_at",
    )
    opening = Table(Position, sorted(ledger.holdings("DEMO", open=True), key=lambda row: -row.weight)[:3])
    section(
        "5. Tomorrow's opening, for clients (the three largest)",
        "holdings DEMO --open",
        opening,
        "name",
        "stale",
        "exchange_rate",
    )
    section("6. The proof", "verify", ledger.verify().checks)
    print(
        f"\nNext, on the same ledger: levels DEMO --known-at {mistaken}; check; deliver --on 2023-12-29 --folder out;"
    )
    print("evidence DEMO --output demo.zip; review CALM --month 2023-12; or serve, to see it all in a browser.")


def _play(ledger: Ledger, port: int, pace: float) -> None:
    from indexledger.handlers.api.demo.live_day import LIVE_DAY, prepare

    say(f"Playing {LIVE_DAY} at {pace:g} times its speed. A wrong trade comes at 09:20, and a reset after 10:00.")
    play(ledger, on=LIVE_DAY, ticks=prepare(ledger), port=port, pace=pace, source="Made-up sample data")
    say(f"What was sent: indexledger intraday DEMOX7 --on {LIVE_DAY} --published --ledger {ledger.name}")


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
    from indexledger.handlers.api import catalogue as books

    entries = books.catalogue(mnemonics)
    if form != "toml":
        Output(form, output).show(entries)
        return
    Output(form, output).send(books.event_file(entries, external=external).encode())
    warn(entries.warnings)


@app.command()
@click.option("--port", type=click.IntRange(0, 65_535), default=8000, show_default=True)
@click.option("--write", is_flag=True, help="Also record, as one actor. It always needs a token, and makes one.")
@with_.access
@with_.actor
@with_.key
@with_.ledger
def serve(ledger: Ledger, **how: Any) -> None:
    """Serve the ledger to a browser and to other systems: read-only, or with --write as an operator's desk.

    \b
    Examples:
      indexledger serve --ledger demo.db
      indexledger serve --write --key ~/.ssh/id_ed25519
    """
    if not how["write"] and any(click.get_current_context().params[name] for name in ("who", "key")):
        raise click.UsageError("--actor and --key go with --write. Without it, nothing is recorded.")
    ledger.serve(**how)
