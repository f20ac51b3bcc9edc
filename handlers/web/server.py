"""The application, and the server that runs it."""

import secrets
import socket
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from importlib.metadata import version
from threading import Thread
from typing import Any

import uvicorn
from fastapi import Depends, FastAPI
from fastapi.staticfiles import StaticFiles
from indexledger.handlers import reports
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.api.snapshots import Snapshots
from indexledger.handlers.live.board import Board
from indexledger.handlers.results.output.text import inert
from indexledger.handlers.web import charts, delivery, entries, live, pages, refusals, search, series, tables, today
from indexledger.handlers.web.access import form_key, guard, is_loopback
from indexledger.handlers.web.desk import pages as desk_pages
from indexledger.handlers.web.desk import routes as desk_routes
from indexledger.handlers.web.desk.previews import Desk
from indexledger.handlers.web.parameters import refuse_near_misses, without_blanks
from indexledger.ledger.values.errors import Refused

_SHORTEST_TOKEN, _PARTING_SECONDS = 16, 3


def application(
    ledger: Ledger, token: str | None = None, board: Board | None = None, actor: str | None = None
) -> FastAPI:
    """With an `actor`, which needs a token, it also writes."""
    # No interactive documentation: FastAPI would fetch it from a CDN.
    app = FastAPI(
        title="indexledger", version=version("indexledger"), docs_url=None, redoc_url=None, lifespan=_lifespan
    )
    desk = Desk(ledger, actor, form_key(token)) if actor and token else None
    app.state.ledger, app.state.snapshots, app.state.board, app.state.desk = ledger, Snapshots(ledger), board, desk
    reads = today.router, series.router, pages.router, search.router, entries.router, delivery.router, tables.router
    for router in (*[live.router] * bool(board), *reads):
        app.include_router(router, dependencies=[Depends(refuse_near_misses)])
    for router in (desk_pages.router, desk_routes.router) if desk else ():
        app.include_router(router)
    app.include_router(charts.router)
    app.mount("/static", StaticFiles(packages=[(package, "static") for package in (__package__, reports.__name__)]))
    app.middleware("http")(without_blanks)
    app.middleware("http")(guard(token, writes=bool(desk)))
    for kind in refusals.KINDS:
        app.add_exception_handler(kind, refusals.explain)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    yield
    app.state.snapshots.close()


def serve(ledger: Ledger, host: str, port: int, token: str | None, actor: str | None) -> None:
    ledger.head()  # a missing ledger is refused now, and not at the first page
    made = secrets.token_urlsafe(24) if actor and not token else None
    listener, address = _listening(host, port, token or made, "")
    address = address.replace("...", made) if made else address  # one that was set stays out of logs
    mode = f"as {inert(actor)}" if actor else "read-only"
    print(f"Serving {inert(ledger.name)} {mode} at {address} (Ctrl-C stops it)", flush=True)
    with suppress(KeyboardInterrupt):
        _server(application(ledger, token or made, actor=actor)).run([listener])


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
