"""Commands that show results."""

from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import app
from indexledger.handlers.cli.console import Output

_index = click.argument("index")
_indices = click.argument("indices", metavar="[INDEX]...", nargs=-1)


@app.command()
@_indices
@with_.reads
def series(ledger: Ledger, out: Output, indices: tuple[str, ...], **how: Any) -> None:
    """List every series: its last level, how far it is published, and why it stops, if it does.

    Example: indexledger series
    """
    out.show(ledger.series(*indices, **how), hide=("name",))


@app.command()
@_indices
@with_.period
@click.option("--published", is_flag=True, help="As published, and not as now calculated.")
@with_.reads
def levels(ledger: Ledger, out: Output, indices: tuple[str, ...], **how: Any) -> None:
    """Show the level history of some series, or of all.

    \b
    Examples:
      indexledger levels AEX AEXNR --from 2024-01-01 --output levels.xlsx
      indexledger levels AEX --known-at 2024-03-27T18:00Z
    """
    out.show(ledger.levels(*indices, **how))


@app.command()
@_index
@click.option("--on", type=with_.DAY, help="The trading day. Default: the last with closes or, with --open, the next.")
@click.option("--open", is_flag=True, help="The composition that the day opens on, at adjusted prices.")
@with_.reads
def holdings(ledger: Ledger, out: Output, **what: Any) -> None:
    """Show the composition that a day's close was struck on, or that it opens on.

    \b
    Examples:
      indexledger holdings AEX --on 2024-03-28
      indexledger holdings AEX --open
    """
    found = ledger.holdings(**what)
    out.show(found, hide=("divisor",))
    if out.for_people:
        out.tell(f"\nDivisor: {found[0].divisor:,.6f}")


@app.command()
@_index
@with_.period
@click.option(
    "--all", "every_night", is_flag=True, help="Also the nights that left the divisor as it was, such as a split's."
)
@with_.reads
def divisors(ledger: Ledger, out: Output, **what: Any) -> None:
    """Show every divisor change with its causes. The date is the first day on the new divisor.

    Example: indexledger divisors AEX --from 2024-01-01
    """
    out.show(ledger.divisors(**what), hide=("after_close", "entries"))


@app.command()
@_index
@with_.on
@with_.reads
def explain(ledger: Ledger, out: Output, **what: Any) -> None:
    """Show the arithmetic from the previous close to this one, with entries and clauses.

    Example: indexledger explain AEX --on 2024-03-28
    """
    out.show(ledger.explain(**what))


@app.command()
@_index
@click.option("--from", "start", type=with_.DAY, help="The close to start from. Default: the first.")
@click.option("--to", "end", type=with_.DAY, help="The close to end at. Default: the last.")
@click.option("--by", type=click.Choice(["security", "sector", "country"]), default="security", show_default=True)
@with_.reads
def attribution(ledger: Ledger, out: Output, **what: Any) -> None:
    """Show who moved the level between two closes. The points add up to its change.

    Example: indexledger attribution AEX --from 2024-02-29 --to 2024-03-28 --by sector
    """
    out.show(ledger.attribution(**what))


@app.command()
@click.argument("index", metavar="INDEX...", nargs=-1, required=True)
@with_.on
@click.option("--published", is_flag=True, help="As `live` sent them, whatever has been corrected since.")
@with_.reads
def intraday(ledger: Ledger, out: Output, **what: Any) -> None:
    """Replay a day's 15-second levels from its ticks.

    Example: indexledger intraday AEX --on 2024-03-28 --format csv
    """
    out.show(ledger.intraday(**what))


@app.command()
@click.option("--from", "--on", "start", type=with_.DAY, help="The first day. Default: the day after the last closes.")
@click.option("--to", "end", type=with_.DAY, help="The last day.")
@with_.reads
def agenda(ledger: Ledger, out: Output, **how: Any) -> None:
    """Show what is due: ex-dates, review dates, and suspensions to reassess.

    Example: indexledger agenda --to 2024-06-30
    """
    out.show(ledger.agenda(**how))


@app.command()
@click.argument("security", metavar="[SECURITY]", required=False)
@with_.reads
def securities(ledger: Ledger, out: Output, security: str | None, **how: Any) -> None:
    """List the securities, or show one's history across indices.

    Example: indexledger securities ASML
    """
    out.show(ledger.security_history(security, **how) if security else ledger.securities(**how))
