"""The two ways in which work ends early: input is refused, or a figure cannot be calculated."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice

from attrs import frozen


@frozen
class Fault:
    """One thing wrong with the input, and where it is."""

    cause: str
    place: str = ""
    field: str = ""

    def __str__(self) -> str:
        return ": ".join(part for part in (self.place, self.field, self.cause) if part)


class Refused(Exception):
    """The request was turned down and nothing was recorded. `faults` lists every cause."""

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(Fault(fault) if isinstance(fault, str) else fault for fault in faults)
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class Incalculable(Exception):
    """The facts at hand do not determine a figure. The series that needs it stops the day before."""


def nearest(word: str, known: Iterable[str]) -> str:
    """A suggestion to end a message with, or nothing if no known word is close."""
    folded = {name.casefold(): name for name in known}
    match = get_close_matches(word.casefold(), folded, n=1)
    return f"; did you mean {folded[match[0]]}?" if match else ""


def some(names: Iterable[str], most: int = 8) -> str:
    """Names for a message, cut short if there are many."""
    listed = list(names)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


_MOST_WARNINGS = 200


def capped(warnings: Iterable[str]) -> list[str]:
    listed = list(islice(warnings, _MOST_WARNINGS + 1))
    return listed if len(listed) <= _MOST_WARNINGS else [*listed[:_MOST_WARNINGS], "and more of the same kind"]


@contextmanager
def refusing_what_cannot_be_calculated() -> Iterator[None]:
    """Numbers that are each within the limits can still compound beyond what a float holds."""
    try:
        yield
    except Incalculable as problem:
        raise Refused(str(problem)) from None
    except OverflowError:
        raise Refused(
            "a figure compounds beyond 1e308, which cannot be calculated; check the ratios and amounts"
        ) from None
