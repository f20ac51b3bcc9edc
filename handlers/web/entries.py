"""The journal as JSON, for a follower."""

from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.responses import JSONResponse
from indexledger.handlers.audit.archive import listed_values
from indexledger.handlers.results.journal import JournalEntry
from indexledger.handlers.web.links import address
from indexledger.handlers.web.parameters import KnownAt
from indexledger.handlers.web.schemas import READ_REFUSALS
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.market import Packed
from indexledger.ledger.events.payloads import to_payload
from indexledger.ledger.journal.entry import instant

router = APIRouter(responses=READ_REFUSALS)
_VALUES_A_PAGE = 1_000_000
_TEXT, _OPTIONAL, _EVENT = {"type": "string"}, {"type": ["string", "null"]}, {"type": ["object", "null"]}
_ENTRY = {
    "seq": {"type": "integer"},
    **dict.fromkeys(("recorded_at", "actor", "type", "id", "origin", "hash"), _TEXT),
    **dict.fromkeys(("approver", "reason", "source"), _OPTIONAL),
    **dict.fromkeys(("event", "before", "after"), _EVENT),
    "values": {"type": ["array", "null"]},
}
_ENTRIES = {"type": "array", "items": {"type": "object", "properties": _ENTRY, "required": list(_ENTRY)}}


@router.get(
    "/api/entries.json",
    summary="The journal in order, a page at a time",
    description="Ask again after the last seq, as the Link header says. Only an empty page is the end.",
    responses={200: {"content": {"application/json": {"schema": _ENTRIES}}}},
)
def entries(
    request: Request,
    after: Annotated[int, Query(ge=0, le=2**53, description="The last seq that you have")] = 0,
    limit: Annotated[int, Query(ge=1, le=1_000)] = 500,
    known_at: KnownAt = None,
) -> JSONResponse:
    rows, values = [], 0
    for entry in islice(request.app.state.ledger.entries(after, known_at=known_at), limit):
        rows.append(_entry(entry))
        if (values := values + (entry.event.values.size if isinstance(entry.event, Packed) else 0)) > _VALUES_A_PAGE:
            break
    following = address("api", "entries.json", after=after + len(rows), limit=limit, known_at=known_at)
    return JSONResponse(rows, headers={"Link": f'<{following}>; rel="next"'})


def _entry(entry: JournalEntry) -> dict[str, Any]:
    who = {name: getattr(entry, name) for name in ("actor", "approver", "reason", "source", "id", "origin", "hash")}
    return {
        "seq": entry.seq,
        "recorded_at": instant(entry.recorded_at),
        "type": entry.event.TYPE,
        **who,
        **{name: _terms(getattr(entry, name)) for name in ("event", "before", "after")},
        "values": listed_values(entry.event) if isinstance(entry.event, Packed) else None,
    }


def _terms(event: Event | None) -> dict[str, Any] | None:
    return {"type": event.TYPE, **to_payload(event)} if event else None
