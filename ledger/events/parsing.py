"""Parses the fields that a user gave into an event, and collects every problem."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from indexledger.ledger.events.base import Event, Term, terms_of
from indexledger.ledger.values.errors import nearest

E = TypeVar("E", bound=Event)


class Invalid(ValueError):
    """Some fields are faulty. `problems` pairs each of them with its cause."""

    def __init__(self, problems: Iterable[tuple[str, str]]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)


def read_terms(cls: type[Event], given: Mapping[str, Any], *, partial: bool = False) -> dict[str, Any]:
    """Reads each field. A null is a field left out; `partial` lets required ones be left out too."""
    terms = terms_of(cls)
    values: dict[str, Any] = {}
    problems = []
    for name, raw in _nested(given, terms).items():
        if name not in terms:
            advice = nearest(str(name), terms) or f"; it has {', '.join(terms)}"
            problems.append((str(name), f"is not a field of {cls.TYPE}{advice}"))
        elif raw is not None:
            try:
                values[name] = terms[name].kind.read(raw)
            except Invalid as invalid:
                problems += [(name + inner, cause) for inner, cause in invalid.problems]
            except ValueError as error:
                problems.append((name, str(error)))
    if not partial:
        problems += [(n, "is missing") for n, term in terms.items() if term.required and given.get(n) is None]
    if problems:
        raise Invalid(problems)
    return values


def _nested(given: Mapping[str, Any], terms: Mapping[str, Term]) -> Mapping[str, Any]:
    """A column headed `figures.quality` is `quality` in the table `figures`."""
    if "figures" not in terms:
        return given
    dotted = {name: raw for name, raw in given.items() if str(name).startswith("figures.") and "figures" not in given}
    table = {name.removeprefix("figures."): raw for name, raw in dotted.items() if raw is not None}
    return {name: raw for name, raw in given.items() if name not in dotted} | ({"figures": table} if table else {})


def checked(event: E) -> E:
    if problems := list(event.problems()):
        raise Invalid(problems)
    return event


def parse(cls: type[E], given: Mapping[str, Any]) -> E:
    return checked(cls(**read_terms(cls, given)))
