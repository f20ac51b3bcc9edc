"""The live day: its page, and its levels as server-sent events."""

import asyncio
import json
from collections.abc import AsyncIterator
from datetime import datetime, time
from typing import Annotated

import numpy as np
from attrs import frozen
from fastapi import APIRouter, Header, Query, Request
from fastapi.responses import HTMLResponse
from indexledger.handlers.live.board import Board
from indexledger.handlers.live.outlets import as_text
from indexledger.handlers.live.service import QUIET_SECONDS
from indexledger.handlers.reading.intraday import rows_of
from indexledger.handlers.reading.search import called
from indexledger.handlers.reading.view import UnknownName
from indexledger.handlers.results.table import Table
from indexledger.handlers.web import charts
from indexledger.handlers.web.page import render
from indexledger.handlers.web.parameters import From, To
from indexledger.ledger.events.fields import quoted
from indexledger.ledger.market_data.last_prices import HELD_BACK
from indexledger.ledger.market_data.ticks import clock, seconds
from indexledger.ledger.values.errors import Refused, nearest
from indexledger.ledger.values.numbers import Places
from indexledger.projections.replay.marks import Bulletin
from sse_starlette import EventSourceResponse
from starlette.concurrency import run_in_threadpool

router = APIRouter()
_POLL_SECONDS, _MOST_ROWS = 0.05, 100


@frozen
class LiveLevel:
    index: str
    level: Annotated[float, Places(2)]
    change_percent: Annotated[float | None, Places(2)]
    status: str


@frozen
class AlertRow:
    time: str
    subject: str
    detail: str


@router.get("/api/live", summary="Each mark's levels, as server-sent events", response_class=EventSourceResponse)
def events(
    request: Request,
    index: Annotated[list[str] | None, Query(description="May be repeated. Default: all")] = None,
    after: Annotated[str | None, Query(description="A mark's time. Default: start with the latest mark")] = None,
    last_event_id: Annotated[str | None, Header()] = None,
) -> EventSourceResponse:
    board: Board = request.app.state.board
    for name in index or ():
        _require_served(board, name)
    given = last_event_id or after
    return EventSourceResponse(_marks(board, set(index or ()), _time(board, given) if given else None))


def _require_served(board: Board, name: str) -> None:
    if name not in board.previous:
        raise UnknownName(f"{name} is not being sent{nearest(name, board.previous)}")


def _time(board: Board, given: str) -> float:
    try:
        moment = (
            datetime.fromisoformat(given) if "-" in given else datetime.combine(board.day, time.fromisoformat(given))
        )
    except ValueError:
        raise Refused(f"{quoted(given)} is not a mark's time, such as {board.day}T09:00:15") from None
    return (moment.date() - board.day).days * 86_400 + seconds(moment)


async def _marks(board: Board, names: set[str], after: float | None) -> AsyncIterator[dict[str, str]]:
    """Each listener goes through the day's bulletins at its own speed."""
    board.listeners += 1
    try:
        at = max(len(board.sent) - 1, 0) if after is None else 0
        while at < len(board.sent) or not board.is_over:
            if at == len(board.sent):
                await asyncio.sleep(_POLL_SECONDS)
                continue
            due = [board.sent[at]]
            if at == 0 and after is not None and after < due[0].time:  # an earlier run may have sent some
                due[:0] = await run_in_threadpool(board.earlier, after, due[0].time)
            for bulletin in (each for each in due if after is None or each.time > after):
                yield _event(board, bulletin, names)
            at += 1
    finally:
        board.listeners -= 1


def _event(board: Board, bulletin: Bulletin, names: set[str]) -> dict[str, str]:
    """Written by hand, so that a level keeps its trailing zeros."""
    rows = (
        f'{{"time":"{time}","level":{level},"status":"{status}","index":{json.dumps(name)}}}'
        for time, level, status, name in as_text(bulletin, board.day)
        if not names or name in names
    )
    return {"id": datetime.combine(board.day, clock(bulletin.time)).isoformat(), "data": f"[{','.join(rows)}]"}


@router.get("/live", include_in_schema=False)
def page(request: Request, index: str = "", find: str = "", start: From = "", end: To = "") -> HTMLResponse:
    """It reads nothing from the ledger, so it also shows that the database is lost.

    `from` and `to` are the times that the chart is enlarged to, which only its script reads.
    """
    board: Board = request.app.state.board
    sent, alerts = list(board.sent), board.alerts
    rows = (
        [row for row in rows_of(sent[-1], board.day) if find.strip().casefold() in row.index.casefold()] if sent else []
    )
    levels = (
        LiveLevel(
            row.index,
            row.level,
            100 * (row.level / last - 1) if (last := board.previous.get(row.index)) else None,
            row.status,
        )
        for row in rows[:_MOST_ROWS]
    )
    if index:
        index = min(called(dict.fromkeys(board.previous, ()), index), default=index)
        _require_served(board, index)
    shown = index or (rows[0].index if rows else "")
    path = [row for bulletin in sent for row in rows_of(bulletin, board.day, [shown])]
    held, others = (
        Table(
            AlertRow,
            (AlertRow(str(clock(a.time)), a.subject, a.text) for a in alerts[::-1] if (a.kind == HELD_BACK) == wanted),
        )
        for wanted in (True, False)
    )
    return render(
        request,
        "live.html",
        board=board,
        mark=clock(sent[-1].time) if sent else None,
        last_trade=None if board.last_trade is None else clock(np.floor(board.last_trade)),
        is_quiet=board.silence > QUIET_SECONDS,
        messages=list(board.messages)[::-1],
        levels=Table(LiveLevel, levels),
        count=len(rows),
        find=find,
        index=shown,
        chart=charts.intraday_chart([shown], path) if len(path) > 1 else None,
        held_back=held,
        resets=others,
    )
