"""Each read that `Ledger` declares as a route, as CSV and JSON."""

from collections.abc import Callable
from typing import Any, Literal, get_args, get_type_hints

from fastapi import APIRouter, Request, Response
from indexledger.handlers.api.routes import ROUTES, Route
from indexledger.handlers.results.output.formats import FORMATS
from indexledger.handlers.results.table import Table
from indexledger.handlers.web.page import opened
from indexledger.handlers.web.parameters import arguments, taking
from indexledger.handlers.web.schemas import READ_REFUSALS, schema_of

router = APIRouter(prefix="/api", responses=READ_REFUSALS)
_MEDIA = {"csv": "text/csv; charset=utf-8", "json": "application/json"}


def _endpoint(route: Route) -> Callable[..., Response]:
    @taking(route)
    def respond(request: Request, format: Literal["csv", "json"], **given: Any) -> Response:
        with opened(request) as page:
            positional, keywords = arguments(route, given)
            result = route.method(page.ledger, *positional, **keywords)
            result = getattr(result, route.part) if route.part else result
            content = FORMATS[format](result if isinstance(result, Table) else Table(type(result), [result]))
            return Response(content, media_type=_MEDIA[format], headers={"X-Known-At": str(page.view.seq)})

    return respond


def _row_type(route: Route) -> Any:
    result = get_type_hints(route.method)["return"]
    served = get_type_hints(result)[route.part] if route.part else result
    return next(iter(get_args(served)), served)


for _name, _route in ROUTES.items():
    _content = {_MEDIA["json"]: {"schema": schema_of(_row_type(_route))}, "text/csv": {}}
    _described = router.get(
        f"/{_name}.{{format}}", summary=_route.summary, operation_id=_name, responses={200: {"content": _content}}
    )
    _described(_endpoint(_route))
