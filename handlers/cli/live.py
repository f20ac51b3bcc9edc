"""The live day."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import app
from indexledger.handlers.cli.console import say
from indexledger.ledger.values.errors import counted


@app.command()
@click.argument("indices", metavar="[INDEX]...", nargs=-1)
@with_.on
@click.option(
    "--ticks", required=True, metavar="FILE|-|URL", help="A file, a pipe, or redis://HOST:PORT/DB?stream=NAME."
)
@click.option("--to", metavar="URL", help="A Redis stream for the levels.")
@click.option(
    "--clock",
    type=click.Choice(["ticks", "wall"]),
    help="What makes a mark due: a later trade, or the time of day. Default: wall for a stream, else ticks.",
)
@click.option("--pace", type=float, metavar="N", help="Play the ticks no more than N times as fast as they came.")
@click.option("--port", type=click.IntRange(0, 65_535), help="Serve the page /live, and events at /api/live.")
@with_.access
@with_.file_reading
@with_.signature
@with_.ledger
def live(ledger: Ledger, indices: tuple[str, ...], **how: Any) -> None:
    """Send every series every 15 seconds, as CSV, each mark on record first.

    Example: indexledger live --on 2024-03-28 --ticks ticks.csv
    """
    # Past Python's buffer, whose lock a thread that waits for a slow listener would hold at exit.
    play(ledger, *indices, output=getattr(sys.stdout.buffer, "raw", sys.stdout.buffer), **how)


def play(ledger: Ledger, *indices: str, **how: Any) -> None:
    with _stopping_on_a_signal() as stop:
        done = ledger.live(*indices, tell=lambda message: say(f"live: {message}"), stop=stop, **how)
    parts = [f"{counted(done.marks, 'mark')}{f', through {done.last_mark}' * bool(done.last_mark)}"]
    unusual = {"late": done.late, "outside the trading hours": done.outside_hours}
    parts += [counted(done.trades, "trade") + "".join(f", {n:,} of them {kind}" for kind, n in unusual.items() if n)]
    skipped = ", ".join(f"{count:,} {kind}" for kind, count in done.skipped.items())
    say(f"Recorded: {'; '.join(parts)}." + f" Ticks skipped: {skipped}." * bool(skipped))


@contextmanager
def _stopping_on_a_signal() -> Iterator[threading.Event]:
    """The first signal lets the mark in hand be finished. A second one is not waited on."""
    stop, is_main = threading.Event(), threading.current_thread() is threading.main_thread()

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        restore()
        threading.Thread(target=stop.set).start()  # the interrupted code may hold the event's lock

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM) if is_main}
    try:
        yield stop
    finally:
        restore()
