"""Commands for periodic reviews."""

from datetime import date
from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import app
from indexledger.handlers.cli.console import Output, warn
from indexledger.handlers.results.reviews import ProForma, ReviewChange, ReviewLine
from indexledger.handlers.results.table import Table


@app.command()
@click.argument("family")
@click.option("--month", required=True, metavar="YYYY-MM", help="One of the rule book's review months.")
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
        f"{'PRELIMINARY review' if found.preliminary else 'Review'} of {found.family} under {found.rulebook}, "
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
@click.option(
    "--summary", is_flag=True, help="Show return, risk, turnover and weights. --output FILE.html adds charts."
)
@click.option("--benchmark", metavar="INDEX", help="A series of the ledger, for the summary's tracking error.")
@click.option("--commit", is_flag=True, help="Record the outcomes as review events.")
@with_.signature
@with_.output_or_page
@with_.ledger
def backtest(ledger: Ledger, out: Output, summary: bool, benchmark: str | None, **what: Any) -> None:
    """Run all of a family's reviews over a period, each on data dated up to its own dates.

    \b
    Examples:
      indexledger backtest AEX --from 2015-03 --to 2022-12 --summary --benchmark CAC --output test.html
      indexledger backtest AEX --from 2015-03 --to 2022-12 --commit
    """
    page = out.path if out.format == "html" else None
    if summary or benchmark or page:
        tested = ledger.backtest_summary(benchmark=benchmark, page=page, **what)
        (Output("table", None) if page else out).show(tested.summary)
        _conclude(out, tested.reviews[-1])
        return
    from indexledger.handlers.reviews.backtests import review_notes

    found = ledger.backtest(**what)
    if out.for_people:
        changes = (row for each in found for row in each.changes)
        out.show(Table(ReviewChange, changes, review_notes(found)), hide=("leavers", "recorded"))
    else:
        out.show(Table(ReviewLine, (row for each in found for row in each.constituents), review_notes(found)))
    _conclude(out, found[-1])


@app.command()
@click.argument("name")
@click.option("--on", type=with_.DAY, help="The day. Default: the one after the last closes.")
@click.option("--since", type=with_.DAY, help="Show only what has changed since this earlier day.")
@click.option(
    "--as", "new_name", metavar="NAME", help="Write it as a TOML event file that starts a new book of this name."
)
@with_.known_at
@with_.output_or_toml
@with_.ledger
def rulebook(ledger: Ledger, out: Output, name: str, new_name: str | None, since: date | None, **how: Any) -> None:
    """Show a rule book as in force on a day, with the entry that set each field.

    \b
    Examples:
      indexledger rulebook aex --on 2024-06-01 --since 2023-06-01
      indexledger rulebook esg_leaders --as green --output green.toml
    """
    if new_name or out.format == "toml":
        warn(["--since is not used, as an event file holds the whole book"] if since else ())
        out.send(ledger.rulebook_file(name, new_name or f"my_{name}", **how).encode())
    else:
        out.show(ledger.rulebook(name, since=since, **how))


def _conclude(out: Output, found: ProForma) -> None:
    if found.receipt:
        warn(found.receipt.warnings)
        out.conclude(found.receipt)
