"""What the next close lacks. Half a price file must never be published by accident."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import compress

import numpy as np
from attrs import evolve
from indexledger.ledger.checks.findings import Finding, Gravity
from indexledger.ledger.index.market import Market
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import some
from indexledger.ledger.values.notes import Note, Remark
from indexledger.projections.checks.due import DueLevels, weight_of

UNLESS_A_TRADE_IS_WRONG = "acknowledge this or, if a trade was wrong, take it back with `indexledger withdraw ticks`"
_NOTED = {
    Remark.STALE: ("missing close", "import it, or record a suspension", Gravity.HOLDS_UP),
    Remark.OLD_FIXING: ("old fixing", "import the latest", Gravity.HOLDS_UP),
    Remark.CARRIED_FIXING: (
        "carried fixing",
        "import the day's own, or acknowledge that there is none",
        Gravity.DOUBTFUL,
    ),
    Remark.BEYOND_THRESHOLD: ("beyond threshold", "import the day's ticks, so that it can reset", Gravity.DOUBTFUL),
    Remark.RESET: ("reset", UNLESS_A_TRADE_IS_WRONG, Gravity.DOUBTFUL),
    Remark.FLOOR: ("floor", UNLESS_A_TRADE_IS_WRONG, Gravity.DOUBTFUL),
    Remark.NOT_SUSPENDED: ("confirmed close", "or import the ticks that show it", Gravity.DOUBTFUL),
}


def confirmation_wanted(index: str, day: date) -> Finding:
    detail = f"{index} was suspended on {day}, so its close must be confirmed (LEV 3.7.3)"
    confirm = f"`indexledger record confirmed_close index={index} date={day} level=LEVEL`"
    return Finding("unconfirmed close", day, index, detail, confirm, Gravity.REFUSES)


def open_differences(due: DueLevels) -> Iterator[Finding]:
    standings = due.store.standings
    if differing := {
        name: day for name in due.histories if name in standings and (day := standings[name].differs_from)
    }:
        detail = f"published levels of {some(differing)} differ from the calculated ones"
        remedy = "settle that with `indexledger rerun` first"
        yield Finding("open difference", min(differing.values()), some(differing, 4), detail, remedy, Gravity.REFUSES)


def lacking(due: DueLevels) -> Iterator[Finding]:
    facts, store = due.market.facts, due.store
    noted: dict[Note, dict[str, None]] = defaultdict(dict)
    gaps: dict[tuple[date, str], list[str]] = defaultdict(list)
    for name, history in due.histories.items():
        status, calendar = store.statuses[name], due.market.calendar(name)
        begun = (facts.base_date(name) or LATEST) <= due.through
        if (
            begun
            and not status.ended
            and (status.last_day or EARLIEST) < calendar.on_or_before(min(due.through, calendar.last))
        ):
            gap = calendar.after(status.last_day) if status.last_day else due.through
            gaps[gap, status.stopped or "there are no closes from this day on"].append(name)
        elif begun and not status.ended and due.through > calendar.last:
            gaps[calendar.last + DAY, calendar.ends].append(name)
        # What a series rests on may not be closing with it.
        below = [terms.index for terms in facts.lineage(name) if terms.index not in due.histories and history]
        inherited = {
            each: store.history(each, history.first_day).between(history.first_day, due.through) for each in below
        }
        for whose, each in ({name: history} | inherited).items():
            for note in each.notes:
                noted[note][whose if note.remark is Remark.UNCONFIRMED else name] = None
    for (day, why), names in gaps.items():
        yield Finding(
            "no level",
            day,
            some(names, 4),
            f"{some(names, 4)}, {day}: no level: {why}",
            "record what is missing",
            Gravity.HOLDS_UP,
        )
    for note, named in noted.items():
        if note.remark is Remark.UNCONFIRMED:
            yield from (confirmation_wanted(name, note.day) for name in named)
        elif note.remark in _NOTED:
            yield _noted(due, note, list(named))


def _noted(due: DueLevels, note: Note, names: list[str]) -> Finding:
    kind, remedy, gravity = _NOTED[note.remark]
    finding = Finding(kind, note.day, some(names, 4), f"{some(names, 4)}, {note.day}: {note.text}", remedy, gravity)
    if note.remark is not Remark.STALE or not (indices := [name for name in names if name in due.price_indices]):
        return finding
    held = due.store.checkpoints(indices[:1], note.day)[indices[0]].composition.securities
    codes = without_a_close(due.market, held, note.day)
    finding = evolve(finding, subject=some(codes, 4)) if codes else finding
    sized = due.sized(finding, indices, lambda _, valuation: weight_of(codes, valuation))
    return evolve(sized, points=None) if sized else finding


def without_a_close(market: Market, codes: Sequence[str], day: date) -> list[str]:
    """Those of some securities that have no close on a day, and are not suspended."""
    absent = np.isnan(market.closes.on(np.array([day.toordinal()]), codes)[0])
    return [code for code in compress(codes, absent) if not market.closes.suspended(code, day)]
