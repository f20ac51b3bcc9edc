"""The front page: what needs doing, and every series' last level."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse
from indexledger.handlers.reading.overview import health, in_family_order
from indexledger.handlers.results.levels import SeriesSummary
from indexledger.handlers.results.table import Table
from indexledger.handlers.web.page import Page, opened
from indexledger.ledger.authority import CLOSE
from indexledger.ledger.values.calendars import DAY, LATEST
from indexledger.ledger.values.errors import Refused, counted, some

router = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)
_SERIES_A_PAGE, _WEEK = 100, 6 * DAY


class Task(NamedTuple):
    """Something to do, and the page to do it on. One that `is_urgent` stands in the way of a close."""

    text: str
    action: str
    address: str
    is_urgent: bool = False
    writes: bool = False


@router.get("/")
def today(request: Request, find: str = "", start: Annotated[int, Query(ge=0)] = 0) -> HTMLResponse:
    with opened(request) as page:
        names, first = in_family_order(page.view, find=find), page.view.next_day
        shown = names[start : start + _SERIES_A_PAGE]
        series = page.ledger.series(*shown) if shown else Table(SeriesSummary)
        context = {"count": len(names), "start": start, "step": _SERIES_A_PAGE, "find": find, "series": series}
        is_browsing = bool(find or start)  # the checks take a second on a large ledger
        until = first and min(first + _WEEK, LATEST)
        agenda = None if is_browsing or not until else page.ledger.agenda(end=until)
        return page.show("today.html", tasks=[] if is_browsing else _tasks(page), agenda=agenda, until=until, **context)


def _tasks(page: Page) -> list[Task]:
    if not page.view.facts.series:
        return [Task("No index is defined yet.", "Upload events", page.link("desk", "import", "events"), writes=True)]
    return [*_obstacles(page), *_findings(page), *_evening(page)]


def _obstacles(page: Page) -> Iterator[Task]:
    state, link = health(page.view), page.link
    if state.differing:
        text = f"Published levels of {some(state.differing, 4)} differ from the calculated ones."
        yield Task(text, "See the corrections", link("corrections"), is_urgent=True)
    if waiting := page.view.register.undecided(page.view.seq):
        authors = some(sorted({entry.record["actor"] for entry in waiting}), 4)
        text = (
            f"{counted(len(waiting), 'proposal')} of {authors} {'awaits' if len(waiting) == 1 else 'await'} approval."
        )
        yield Task(text, "See the approvals", link("proposals"), is_urgent=True)
    if state.stopped:
        text = f"{some(state.stopped, 4)} cannot be calculated any further."
        yield Task(text, "See why", link("index", name=state.stopped[0]), is_urgent=True)
    if state.stale:
        text = f"The last level of {some(state.stale, 4)} rests on an earlier day's price or fixing."
        yield Task(text, "See which", link("index", name=state.stale[0]))


def _findings(page: Page) -> Iterator[Task]:
    try:
        if count := len(page.ledger.check()):
            text = f"{counted(count, 'finding')} {'is' if count == 1 else 'are'} open."
            yield Task(text, "Go through the findings", page.link("check"), is_urgent=True)
    except Refused as refusal:
        yield Task(f"The checks cannot be run: {refusal.as_written[0]}", "See why", page.link("check"), is_urgent=True)


def _evening(page: Page) -> Iterator[Task]:
    store, link = page.view.store(page.view.named(()), published=True), page.link
    due = [
        each.last_day
        for name, each in store.statuses.items()
        if each.last_day and each.last_day >= store.due_since(name)
    ]
    if due:
        text = f"{counted(len(due), 'series has', 'series have')} levels to publish, through {max(due)}."
        if any(
            CLOSE in each.record["payload"].get("command", ()) for each in page.view.register.undecided(page.view.seq)
        ):
            yield Task(f"{text} A close is proposed.", "See it", link("proposals"))
        else:
            yield Task(text, "Close", link("desk", "close"), writes=True)
        return
    if last := store.published_through:
        yield Task(f"Every level is published, through {last}.", "Deliver", link("deliver", on=last))
    text = f"The closes after {last} are not in yet." if last else "There are no levels yet."
    yield Task(text, "Upload closes", link("desk", "import", "prices"), writes=True)
