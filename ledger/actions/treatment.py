"""How each type of action is treated. A treatment is declared once, beside its code."""

from collections.abc import Callable, Mapping
from enum import IntEnum, auto
from typing import Any, TypeVar

from attrs import frozen
from indexledger.ledger.events.actions import Action
from indexledger.ledger.rulebooks.rulebook import Rulebook

F = TypeVar("F", bound=Callable[..., Any])


class Turn(IntEnum):
    """Ruling: the order of a night's actions, whatever order they were recorded in."""

    # Step 1. Of two that take one security out, the earlier turn prevails.
    MERGERS = auto()
    REMOVALS = auto()
    # Step 3. Each turn is taken for all securities before the next, so a child's shares arrive before its split.
    CURRENCY_CHANGES = auto()
    SPECIAL_DIVIDENDS = auto()
    SPIN_OFFS = auto()
    RIGHTS = auto()
    SELF_TENDERS = auto()
    SPLITS = auto()
    BONUS_ISSUES = auto()


@frozen
class Treatment:
    """A type of action, its turn in the night, its clause in each book, and the function that applies it.

    An ex-date action's function takes `(item, action, share, setting)` and returns an `Effect`.
    A leaver's takes `(item, action, leavers, setting)` and returns an `Exit`.
    """

    event: type[Action]
    turn: Turn
    clauses: Mapping[str, str]
    apply: Callable[..., Any]

    @property
    def takes_out(self) -> bool:
        return self.turn <= Turn.REMOVALS

    def clause(self, book: Rulebook) -> str:
        cited = book.clauses.actions
        return f"{cited} {self.clauses[cited]}" if self.clauses else "Ruling"


TREATMENTS: dict[str, Treatment] = {}
"""By type of action. Importing the package `treatments` fills it."""


def treatment(event: type[Action], turn: Turn, **clauses: str) -> Callable[[F], F]:
    """Declares a function as the treatment of an action, with its clause under `AEX` and `ESG`.

    Without a clause, it is cited as a ruling.
    """

    def declare(apply: F) -> F:
        TREATMENTS[event.TYPE] = Treatment(event, turn, clauses, apply)
        return apply

    return declare
