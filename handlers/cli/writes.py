"""Commands that create a ledger and record events."""

from pathlib import Path
from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli import options as with_
from indexledger.handlers.cli.app import app
from indexledger.handlers.cli.console import Output
from indexledger.handlers.results.output.text import inert
from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.values.errors import Refused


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
