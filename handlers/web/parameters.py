"""A URL's parameters: derived from those of `Ledger`'s methods, and refused if they are nearly right."""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, Literal, TypeVar, get_origin
from urllib.parse import urlencode

from fastapi import Query, Request, Response
from indexledger.handlers.api.routes import ROUTES, Route
from indexledger.handlers.reading.periods import Day
from indexledger.handlers.web.access import Next, is_read
from indexledger.ledger.values.errors import Fault, Refused

F = TypeVar("F", bound=Callable[..., Any])
From = Annotated[str, Query(alias="from")]
To = Annotated[str, Query(alias="to")]
KnownAt = Annotated[str | None, Query(description="An entry's seq, or an instant")]
_NOT_IN_A_URL = ("self", "commit", "dry_run", "reason", "source")  # a GET never writes
_NEAR = 0.75  # `form` is near `from`, and a browser's `t` is not near `to`
_OTHER_NAMES = {name: spelled for route in ROUTES.values() for name, spelled in route.spellings.items()}


def _parameters(route: Route) -> Iterator[Parameter]:
    return (each for each in signature(route.method).parameters.values() if each.name not in _NOT_IN_A_URL)


def _in_a_url(parameter: Parameter, name: str) -> Parameter:
    kind: Any = str | None
    default, hint, rules = parameter.default, parameter.annotation, dict[str, Any]()
    if parameter.kind is parameter.VAR_POSITIONAL or get_origin(hint) is Sequence:
        kind, default, rules = list[str] | None, None, {"description": "May be repeated. Default: all"}
    elif hint == str | Sequence[str]:
        kind, rules = list[str], {"description": "May be repeated"}
    elif name in ("from", "to"):
        rules = {"description": "YYYY-MM-DD"}
    elif hint in (Day, Day | None):  # what is no date is left for `Ledger` to refuse, in its own words
        kind, rules = dt.date | str, {"description": "YYYY-MM-DD", "union_mode": "left_to_right"}
    elif hint == int | None:
        kind, rules = hint, {"ge": 1, "le": 10**9}
    elif hint in (str, bool) or get_origin(hint) is Literal:
        kind = hint
    elif default is parameter.empty or name == "known_at":
        kind, rules = str, {"description": "An entry's seq, or an instant"}
    annotation = Annotated[kind, Query(alias=name, **rules)]
    return Parameter(parameter.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def taking(route: Route) -> Callable[[F], F]:
    """Gives an endpoint, in place of its `**given`, the parameters of a route's method."""

    def declare(endpoint: F) -> F:
        *own, _ = signature(endpoint).parameters.values()
        derived = (_in_a_url(each, route.spellings.get(each.name, each.name)) for each in _parameters(route))
        endpoint.__signature__ = Signature([*own, *derived])  # type: ignore[attr-defined]
        return endpoint

    return declare


def arguments(route: Route, given: Mapping[str, Any]) -> tuple[list[Any], dict[str, Any]]:
    """What to call a route's method with."""
    positional, keywords = list[Any](), {}
    for each in _parameters(route):
        if each.kind is each.VAR_POSITIONAL:
            positional += given[each.name] or ()
        elif each.kind is each.POSITIONAL_OR_KEYWORD:
            positional.append(given[each.name])
        elif given[each.name] is not None:
            keywords[each.name] = given[each.name]
    return positional, keywords


def refuse_near_misses(request: Request) -> None:
    """Ignoring `indices=X` would answer for every index. A parameter that is like no known one passes."""
    known = {"known_at", "token", *(each.alias for each in request.scope["route"].dependant.query_params)}
    plain = {_plain(name): name for name in known}
    plain |= {_plain(other): name for other, name in _OTHER_NAMES.items() if name in known and other not in known}
    for name in sorted(request.query_params.keys() - known):
        for near in get_close_matches(_plain(name)[:100], plain, 1, _NEAR):
            if len(near) > 2 or _plain(name).startswith(near):  # `uid` is not a slip for `id`
                raise Refused(Fault(f"is not a parameter; did you mean {plain[near]}?", field=name))


async def without_blanks(request: Request, call_next: Next) -> Response:
    """A form sends its blank fields too. A blank index or client is kept, to be refused and not to mean all."""
    if not is_read(request):  # for a write, a blank is more likely a script's unset variable
        return await call_next(request)
    kept = ("index", "of", "client") if request.url.path.startswith("/api/") else ()
    given = [(name, value) for name, value in request.query_params.multi_items() if value or name in kept]
    request.scope["query_string"] = urlencode(given).encode()
    return await call_next(request)


def _plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.casefold())


def for_the_web(text: str) -> str:
    """Words a refusal for a URL: `--known-at` becomes `known_at`. Commands and quoted text stay as they are."""
    return re.sub(r'("[^"]*"|`[^`]*`)|(?<![\w-])--([a-z][a-z-]*)', lambda m: m[1] or m[2].replace("-", "_"), text)
