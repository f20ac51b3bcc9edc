"""The options that commands share. Each group reaches its command as one ready-made value."""

import functools
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import click
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli.console import Output, Ticker
from indexledger.handlers.files.sheets.options import ReadOptions, column_choice
from indexledger.handlers.results.output.formats import FORMATS
from indexledger.ledger.events import fields

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


class _Day(click.ParamType):  # type: ignore[type-arg]  # older releases take no parameter
    name = "DATE"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return fields.day(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


DAY = _Day()


def together(*decorators: Decorator) -> Decorator:
    return lambda command: functools.reduce(lambda wrapped, decorate: decorate(wrapped), reversed(decorators), command)


def _gathered(name: str, make: Callable[[dict[str, Any]], object], *options: Decorator) -> Decorator:
    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> Any:
            value = make(given)
            return command(**given, **{name: value})

        return together(*options)(run)

    return decorate


def _read_options(given: dict[str, Any]) -> ReadOptions:
    try:
        columns = dict(map(column_choice, given.pop("column")))
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--column") from None
    mark = given.pop("decimal")
    return ReadOptions(
        columns=columns,
        decimal={"point": ".", "comma": ","}.get(mark, mark),  # type: ignore[arg-type]
        **{name: given.pop(name) for name in ("date_order", "sheet", "encoding", "timezone")},
    )


location = click.option(
    "--ledger",
    "location",
    metavar="PATH|URL",
    help="SQLite file or PostgreSQL URL. Default: $INDEXLEDGER_LEDGER, then ledger.db.",
)
ledger = _gathered(
    "ledger",
    lambda given: Ledger(
        given.pop("location"), actor=given.pop("who", None), key=given.pop("key", None), progress=Ticker()
    ),
    location,
)
actor = click.option(
    "--actor", "who", metavar="NAME", help="Who is writing. Default: $INDEXLEDGER_ACTOR, then the login name."
)
key = click.option(
    "--key", metavar="FILE", help="An SSH private key, or a public one in the agent. Default: $INDEXLEDGER_KEY."
)
signature = together(
    actor, key, click.option("--reason", help="Why."), click.option("--source", help="On what notice.")
)
dry_run = click.option("--dry-run", is_flag=True, help="Show the effect on every index, and record nothing.")
workers = click.option(
    "--workers",
    type=click.IntRange(1, 64),
    metavar="N",
    help="Processes to replay in. Default: more for a larger ledger.",
)
known_at = click.option(
    "--known-at",
    metavar="SEQ|TIME",
    help="Answer from what the ledger held at that entry or instant (UTC unless it has an offset).",
)
on = click.option("--on", type=DAY, required=True, help="The trading day.")
access = together(
    click.option("--host", default="127.0.0.1", show_default=True, help="Any address but loopback needs a token."),
    click.option("--token", envvar="INDEXLEDGER_TOKEN", help="The access token. Default: $INDEXLEDGER_TOKEN."),
)
period = together(
    click.option("--from", "start", type=DAY, help="The first day."),
    click.option("--to", "end", type=DAY, help="The last day."),
)


def _output(*others: str) -> Decorator:
    """`others` are formats that one command has of its own."""
    formats = click.Choice(["table", *FORMATS, *others])
    return _gathered(
        "out",
        lambda given: Output.of(given.pop("format_"), given.pop("output"), others),
        click.option("--format", "format_", type=formats, help="Default: table, or what --output ends in."),
        click.option("--output", type=click.Path(path_type=Path), metavar="FILE", help="Write to a file."),
    )


output, output_or_page, output_or_toml = _output(), _output("html"), _output("toml")
file_reading = _gathered(
    "options",
    _read_options,
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False), help="How to read 01/02/2024."
    ),
    click.option("--decimal", type=click.Choice([".", ",", "point", "comma"]), help="The decimal mark."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option(
        "--column",
        multiple=True,
        metavar="FIELD=HEADING",
        help="The column that holds a field, or a name in a wide file.",
    ),
    click.option("--encoding", metavar="NAME", help="If not UTF-8, UTF-16 or Windows-1252."),
    click.option("--timezone", metavar="ZONE", help="The exchange's zone, for times that are given in another."),
)
vendor = click.option("--vendor", metavar="NAME", help="Whose values these are. Default: your own, which outrank all.")
skip_unknown = click.option(
    "--skip-unknown", is_flag=True, help="Leave out the rows of names that the ledger does not know."
)
files = click.argument("paths", metavar="FILE...", nargs=-1, required=True)
reads = together(known_at, output, ledger)
writes = together(signature, dry_run, output, ledger)
