"""The pages of publications, inputs, proposals and findings."""

from operator import attrgetter
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse
from indexledger.handlers.approvals import proposals
from indexledger.handlers.publishing import findings
from indexledger.handlers.reading import inputs, journal
from indexledger.handlers.reading.periods import optional_day, period
from indexledger.handlers.results.table import Table
from indexledger.handlers.web.pages import PAGE, opened
from indexledger.ledger.events.authority import Approval, Rejection
from indexledger.ledger.events.market import IMPORTED

router = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)


@router.get("/publications")
def publications(request: Request, index: str, on: str = "") -> HTMLResponse:
    with opened(request) as page:
        found = inputs.publications(page.view, index, *period(on, on))
        return page.show("publications.html", found=found, index=index, on=on)


@router.get("/inputs")
def imported(
    request: Request,
    kind: str = "prices",
    name: str = "",
    start: Annotated[str, Query(alias="from")] = "",
    end: Annotated[str, Query(alias="to")] = "",
) -> HTMLResponse:
    with opened(request) as page:
        if not (name or start or end) and kind in IMPORTED and (span := page.view.facts.source.span(kind)):
            start = end = str(span[1])  # all of a ledger's values would be millions
        found = inputs.imported(page.view, kind, [name] if name else (), *period(start, end), True)
        newest = Table(found.row_type, sorted(found, key=attrgetter("date"), reverse=True), found.warnings)
        return page.show("inputs.html", found=newest, kind=kind, kinds=IMPORTED, name=name, start=start, end=end)


@router.get("/proposals")
def waiting(request: Request) -> HTMLResponse:
    with opened(request) as page:
        view, verdicts = page.view, journal.Filter(types=(Approval.TYPE, Rejection.TYPE))
        decided = journal.log(view, verdicts, newest_first=True, limit=PAGE)
        return page.show(
            "proposals.html", waiting=proposals.proposals(view), decided=decided, signers=proposals.signers(view)
        )


@router.get("/check")
def check(request: Request, on: str = "") -> HTMLResponse:
    with opened(request) as page:
        return page.show(
            "check.html", findings=findings.check(page.view, (), optional_day(on or None, "on"), True), on=on
        )
