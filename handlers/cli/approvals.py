"""The second signer's commands."""

from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import app
from indexledger.handlers.cli.console import Output
from indexledger.handlers.results.output.text import inert

_ids = click.argument("ids", metavar="ID...", nargs=-1, required=True)


@app.command()
@with_.reads
def signers(ledger: Ledger, out: Output, **how: Any) -> None:
    """Show every key that an actor has had, with its fingerprint.

    Example: indexledger signers --format csv
    """
    out.show(ledger.signers(**how), hide=("key",))


@app.command()
@with_.reads
def proposals(ledger: Ledger, out: Output, **how: Any) -> None:
    """Show what awaits a second signer, with its effect on every index.

    Example: indexledger proposals
    """
    waiting = ledger.proposals(**how)
    out.show(waiting, hide=("effect",) if out.for_people else ())
    for row in waiting if out.for_people else ():
        out.tell("\n  ".join([f"\nThe effect of {row.id}:", *map(inert, row.effect)]))


@app.command()
@_ids
@with_.writes
def approve(ledger: Ledger, out: Output, ids: tuple[str, ...], **how: Any) -> None:
    """Give effect to another signer's proposal, after checking it again.

    Example: indexledger approve proposal#212 --key ~/.ssh/id_ed25519
    """
    out.acknowledge(ledger.approve(*ids, **how), entries=True)


@app.command()
@_ids
@with_.writes
def reject(ledger: Ledger, out: Output, ids: tuple[str, ...], **how: Any) -> None:
    """End a proposal without effect. It stays in the journal.

    Example: indexledger reject proposal#212 --reason "The notice says 0.90"
    """
    out.acknowledge(ledger.reject(*ids, **how))
