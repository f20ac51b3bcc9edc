"""Declares which of `Ledger`'s reads are served as tables. The web view derives its routes from these."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from attrs import frozen

F = TypeVar("F", bound=Callable[..., Any])
_SPELLINGS = {"indices": "index", "types": "type", "start": "from", "end": "to"}


@frozen
class Route:
    """`part` is the attribute of the result that is served. `spellings` maps a parameter to its name in a URL."""

    method: Callable[..., Any]
    part: str
    summary: str
    spellings: Mapping[str, str]


ROUTES: dict[str, Route] = {}


def route(name: str = "", part: str = "", summary: str = "", **spellings: str) -> Callable[[F], F]:
    """Serves a read at `/api/NAME.csv` and `/api/NAME.json`. The name and summary default to the method's."""

    def declare(method: F) -> F:
        said = summary or (method.__doc__ or "").partition(". ")[0].rstrip(".")
        ROUTES[name or method.__name__] = Route(method, part, said, _SPELLINGS | spellings)
        return method

    return declare
