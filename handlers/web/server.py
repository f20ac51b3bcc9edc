"""The application, and the server that runs it."""

import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from threading import Thread
from typing import Any, cast

import uvicorn
from attrs import asdict
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from indexledger.handlers import reports
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.api.snapshots import Snapshots
from indexledger.handlers.live.board import Board
from indexledger.handlers.reading.view import UnknownName
from indexledger.handlers.reports.rendering import Links
from indexledger.handlers.web import live, pages, tables
from indexledger.handlers.web.access import guard, is_loopback
from indexledger.handlers.web.parameters import for_the_web, refuse_near_misses, without_blanks
from indexledger.ledger.values.errors import Fault, Refused
from starlette.exceptions import HTTPException

_SHORTEST_TOKEN, _PARTING_SECONDS = 16, 3


def application(ledger: Ledger, token: str | None = None, board: Board | None = None) -> FastAPI:
    # No interactive documentation: FastAPI would fetch it from a CDN.
    app = FastAPI(title="indexledger", version=version("indexledger"), docs_url=None, redoc_url=None)
    app.state.snapshots, app.state.board = Snapshots(ledger), board
    for router in (*[live.router] * bool(board), pages.router, tables.router):
        app.include_router(router, dependencies=[Depends(refuse_near_misses)])
    app.mount("/static", StaticFiles(packages=[(package, "static") for package in (__package__, reports.__name__)]))
    app.middleware("http")(without_blanks)
    app.middleware("http")(guard(token))
    for kind in (Refused, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _explain)
    return app


def _explain(request: Request, error: Exception) -> Response:
    faults: Sequence[Fault]
    if isinstance(error, RequestValidationError):
        status, faults = 400, [Fault(problem["msg"], field=str(problem["loc"][1])) for problem in error.errors()]
    elif isinstance(error, HTTPException):
        status = error.status_code
        faults = [Fault({404: "there is no such page", 405: "this view only reads"}.get(status, error.detail))]
    else:
        status, faults = 404 if isinstance(error, UnknownName) else 400, cast(Refused, error).reword(for_the_web).faults
    causes = [line for fault in faults for line in str(fault).splitlines()]
    if request.url.path.startswith("/api/"):
        return JSONResponse({"errors": causes, "faults": list(map(asdict, faults))}, status)
    try:
        with pages.opened(request) as page:
            return page.show("error.html", status, causes=causes)
    except Refused:  # known-at itself is at fault, or the ledger cannot be opened
        return pages.render(request, "error.html", status, causes=causes, link=Links(None), head=None, latest=None)


def serve(ledger: Ledger, host: str, port: int, token: str | None) -> None:
    ledger.head()  # a missing ledger is refused now, and not at the first page
    listener, address = _listening(host, port, token, "")
    print(f"Serving {ledger.name} read-only at {address} (Ctrl-C stops it)", flush=True)
    with suppress(KeyboardInterrupt):
        _server(application(ledger, token)).run([listener])


@contextmanager
def watching(
    ledger: Ledger, host: str, port: int, token: str | None, tell: Callable[[str], None], board: Board
) -> Iterator[None]:
    """Serves the web view with a live day, in a thread. At the end, listeners get a moment for the last marks."""
    listener, address = _listening(host, port, token, "live")
    server = _server(application(ledger, token, board), timeout_graceful_shutdown=1)
    (thread := Thread(target=server.run, args=[[listener]], daemon=True)).start()
    tell(f"the day is shown at {address}")
    try:
        yield
    finally:
        board.wait_for_listeners(_PARTING_SECONDS)
        server.should_exit = True
        thread.join(_PARTING_SECONDS)


def _server(app: FastAPI, **settings: Any) -> uvicorn.Server:
    # No access log: a URL can hold the token.
    return uvicorn.Server(uvicorn.Config(app, log_level="warning", access_log=False, proxy_headers=False, **settings))


def _listening(host: str, port: int, token: str | None, page: str) -> tuple[socket.socket, str]:
    if not token and not is_loopback(host):
        raise Refused(
            f"{host} is not a loopback address, so it needs an access token: set INDEXLEDGER_TOKEN or give --token"
        )
    if token and len(token) < _SHORTEST_TOKEN:
        raise Refused(f"the access token must have at least {_SHORTEST_TOKEN} characters")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise Refused(
            f"cannot listen on {host}, port {port}: {error.strerror}; try another --port", code="unavailable"
        ) from None
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/{page}"
    return listener, address + "?token=..." * bool(token)
