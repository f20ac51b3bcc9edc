"""The desk's pages. Every write goes from its form to a preview, and on a second click to its receipt."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from indexledger.handlers.files.sheets.limits import FILE_BYTES, MIB
from indexledger.handlers.reading.entries import entries_at
from indexledger.handlers.results.corrections import Rerun
from indexledger.handlers.results.journal import LogEntry
from indexledger.handlers.results.output.templates import purpose
from indexledger.handlers.results.table import Table
from indexledger.handlers.web.access import same
from indexledger.handlers.web.desk import tasks
from indexledger.handlers.web.desk.bodies import bounded
from indexledger.handlers.web.desk.event_forms import RECORDABLE
from indexledger.handlers.web.desk.forms import FILES, Form, Typed
from indexledger.handlers.web.desk.labels import ANNOUNCEMENTS
from indexledger.handlers.web.desk.operations import Upload
from indexledger.handlers.web.desk.previews import Desk, FilledForm, receipt_of
from indexledger.handlers.web.links import address
from indexledger.handlers.web.page import Page, opened
from indexledger.handlers.web.refusals import status_of_write
from indexledger.ledger.events.market import Mark
from indexledger.ledger.events.vocabulary import synonyms
from indexledger.ledger.values.errors import Fault, Refused
from starlette.datastructures import UploadFile

router = APIRouter(prefix="/desk", include_in_schema=False, default_response_class=HTMLResponse)
_MOST_PARTS, _LONGEST_PASTE, _MOVES_SHOWN = 10_000, 32 * MIB, 20
_KEY, _KEPT = "form_key", "kept"


async def _posted(request: Request) -> tuple[Typed, list[Upload]]:
    """What a form of our own has sent."""
    typed, files = defaultdict(list), []
    limited = bounded(request, FILE_BYTES, "the upload")
    async with limited.form(max_files=_MOST_PARTS, max_fields=_MOST_PARTS, max_part_size=_LONGEST_PASTE) as form:
        if not same(str(form.get(_KEY, "")), request.app.state.desk.key):
            raise HTTPException(403, "this form is not this desk's, so nothing was recorded; open it again")
        for name, value in form.multi_items():
            if isinstance(value, UploadFile):
                files += [Upload(value.filename, await value.read())] if value.filename else []
            elif value.strip():
                typed[name].append(value if "\n" in value else value.strip())
    return dict(typed), files


Posted = Annotated[tuple[Typed, list[Upload]], Depends(_posted)]


@router.get("/record")
def announcements(request: Request, security: str = "") -> HTMLResponse:
    with opened(request, latest=True) as page:
        others = {name: purpose(cls) for name, cls in sorted(RECORDABLE.items())}
        context = {"announcements": ANNOUNCEMENTS, "synonyms": synonyms, "types": others}
        return page.show("desk/announcements.html", security=security, **context)


def _serve(path: str, make: Callable[[Page, Typed], Form]) -> None:
    @router.get(path)
    def blank(request: Request) -> HTMLResponse:
        given = {name: request.query_params.getlist(name) for name in request.query_params}
        with opened(request, latest=True) as page:
            form = make(page, given)
            return _form(page, FilledForm(form, {**form.initial, **given}, ()))

    @router.post(path)
    def filled_in(request: Request, posted: Posted) -> Response:
        desk: Desk = request.app.state.desk
        typed, files = posted
        if not files and _KEPT in typed:
            files = list(desk.find(typed[_KEPT][0]).files)
        with opened(request, latest=True) as page:
            filled = FilledForm(make(page, typed), typed, files)
        try:
            desk.preview(filled)
        except Refused as refusal:
            return _refused(request, filled, refusal)
        return RedirectResponse(address("desk", "writes", filled.id), 303)


for _path, _make in tasks.FORMS.items():
    _serve(_path, _make)


@router.get("/writes/{id_}")
def shown(request: Request, id_: str, change: bool = False) -> Response:
    """A filled-in form's preview, or its receipt once it is recorded. With `change`, its form again."""
    filled = request.app.state.desk.find(id_)
    if filled.successor:
        return RedirectResponse(address("desk", "writes", filled.successor.id, change=change or None), 303)
    with opened(request, latest=True) as page:
        if not filled.recorded and (change or not filled.shown):
            return _form(page, filled)
        outcome = filled.recorded or filled.shown
        context = {"receipt": receipt_of(outcome), "rerun": outcome if isinstance(outcome, Rerun) else None}
        return page.show("desk/write.html", filled=filled, moves=_moves(page, filled), **context)


@router.post("/writes/{id_}")
def confirm(request: Request, id_: str, _: Posted) -> Response:
    filled = request.app.state.desk.find(id_)
    try:
        return RedirectResponse(address("desk", "writes", request.app.state.desk.confirm(filled).id), 303)
    except Refused as refusal:
        return _refused(request, filled.successor or filled, refusal)


def _moves(page: Page, filled: FilledForm) -> Table[LogEntry] | None:
    """The latest of the entries that came between the first showing of a write and the next."""
    if filled.moved_from is None or filled.recorded:
        return None
    through = receipt_of(filled.shown).head.seq if filled.shown else page.view.seq
    return entries_at(
        page.view, page.view.register.last_other_than(Mark.TYPE, filled.moved_from, through, _MOVES_SHOWN)
    )


def _refused(request: Request, filled: FilledForm, refusal: Refused) -> HTMLResponse:
    with opened(request, latest=True) as page:
        return _form(page, filled, refusal.as_written, status_of_write(refusal))


def _form(page: Page, filled: FilledForm, faults: Sequence[Fault] = (), status: int = 200) -> HTMLResponse:
    form, facts = filled.form, page.view.facts
    placed = [(form.field_at_fault(fault, filled.typed), fault) for fault in faults]
    labels = {FILES: "Files"} | {field.name: field.label for field in form.fields}
    suggested = {field.suggests for field in form.fields}
    lists = {
        "security": {code: each.name for code, each in facts.securities.items()} if "security" in suggested else {},
        "index": {code: fact.event.name for code, fact in facts.series.items()} if "index" in suggested else {},
    }
    context = {"faults": placed, "lists": lists, "uploads": tasks.UPLOADS, "moves": _moves(page, filled)}
    return page.show("desk/form.html", status, filled=filled, labels=labels, **context)
