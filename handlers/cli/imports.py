"""Commands that record market data, or take it back."""

from itertools import count
from pathlib import Path
from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import app
from indexledger.handlers.cli.console import Output, warn
from indexledger.handlers.results.output import files
from indexledger.ledger.events.market import IMPORTED
from indexledger.ledger.market_data.exchange_rates import FIXINGS
from indexledger.ledger.values.errors import Refused

_fixing = click.option(
    "--fixing", type=click.Choice(FIXINGS), default="closing", show_default=True, help="Which exchange rate."
)


@app.group("import")
def import_() -> None:
    """Record prices, exchange rates, interest rates, levels, ticks, a composition or custodians' messages.

    A value that the ledger already holds changes nothing. Another value for the same day needs --replace.

    Example: indexledger import prices closes.csv
    """


_importing = with_.together(
    with_.files,
    click.option("--replace", is_flag=True, help="Correct values that the ledger holds. Needs --reason."),
    with_.skip_unknown,
    with_.file_reading,
    with_.writes,
)


@import_.command()
@click.option("--security", metavar="S", help="Whose closes the file holds, or whose to take from it.")
@click.option(
    "--events-to",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Where to put dividends and splits found in the file. Default: proposed-events.toml.",
)
@with_.vendor
@_importing
def prices(ledger: Ledger, out: Output, paths: tuple[str, ...], events_to: Path | None, **how: Any) -> None:
    """Closes as traded: date,security,close[,volume,turnover], or a vendor's download.

    \b
    Examples:
      indexledger import prices closes.csv
      indexledger import prices ASML.AS.csv --security ASML
      indexledger import prices fixed.csv --replace --reason "Exchange corrected a close"
    """
    receipt = ledger.import_prices(*paths, **how)
    out.acknowledge(receipt)
    if receipt.proposed_events and receipt.dry_run and not events_to:
        warn(["the files also hold dividends or splits; --events-to FILE writes them out for you to check"])
    elif receipt.proposed_events:
        _suggest(out, receipt.proposed_events.encode(), events_to or Path("proposed-events.toml"))


def _suggest(out: Output, content: bytes, path: Path) -> None:
    """Never over another file, which someone may have checked and edited."""
    names = (path if number == 1 else path.with_stem(f"{path.stem}-{number}") for number in count(1))
    target = next(name for name in names if not name.exists() or (name.is_file() and name.read_bytes() == content))
    try:
        files.write(target, content)
    except Refused as refusal:  # the closes are recorded, so this must not end as a refusal
        warn([f"{refusal}; to get the dividends and splits, import again with --events-to FILE"])
    else:
        out.tell(f"The files' dividends and splits are not recorded. Check {target}, then append it.")


@import_.command()
@_fixing
@click.option(
    "--invert/--no-invert",
    default=None,
    help="Whether the file holds units of the base per unit. Default: as a pair in its headings says, else not.",
)
@click.option(
    "--base", metavar="C", help="The currency that the rates are against. Default: as the file says, else EUR."
)
@click.option("--currency", "only", metavar="C", help="Whose rates the file holds, or whose to take from it.")
@with_.vendor
@_importing
def fx(ledger: Ledger, out: Output, paths: tuple[str, ...], **how: Any) -> None:
    """Units of currency per unit of a base: date,currency,rate[,base], or the ECB's download.

    \b
    Examples:
      indexledger import fx eurofxref-hist.zip --fixing reference
      indexledger import fx roubles.csv --base USD
    """
    out.acknowledge(ledger.import_fx(*paths, **how))


@import_.command()
@click.option("--rate", "--name", "only", metavar="N", help="Which rate the file holds, or which to take from it.")
@_importing
def rates(ledger: Ledger, out: Output, paths: tuple[str, ...], **how: Any) -> None:
    """Interest rates in percent: date,name,rate, or one column a rate.

    Example: indexledger import rates benchmarks.csv --column ESTR=ester
    """
    out.acknowledge(ledger.import_rates(*paths, **how))


@import_.command("levels")
@click.option("--index", metavar="I", help="Whose levels the file holds, or whose to take from it.")
@with_.vendor
@_importing
def external_levels(ledger: Ledger, out: Output, paths: tuple[str, ...], **how: Any) -> None:
    """Closes of an external index, or a series' history before its base date: date,index,level, or a vendor's download.

    Example: indexledger import levels cac40.csv --index CAC
    """
    out.acknowledge(ledger.import_levels(*paths, **how))


@import_.command()
@click.option("--security", "only", metavar="S", help="Whose ticks the file holds, or whose to take from it.")
@_importing
def ticks(ledger: Ledger, out: Output, paths: tuple[str, ...], **how: Any) -> None:
    """Trades, in the exchange's time: time,security,price. An external index goes under security.

    Example: indexledger import ticks 2024-03-26.csv
    """
    out.acknowledge(ledger.import_ticks(*paths, **how))


@import_.command("holdings")
@click.argument("path", metavar="FILE")
@click.option("--index", required=True, metavar="I", help="The index whose composition it becomes.")
@click.option("--after-close", type=with_.DAY, required=True, help="The close after which it takes effect.")
@click.option("--shares-as-of", type=with_.DAY, help="The close that the file is stated at. Default: --after-close.")
@click.option("--skip-unknown", is_flag=True, help="Leave out the securities that the ledger does not know.")
@with_.file_reading
@with_.writes
def composition(ledger: Ledger, out: Output, path: str, **how: Any) -> None:
    """A fund's or a provider's composition file, as a review.

    It takes shares if the file has them, else weights, and lists the cash, total and other rows that it leaves out.

    Example: indexledger import holdings fund.csv --index TOP --after-close 2024-06-21
    """
    out.acknowledge(ledger.import_holdings(path, **how), entries=True)


@app.command()
@click.argument("kind", type=click.Choice(IMPORTED))
@click.argument("name")
@with_.on
@click.option("--at", metavar="TIME", help="For ticks, the time of the trade.")
@_fixing
@with_.vendor
@with_.writes
def withdraw(ledger: Ledger, out: Output, **what: Any) -> None:
    """Take back one imported value, such as a cancelled price or trade.

    Example: indexledger withdraw prices ALFA --on 2024-03-26 --reason "Trade cancelled"
    """
    out.acknowledge(ledger.withdraw(**what))
