#!/usr/bin/env python3
"""Writes docs/reference.md from the commands and events themselves. A test fails if it is out of date."""

import inspect
from collections.abc import Iterator
from pathlib import Path

import click
from indexledger.handlers.cli.commands import app
from indexledger.handlers.results.output.templates import hint, purpose
from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.events.base import terms_of
from indexledger.ledger.events.derived import KINDS

import indexledger

PATH = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
ROWS = {
    "levels": "Level",
    "holdings": "Position",
    "divisors": "DivisorChange",
    "explain": "Step",
    "series": "SeriesSummary",
    "intraday": "IntradayLevel",
    "agenda": "Due",
    "check": "Finding",
    "deliver: actions.csv": "ComingAction",
    "log": "LogEntry",
    "head": "Head",
    "publications": "PublishedLevel",
    "show": "ImportedValue",
    "signers": "SignerKey",
    "proposals": "AwaitedApproval",
    "rerun": "Difference",
    "notices": "Notice",
    "compare": "Revised",
    "reconcile": "Break",
    "verify": "Check",
    "review": "ReviewLine",
    "review --universe": "Candidate",
    "backtest --summary": "BacktestPeriod",
    "rulebook": "Rule",
    "securities": "Listing",
    "securities S": "SecurityStep",
    "import messages": "MessageOutcome",
    "--dry-run": "Impact",
}
SHARED = {
    "all": ["--ledger"],
    "writes": ["--actor", "--key", "--reason", "--source"],
    "append, record, import, withdraw, close": ["--dry-run"],
    "reads": ["--known-at", "--format", "--output"],
    "files": ["--date-order", "--decimal", "--sheet", "--column", "--encoding", "--timezone"],
}


def commands() -> dict[str, click.Command]:
    flat = {name: command for name, command in app.commands.items() if not isinstance(command, click.Group)}
    return dict(
        sorted((flat | {f"import {name}": each for name, each in app.commands["import"].commands.items()}).items())
    )


def command_tables() -> Iterator[str]:
    yield (
        "## Commands\n\nExit status: 0 done; 1 a check found a difference; "
        "2 refused, with nothing recorded; 3 a defect in the product; "
        "4 it was or may have been recorded, and the answer could not be given."
    )
    yield (
        "Results go to standard output; "
        "warnings, errors and progress go to standard error. Each command has `--help`.\n"
    )
    yield "| Command | Does | Own options |\n|---|---|---|"
    shared = {option for options in SHARED.values() for option in options}
    for name, command in commands().items():
        arguments = (each.metavar or each.name.upper() for each in command.params if isinstance(each, click.Argument))
        own = (
            f"`{each.opts[0]}`"
            for each in command.params
            if isinstance(each, click.Option) and each.opts[0] not in shared
        )
        yield (
            f"| `{' '.join([name, *arguments])}` | {inspect.cleandoc(command.help).splitlines()[0]} | {' '.join(own)} |"
        )
    yield "\n| Shared option | On | Meaning |\n|---|---|---|"
    helps = {
        each.opts[0]: each.help
        for name in ("append", "levels")
        for each in commands()[name].params
        if isinstance(each, click.Option)
    }
    yield from (
        f"| `{option}` | {where} | {helps[option]} |" for where, options in SHARED.items() for option in options
    )
    yield (
        "\n## Output columns\n\nLater releases may add columns, so read them by name.\n"
        "\n| Output of | Python row | Columns |\n|---|---|---|"
    )
    for name, row in ROWS.items():
        yield f"| `{name}` | `{row}` | {', '.join(indexledger.Table(getattr(indexledger, row)).columns)} |"


def event_tables() -> Iterator[str]:
    yield (
        "\n## Events\n\nAny event may carry `id`, `reason` and `source`. Numbers are exact: "
        '`1.5`, `"15%"` for a rate or a factor, `"100/3"`.'
    )
    yield '`new` with `old` or `held` can be given as `ratio = "3:2"`. An `amend` also takes the fields that change.'
    for name, cls in APPENDABLE.items():
        yield f"\n### `{name}`\n\n{purpose(cls)}{' Needs a `reason`.' * cls.REASONED}\n\n| Field | Value |\n|---|---|"
        yield from (
            f"| `{term.name}` | {hint(term)} |"
            for term in sorted(terms_of(cls).values(), key=lambda term: not term.required)
        )
    yield "\n## Kinds of derived index\n\n| `kind` | Needs | May have |\n|---|---|---|"
    yield from (f"| `{k.name}` | {', '.join(k.required)} | {', '.join(k.optional)} |" for k in KINDS.values())


def reference() -> str:
    heading = (
        "# Reference\n\nThis page is for looking up any command, output column or event field.\n\n"
        "<!-- Written by scripts/write_reference.py. -->\n"
    )
    return "\n".join([heading, *command_tables(), *event_tables(), ""])


if __name__ == "__main__":
    PATH.write_text(reference(), encoding="utf-8")
