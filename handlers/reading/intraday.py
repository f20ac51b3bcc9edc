"""The series that is published every 15 seconds."""

from datetime import date, datetime, time, timedelta

import numpy as np
from indexledger.handlers.reading.levels import marks, to_decimals
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.levels import IntradayLevel
from indexledger.handlers.results.table import Table
from indexledger.ledger.values.calendars import EARLIEST
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.numbers import show
from indexledger.projections.derived.paths import Phase
from indexledger.projections.replay.intraday import Intraday


def intraday(view: View, index: str, day: date) -> Table[IntradayLevel]:
    view.named([index])
    calendar = view.market.calendar(index)
    if not calendar.is_open(day):
        raise Refused(f"{calendar.name} was closed on {day}", code="no_result")
    store = view.store([index])
    status = store.statuses[index]
    if status.ended and day > (status.last_day or EARLIEST):
        raise Refused(f"{index} has no levels on {day}: {status.stopped}", code="no_result")
    if status.first_day and day <= status.first_day:
        raise Refused(
            f"{index} has no intraday levels on {day}: it begins at the close of {status.first_day}", code="no_result"
        )
    view.require_level(index, calendar.before(day))
    replay = Intraday(view.market, store)
    path, root = replay.path(index, day), replay.path(view.facts.root(index).index, day)
    if path is None or root is None:
        raise Refused(
            f"there are no ticks for {index} in the trading hours of {day}; `indexledger import ticks` records them",
            code="no_result",
        )
    midnight, at = datetime.combine(day, time()), path.published
    levels = to_decimals(view.market, index, np.full(at.sum(), day.toordinal()), path.levels[at])
    cells = zip(path.times[at].tolist(), levels, path.phases[at].tolist(), strict=True)
    *rows, last = (
        IntradayLevel(midnight + timedelta(seconds=s), level, Phase(phase).label) for s, level, phase in cells
    )

    history, level, warnings = store.history(index, day).between(day, day), last.level, list(view.warnings)
    warnings += marks(view.market, index, day)
    if root.phases[-1] == Phase.PRE_OPENING:  # AEX 3.2
        warnings.append(f"{index} never opened on {day}, so its last pre-opening level is its close (AEX 3.2)")
        if history and show(history.level[0]) != show(level):
            warnings.append(
                f"the imported closes give {show(history.level[0])} instead; "
                "correct them to the last ticks before `close`"
            )
    elif history:
        (level,) = to_decimals(view.market, index, history.days, history.level)
        warnings += [note.text for note in history.notes]
    else:
        warnings.append(f"there are no closes for {day} yet, so the closing level is that of the last ticks")
    return Table(IntradayLevel, [*rows, IntradayLevel(last.time, level, Phase.CLOSING.label)], warnings)
