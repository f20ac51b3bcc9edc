"""The search, and what a name in an address may have meant."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple
from urllib.parse import quote, urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse
from indexledger.handlers.reading import journal
from indexledger.handlers.reading.search import Names, called, containing, folded, security_names, series_names
from indexledger.handlers.web.page import Page, opened
from indexledger.ledger.events import subtypes
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.indices import Series
from indexledger.ledger.events.reference import Security
from indexledger.ledger.events.selection import Family

router = APIRouter(include_in_schema=False)
_MOST = 12


class Suggestion(NamedTuple):
    code: str
    what: str
    address: str


@router.get("/search")
def search(request: Request, q: str = "") -> Response:
    with opened(request) as page:
        if len(found := list(_named(page, q))) == 1:
            return RedirectResponse(found[0].address, 303)
        text = q.strip()
        series, securities = page.ledger.series(find=text), page.ledger.securities(find=text)
        near = found or ([] if series or securities else list(_like(page, q)))
        return page.show("search.html", q=text, series=series, securities=securities, suggestions=near)


def _kinds(page: Page) -> dict[str, Names]:
    return {"security": security_names(page.view.facts), "index": series_names(page.view.facts)}


def _named(page: Page, text: str) -> Iterator[Suggestion]:
    """All that some text is the whole name of."""
    if not (text := text.strip()):
        return
    for kind, names in _kinds(page).items():
        yield from (Suggestion(code, kind, page.link(kind, name=code)) for code in sorted(called(names, text)))
    yield from (Suggestion(id_, "entry", page.link("event", id=id_)) for id_ in journal.ids_like(page.view, text))
    for cls in (each for each in subtypes(Event) if issubclass(each, Security | Series)):
        for fact in page.view.register.cancelled(cls.TYPE, page.view.seq):
            if folded(code := fact.event.subject) == folded(text) and not page.view.facts.declares(cls.ABOUT, code):
                yield Suggestion(code, f"cancelled {cls.ABOUT}", page.link("event", id=fact.id))
    if text.isascii() and text.isdigit() and len(text) < 19 and 0 < int(text) <= page.view.seq:
        yield Suggestion(text, "entry", page.link("entry", int(text)))
    for proposal in page.view.register.undecided(page.view.seq):
        if any(held["id"] == text for held in proposal.record["payload"]["entries"]):
            yield Suggestion(text, "proposed", page.link("proposals", ids=proposal.id))


def _like(page: Page, text: str) -> Iterator[Suggestion]:
    for kind, names in _kinds(page).items():
        yield from (Suggestion(code, kind, page.link(kind, name=code)) for code in _near(names, text))


def _near(names: Names, text: str) -> list[str]:
    spellings = {folded(each): code for code, others in names.items() for each in (*others, code) if each}
    close = (spellings[each] for each in get_close_matches(folded(text)[:100], spellings, _MOST))
    return list(dict.fromkeys([*sorted(called(names, text)), *sorted(containing(names, text)), *close]))[:_MOST]


def meant(page: Page) -> tuple[list[Suggestion], bool]:
    """Addresses for the first name in a refused one that the ledger does not know, and whether one is certain."""
    path, query = page.request.url.path, page.request.query_params.multi_items()
    for at, (parameter, text) in enumerate(query):
        kind, names = _expected(page, path, parameter)
        if not kind or text in names:
            continue
        codes = called(names, text)
        others = list(_named(page, text))
        if not codes and len(others) == 1 and path in ("/security", "/index", "/event") and parameter in ("name", "id"):
            return others, True
        found = []
        for code in sorted(codes) or _near(names, text):
            pairs = [*query[:at], (parameter, code), *query[at + 1 :]]
            found.append(Suggestion(code, kind, f"{quote(path)}?{urlencode(pairs)}"))
        return (found, len(codes) == 1) if codes else ([*others, *found], False)
    return [], False


def _expected(page: Page, path: str, parameter: str) -> tuple[str, Names]:
    """The kind of thing that a parameter names, and all of that kind."""
    kinds = _kinds(page)
    match path.strip("/") if parameter == "name" else parameter:
        case "index" | "with":
            return "index", kinds["index"]
        case "security":
            return "security", kinds["security"]
        case "inputs":
            return "name", {**kinds["index"], **kinds["security"]}
        case "rulebook":
            return "rule book", dict.fromkeys(page.view.facts.rulebook_names, ())
        case "family":
            return "family", {fact.event.family: () for fact in page.view.facts.all(Family)}
        case "actor":
            return "actor", dict.fromkeys(journal.actors(page.view), ())
        case "id" if path == "/event":
            return "entry", {}
    return "", {}
