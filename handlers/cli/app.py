"""The command group, and how its commands end."""

import sys
import traceback
from typing import Any, NoReturn

import click
from indexledger.handlers.cli.console import say
from indexledger.ledger.journal.database import COMMITTED, Unconfirmed
from indexledger.ledger.journal.schema import FORMAT
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import Refused

DIFFERENCE, REFUSED, DEFECT, UNANSWERED, INTERRUPTED = 1, 2, 3, 4, 130
_FAULTS_SHOWN = 1_000


TASKS = {
    "Start": ("demo", "init", "catalogue", "template"),
    "Record": ("append", "record", "import", "withdraw"),
    "The day": ("live",),
    "The evening": ("agenda", "check", "acknowledge", "close", "deliver", "evening"),
    "Read": ("series", "levels", "holdings", "divisors", "explain", "attribution", "intraday", "securities"),
    "Review": ("rulebook", "review", "backtest"),
    "Correct": ("rerun", "notices", "compare", "reconcile"),
    "Approve": ("signers", "proposals", "approve", "reject"),
    "Audit": ("log", "head", "publications", "show", "verify", "evidence", "report", "oversight", "serve"),
    "Keep": ("backup", "export", "restore", "rebuild"),
}


class _App(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for task, names in TASKS.items():
            with formatter.section(task):
                width = formatter.width - 18
                formatter.write_dl([(f"{name:<12}", self.commands[name].get_short_help_str(width)) for name in names])

    def invoke(self, ctx: click.Context) -> Any:
        COMMITTED.set(False)
        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except Refused as refusal:
            _refused(refusal)
        except KeyboardInterrupt:
            say("Interrupted. A write is either wholly recorded or not at all; `indexledger log --last 5` shows which.")
            sys.exit(INTERRUPTED)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except OSError as error:
            say(f"error: {error}")
            _end(REFUSED)
        except Exception:
            # Python's own status, 1, would pass for "a check found a difference".
            traceback.print_exc()
            say("error: this is a defect in indexledger; please report it with the lines above")
            _end(DEFECT)


def _refused(refusal: Refused) -> NoReturn:
    for fault in refusal.as_written[:_FAULTS_SHOWN]:
        say(f"error: {fault}")
    if len(refusal.faults) > 1 and not COMMITTED.get():
        shown = f", the first {_FAULTS_SHOWN:,} shown" if len(refusal.faults) > _FAULTS_SHOWN else ""
        step = " by that step" * (click.get_current_context().invoked_subcommand == "evening")
        say(f"Refused ({len(refusal.faults):,} messages{shown}). Nothing was recorded{step}.")
    _end(UNANSWERED if isinstance(refusal, Unconfirmed) else REFUSED)


def _end(status: int) -> NoReturn:
    if COMMITTED.get():
        say("The write is recorded, but its answer could not be given; `indexledger log --last 5` shows it.")
    sys.exit(UNANSWERED if COMMITTED.get() else status)


@click.group(cls=_App, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(
    package_name="indexledger", message=f"%(prog)s, version %(version)s; format {FORMAT}, edition {EDITION}"
)
def app() -> None:
    """A corporate-actions ledger for equity indices.

    \b
    indexledger demo                       see it work on a made-up market
    indexledger init                       create ledger.db
    indexledger append events.toml         record securities, indices and actions
    indexledger import prices prices.csv   record closes
    indexledger levels                     read the results

    Exit status: 0 done; 1 a check found a difference; 2 refused, with nothing recorded; 3 a defect;
    4 it was or may have been recorded, and the answer could not be given.
    """
