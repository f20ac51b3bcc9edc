"""The `indexledger` command. It only translates: the work is done by `Ledger`."""

import gc
import sys


def main() -> None:
    # Set before anything heavy is imported: most commands end before a collection would pay for itself.
    gc.set_threshold(500_000, 50, 100)
    if sys.argv[1:2] in (["rebuild"], ["verify"]):  # which pause it anyway, and leave millions of objects as they end
        gc.disable()
    from indexledger.handlers.cli.commands import app
    from indexledger.handlers.cli.streams import guard_streams

    guard_streams()
    try:
        app(prog_name="indexledger")
    except OSError as error:  # while writing the help, before any command has begun
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # nor is there any point in a last one at exit
