"""The `indexledger` command. It only translates: the work is done by `Ledger`."""

import gc
import io
import sys

from handlers.cli import audit, extras, reads, reviews, writes
from handlers.cli.app import app

__all__ = ["app", "audit", "extras", "main", "reads", "reviews", "writes"]


def main() -> None:
    # Most commands end before a collection would pay for itself.
    gc.set_threshold(200_000, 50, 100)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="indexledger")
