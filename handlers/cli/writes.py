"""The operator's commands."""

import sys
from pathlib import Path
from typing import Any, get_args

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.api.publishing import Decision
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import DIFFERENCE, app
from indexledger.handlers.cli.console import Output, Ticker, warn
from indexledger.handlers.results.corrections import Rerun
from indexledger.handlers.results.output import files
from indexledger.handlers.results.output.terminal import print_table
from indexledger.handlers.results.output.text import inert
from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.values.edition import change_of_edition
from indexledger.ledger.values.errors import Refused, some


@app.command()
@with_.signature
@with_.location
def init(location: str | None, **_: Any) -> None:
    """Create a ledger.

    Example: indexledger init --ledger indices.db
    """
    print(f"Created {inert(Ledger.init(location).name)}. Next: indexledger append FILE")


@app.command()
@with_.files
@with_.file_reading
@with_.writes
def append(ledger: Ledger, out: Output, paths: tuple[str, ...], **how: Any) -> None:
    """Record the events in TOML, JSON, JSON Lines, CSV or XLSX files, all or none.

    Example: indexledger append actions.xlsx --source "Notice 2024-118" --dry-run
    """
    out.acknowledge(ledger.append(*paths, **how), entries=True)


@app.command()
@click.argument("type_", metavar="TYPE")
@click.argument("terms", metavar="FIELD=VALUE...", nargs=-1)
@with_.writes
def record(ledger: Ledger, out: Output, type_: str, terms: tuple[str, ...], **how: Any) -> None:
    """Record one event, without a file.

    \b
    Examples:
      indexledger record split security=ALFA ex_date=2024-03-26 ratio=3:2
      indexledger record amend target=CA-1 ex_date=2024-04-02 --reason Postponed
    """
    event = {"type": type_}
    for name, equals, value in (term.partition("=") for term in terms):
        if not equals or name in event:
            raise Refused(f"{name}: {'is given twice' if equals else 'write each field as FIELD=VALUE'}")
        event[name] = value
    out.acknowledge(ledger.append(event, **how), entries=True)


@app.command()
@click.argument("type_", metavar="[TYPE]", required=False)
@click.option(
    "--format", "form", type=click.Choice(["csv", "xlsx", "toml"]), help="Default: csv, or what --output ends in."
)
@click.option("--output", type=click.Path(path_type=Path), metavar="FILE", help="Write to a file.")
@with_.location
def template(type_: str | None, form: str | None, output: Path | None, **_: Any) -> None:
    """Write an empty event file for a type of event, or list the types.

    Example: indexledger template rights_issue --output rights.xlsx
    """
    from indexledger.handlers.results.output import templates

    if type_ is None:
        print("\n".join(f"{name:<18} {templates.purpose(cls)}" for name, cls in APPENDABLE.items()))
        return
    form = form or {".xlsx": "xlsx", ".toml": "toml"}.get(output.suffix.lower() if output else "", "csv")
    if output and output.exists():
        raise Refused(f"{output} exists already, and may have been filled in", code="exists")
    if form == "xlsx" and not output:
        raise Refused("--format xlsx needs --output FILE")
    Output(form, output).send(templates.template(type_, form))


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
@click.option(
    "--accept-loss", is_flag=True, help="Go on with a journal that has lost its end. verify notes it for good."
)
@with_.workers
@with_.signature
@with_.ledger
def rebuild(ledger: Ledger, workers: int | None, accept_loss: bool, reason: str | None, **_: Any) -> None:
    """Drop every projection and replay the journal.

    Example: indexledger rebuild
    """
    head = ledger.rebuild(workers=workers, accept_loss=accept_loss, reason=reason)
    print(f"Rebuilt from {head.seq:,} entries. Head: entry {head.seq}, {head.hash}")


@app.command()
@click.argument("file")
@with_.signature
@with_.location
def restore(file: str, location: str | None, **_: Any) -> None:
    """Make a new ledger from an export. Its entries keep their actors, times and hashes.

    Example: indexledger restore journal.jsonl --ledger copy.db
    """
    ledger = Ledger.restore(file, location, progress=Ticker())
    head = ledger.head()
    print(f"Restored {inert(ledger.name)}. Head: entry {head.seq}, {head.hash}")
