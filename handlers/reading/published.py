"""Levels as they were published, and where they differ from the calculated ones."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import zip_longest
from operator import attrgetter

import numpy as np
from indexledger.handlers.reading.imported import REPLACED, STANDING, TAKEN_BACK
from indexledger.handlers.reading.levels import BACK_TESTED
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.audit import PublishedLevel
from indexledger.handlers.results.levels import Level
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.market import WITHDRAWN, Publication
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.settlements import FORWARD
from indexledger.ledger.market_data.quotes import versions
from indexledger.ledger.values.calendars import EARLIEST, LATEST, day_of
from indexledger.ledger.values.numbers import or_none, show
from indexledger.ledger.values.rounding import ToDecimals, as_decimal
from indexledger.projections.stored.standings import differs
from indexledger.projections.stored.store import Store


def as_published(level: float, decimals: float) -> float:
    """A published level, to be shown and delivered with the decimals that were recorded beside it."""
    if math.isnan(decimals) or not math.isfinite(level) or float(as_decimal(level, int(decimals))) != level:
        return level
    return ToDecimals.of(level, decimals)


def published_levels(view: View, indices: Sequence[str], first: date, last: date) -> Table[Level]:
    """The levels as last published or restated, even those of a series that has since been cancelled."""
    standings = view.store((), published=True).standings
    if unpublished := [name for name in indices if name not in standings]:
        view.named(unpublished)
    published, names = view.market.published, sorted(set(indices) or standings)
    span = published.level.span or (LATEST, EARLIEST)
    days = np.arange(max(first, span[0]).toordinal(), min(last, span[1]).toordinal() + 1)
    level, divisor = published.level.on(days, names), published.divisor.on(days, names)
    given, notes = ~np.isnan(level), restatement_notes(view, names, first, last)
    shown = map(as_published, level[given].tolist(), published.decimals.on(days, names)[given].tolist())
    cells = zip(*given.nonzero(), shown, map(or_none, divisor[given].tolist()), strict=True)
    launches = {name: view.facts.launch_date(name) for name in names}
    warnings = [f"nothing is published for {name}" for name in unpublished]
    warnings += [
        f"{name} differs from its calculated levels from {standings[name].differs_from}; see `indexledger rerun`"
        for name in names
        if name in standings and standings[name].differs_from
    ]
    dated = ((day_of(days[row]), names[column], value, each) for row, column, value, each in cells)
    rows = (
        Level(day, name, value, each, BACK_TESTED * (day < launches[name]) + notes.get((day, name), ()))
        for day, name, value, each in dated
    )
    return Table(Level, rows, view.warnings + warnings)


def published_otherwise(market: Market, name: str, day: date, level: float) -> tuple[float, str] | None:
    """The level that stands published for a day, and a sentence that says so, if it is not the calculated one."""
    days = np.array([day.toordinal()])
    published, ours = (
        market.published.level.on(days, [name])[0],
        market.precision.published(name, days, np.array([level])),
    )
    if np.isnan(published[0]) or not differs(ours, published)[0]:
        return None
    standing = as_published(published.item(), market.published.decimals.on(days, [name]).item())
    return standing, (
        f"{name} stands published at {show(standing)} for {day}, and is now calculated at {show(ours[0])}; "
        f"`indexledger publications {name} --on {day}` has its record"
    )


def step_after_forward(market: Market, store: Store, name: str, day: date) -> Iterator[str]:
    """The step to the right level, on the day after the last that a `forward` left standing."""
    settlements = market.published.settlements
    forwards = [fact.event for fact in settlements.left_standing(name) if fact.event.decision == FORWARD]
    if not forwards or day == store.statuses[name].first_day:
        return
    before = market.calendar(name).before(day)
    today = float(store.history(name, day).between(day, day).level[0])
    if not any(each.first <= before <= each.last for each in forwards) or published_otherwise(market, name, day, today):
        return
    days, level = np.array([before.toordinal()]), store.history(name, before).between(before, before).level
    for absorption in (fact.event for fact in settlements.absorbed_between(name, before, day)):
        level = level * float(absorption.factor) + float(absorption.offset)
    published, right = market.published.level.on(days, [name])[:, 0], market.precision.published(name, days, level)
    if differs(right, published)[0] and not np.isnan(published[0]):
        yield (
            f"steps to its corrected level: {before} stands published at {show(published[0])}, "
            f"and this close follows from {show(right[0])}"
        )


def restatement_notes(
    view: View, names: Sequence[str], first: date, last: date
) -> dict[tuple[date, str], tuple[str, ...]]:
    notes: dict[tuple[date, str], tuple[str, ...]] = defaultdict(tuple)
    for new, old in view.market.published.restatements(names, first, last):
        notes[new.day, new.name] += (f"restated by entry {new.seq}, from {show(old.value)}",)
    return notes


def publications(view: View, index: str, first: date, last: date) -> Table[PublishedLevel]:
    batches = view.facts.source.select(Publication.TYPE, first, last, None)
    found = sorted(versions(batches, "level", {index}, first, last), key=attrgetter("day", "seq"))
    if not found:  # a series that has been cancelled since still has its publications
        view.named([index])
    entries, editions = view.register.entries({each.seq for each in found}), {f.seq: f.event.edition for f in batches}
    decimals = {(each.day, each.seq): each.value for each in versions(batches, "decimals", {index}, first, last)}
    rows = []
    for this, later in zip_longest(found, found[1:]):
        status = TAKEN_BACK if this.value == WITHDRAWN else REPLACED if later and later.day == this.day else STANDING
        entry, places = entries[this.seq], decimals.get((this.day, this.seq), math.nan)
        level = None if this.value == WITHDRAWN else as_published(this.value, places)
        by = (entry.recorded_at, entry.record["actor"], editions[this.seq], status, entry.approver)
        rows.append(PublishedLevel(this.day, index, level, this.seq, *by))
    launch = view.facts.launch_date(index)
    early = [f"the levels of {index} before {launch} are back-tested"] * any(row.date < launch for row in rows)
    return Table(PublishedLevel, rows, view.warnings + early)
