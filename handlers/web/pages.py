"""The pages. One that shows a single read needs no code here: it is a template in `templates/reads`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import groupby
from operator import attrgetter
from typing import Annotated, Any, cast

from attrs import frozen
from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.api.routes import ROUTES
from indexledger.handlers.reading import journal
from indexledger.handlers.reading.entries import details, entries_at
from indexledger.handlers.reading.explaining import neighbours
from indexledger.handlers.reading.levels import provenance
from indexledger.handlers.reading.overview import health, in_family_order
from indexledger.handlers.reading.periods import one_day, optional_day
from indexledger.handlers.reading.view import UnknownName, View
from indexledger.handlers.reports.rendering import Links, templates_of
from indexledger.handlers.results.levels import SeriesSummary
from indexledger.handlers.results.table import Table
from indexledger.handlers.reviews import rulebooks
from indexledger.handlers.web import charts
from indexledger.handlers.web.parameters import for_the_web, taking
from indexledger.ledger.events import TYPES
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.events.market import IMPORTED
from indexledger.ledger.events.selection import Family
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import Refused

router = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)
_templates = templates_of(__package__)
_PAGE, _RETURNS = 50, 4
From = Annotated[str, Query(alias="from")]
To = Annotated[str, Query(alias="to")]


def render(request: Request, template: str, status: int = 200, **context: Any) -> HTMLResponse:
    query = [(name, value) for name, value in request.query_params.multi_items() if name not in ("known_at", "token")]
    shared = {"path": request.url.path, "query": query, "is_live": bool(request.app.state.board)}
    return HTMLResponse(_templates.get_template(template).render(context, **shared), status)


@frozen
class Page:
    """A request, and the ledger as known at the entry that it asks for."""

    request: Request
    ledger: Ledger
    view: View

    def show(self, template: str, status: int = 200, **context: Any) -> HTMLResponse:
        shared = {"link": Links(self.view.seq), "head": self.view.head(), "latest": self.view.register.head()}
        return render(self.request, template, status, ledger=self.ledger, **shared, **context)


@contextmanager
def opened(request: Request) -> Iterator[Page]:
    with request.app.state.snapshots.at(request.query_params.get("known_at")) as (ledger, view):
        yield Page(request, ledger, view)


def _page_of(name: str) -> Callable[..., HTMLResponse]:
    @taking(ROUTES[name])
    def show(request: Request, **given: Any) -> HTMLResponse:
        with opened(request) as page:
            return page.show(f"reads/{name}.html", 200, **{key: value or "" for key, value in given.items()})

    return show


for _name in ROUTES:
    if f"reads/{_name}.html" in _templates.list_templates():
        router.get(f"/{_name}")(_page_of(_name))


@router.get("/")
def overview(request: Request, find: str = "", start: Annotated[int, Query(ge=0)] = 0) -> HTMLResponse:
    with opened(request) as page:
        names, step = [name for name in in_family_order(page.view) if find.casefold() in name.casefold()], 2 * _PAGE
        series = page.ledger.series(*shown) if (shown := names[start : start + step]) else Table(SeriesSummary)
        place = {"count": len(names), "start": start, "step": step, "find": find}
        return page.show("overview.html", 200, series=series, health=health(page.view), **place)


@router.get("/index")
def index(request: Request, name: str, on: str = "", days: Annotated[int, Query(ge=0, le=36_600)] = 0) -> HTMLResponse:
    with opened(request) as page:
        ledger, facts = page.ledger, page.view.facts
        (summary,), root = ledger.series(name), facts.root(name)
        siblings = list(dict.fromkeys([name, *facts.with_dependants(root.index)]))
        context: dict[str, Any] = dict.fromkeys(("chart", "holdings", "divisors", "problem"))
        day, priced = one_day(on, "on") if on else summary.date, isinstance(root, PriceIndex)
        if priced:
            context["divisors"] = ledger.divisors(name)
            try:
                context["holdings"] = day and ledger.holdings(root.index, day)
            except Refused as refusal:
                context["problem"] = str(refusal.reword(for_the_web))
        if summary.date:
            returns = [each for each in siblings if facts.series[each].event.traits.reinvests and name == root.index]
            since = max(summary.date - days * DAY, EARLIEST) if days else None
            history = ledger.levels(name, *returns[:_RETURNS], start=since)
            nights = ledger.divisors(name, every_night=True) if priced else ()
            context["chart"] = charts.history_chart(name, history, nights, Links(page.view.seq))
        context |= {"summary": summary, "siblings": siblings, "root": root, "definition": facts.series[name]}
        context |= {"currency": facts.currency_of(name), "provenance": list(provenance(page.view.market, name))}
        no_such_day = on and context["problem"] and not (summary.date and ledger.levels(name, start=day, end=day))
        return page.show("index.html", 400 if no_such_day else 200, day=day, days=days, **context)


@router.get("/day/{on}")
def day(request: Request, on: str, index: str) -> HTMLResponse:
    with opened(request) as page:
        ledger, when = page.ledger, one_day(on, "the day")
        context: dict[str, Any] = {"steps": ledger.explain(index, when), "chart": None}
        with suppress(Refused):  # most days have no ticks
            ticks = ledger.intraday(index, when)
            turns = (next(rows) for _, rows in groupby(ticks, attrgetter("status")))
            context |= {"chart": charts.intraday_chart(index, ticks), "turns": Table(ticks.row_type, turns)}
        context["before"], context["after"] = neighbours(page.view, index, when)
        published = ledger.levels(index, start=when, end=when, published=True)
        return page.show("day.html", index=index, day=when, published=published, **context)


@router.get("/journal")
def entries(
    request: Request,
    security: str = "",
    index: str = "",
    type: str = "",
    actor: str = "",
    start: From = "",
    end: To = "",
    before: Annotated[int | None, Query(ge=0, le=2**53)] = None,
) -> HTMLResponse:
    given = {"security": security, "index": index, "type": type, "actor": actor, "from": start, "to": end}
    given = {name: value.strip() for name, value in given.items()}
    wanted = journal.Filter.of(
        **dict(zip(("security", "index", "types", "actor", "start", "end"), given.values(), strict=True))
    )
    with opened(request) as page:
        found = journal.log(page.view, wanted, newest_first=True, beyond=before, limit=_PAGE + 1)
        paged = before is not None
        return page.show("journal.html", entries=found, given=given, types=sorted(TYPES), size=_PAGE, paged=paged)


@router.get("/event")
def event(request: Request, id: str) -> HTMLResponse:
    with opened(request) as page:
        return _entry(page, next(row.seq for row in page.ledger.log(id=id) if row.id == id))


@router.get("/entry/{seq}")
def entry(request: Request, seq: int) -> HTMLResponse:
    with opened(request) as page:
        if not 1 <= seq <= page.view.seq:
            raise UnknownName(f"there is no entry {seq}; as known here, the journal ends at entry {page.view.seq}")
        return _entry(page, seq)


def _entry(page: Page, seq: int) -> HTMLResponse:
    (row,) = entries_at(page.view, [seq])
    return page.show("entry.html", entry=row, chain=page.ledger.log(id=row.id), details=details(page.view, seq))


@router.get("/security")
def security(request: Request, name: str) -> HTMLResponse:
    with opened(request) as page:
        facts, code = page.view.facts, journal.security_code(page.view, name)
        listing = facts.security_on(code, LATEST) if code in facts.securities else None
        return page.show("security.html", code=code, listing=listing)


@router.get("/inputs")
def imported(request: Request, kind: str = "prices", name: str = "", start: From = "", end: To = "") -> HTMLResponse:
    with opened(request) as page:
        if not (name or start or end) and kind in IMPORTED and (span := page.view.facts.source.span(kind)):
            start = end = str(span[1])  # all of a ledger's values would be millions
        found = page.ledger.show(cast(Any, kind), *filter(None, [name]), start=start, end=end, all=True)
        newest = Table(found.row_type, sorted(found, key=attrgetter("date"), reverse=True), found.warnings)
        return page.show("inputs.html", found=newest, kind=kind, kinds=IMPORTED, name=name, start=start, end=end)


@router.get("/corrections")
def corrections(request: Request) -> HTMLResponse:
    with opened(request) as page:
        return page.show("corrections.html", rerun=page.ledger.rerun(), notices=page.ledger.notices())


@router.get("/compare")
def compare(request: Request, since: str = "", index: str = "") -> HTMLResponse:
    with opened(request) as page:
        found = page.ledger.compare(*filter(None, [index]), since=since) if since else None
        return page.show("compare.html", comparison=found, since=since, index=index)


@router.get("/reviews")
def reviews(request: Request) -> HTMLResponse:
    with opened(request) as page:
        families = [fact.event.family for fact in page.view.facts.all(Family)]
        return page.show("reviews.html", reviews=page.ledger.recorded_reviews(last=4 * _PAGE), families=families)


@router.get("/rulebook")
def rulebook(request: Request, name: str = "aex", on: str = "", since: str = "") -> HTMLResponse:
    with opened(request) as page:
        label = rulebooks.in_force(page.view, name, optional_day(on, "on")).label
        names = rulebooks.rulebook_names(page.view)
        return page.show("rulebook.html", label=label, names=names, name=name, on=on, since=since)


@router.get("/data")
def data(request: Request) -> HTMLResponse:
    paths = request.app.openapi()["paths"]
    with opened(request) as page:
        return page.show("data.html", tables={name: paths[f"/api/{name}.{{format}}"]["get"] for name in sorted(ROUTES)})
