"""Puts the parts of the live day together, runs it, and takes it down."""

import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from datetime import date
from functools import partial
from threading import Event
from typing import IO, Any

from attrs import evolve, frozen
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.live.board import Board
from indexledger.handlers.live.clocks import TicksClock, WallClock
from indexledger.handlers.live.control import RunControl
from indexledger.handlers.live.feeds import Feed
from indexledger.handlers.live.lines import Lines
from indexledger.handlers.live.marking import Marker, sent_between
from indexledger.handlers.live.names import TickNames
from indexledger.handlers.live.outlets import CsvOutlet, Outlet, Sender
from indexledger.handlers.live.recording import MarkRecorder
from indexledger.handlers.live.redis_streams import RedisFeed, RedisOutlet, Stream, is_url
from indexledger.handlers.live.service import Service
from indexledger.handlers.live.text_feed import TextFeed
from indexledger.handlers.live.trades import TradeReader
from indexledger.handlers.live.zones import ServedZone
from indexledger.handlers.reading.view import viewing
from indexledger.handlers.results.levels import LiveSummary
from indexledger.handlers.writing.request import Request
from indexledger.handlers.writing.writer import unlocking
from indexledger.ledger.journal.database import Database
from indexledger.ledger.market_data.ticks import clock
from indexledger.ledger.values.errors import Refused, some


@frozen(kw_only=True)
class LiveSettings:
    """What `Ledger.live` is given. `watch` serves a board for as long as the day lasts."""

    indices: Sequence[str]
    day: date
    ticks: str | os.PathLike[str] | IO[Any]
    to: str | None
    output: IO[Any] | None
    clock: str | None
    pace: float | None
    options: ReadOptions
    watch: Callable[[Board], AbstractContextManager[object]] | None


def run(
    database: Database, request: Request, settings: LiveSettings, tell: Callable[[str], None], stop: Event
) -> LiveSummary:
    day = settings.day

    def told(message: str) -> None:
        board.messages.append(message)
        tell(message)

    with viewing(database) as view:
        named = view.named(settings.indices) if settings.indices else []
        zone, control = ServedZone.of(view, named, day, settings.options.timezone), RunControl(told, stop)
        elsewhere = [name for name in view.facts.series if view.facts.root(name).calendar in zone.elsewhere]
    board = Board(day, partial(sent_between, database, zone.calendars, day, control), bool(settings.watch))
    timer = _clock(settings, zone)
    if elsewhere and not named:
        told(f"{some(elsewhere)}: not sent, as another time zone runs its own `live`")
    with ExitStack() as stack:
        claim = stack.enter_context(database.claiming(zone.calendars))
        feed, outlets = stack.enter_context(closing(_feed(settings, told))), _outlets(settings, stack)
        request = stack.enter_context(unlocking(database, evolve(request, is_live=True)))
        recorder = MarkRecorder(database, request, day, zone, claim, told)
        recorder.prepare()
        marker = Marker(database, recorder, named, board, control)
        feed.resume(marker.marks)
        if settings.watch:
            stack.enter_context(settings.watch(board))
        stack.callback(setattr, board, "is_over", True)
        marker.feed = feed.name
        marker.senders = [stack.enter_context(closing(Sender(outlet, control))) for outlet in outlets]
        reader = TradeReader(
            day,
            settings.options.date_order,
            lambda: zone.zone,
            partial(control.retrying, database.name, TickNames(database, day)),
            told,
        )
        board.skipped = reader.skipped
        marker.resend()
        Service(feed, reader, timer, marker, control).run()
        for sender in marker.senders:
            sender.finish()
    for failure in filter(None, (marker.refusal, *(sender.failure for sender in marker.senders))):
        raise failure
    last = clock(board.sent[-1].time) if board.sent else None
    alerts = tuple(map(str, board.alerts))
    return LiveSummary(board.marks, last, board.trades, board.late, board.outside_hours, dict(board.skipped), alerts)


def _clock(settings: LiveSettings, served: ServedZone) -> TicksClock | WallClock:
    name = settings.clock or ("wall" if is_url(settings.ticks) else "ticks")
    if name not in ("ticks", "wall"):
        raise Refused("--clock: must be ticks or wall")
    if settings.pace is not None and not (name == "ticks" and settings.pace > 0):
        raise Refused("--pace: must be above zero, and goes with the ticks' own clock only")
    if name == "ticks":
        return TicksClock(settings.pace)
    if not served.zone:
        raise Refused(
            f"the wall clock needs a time zone, and calendar {some(served.calendars)} has none; give --timezone, "
            "or take the time from the trades with --clock ticks"
        )
    return WallClock(settings.day, served.zone)


def _feed(settings: LiveSettings, tell: Callable[[str], None]) -> Feed:
    if is_url(settings.ticks):
        if settings.ticks == settings.to:
            raise Refused("--to: names the stream that the trades come from; give another")
        if evolve(settings.options, date_order=None, timezone=None) != ReadOptions():
            raise Refused("a stream's fields are fixed, so it takes no --column, --decimal, --encoding or --sheet")
        return RedisFeed(Stream(str(settings.ticks), "--ticks"), tell)
    return TextFeed(partial(Lines, settings.ticks, settings.options), settings.options, tell)


def _outlets(settings: LiveSettings, stack: ExitStack) -> list[Outlet]:
    outlets: list[Outlet] = [CsvOutlet(settings.output, settings.day)] if settings.output else []
    if settings.to:
        stream = Stream(settings.to, "--to")
        stack.callback(stream.client.close)
        outlets.append(RedisOutlet(stream, settings.day))
    return outlets
