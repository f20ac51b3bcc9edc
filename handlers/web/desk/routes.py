"""Each write as a route, for other systems."""

from collections.abc import Awaitable, Callable
from typing import Any

from attrs import asdict
from fastapi import APIRouter, Request, Response, Security
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from indexledger.handlers.files.sheets.limits import MIB
from indexledger.handlers.results.corrections import Rerun
from indexledger.handlers.results.journal import Head
from indexledger.handlers.results.messages import MessageReceipt
from indexledger.handlers.results.output.formats import json_rows
from indexledger.handlers.results.table import Table
from indexledger.handlers.results.writes import Impact, LevelToPublish, Receipt, Recorded
from indexledger.handlers.web.desk.bodies import bounded
from indexledger.handlers.web.desk.operations import (
    DAY,
    FLAG,
    OPERATIONS,
    Operation,
    Outcome,
    Upload,
    WriteOption,
    read,
)
from indexledger.handlers.web.parameters import for_the_web
from indexledger.handlers.web.schemas import answer, refusal, schema_of
from indexledger.ledger.values.errors import Fault, Refused
from starlette.concurrency import run_in_threadpool

# `access.guard` checks the token. This only says so in the OpenAPI document.
router = APIRouter(prefix="/api", dependencies=[Security(HTTPBearer(auto_error=False))])
_ALWAYS = (
    WriteOption("dry_run", "Show the effect on every index, and record nothing", FLAG),
    WriteOption("head", "A hash. Record only if nothing but live marks has been recorded since"),
)
_NAME = WriteOption("name", "The file's name, for messages and the journal")


def _options(operation: Operation) -> list[WriteOption]:
    return [*[_NAME] * bool(operation.most_bytes), *operation.options, *_ALWAYS]


def _endpoint(operation: Operation) -> Callable[[Request], Awaitable[Response]]:
    async def write(request: Request) -> Response:
        given = read(_options(operation), request.query_params.multi_items())
        name = given.get("name", "")
        body = await bounded(request, operation.most_bytes or MIB, name or "the body").body()
        if not operation.most_bytes and body.strip() not in (b"", b"{}", b"null"):
            raise Refused(Fault("is not read; give the options as parameters", "the body"))
        if operation.most_bytes and request.headers.get("content-type", "").startswith("multipart/"):
            raise Refused(Fault("is a form; send the file itself, as `curl --data-binary` does", "the body"))
        ledger = request.app.state.ledger
        writing = ledger.if_head(given["head"]) if "head" in given else ledger
        outcome = await run_in_threadpool(
            operation.run, writing, given, [Upload(name, body)] * bool(operation.most_bytes)
        )
        if not (receipt := outcome.receipt if isinstance(outcome, Rerun) else outcome):
            head, unsettled = await run_in_threadpool(ledger.head), "nothing is settled without commit=true"
            receipt = Receipt(recorded=Table(Recorded), head=head, summary=unsettled, dry_run=True)
        return JSONResponse(_receipt(receipt) | _details(outcome, receipt))

    return write


def _receipt(receipt: Receipt) -> dict[str, Any]:
    return {
        "summary": receipt.summary,
        "dry_run": receipt.dry_run,
        "head": json_rows(Table(Head, [receipt.head]))[0],
        "proposal": receipt.proposal,
        **{name: json_rows(getattr(receipt, name)) for name in ("recorded", "impact", "levels")},
        "warnings": list(map(for_the_web, receipt.warnings)),
        "notes": list(receipt.impact.warnings),
        "readings": list(map(asdict, receipt.readings)),
        "proposed_events": receipt.proposed_events,
    }


def _details(outcome: Outcome, receipt: Receipt) -> dict[str, Any]:
    if not isinstance(outcome, Rerun):
        return {"outcomes": json_rows(outcome.outcomes)} if isinstance(outcome, MessageReceipt) else {}
    advice = [
        {"index": each.index, "decision": each.decision, "grounds": each.grounds} for each in outcome.recommendations
    ]
    warnings = dict.fromkeys((*receipt.warnings, *outcome.differences.warnings))
    return {
        "differences": json_rows(outcome.differences),
        "recommendations": advice,
        "notices": list(outcome.notices),
        "warnings": list(map(for_the_web, warnings)),
    }


def _parameter(option: WriteOption) -> dict[str, Any]:
    schema: dict[str, Any] = {"type": "string", "minLength": 1}
    if option.kind.read is FLAG.read:
        schema = {"type": "boolean"}
    elif option.kind.choices:
        schema["enum"] = list(option.kind.choices)
    elif option.kind is DAY:
        schema["format"] = "date"
    schema = {"type": "array", "items": schema} if option.is_repeated else schema
    described = {"description": option.meaning, "required": option.is_required}
    return {"name": option.name, "in": "query", "schema": schema, **described}


_TEXT = {"type": "string"}
_TEXTS = {"type": "array", "items": _TEXT}
_ANSWERS: dict[int | str, dict[str, Any]] = {
    200: answer(
        "The receipt. Messages add `outcomes`, and a rerun adds `differences`, `recommendations` and `notices`",
        summary=_TEXT,
        dry_run={"type": "boolean"},
        head=schema_of(Head)["items"],
        proposal={"type": ["string", "null"]},
        recorded=schema_of(Recorded),
        impact=schema_of(Impact),
        levels=schema_of(LevelToPublish),
        warnings=_TEXTS,
        notes=_TEXTS,
        readings={"type": "array", "items": {"type": "object"}},
        proposed_events=_TEXT,
    ),
    401: refusal("The token is missing or wrong"),
    403: refusal("It comes from another site's page"),
    409: refusal("The ledger has moved since `head`, and nothing was recorded"),
    422: refusal("Refused, and nothing was recorded"),
    503: refusal("The database was out of reach. The write is whole or absent, and safe to repeat"),
}
_FILE = {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}

for _name, _operation in OPERATIONS.items():
    _extra: dict[str, Any] = {"parameters": list(map(_parameter, _options(_operation)))}
    router.post(
        f"/{_name}",
        summary=_operation.summary,
        operation_id=f"post_{_name.replace('/', '_')}",
        responses=_ANSWERS,
        openapi_extra=_extra | ({"requestBody": _FILE} if _operation.most_bytes else {}),
    )(_endpoint(_operation))
