"""Commands that copy a ledger, restore one, or renew its projections."""

from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import app
from indexledger.handlers.cli.audit import warn_of_known_at
from indexledger.handlers.cli.console import Ticker
from indexledger.handlers.results.output.text import inert


@app.command()
@click.argument("file")
@with_.ledger
def backup(ledger: Ledger, file: str) -> None:
    """Write a whole, verified copy of a ledger that is in use, as a new SQLite file.

    Example: indexledger backup copies/2024-03-28.db
    """
    last = ledger.backup(file)
    print(f"Backed up to {inert(file)}. Head: entry {last.seq}, {last.hash}")


@app.command()
@click.argument("file")
@with_.known_at
@with_.ledger
def export(ledger: Ledger, file: str, **how: Any) -> None:
    """Write the journal as JSON Lines.

    Example: indexledger export journal.jsonl
    """
    warn_of_known_at(ledger, how)
    last = ledger.export(file, **how)
    print(f"Exported to {inert(file)}. Head: entry {last.seq}, {last.hash}")


@app.command()
@click.option(
    "--accept-loss", is_flag=True, help="Go on with a journal that has lost its end. verify notes it for good."
)
@with_.workers
@with_.signature
@with_.ledger
def rebuild(ledger: Ledger, workers: int | None, accept_loss: bool, reason: str | None, **_: Any) -> None:
    """Drop every projection and replay the journal.

    Example: indexledger rebuild
    """
    head = ledger.rebuild(workers=workers, accept_loss=accept_loss, reason=reason)
    print(f"Rebuilt from {head.seq:,} entries. Head: entry {head.seq}, {head.hash}")


@app.command()
@click.argument("file")
@with_.signature
@with_.location
def restore(file: str, location: str | None, **_: Any) -> None:
    """Make a new ledger from an export. Its entries keep their actors, times and hashes.

    Example: indexledger restore journal.jsonl --ledger copy.db
    """
    ledger = Ledger.restore(file, location, progress=Ticker())
    head = ledger.head()
    print(f"Restored {inert(ledger.name)}. Head: entry {head.seq}, {head.hash}")
