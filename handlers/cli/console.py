"""What the command line prints: results on standard output, and all else on standard error."""

import io
import sys
import time
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from attrs import frozen
from indexledger.handlers.results.output import files
from indexledger.handlers.results.output.formats import FORMATS
from indexledger.handlers.results.output.terminal import print_table
from indexledger.handlers.results.output.text import inert
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Receipt
from indexledger.ledger.values.errors import Refused

_ENTRIES_LISTED = 25


def say(message: str) -> None:
    print(("\r\033[K" if sys.stderr.isatty() else "") + inert(message), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str], label: str = "warning") -> None:
    for warning in warnings:
        say(f"{label}: {warning}")


class Ticker:
    """Progress, once work has taken long enough for a person to wonder."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._due, self._shown = time.monotonic() + (0.7 if self._live else 5), False

    def __call__(self, task: str, done: int, total: int) -> None:
        if done >= total:
            if self._shown and self._live:
                print("\r\033[K", end="", file=sys.stderr, flush=True)
        elif (now := time.monotonic()) >= self._due:
            self._due, self._shown = now + (0.1 if self._live else 5), True
            line = f"{task}: {done:,} of {total:,}"
            print(f"\r\033[K{line}" if self._live else f"{line}\n", end="", file=sys.stderr, flush=True)


@frozen
class Output:
    """Where a command's table goes, and in which format."""

    format: str
    path: Path | None

    @classmethod
    def of(cls, format_: str | None, path: Path | None, others: Collection[str] = ()) -> "Output":
        implied, known = path and path.suffix.lower().lstrip("."), (*FORMATS, *others)
        if format_ is None and implied and implied not in (*known, "txt"):
            raise Refused(
                f"--output: {path} does not say which format; "
                "end it in .csv, .json, .xlsx or .parquet, or give --format"
            )
        if format_ and implied in known and implied != format_:
            raise Refused(f"--format {format_} does not go with a file named {path}")
        chosen = format_ or (implied if implied in known else None) or "table"
        if chosen in ("xlsx", "parquet", "html") and path is None:
            raise Refused(f"--format {chosen} needs --output FILE")
        if path and not path.absolute().parent.is_dir():
            raise Refused(f"--output: there is no folder {path.parent}")
        return cls(chosen, path)

    @property
    def for_people(self) -> bool:
        return self.format == "table" and self.path is None

    def show(self, table: Table[Any], hide: Collection[str] = (), label: str = "warning") -> None:
        """`hide` names the columns that only programs want."""
        if self.for_people:
            print_table(table, sys.stdout, hide)
            sys.stdout.flush()
        elif self.format == "table":
            print_table(table, text := io.StringIO(), hide)
            self.send(text.getvalue().encode())
        else:
            self.send(FORMATS[self.format](table))
        warn(table.warnings, label)

    def send(self, content: bytes) -> None:
        if self.path:
            files.write(self.path, content)
        else:
            sys.stdout.flush()
            sys.stdout.buffer.write(content)
            sys.stdout.buffer.flush()

    def tell(self, text: str) -> None:
        """Prose beside a table. It keeps out of a program's way."""
        print(inert(text, keep="\n"), file=sys.stdout if self.for_people else sys.stderr)

    def acknowledge(self, receipt: Receipt, *, entries: bool = False) -> None:
        for reading in receipt.readings:
            self.tell(inert(str(reading)))
        if receipt.dry_run:
            self.show(receipt.impact, label="note")
            if receipt.levels and self.for_people:
                self.show(receipt.levels)
        elif not self.for_people or (entries and 0 < len(receipt.recorded) <= _ENTRIES_LISTED):
            self.show(receipt.recorded)
        warn(receipt.warnings)
        self.conclude(receipt)

    def conclude(self, receipt: Receipt) -> None:
        if receipt.dry_run:
            self.tell(f"Dry run: {receipt.summary}. Nothing was recorded.")
        else:
            outcome = "Recorded" if receipt.recorded else "Nothing to record"
            self.tell(f"{outcome}: {receipt.summary}. Head: entry {receipt.head.seq}, {receipt.head.hash}")
