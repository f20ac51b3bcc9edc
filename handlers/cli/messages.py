"""The command that records corporate actions from custodians' messages."""

import sys
from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.console import Output, warn
from indexledger.handlers.cli.imports import import_
from indexledger.handlers.results.output.terminal import print_table


@import_.command()
@with_.files
@click.option("--skip-unknown", is_flag=True, help="Leave out messages about securities that the ledger does not know.")
@click.option("--encoding", metavar="NAME", help="If not UTF-8, UTF-16 or Windows-1252.")
@with_.writes
def messages(ledger: Ledger, out: Output, paths: tuple[str, ...], **how: Any) -> None:
    """Corporate actions as custodians send them: MT564, seev.031 and seev.039.

    A confirmed notice records an action, a replacement amends it, and a withdrawal cancels it.
    Each message gets a line with its outcome.

    Example: indexledger import messages inbox/*.fin --skip-unknown --dry-run
    """
    receipt = ledger.import_messages(*paths, **how)
    out.show(receipt.outcomes)
    if receipt.impact:
        print_table(receipt.impact, sys.stdout if out.for_people else sys.stderr, ())
    warn(receipt.impact.warnings, "note")
    warn(receipt.warnings)
    out.conclude(receipt)
