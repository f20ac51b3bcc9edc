"""The second signer's commands."""

from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import app
from indexledger.handlers.cli.console import Output
from indexledger.handlers.results.output.text import inert

_FIGURES_SHOWN = 100
_ids = click.argument("ids", metavar="ID...", nargs=-1, required=True)


@app.command()
@with_.reads
def signers(ledger: Ledger, out: Output, **how: Any) -> None:
    """Show every key that an actor has had, with its fingerprint.

    Example: indexledger signers --format csv
    """
    out.show(ledger.signers(**how), hide=("key",))


@app.command()
@click.argument("ids", metavar="[ID]...", nargs=-1)
@with_.reads
def proposals(ledger: Ledger, out: Output, ids: tuple[str, ...], **how: Any) -> None:
    """Show what awaits a second signer, with its effect on every index. Name one to see all of a long import.

    Example: indexledger proposals proposal#212
    """
    waiting = ledger.proposals(*ids, **how)
    out.show(waiting, hide=("effect", "obstacle", "warnings", "figures") if out.for_people else ())
    for row in waiting if out.for_people else ():
        figures = list(row.figures if ids else row.figures[:_FIGURES_SHOWN])
        if left_out := len(row.figures) - len(figures):
            figures.append(f"and {left_out:,} more, which `indexledger proposals {row.id}` shows")
        for heading, lines in (
            (f"The figures of {row.id}:", figures),
            (f"The author of {row.id} was warned:", row.warnings),
            (f"The effect of {row.id}:", row.effect),
            (f"{row.id} can no longer be approved:", [row.obstacle] if row.obstacle else []),
        ):
            if lines:
                out.tell("\n  ".join([f"\n{heading}", *map(inert, lines)]))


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
