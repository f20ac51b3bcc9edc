"""The evening's commands: check, close and deliver, each by itself or all in turn."""

import sys
from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import DIFFERENCE, app
from indexledger.handlers.cli.console import Output, say, warn
from indexledger.handlers.results.evening import Delivery
from indexledger.handlers.results.output.text import inert
from indexledger.handlers.results.writes import Receipt
from indexledger.ledger.journal.database import COMMITTED
from indexledger.ledger.values.errors import counted

_indices = click.argument("indices", metavar="[INDEX]...", nargs=-1)
_strict = click.option("--strict", is_flag=True, help="Refuse if check has any finding.")
_folder = click.option("--folder", required=True, metavar="FOLDER", help="A folder that is new or empty.")
_next_close = click.option("--on", type=with_.DAY, help="The day of the close. Default: the last with closes.")


@app.command()
@_indices
@_next_close
@click.option("--all", "acknowledged", is_flag=True, help="Also the findings that have been acknowledged.")
@with_.reads
def check(ledger: Ledger, out: Output, indices: tuple[str, ...], **how: Any) -> None:
    """List what is doubtful about the next close, or missing for the days ahead. Exits 1 on a finding.

    Example: indexledger check --on 2024-03-28
    """
    findings = ledger.check(*indices, **how)
    out.show(findings, hide=("kind",))
    sys.exit(DIFFERENCE if any(each.acknowledged_by is None for each in findings) else 0)


@app.command()
@click.argument("findings", metavar="FINDING...", nargs=-1, required=True)
@_next_close
@with_.writes
def acknowledge(ledger: Ledger, out: Output, findings: tuple[str, ...], **how: Any) -> None:
    """Record that a finding of check is true, so that it no longer counts.

    Example: indexledger acknowledge 3f9a61c2 --reason "Profit warning; the exchange confirms the close"
    """
    out.acknowledge(ledger.acknowledge(*findings, **how))


@app.command()
@_indices
@click.option("--through", type=with_.DAY, help="The last day to publish. Default: the last with closes.")
@click.option(
    "--allow-stale", is_flag=True, help="Publish despite missing closes or old fixings. Needs --through and --reason."
)
@_strict
@with_.writes
def close(ledger: Ledger, out: Output, indices: tuple[str, ...], **how: Any) -> None:
    """Publish every series up to a day, or only these and what is built on them.

    Example: indexledger close --strict
    """
    out.acknowledge(ledger.close(*indices, **how))


@app.command()
@with_.on
@_folder
@click.option("--client", metavar="C", help="Only the series that this client may have.")
@with_.known_at
@with_.ledger
def deliver(ledger: Ledger, **what: Any) -> None:
    """Write the clients' files for a published day: levels, compositions, coming actions and a manifest.

    Example: indexledger deliver --on 2024-03-28 --folder out/2024-03-28
    """
    _tell_of(ledger.deliver(**what))


def _tell_of(made: Delivery) -> None:
    warn(made.warnings)
    replaces = f" It replaces {counted(made.replaces, 'level')}, which the manifest lists." if made.replaces else ""
    print(f"Delivered {made.date} to {inert(made.folder)}, from entry {made.head.seq}, {made.head.hash}.{replaces}")


@app.command()
@with_.files
@with_.on
@_folder
@_strict
@with_.vendor
@with_.skip_unknown
@with_.file_reading
@with_.signature
@with_.ledger
def evening(ledger: Ledger, paths: tuple[str, ...], **how: Any) -> None:
    """Import closes, check, close and deliver. Exits 1 at a step that awaits approval, and is safe to repeat.

    The import and the close are separate writes, so a refusal leaves the earlier steps recorded.

    Example: indexledger evening closes.csv --on 2024-03-28 --folder out/2024-03-28 --strict
    """

    def tell(receipt: Receipt) -> None:
        Output("table", None).acknowledge(receipt)
        sys.stdout.flush()
        COMMITTED.set(False)  # this step has had its answer, so the next one's refusal is no lost answer

    done = ledger.evening(*paths, tell=tell, **how)
    if not done.delivery:
        say(f"Nothing is delivered until {(done.closed or done.imported).proposal} is approved. Then run this again.")
        sys.exit(DIFFERENCE)
    _tell_of(done.delivery)
