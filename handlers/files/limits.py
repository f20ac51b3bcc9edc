"""Bounds on input, far above real use, so that a wrong or hostile file is refused quickly."""

from indexledger.ledger.values.errors import Fault, Refused

MIB = 2**20
FILE_BYTES = 1024 * MIB
UNPACKED_BYTES = 512 * MIB
LINE_BYTES = 4 * MIB
ROWS = 20_000_000
CELLS = 100_000_000
SHEET_CELLS = 20_000_000
NESTING = 20


def within(size: int, limit: int, what: str, place: str) -> None:
    if size > limit:
        shown = f"{limit // MIB:,} MiB" if limit % MIB == 0 else f"{limit:,}"
        raise Refused(Fault(f"is past the limit of {shown} {what}; split it into smaller files", place))
