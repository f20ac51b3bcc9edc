"""The pages."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any

from attrs import frozen
from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse
from indexledger.handlers.publishing import agenda, differences
from indexledger.handlers.reading import holdings as compositions
from indexledger.handlers.reading import intraday, journal, levels, securities
from indexledger.handlers.reading.entries import details, entries_at
from indexledger.handlers.reading.explaining import explain, neighbours
from indexledger.handlers.reading.overview import health, in_family_order, summaries
from indexledger.handlers.reading.periods import one_day, period
from indexledger.handlers.reading.view import UnknownName, View
from indexledger.handlers.reports.rendering import Links, templates_of
from indexledger.handlers.results.levels import SeriesSummary
from indexledger.handlers.results.table import Table
from indexledger.handlers.reviews import pro_forma as reviews
from indexledger.handlers.reviews import rulebooks
from indexledger.handlers.web import charts
from indexledger.handlers.web.tables import TABLES
from indexledger.ledger.events import TYPES
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.events.selection import Family
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import Refused

router = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)
_templates = templates_of(__package__)


def render(template: str, **context: Any) -> str:
    return _templates.get_template(template).render(context)


PAGE = 50
_RETURNS = 4
Seq = Annotated[int | None, Query(ge=0, le=2**53)]


@frozen
class Page:
    request: Request
    view: View

    @property
    def links(self) -> Links:
        return Links(self.view.seq)

    def show(self, template: str, status: int = 200, **context: Any) -> HTMLResponse:
        query = [
            (name, value)
            for name, value in self.request.query_params.multi_items()
            if name not in ("known_at", "token")
        ]
        shared = {"link": self.links, "head": self.view.head(), "latest": self.view.register.head(), "query": query}
        name = self.request.app.state.views.database.name
        return HTMLResponse(render(template, path=self.request.url.path, ledger=name, **shared, **context), status)


@contextmanager
def opened(request: Request) -> Iterator[Page]:
    with request.app.state.views.at(request.query_params.get("known_at")) as view:
        yield Page(request, view)


@router.get("/")
def overview(request: Request, find: str = "", start: Annotated[int, Query(ge=0)] = 0) -> HTMLResponse:
    with opened(request) as page:
        names = [name for name in in_family_order(page.view) if find.casefold() in name.casefold()]
        shown = names[start : start + 2 * PAGE]
        series = summaries(page.view, shown) if shown else Table(SeriesSummary)
        return page.show(
            "overview.html",
            series=series,
            health=health(page.view),
            count=len(names),
            start=start,
            step=2 * PAGE,
            find=find,
        )


@router.get("/index")
def index(request: Request, name: str, on: str = "", days: Annotated[int, Query(ge=0, le=36_600)] = 0) -> HTMLResponse:
    with opened(request) as page:
        view = page.view
        (summary,), root = summaries(view, [name]), view.facts.root(name)
        siblings = list(dict.fromkeys([name, *view.facts.with_dependants(root.index)]))
        context: dict[str, Any] = {
            "chart": None,
            "holdings": None,
            "divisors": None,
            "day": one_day(on, "on") if on else summary.date,
            "problem": None,
        }
        nights: Any = ()
        if isinstance(root, PriceIndex):
            nights, context["divisors"] = (
                levels.divisors(view, name, EARLIEST, LATEST, every) for every in (True, False)
            )
            try:
                context["holdings"] = (
                    compositions.holdings(view, root.index, context["day"]) if context["day"] else None
                )
            except Refused as refusal:
                context["problem"] = str(refusal)
        if summary.date:
            returns = [each for each in siblings if view.facts.series[each].event.traits.reinvests]
            shown = [name, *returns[:_RETURNS]] if name == root.index else [name]
            history = levels.levels(view, shown, summary.date - days * DAY if days else EARLIEST, LATEST)
            context["chart"] = charts.history_chart(name, history, nights, page.links)
        definition = view.facts.series[name]
        return page.show(
            "index.html",
            400 if on and context["problem"] else 200,
            summary=summary,
            siblings=siblings,
            days=days,
            root=root,
            definition=definition,
            **context,
        )


@router.get("/day/{on}")
def day(request: Request, on: str, index: str) -> HTMLResponse:
    with opened(request) as page:
        view, when = page.view, one_day(on, "the day")
        steps, ticks = explain(view, index, when), None
        with suppress(Refused):  # most days have no ticks
            ticks = intraday.intraday(view, index, when)
        before, after = neighbours(view, index, when)
        published = levels.published_levels(view, [index], when, when)
        chart = ticks and charts.intraday_chart(index, ticks)
        turns = ticks and Table(
            ticks.row_type,
            (row for last, row in zip([None, *ticks], ticks, strict=False) if not last or last.status != row.status),
        )
        return page.show(
            "day.html",
            index=index,
            day=when,
            steps=steps,
            before=before,
            after=after,
            published=published,
            chart=chart,
            turns=turns,
        )


@router.get("/journal")
def entries(request: Request, before: Seq = None) -> HTMLResponse:
    given = {
        name: request.query_params.get(name, "").strip()
        for name in ("security", "index", "type", "actor", "from", "to")
    }
    wanted = journal.Filter.of(
        security=given["security"],
        index=given["index"],
        types=given["type"],
        actor=given["actor"],
        start=given["from"],
        end=given["to"],
    )
    with opened(request) as page:
        found = journal.log(page.view, wanted, newest_first=True, beyond=before, limit=PAGE + 1)
        return page.show(
            "journal.html", entries=found, given=given, types=sorted(TYPES), size=PAGE, paged=before is not None
        )


@router.get("/event")
def event(request: Request, id: str) -> HTMLResponse:
    with opened(request) as page:
        return _entry(page, next(row.seq for row in journal.log(page.view, journal.Filter.of(id=id)) if row.id == id))


@router.get("/entry/{seq}")
def entry(request: Request, seq: int) -> HTMLResponse:
    with opened(request) as page:
        if not 1 <= seq <= page.view.seq:
            raise UnknownName(f"there is no entry {seq}; as known here, the journal ends at entry {page.view.seq}")
        return _entry(page, seq)


def _entry(page: Page, seq: int) -> HTMLResponse:
    (row,) = entries_at(page.view, [seq])
    chain = journal.log(page.view, journal.Filter.of(id=row.id))
    return page.show("entry.html", entry=row, chain=chain, details=details(page.view, seq))


@router.get("/securities")
def all_securities(request: Request) -> HTMLResponse:
    with opened(request) as page:
        return page.show("securities.html", securities=securities.securities(page.view))


@router.get("/security")
def security(request: Request, name: str) -> HTMLResponse:
    with opened(request) as page:
        view, code = page.view, journal.security_code(page.view, name)
        listing = view.facts.security_on(code, LATEST) if code in view.facts.securities else None
        entries = journal.log(view, journal.Filter.of(security=code), newest_first=True, limit=PAGE)
        return page.show(
            "security.html",
            code=code,
            listing=listing,
            history=securities.security_history(view, code),
            entries=entries,
        )


@router.get("/corrections")
def corrections(request: Request) -> HTMLResponse:
    with opened(request) as page:
        open_ = differences.rerun(page.view, differences.decided_cases(page.view, ()))
        return page.show("corrections.html", rerun=open_, notices=differences.notices(page.view))


@router.get("/compare")
def compare(request: Request, since: str = "", index: str = "") -> HTMLResponse:
    with opened(request) as page:
        found = differences.compare(page.view, since, [index] if index else ()) if since else None
        return page.show("compare.html", comparison=found, since=since, index=index)


@router.get("/reviews")
def all_reviews(request: Request) -> HTMLResponse:
    with opened(request) as page:
        families = [fact.event.family for fact in page.view.facts.all(Family)]
        return page.show("reviews.html", reviews=reviews.recorded(page.view, 4 * PAGE), families=families)


@router.get("/review")
def review(request: Request, family: str, month: str) -> HTMLResponse:
    with opened(request) as page:
        return page.show("review.html", review=reviews.review(page.view, family, month))


@router.get("/rulebook")
def rulebook(request: Request, name: str = "aex", on: str = "", since: str = "") -> HTMLResponse:
    day, earlier = (one_day(text, what) if text else None for text, what in ((on, "on"), (since, "since")))
    with opened(request) as page:
        return page.show(
            "rulebook.html",
            rules=rulebooks.rules(page.view, name, day, earlier),
            label=rulebooks.in_force(page.view, name, day).label,
            file=rulebooks.event_file(page.view, name, f"my_{name}", day),
            names=rulebooks.rulebook_names(page.view),
            name=name,
            on=on,
            since=since,
        )


@router.get("/agenda")
def due(
    request: Request, start: Annotated[str, Query(alias="from")] = "", end: Annotated[str, Query(alias="to")] = ""
) -> HTMLResponse:
    first, last = period(start, end)
    with opened(request) as page:
        return page.show(
            "agenda.html", agenda=agenda.agenda(page.view, first if start else None, last), start=start, end=end
        )


@router.get("/data")
def data(request: Request) -> HTMLResponse:
    paths = request.app.openapi()["paths"]
    parameters = {name: paths[f"/api/{name}.{{format}}"]["get"]["parameters"][1:-1] for name in TABLES}
    with opened(request) as page:
        return page.show("data.html", tables=TABLES, parameters=parameters)
