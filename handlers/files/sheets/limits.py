"""Bounds on input, far above real use, so that a wrong or hostile file is refused quickly."""

from indexledger.ledger.values.errors import Fault, Refused

MIB = 2**20
FILE_BYTES = 1024 * MIB
UNPACKED_BYTES = 512 * MIB
LINE_BYTES = 4 * MIB
ROWS = 20_000_000
COLUMNS = 100_000
CELLS = 100_000_000
SHEET_CELLS = 20_000_000
NESTING = 20
# An empty cell costs memory but no bytes of the file, so a large table must have a part of its cells filled.
SMALL_TABLE, CELLS_PER_FILLED = 1_000_000, 50


def within(size: int, limit: int, what: str, place: str) -> None:
    if size > limit:
        shown = f"{limit // MIB:,} MiB" if limit % MIB == 0 else f"{limit:,}"
        raise Refused(
            Fault(f"is past the limit of {shown} {what}; split it into smaller files", place, code="too_large")
        )


def filled_enough(filled: int, cells: int, place: str, small: int = SMALL_TABLE) -> None:
    if cells > max(small, filled * CELLS_PER_FILLED):
        cause = (
            f"is mostly empty: {filled:,} of its {cells:,} cells are filled, "
            f"past the limit of 1 in {CELLS_PER_FILLED}; delete any stray cells, or split it into smaller files"
        )
        raise Refused(Fault(cause, place, code="too_large"))


def of_lines(data: bytes, place: str) -> None:
    """Refuses delimited text that has too many lines, or too long a one."""
    within(max((data.count(mark) for mark in (b"\n", b"\r") if mark in data), default=0), ROWS, "rows", place)
    start = 0
    while len(data) - start > LINE_BYTES:
        end = max(data.rfind(mark, start, start + LINE_BYTES + 1) for mark in (b"\n", b"\r"))
        if end < 0:
            line = max(data.count(mark, 0, start) for mark in (b"\n", b"\r")) + 1
            within(LINE_BYTES + 1, LINE_BYTES, "a line", f"{place}, line {line}")
        start = end + 1
