"""A refusal as JSON for a program, or as a page on which to put the request right."""

from collections.abc import Sequence
from typing import cast

from attrs import asdict, evolve
from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from indexledger.handlers.reading.view import UnknownName
from indexledger.handlers.web.access import is_read
from indexledger.handlers.web.commands import as_label
from indexledger.handlers.web.page import opened, render
from indexledger.handlers.web.parameters import for_the_web
from indexledger.handlers.web.search import meant
from indexledger.handlers.writing.precondition import Moved
from indexledger.ledger.values.errors import Fault, Refused
from starlette.exceptions import HTTPException

KINDS = Refused, RequestValidationError, HTTPException


def explain(request: Request, error: Exception) -> Response:
    status, faults = _faults(request, error)
    if request.url.path.startswith("/api/"):
        reworded = [evolve(fault, cause=for_the_web(fault.cause)) for fault in faults]
        causes = [line for fault in reworded for line in str(fault).splitlines()]
        headers = error.headers if isinstance(error, HTTPException) else None
        return JSONResponse({"errors": causes, "faults": list(map(asdict, reworded))}, status, headers)
    given = [pair for pair in request.query_params.multi_items() if pair[0] != "token"]
    given += [(fault.field, "") for fault in faults if isinstance(error, RequestValidationError)]
    has_form = is_read(request) and not isinstance(error, HTTPException)
    fields = [(name, as_label(name), value) for name, value in given if value or name not in request.query_params]
    context = {"faults": faults, "fields": fields * has_form}
    try:
        with opened(request) as page:
            suggestions, is_certain = meant(page) if has_form else ([], False)
            if is_certain:
                return RedirectResponse(suggestions[0].address, 303)
            return page.show("error.html", status, suggestions=suggestions, **context)
    except Refused:  # known-at itself is at fault, or the ledger cannot be opened
        return render(request, "error.html", status, suggestions=(), **context)


def _faults(request: Request, error: Exception) -> tuple[int, Sequence[Fault]]:
    if isinstance(error, RequestValidationError):
        return 400, [Fault(problem["msg"], field=str(problem["loc"][1])) for problem in error.errors()]
    if isinstance(error, HTTPException):
        return error.status_code, [Fault("there is no such page" if error.status_code == 404 else error.detail)]
    faults = cast(Refused, error).as_written
    if is_read(request):
        return 404 if isinstance(error, UnknownName) else 400, faults
    return status_of_write(cast(Refused, error)), faults


def status_of_write(refusal: Refused) -> int:
    """409 and 422 say that nothing was recorded. 503 says to try again, which is always safe."""
    if isinstance(refusal, Moved):
        return 409
    return 503 if any(fault.code in ("unavailable", "unconfirmed") for fault in refusal.faults) else 422
