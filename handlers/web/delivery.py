"""A day's files for the clients, as a page and as a zip."""

import io
import zipfile
from typing import Annotated, Any
from urllib.parse import quote

import orjson
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse
from indexledger.handlers.web.page import opened
from indexledger.handlers.web.parameters import KnownAt
from indexledger.handlers.web.schemas import READ_REFUSALS
from indexledger.ledger.events.policies import Client
from indexledger.ledger.values.errors import Fault, Refused

router = APIRouter(responses=READ_REFUSALS)


@router.get(
    "/api/delivery.zip",
    summary="The clients' files for a published day, or one client's",
    response_class=Response,
    responses={200: {"content": {"application/zip": {}}}},
)
def delivery(
    request: Request,
    on: Annotated[str, Query(description="YYYY-MM-DD")],
    client: Annotated[str | None, Query(description="Default: every series")] = None,
    known_at: KnownAt = None,
) -> Response:
    content = io.BytesIO()
    with opened(request) as shown, zipfile.ZipFile(content, "w") as archive:
        for name, data in shown.ledger.delivery_files(on, client=client).items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)  # undated, so always the same bytes
    file = quote(f"{client or 'delivery'}-{on.strip()}.zip", safe="")
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{file}"}
    return Response(content.getvalue(), media_type="application/zip", headers=headers)


@router.get("/deliver", include_in_schema=False)
def page(request: Request, on: str = "", client: str = "") -> HTMLResponse:
    with opened(request) as shown:
        last = shown.view.store((), published=True).published_through
        clients = sorted({fact.event.client for fact in shown.view.facts.all(Client)})
        files, faults = {}, tuple[Fault, ...]()
        try:
            files = shown.ledger.delivery_files(on, client=client or None) if on else {}
        except Refused as refusal:
            faults = refusal.as_written
        context: dict[str, Any] = {"on": on or last or "", "client": client, "clients": clients}
        manifest = orjson.loads(files["manifest.json"]) if files else None
        return shown.show(
            "deliver.html", 400 if faults else 200, files=files, manifest=manifest, faults=faults, **context
        )
