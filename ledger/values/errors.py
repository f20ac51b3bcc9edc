"""The two ways in which work ends early: input is refused, or a figure cannot be calculated."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice
from typing import ClassVar, Literal, Self

import attrs
from attrs import evolve, frozen

FaultCode = Literal[
    "invalid",
    "ambiguous",
    "too_large",
    "unknown_name",
    "duplicate",
    "conflict",
    "needs_reason",
    "needs_decision",
    "missing_data",
    "finding",
    "open_difference",
    "no_result",
    "not_authorised",
    "overtaken",
    "moved",
    "no_ledger",
    "exists",
    "file_error",
    "unavailable",
    "unconfirmed",
    "damaged",
    "needs_rebuild",
    "newer_version",
    "not_installed",
]
"""Programs act on these, so a released one keeps its meaning. docs/python.md explains each."""


@frozen
class Fault:
    """One reason for a refusal, and where it lies. The `code` is stable; the wording of `cause` may change."""

    cause: str
    place: str = ""
    field: str = ""
    code: FaultCode = attrs.field(default="invalid", eq=False)

    def __str__(self) -> str:
        return ": ".join(part for part in (self.place, self.field, self.cause) if part)


class Refused(Exception):
    """The request was turned down and nothing was recorded. `faults` lists every cause.

    Messages are written in the command line's terms, which `as_written` keeps. Each other front calls `reword`.
    """

    CODE: ClassVar[FaultCode] = "invalid"

    def __init__(self, *faults: Fault | str, code: FaultCode | None = None) -> None:
        given = (Fault(each) if isinstance(each, str) else each for each in faults)
        coded = (evolve(each, code=code or self.CODE) if each.code == "invalid" else each for each in given)
        self.faults = self.as_written = tuple(coded)
        super().__init__(*self.faults)

    def add(self, fault: Fault) -> None:
        self.faults = self.args = self.as_written = (*self.as_written, fault)

    def reword(self, words: Callable[[str], str]) -> Self:
        self.faults = self.args = tuple(evolve(fault, cause=words(fault.cause)) for fault in self.as_written)
        return self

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
    """Turns a failed calculation into a refusal, including one whose figures overflow a float."""
    try:
        yield
    except Incalculable as problem:
        raise Refused(str(problem), code="no_result") from None
    except OverflowError:
        raise Refused(
            "a figure compounds beyond 1e308, which cannot be calculated; check the ratios and amounts",
            code="no_result",
        ) from None
