"""The application, and the server that runs it."""

import socket
from contextlib import suppress
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from indexledger.handlers import reports
from indexledger.handlers.reading.view import UnknownName
from indexledger.handlers.reports.rendering import Links
from indexledger.handlers.web import audit_pages, pages, tables
from indexledger.handlers.web.access import guard, is_loopback
from indexledger.handlers.web.pages import render
from indexledger.handlers.web.views import Views
from indexledger.ledger.journal.database import Database
from indexledger.ledger.values.errors import Refused
from starlette.exceptions import HTTPException

_SHORTEST_TOKEN = 16


def application(database: Database, token: str | None = None) -> FastAPI:
    # No interactive documentation: FastAPI would fetch it from a CDN.
    app = FastAPI(title="indexledger", version=version("indexledger"), docs_url=None, redoc_url=None)
    app.state.views = Views(database)
    app.include_router(pages.router)
    app.include_router(tables.router)
    app.include_router(audit_pages.router)
    app.mount("/static", StaticFiles(packages=[(package, "static") for package in (__package__, reports.__name__)]))
    app.middleware("http")(guard(token))
    for kind in (Refused, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _explain)
    return app


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        status, causes = 400, [f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors()]
    elif isinstance(error, HTTPException):
        status = error.status_code
        causes = [{404: "there is no such page", 405: "this view only reads"}.get(status, error.detail)]
    else:
        status, causes = 404 if isinstance(error, UnknownName) else 400, str(error).splitlines()
    if request.url.path.startswith("/api/"):
        return JSONResponse({"errors": causes}, status)
    try:
        with pages.opened(request) as page:
            return page.show("error.html", status, causes=causes)
    except Refused:  # known-at itself is at fault, or the ledger cannot be opened
        query = [
            (name, value) for name, value in request.query_params.multi_items() if name not in ("known_at", "token")
        ]
        bare = {"link": Links(None), "head": None, "latest": None, "query": query, "ledger": ""}
        return HTMLResponse(render("error.html", causes=causes, path=request.url.path, **bare), status)


def serve(database: Database, host: str, port: int, token: str | None) -> None:
    if not token and not is_loopback(host):
        raise Refused(
            f"{host} is not a loopback address, so it needs an access token: set INDEXLEDGER_TOKEN or give --token"
        )
    if token and len(token) < _SHORTEST_TOKEN:
        raise Refused(f"the access token must have at least {_SHORTEST_TOKEN} characters")
    app = application(database, token)
    with app.state.views.at(None):  # a missing ledger is refused now, and not at the first page
        pass
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise Refused(f"cannot listen on {host}, port {port}: {error.strerror}; try another --port") from None
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
    print(
        f"Serving {database.name} read-only at {address}{'?token=...' if token else ''} (Ctrl-C stops it)", flush=True
    )
    # No access log: a URL can hold the token.
    with suppress(KeyboardInterrupt):
        uvicorn.Server(uvicorn.Config(app, log_level="warning", access_log=False, proxy_headers=False)).run([listener])
