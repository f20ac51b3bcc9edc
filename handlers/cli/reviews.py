"""Commands for periodic reviews."""

from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import app
from indexledger.handlers.cli.console import Output, warn
from indexledger.handlers.results.reviews import ReviewChange, ReviewLine, ReviewProposal
from indexledger.handlers.results.table import Table


@app.command()
@click.argument("family")
@click.option("--month", required=True, metavar="YYYY-MM", help="March, June, September or December.")
@click.option("--universe", is_flag=True, help="Show every company instead, with its figures, rank and clause.")
@click.option("--commit", is_flag=True, help="Record the outcome as review events.")
@with_.signature
@with_.reads
def review(ledger: Ledger, out: Output, universe: bool, **what: Any) -> None:
    """Select and weight a family's indices from the recorded data.

    \b
    Examples:
      indexledger review AEX --month 2022-03 --universe
      indexledger review AEX --month 2022-03 --commit
    """
    found = ledger.review(**what)
    out.tell(
        f"{'PRELIMINARY review' if found.preliminary else 'Review'} of {found.family}, "
        f"drawn from entry {found.drawn_from}: "
        f"cut-off {found.cut_off}, announced {found.announcement}, effective after the close of {found.effective}\n"
    )
    out.show(found.universe if universe else found.constituents, hide=("status", "month"))
    if out.for_people:
        out.tell("")
        out.show(found.changes, hide=("month", "leavers"))
    _conclude(out, found)


@app.command()
@click.argument("family")
@click.option("--from", "start", required=True, metavar="YYYY-MM", help="The first month.")
@click.option("--to", "end", required=True, metavar="YYYY-MM", help="The last month.")
@click.option("--commit", is_flag=True, help="Record the outcomes as review events.")
@with_.signature
@with_.output
@with_.ledger
def backtest(ledger: Ledger, out: Output, **what: Any) -> None:
    """Run all of a family's reviews over a period, each on data dated up to its own dates.

    Example: indexledger backtest AEX --from 2015-03 --to 2022-12 --commit
    """
    found = ledger.backtest(**what)
    notes = [f"{each.month}: {note}" for each in found for note in each.constituents.warnings]
    if out.for_people:
        out.show(
            Table(ReviewChange, (row for each in found for row in each.changes), notes), hide=("leavers", "recorded")
        )
    else:
        out.show(Table(ReviewLine, (row for each in found for row in each.constituents), notes))
    _conclude(out, found[-1])


def _conclude(out: Output, found: ReviewProposal) -> None:
    if found.receipt:
        warn(found.receipt.warnings)
        out.conclude(found.receipt)
