"""Commands that find differences, and settle them."""

import sys
from pathlib import Path
from typing import Any, get_args

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.api.publishing import Decision
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import DIFFERENCE, app
from indexledger.handlers.cli.console import Output, warn
from indexledger.handlers.results.corrections import Rerun
from indexledger.handlers.results.output import files
from indexledger.handlers.results.output.terminal import print_table
from indexledger.ledger.values.edition import change_of_edition
from indexledger.ledger.values.errors import Refused, some


@app.command()
@click.argument("indices", metavar="[INDEX]...", nargs=-1)
@click.option("--decision", type=click.Choice(get_args(Decision)), help="Default: what the policy proposes.")
@click.option("--commit", is_flag=True, help="Settle the differences.")
@click.option(
    "--notice", type=click.Path(path_type=Path), metavar="FILE", help="Also write the internal notice to a file."
)
@click.option("--wording", metavar="TEXT", help="What clients are told of the cause, in place of the reasons.")
@with_.signature
@with_.reads
def rerun(ledger: Ledger, out: Output, indices: tuple[str, ...], notice: Path | None, **how: Any) -> None:
    """Compare published levels with recalculated ones, and settle the differences.

    Without --commit, exits 1 if a difference is open.

    Example: indexledger rerun AEX --decision restate --commit --notice notice.txt
    """
    result = ledger.rerun(*indices, **how)
    if result.receipt is None:
        out.show(result.differences)
        _show_recommendations(out, result)
        warn([f"{notice} is not written, as there is no notice without --commit"] if notice else ())
        sys.exit(DIFFERENCE if result.differences else 0)
    try:
        if not out.for_people:
            out.show(result.differences)
        if notice and result.notices:
            files.write(notice, "\n".join(result.notices).encode())
    except Refused as refusal:  # the settlement is recorded, so this must not end as a refusal
        warn([f"{refusal}; `indexledger notices` shows the settlement"])
    for text in result.notices:
        out.tell(text)
    warn(result.receipt.warnings)
    out.conclude(result.receipt)


def _show_recommendations(out: Output, result: Rerun) -> None:
    for recommendation in result.recommendations:
        verb = "differs" if len(recommendation.series) == 1 else "differ"
        out.tell(
            f"\n{some(recommendation.series)} {verb} from {recommendation.first} to {recommendation.last}, because of:"
        )
        if recommendation.edition:
            out.tell(f"{change_of_edition(recommendation.edition)}.")
        if recommendation.causes:
            stream = sys.stdout if out.for_people else sys.stderr
            print_table(recommendation.causes, stream, ("status", "date", "file_sha256", "hash"))
        verdict = (
            f"The policy proposes {recommendation.decision}"
            if recommendation.decision
            else "A person must give --decision"
        )
        out.tell(f"{verdict}: {recommendation.grounds}. --commit settles it.")
    if not result.recommendations:
        out.tell("No difference is open.")


@app.command()
@click.argument("indices", metavar="[INDEX]...", nargs=-1)
@click.option("--since", required=True, metavar="SEQ|TIME", help="The earlier point.")
@with_.reads
def compare(ledger: Ledger, out: Output, indices: tuple[str, ...], **how: Any) -> None:
    """Show the levels that have changed since an entry or instant, and why. Exits 1 if any has.

    Example: indexledger compare AEX --since 2024-03-27T18:00Z
    """
    changed = ledger.compare(*indices, **how).levels
    out.show(changed)
    sys.exit(DIFFERENCE if changed else 0)


@app.command()
@click.option("--client", metavar="C", help="Those of one client's series, as that client is told.")
@with_.reads
def notices(ledger: Ledger, out: Output, **how: Any) -> None:
    """Show the correction notice of every settlement. Without --client, they quote the internal reasons.

    Example: indexledger notices
    """
    found = ledger.notices(**how)
    if out.for_people and found:
        out.tell("\n".join(row.notice for row in found))
    else:
        out.show(found)


@app.command()
@click.argument("index")
@click.argument("file")
@click.option(
    "--tolerance",
    type=float,
    metavar="POINTS",
    help="In index points. Default: half a unit of the last published decimal, or 0.005.",
)
@with_.period
@click.option("--divisors", is_flag=True, help="Compare a date,divisor file.")
@click.option("--holdings", is_flag=True, help="Compare a composition file with ours at the close of --on.")
@click.option("--on", type=with_.DAY, help="The close that --holdings is compared at.")
@click.option("--published", is_flag=True, help="Compare the levels as published, and not as now calculated.")
@with_.file_reading
@with_.reads
def reconcile(ledger: Ledger, out: Output, **what: Any) -> None:
    """Compare an index with someone else's levels, divisors or composition. Exits 1 on a break.

    \b
    Examples:
      indexledger reconcile AEX vendor.csv --tolerance 0.01
      indexledger reconcile AEX weights.csv --holdings --on 2024-03-27
    """
    breaks = ledger.reconcile(**what)
    out.show(breaks, label="note", hide=["begins"] * what["holdings"])
    sys.exit(DIFFERENCE if breaks else 0)
