"""The auditor's commands."""

import sys
from pathlib import Path
from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import DIFFERENCE, app
from indexledger.handlers.cli.console import Output, warn
from indexledger.handlers.results.journal import PROOF_COLUMNS, Head
from indexledger.handlers.results.output.text import inert
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.market import IMPORTED


@app.command()
@click.option("--security", metavar="S", help="Entries that name a security.")
@click.option("--index", metavar="I", help="Entries that name an index, and the actions behind its levels.")
@click.option("--type", "types", metavar="TYPE", multiple=True, help="Entries of a type.")
@click.option("--actor", metavar="NAME", help="Entries by an actor.")
@click.option("--id", metavar="ID", help="An event with its chain of amendments.")
@with_.period
@click.option("--recorded-from", type=with_.DAY, help="The first day of recording, in UTC.")
@click.option("--recorded-to", type=with_.DAY, help="The last day of recording, in UTC.")
@click.option("--events-only", is_flag=True, help="Leave out imported values, live marks and published levels.")
@click.option("--last", type=click.IntRange(1, 10**9), metavar="N", help="Only the last N.")
@with_.reads
def log(ledger: Ledger, out: Output, **how: Any) -> None:
    """Show the journal. --from and --to are the days on which events are dated, or take effect.

    \b
    Examples:
      indexledger log --security ASML --type dividend --from 2024-01-01
      indexledger log --id CA-1
    """
    out.show(ledger.log(**how), hide=("date", *PROOF_COLUMNS))


@app.command()
@with_.reads
def head(ledger: Ledger, out: Output, **how: Any) -> None:
    """Show the last entry. Note its hash elsewhere, and `verify --head` can later prove all before it.

    Example: indexledger head --format csv
    """
    warn_of_known_at(ledger, how)
    out.show(Table(Head, [ledger.head(**how)]))


@app.command()
@click.option("--head", metavar="HASH", help="A hash noted earlier, which must still be in the journal.")
@click.option("--since", metavar="HASH", help="A hash that was verified earlier. Only what follows it is checked.")
@click.option("--pack", metavar="FILE.zip", help="Check instead that this ledger gives a pack or an extract.")
@with_.workers
@with_.reads
def verify(ledger: Ledger, out: Output, **how: Any) -> None:
    """Check the hash chain, the signatures, the stored projections and every publication. Exits 1 on a fault.

    Example: indexledger verify --head 9f2c41d07be35a68
    """
    warn_of_known_at(ledger, how)
    verification = ledger.verify(**how)
    out.show(verification.checks)
    sys.exit(0 if verification.ok else DIFFERENCE)


@app.command()
@click.argument("index")
@click.option("--on", type=with_.DAY, help="One trading day. Default: all.")
@with_.reads
def publications(ledger: Ledger, out: Output, **what: Any) -> None:
    """Show every level ever published, oldest first, and which stands.

    Example: indexledger publications AEX --on 2024-03-27
    """
    out.show(ledger.publications(**what))


@app.command()
@click.argument("kind", type=click.Choice(IMPORTED))
@click.argument("names", metavar="[NAME]...", nargs=-1)
@with_.period
@click.option("--all", is_flag=True, help="Also the values that were replaced, withdrawn or cancelled.")
@with_.reads
def show(ledger: Ledger, out: Output, kind: Any, names: tuple[str, ...], **how: Any) -> None:
    """Show imported values, each with its entry.

    Example: indexledger show prices ASML --from 2024-03-27 --all
    """
    out.show(ledger.show(kind, *names, **how))


@app.command()
@with_.period
@with_.known_at
@with_.output_or_page
@with_.ledger
def oversight(ledger: Ledger, out: Output, **how: Any) -> None:
    """List a period's corrections, judgements, stale closes, acknowledged findings and vendors' disagreements.

    Example: indexledger oversight --from 2024-01-01 --to 2024-03-31 --output committee.html
    """
    if out.path and out.format == "html":
        last = ledger.oversight_report(out.path, **how)
        print(f"Wrote {inert(str(out.path))}, drawn from entry {last.seq}, {last.hash}")
    else:
        out.show(ledger.oversight(**how))


@app.command()
@click.argument("index")
@with_.period
@click.option("--output", "file", required=True, metavar="FILE.zip", help="The pack to write.")
@click.option("--extract", is_flag=True, help="Only what this series rests on. It is signed, if there is a key.")
@with_.key
@with_.known_at
@with_.ledger
def evidence(ledger: Ledger, index: str, file: str, **how: Any) -> None:
    """Write a pack from which a third party can recompute an index. Without --extract, it holds the whole journal.

    Example: indexledger evidence AEX --from 2024-01-01 --to 2024-03-28 --output aex.zip
    """
    warn_of_known_at(ledger, how)
    if click.get_current_context().params["key"] and not how["extract"]:
        raise click.UsageError("--key signs an extract. A whole pack has the journal's own signatures.")
    last = ledger.evidence(index, file, **how)
    discloses = f"what {inert(index)} rests on" if how["extract"] else "the whole journal"
    print(f"Wrote {inert(file)}, which discloses {discloses}. Head: entry {last.seq}, {last.hash}")


def warn_of_known_at(ledger: Ledger, how: dict[str, Any]) -> None:
    """For a result without warnings of its own: those of any read at that instant, such as of a fast clock."""
    if how["known_at"] is not None and not str(how["known_at"]).isdigit():
        warn(ledger.log(last=1, known_at=how["known_at"]).warnings)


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
