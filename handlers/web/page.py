"""What every page is drawn with: the ledger as known at one entry, and the menu."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from urllib.parse import urlencode

from attrs import frozen
from fastapi import Request
from fastapi.responses import HTMLResponse
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.reading.view import View
from indexledger.handlers.reports.rendering import templates_of
from indexledger.handlers.web.links import Links, address

TEMPLATES = templates_of(__package__)
TEMPLATES.globals["address"] = address
TEMPLATES.filters["query_string"] = partial(urlencode, doseq=True)
_MENU = {
    "Now": {"Today": "/", "Live": "/live"},
    "Record": {"Event": "/desk/record", "Upload": "/desk/import/prices", "Approvals": "/proposals"},
    "Publish": {"Findings": "/check", "Close": "/desk/close", "Deliver": "/deliver", "Corrections": "/corrections"},
    "Plan": {"Agenda": "/agenda", "Reviews": "/reviews", "Rule books": "/rulebook"},
    "Look up": {"Securities": "/securities", "Inputs": "/inputs", "Data": "/data"},
    "Audit": {"Journal": "/journal", "Compare": "/compare", "Oversight": "/oversight"},
}


def render(request: Request, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    """A page that needs nothing from the ledger, unless the context has it."""
    desk = request.app.state.desk
    absent = ("/desk",) * (not desk) + ("/live",) * (not request.app.state.board)
    shared = {
        "path": request.url.path,
        "query": [pair for pair in request.query_params.multi_items() if pair[0] not in ("known_at", "token")],
        "desk": desk,
        "menu": {
            task: {name: path for name, path in pages.items() if not path.startswith(absent)}
            for task, pages in _MENU.items()
        },
        "link": Links(),
        "head": None,
        "can_write": False,
    }
    return HTMLResponse(TEMPLATES.get_template(template).render(shared | context), status)


@frozen
class Page:
    """A request, and the ledger as known at the entry that it asks for."""

    request: Request
    ledger: Ledger
    view: View
    link: Links

    def show(self, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
        shared = {
            "ledger": self.ledger,
            "link": self.link,
            "head": self.view.head(),
            "latest": self.view.register.head(),
            "can_write": bool(self.request.app.state.desk) and self.link.known_at is None,
        }
        return render(self.request, template, status, **(shared | context))


@contextmanager
def opened(request: Request, *, latest: bool = False) -> Iterator[Page]:
    with request.app.state.snapshots.at(None if latest else request.query_params.get("known_at")) as (ledger, view):
        yield Page(request, ledger, view, Links(view, writes=bool(request.app.state.desk)))
