"""Numbers as people write them. The decimal mark is decided for a whole file, never row by row."""

import re
from collections.abc import Callable, Iterable

from attrs import frozen
from indexledger.handlers.files.sheets.sheets import Cell
from indexledger.ledger.events.fields import quoted
from indexledger.ledger.values.errors import Fault, Refused

MARKS = {".": "decimal point", ",": "decimal comma"}
_GAPS = " \u00a0\u202f\u2009'\u2019"


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}([{other}{_GAPS}])\d{{3}}(?:\1\d{{3}})*"
    return re.compile(rf"[+\u2212-]?(?=.?\d)(?:{whole})(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?\s?%?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    mark: str.maketrans({mark: ".", "\u2212": "-"} | dict.fromkeys(other + _GAPS, "")) for mark, other in (".,", ",.")
}


@frozen
class Decimals:
    """Reads the numbers of one file."""

    mark: str

    @classmethod
    def of(
        cls,
        cells: Iterable[Cell],
        given: str | None,
        usual: str | None,
        locate: Callable[[Cell], str],
        others: Iterable[Cell] = (),
    ) -> "Decimals":
        """Settles the mark from all of a file's numbers. `usual` is the one that its format implies, if any.

        `others` are the numbers in columns that are not read. They settle what `cells` leave open.
        """
        if given:
            return cls(given)
        proof, doubtful = _evidence(cells)
        if doubtful and not proof:
            proof, _ = _evidence(others)
        if len(proof) > 1:
            cause = (
                f"{quoted(proof[','])} has a decimal comma, "
                f"but {quoted(proof['.'])} ({locate(proof['.'])}) a decimal point"
            )
            raise Refused(
                Fault(f"{cause}; use one mark throughout, or give --decimal", locate(proof[","]), code="ambiguous")
            )
        if not proof and (unsettled := [cell for mark, cell in doubtful.items() if mark != usual]):
            cell = unsettled[0]
            choices = " or ".join(f'{cls(mark).plain(cell)} (--decimal "{mark}")' for mark in MARKS)
            raise Refused(
                Fault(
                    f"{quoted(cell)} is ambiguous, and no number in the file settles it: {choices}",
                    locate(cell),
                    code="ambiguous",
                )
            )
        return cls(next(iter(proof), usual or "."))

    @property
    def description(self) -> str:
        return MARKS[self.mark]

    def plain(self, cell: Cell) -> Cell:
        """A number with a decimal point and no thousands marks. What is no number is left for its field to refuse."""
        if not isinstance(cell, str):
            return cell
        if _PATTERNS[self.mark].fullmatch(cell):
            return cell.translate(_TO_PLAIN[self.mark])
        if any(pattern.fullmatch(cell) for pattern in _PATTERNS.values()):
            raise ValueError(f"{quoted(cell)} is not a number with a {self.description}")
        return cell


def _evidence(cells: Iterable[Cell]) -> tuple[dict[str, str], dict[str, str]]:
    """For each decimal mark, a number that can only be read with it, and one that can be read either way."""
    proof: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in proof)):
            fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            if len(fits) == 1:
                proof.setdefault(fits[0], cell)
            elif fits:
                doubtful.setdefault("," if "," in cell else ".", cell)
    return proof, doubtful
