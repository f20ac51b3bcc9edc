"""Publishes levels. Half a price file must never be published by accident."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime

import numpy as np
from indexledger.handlers.commands.writer import Writer
from indexledger.handlers.results.writes import Receipt
from indexledger.ledger.events.market import Publication
from indexledger.ledger.values.calendars import DAY, EARLIEST, day_of
from indexledger.ledger.values.errors import Refused, capped, counted, some
from indexledger.ledger.values.notes import Remark
from indexledger.ledger.values.numbers import Floats, Ints
from indexledger.projections.stored.history import History

Figures = tuple[Ints, Floats, Floats, Floats]
"""Days, and for each the level, the divisor and the basis to record."""


def close(writer: Writer, through: date, indices: Sequence[str], allow_stale: bool) -> Receipt:
    view, store = writer.view, writer.store
    if allow_stale and not writer.request.reason:
        raise Refused("--allow-stale needs --reason")
    names = sorted({built for name in view.named(indices) for built in view.facts.with_dependants(name)})
    if differing := [name for name in names if name in store.standings and store.standings[name].differs_from]:
        raise Refused(
            f"published levels of {some(differing)} differ from the calculated ones; "
            "settle that with `indexledger rerun` first"
        )
    since = {
        name: store.standings[name].published_through + DAY if name in store.standings else EARLIEST for name in names
    }
    by_day = defaultdict(list)
    for name, day in since.items():
        by_day[day].append(name)
    for day, group in by_day.items():
        store.load(group, day)
    due = {name: store.history(name, since[name]).between(since[name], through) for name in names}

    doubts, unconfirmed = _doubts(writer, due, through)
    if unconfirmed or (doubts and not allow_stale):
        advice = (
            []
            if allow_stale or not doubts
            else ["import what is missing, name the indices to close, or give --allow-stale and --reason"]
        )
        raise Refused(*unconfirmed, *([] if allow_stale else doubts), *advice)
    writer.warnings += capped(iter(doubts))
    writer.warnings += [
        f"{name}, {note.day}: {note.text}"
        for name, history in due.items()
        for note in history.notes
        if note.remark is Remark.BEYOND_THRESHOLD
    ]
    figures = {
        name: (history.days, history.level, history.divisor, history.level) for name, history in due.items() if history
    }
    writer.own([(publication, None) for publication in publications(figures)])
    count = sum(map(len, due.values()))
    through = max((history.last_day for history in due.values() if history), default=through)
    if count and through > datetime.now(UTC).date() + DAY:
        writer.warnings.append(f"{through} is in the future")
    return writer.finish(
        f"{counted(count, 'level')} of {counted(len(figures), 'series', 'series')} published through {through}"
    )


def _doubts(writer: Writer, due: Mapping[str, History], through: date) -> tuple[list[str], list[str]]:
    """What is missing or stale, and the suspended closes that no one has confirmed."""
    facts, store = writer.view.facts, writer.store
    doubts: dict[tuple[date, str], dict[str, None]] = defaultdict(dict)
    unconfirmed = []
    for name, history in due.items():
        status, calendar = store.statuses[name], writer.view.market.calendar(name)
        based = max(terms.day or EARLIEST for terms in facts.lineage(name))
        if not status.ended and based <= through and (status.last_day or EARLIEST) < calendar.on_or_before(through):
            gap = calendar.after(status.last_day) if status.last_day else through
            doubts[gap, f"no level: {status.stopped or 'there are no closes from this day on'}"][name] = None
        # What a series rests on may not be closing with it.
        below = [terms.index for terms in facts.lineage(name) if terms.index not in due and history]
        inherited = (store.history(each, history.first_day).between(history.first_day, through) for each in below)
        for note in (note for each in (history, *inherited) for note in each.notes):
            if note.remark in (Remark.STALE, Remark.OLD_FIXING):
                doubts[note.day, note.text][name] = None
            elif note.remark is Remark.UNCONFIRMED:
                confirm = f"indexledger record confirmed_close index={name} date={note.day} level=LEVEL"
                unconfirmed.append(
                    f"{name} was suspended on {note.day}, so its close must be confirmed (LEV 3.7.3): `{confirm}`"
                )
    return [f"{some(names, 4)}, {day}: {text}" for (day, text), names in sorted(doubts.items())], unconfirmed


def publications(figures: Mapping[str, Figures]) -> Iterator[Publication]:
    """One for each calendar year."""
    every_day = np.unique(np.concatenate([days for days, *_ in figures.values()])) if figures else np.empty(0, np.int64)
    years = np.array([day_of(day).year for day in every_day])
    for year in np.unique(years):
        days = every_day[years == year]
        spans = {name: slice(*own.searchsorted((days[0], days[-1] + 1))) for name, (own, *_) in sorted(figures.items())}
        names = tuple(name for name, span in spans.items() if span.start < span.stop)
        values = np.full((3, len(days), len(names)), np.nan)
        for column, name in enumerate(names):
            own, *columns = (each[spans[name]] for each in figures[name])
            values[:, days.searchsorted(own), column] = columns
        yield Publication(
            days=tuple(map(day_of, days)), names=names, fields=("level", "divisor", "basis"), values=values
        )
