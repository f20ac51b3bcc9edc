"""What a day's trades show: those that are held back, resets before the close, and an index that never opened."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from indexledger.ledger.checks.findings import Finding
from indexledger.ledger.market_data.last_prices import FALL, HELD_BACK, Alert
from indexledger.ledger.market_data.ticks import Tape, clock
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import counted
from indexledger.ledger.values.notes import Remark
from indexledger.ledger.values.numbers import show
from indexledger.projections.checks.due import DueLevels
from indexledger.projections.checks.missing import UNLESS_A_TRADE_IS_WRONG
from indexledger.projections.derived.paths import Phase
from indexledger.projections.replay.intraday import AtMarks, TradingDay, trading_days
from indexledger.projections.stored.standings import differs

_AHEAD = 7 * DAY
_OVERDUE_SECONDS = 5 * 60


def of_the_trades(due: DueLevels) -> Iterator[Finding]:
    """The findings of the days that are due. If no close is, they are those of the day that is under way."""
    market, statuses = due.market, due.store.statuses
    firsts = [each.first_day for each in due.histories.values() if each]
    first, last = (min(firsts), due.through) if firsts else (due.through, due.through + _AHEAD)
    for day in market.ticks.days(first, last):
        names = [
            name
            for name, history in due.histories.items()
            if (statuses[name].first_day or LATEST) < day and market.calendar(name).is_open(day)
            if history.between(day, day) or (day > (statuses[name].last_day or EARLIEST) and not statuses[name].ended)
        ]
        for replay in trading_days(market, due.store, names, day).values():
            yield from _never_opened(due, day, replay, replay.advance())
            yield from _alerts(due, day, replay)
        yield from _long_overdue(day, market.ticks.on(day))


def _alerts(due: DueLevels, day: date, replay: TradingDay) -> Iterator[Finding]:
    held = defaultdict(list)
    for alert in replay.alerts:
        if alert.kind == HELD_BACK:
            held[alert.subject].append(alert)
        elif not _is_noted(due, day, alert):
            yield Finding(alert.kind, day, alert.subject, f"{day}, {alert}", UNLESS_A_TRADE_IS_WRONG)
    for name, (first, *others) in held.items():
        detail = f"{day}, {first}" + f"; so are {counted(len(others), 'later trade')}" * bool(others)
        remedy = "acknowledge this, withdraw it with `indexledger withdraw ticks`, or widen the tick_policy"
        yield Finding(HELD_BACK, day, name, detail, remedy)


def _is_noted(due: DueLevels, day: date, alert: Alert) -> bool:
    """Whether the day's close has a note of it. A series that fell and recovered has none."""
    if day > (due.store.statuses[alert.subject].last_day or EARLIEST):
        return False
    notes = due.store.history(alert.subject, day).between(day, day).notes
    return alert.kind != FALL or any(note.remark == Remark.FLOOR for note in notes)


def _long_overdue(day: date, trades: Tape) -> Iterator[Finding]:
    """One trade that is timed hours ahead makes all that follow it late, and that can move a reset."""
    if len(late := trades[trades.times > trades.own + _OVERDUE_SECONDS]):
        name, own, counts = late.names[late.name[0]], clock(late.own[0]), clock(late.times[0])
        detail = (
            f"{day}: {counted(len(late), 'trade')} reached `live` over five minutes late, "
            f"such as one of {name} at {own}, which counts only from {counts}"
        )
        remedy = "acknowledge this, or import the day's ticks with --replace so that each counts at its own time"
        yield Finding("late trades", day, name, detail, remedy)


def _never_opened(due: DueLevels, day: date, replay: TradingDay, marks: AtMarks) -> Iterator[Finding]:
    """Finds an index that never opened, and whose closes do not give its last pre-opening level (AEX 3.2)."""
    traded = replay.traded() & due.price_indices.keys()
    for column, name in enumerate(replay.names):
        if name not in traded or marks.phases[-1, column] != Phase.PRE_OPENING:
            continue
        if (closed := due.histories[name].between(day, day)) and differs(marks.levels[-1:, column], closed.level)[0]:
            last, level = marks.levels.item(-1, column), float(closed.level[0])
            detail = (
                f"{name} never opened on {day}, so AEX 3.2 closes it at {show(last)}, but its closes give {show(level)}"
            )
            remedy = "import the missing ticks, or correct the closes to the last ones"
            points = level - last
            yield Finding(
                "never opened", day, name, detail, remedy, index=name, points=points, share=abs(points / last)
            )
