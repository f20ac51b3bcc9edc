"""The `indexledger` command. It only translates: the work is done by `Ledger`."""

import gc
import io
import sys


def main() -> None:
    # Set before anything heavy is imported: most commands end before a collection would pay for itself.
    gc.set_threshold(500_000, 50, 100)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    from indexledger.handlers.cli.commands import app

    try:
        app(prog_name="indexledger")
    finally:
        gc.freeze()  # nor is there any point in a last one at exit
