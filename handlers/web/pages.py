"""The pages of the journal and its reads. One that shows a single read is only a template, in `templates/reads`."""

from collections.abc import Callable
from operator import attrgetter
from typing import Annotated, Any, cast

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse
from indexledger.handlers.api.routes import ROUTES
from indexledger.handlers.reading import journal
from indexledger.handlers.reading.entries import details, entries_at, standing_terms
from indexledger.handlers.reading.periods import optional_day
from indexledger.handlers.reading.view import UnknownName
from indexledger.handlers.results.table import Table
from indexledger.handlers.reviews import rulebooks
from indexledger.handlers.reviews.pro_forma import family_named
from indexledger.handlers.reviews.records import records
from indexledger.handlers.web.page import TEMPLATES, Page, opened
from indexledger.handlers.web.parameters import From, To, taking
from indexledger.ledger.events import APPENDABLE, TYPES
from indexledger.ledger.events.base import terms_of
from indexledger.ledger.events.market import IMPORTED
from indexledger.ledger.events.selection import Family
from indexledger.ledger.values.calendars import LATEST
from indexledger.projections.signatures import held_drafts

router = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)
_PAGE = 50
# A day's closes and a review name every security, and would bury what is about this one.
_OF_ONE_SECURITY = [
    name for name, cls in APPENDABLE.items() if not terms_of(cls).keys().isdisjoint({"security", "target"})
]


def _page_of(name: str) -> Callable[..., HTMLResponse]:
    @taking(ROUTES[name])
    def show(request: Request, **given: Any) -> HTMLResponse:
        with opened(request) as page:
            return page.show(f"reads/{name}.html", 200, **{key: value or "" for key, value in given.items()})

    return show


for _name in ROUTES:
    if f"reads/{_name}.html" in TEMPLATES.list_templates():
        router.get(f"/{_name}")(_page_of(_name))


@router.get("/journal")
def entries(
    request: Request,
    security: str = "",
    index: str = "",
    type: str = "",
    actor: str = "",
    start: From = "",
    end: To = "",
    events_only: bool = False,
    before: Annotated[int | None, Query(ge=0, le=2**53)] = None,
) -> HTMLResponse:
    given = {"security": security, "index": index, "type": type, "actor": actor, "from": start, "to": end}
    given = {name: value.strip() for name, value in given.items()}
    named = dict(zip(("security", "index", "types", "actor", "start", "end"), given.values(), strict=True))
    wanted = journal.Filter.of(**named, events_only=events_only)
    given["events_only"] = "true" * events_only
    with opened(request) as page:
        found = journal.log(page.view, wanted, newest_first=True, beyond=before, limit=_PAGE + 1)
        if not found and wanted.actor and wanted.actor not in journal.actors(page.view):
            raise UnknownName(f"no entry is by {wanted.actor}")
        paged = before is not None
        return page.show("journal.html", entries=found, given=given, types=sorted(TYPES), size=_PAGE, paged=paged)


@router.get("/event")
def event(request: Request, id: str) -> HTMLResponse:
    with opened(request) as page:
        return _entry(page, next(row.seq for row in page.ledger.log(id=id) if row.id == id))


@router.get("/entry/{seq}")
def entry(request: Request, seq: int) -> HTMLResponse:
    with opened(request) as page:
        _require_entry(page, seq)
        return _entry(page, seq)


def _require_entry(page: Page, seq: int, least: int = 1) -> None:
    if not least <= seq <= page.view.seq:
        raise UnknownName(f"there is no entry {seq}; as known here, the journal ends at entry {page.view.seq}")


def _entry(page: Page, seq: int) -> HTMLResponse:
    (row,) = entries_at(page.view, [seq])
    chain = page.ledger.log(id=row.id)
    stands, ids = row.status != "cancelled", {each.id for each in chain}
    waiting = page.view.register.undecided(page.view.seq)
    context = {
        "details": details(page.view, seq),
        "standing": standing_terms(page.view, row.id) if len(chain) > 1 else None,
        "can_amend": stands and chain[0].type in APPENDABLE and chain[0].status != "cancelled",
        "can_cancel": stands and chain[0].type in (*APPENDABLE, *IMPORTED),
        "is_waiting": any(each.id == row.id for each in waiting),
        "proposed": [e.id for e in waiting if any(getattr(d.event, "target", None) in ids for d in held_drafts(e))],
    }
    return page.show("entry.html", entry=row, chain=chain, **context)


@router.get("/security")
def security(request: Request, name: str) -> HTMLResponse:
    with opened(request) as page:
        facts, code = page.view.facts, journal.security_code(page.view, name)
        listing = facts.security_on(code, LATEST) if code in facts.securities else None
        return page.show("security.html", code=code, listing=listing, types=_OF_ONE_SECURITY)


@router.get("/inputs")
def imported(request: Request, kind: str = "prices", name: str = "", start: From = "", end: To = "") -> HTMLResponse:
    with opened(request) as page:
        if not (name or start or end) and kind in IMPORTED and (span := page.view.facts.source.span(kind)):
            start = end = str(span[1])  # all of a ledger's values would be millions
        found = page.ledger.show(cast(Any, kind), *filter(None, [name.strip()]), start=start, end=end, all=True)
        newest = Table(found.row_type, sorted(found, key=attrgetter("date"), reverse=True), found.warnings)
        return page.show(
            "inputs.html", found=newest, kind=kind, kinds=IMPORTED, name=name.strip(), start=start, end=end
        )


@router.get("/corrections")
def corrections(request: Request) -> HTMLResponse:
    with opened(request) as page:
        return page.show("corrections.html", rerun=page.ledger.rerun(), notices=page.ledger.notices())


@router.get("/compare")
def compare(request: Request, since: str = "", until: str = "", index: str = "") -> HTMLResponse:
    """With `until`, two earlier points are compared, and the page still leads on to today's."""
    with request.app.state.snapshots.at(until or request.query_params.get("known_at")) as (ledger, view):
        found, later = ledger.compare(*filter(None, [index]), since=since) if since else None, view.seq
    with opened(request) as page:
        _require_entry(page, later, least=0)
        return page.show("compare.html", comparison=found, since=since, until=until, later=later, index=index)


@router.get("/reviews")
def reviews(request: Request) -> HTMLResponse:
    with opened(request) as page:
        families = [fact.event.family for fact in page.view.facts.all(Family)]
        found = page.ledger.recorded_reviews(last=(last := 4 * _PAGE))
        return page.show("reviews.html", reviews=found, last=last, families=families)


@router.get("/review")
def review(request: Request, family: str, month: str, drawn_from: str = "") -> HTMLResponse:
    """A review drawn from an earlier entry is still held against today's record, and leads on to today's pages."""
    with request.app.state.snapshots.at(drawn_from or request.query_params.get("known_at")) as (ledger, _):
        drawn = ledger.review(family, month.strip())
    with opened(request) as page:
        _require_entry(page, drawn.drawn_from)
        book = page.link.under(family_named(page.view, family).rulebook, f"{drawn.month}-01")
        return page.show("review.html", review=drawn, records=records(page.view, drawn), book=book)


@router.get("/rulebook")
def rulebook(request: Request, name: str = "aex", on: str = "", since: str = "") -> HTMLResponse:
    with opened(request) as page:
        label = rulebooks.in_force(page.view, name, optional_day(on, "on")).label
        names = page.view.facts.rulebook_names
        return page.show("rulebook.html", label=label, names=names, name=name, on=on, since=since)


@router.get("/data")
def data(request: Request) -> HTMLResponse:
    paths = request.app.openapi()["paths"]
    with opened(request) as page:
        return page.show("data.html", paths=paths)
