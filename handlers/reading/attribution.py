"""Who moved a level between two closes."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Literal, get_args

import numpy as np
from indexledger.handlers.reading.published import published_otherwise
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.periods import Contribution
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.indices import ExternalIndex, PriceIndex
from indexledger.ledger.events.reference import SecurityChange
from indexledger.ledger.events.selection import CompanyData
from indexledger.ledger.facts import Facts
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.errors import Refused
from indexledger.projections.attribution import Part, parts
from indexledger.projections.stored.history import History

Grouping = Literal["security", "sector", "country"]
NO_SECTOR = "(no sector)"
_ICB_SECTOR = 6  # digits


def attribution(view: View, index: str, first: date | None, last: date | None, by: str) -> Table[Contribution]:
    if by not in get_args(Grouping):
        raise Refused(f"--by: {by} is not one of {', '.join(get_args(Grouping))}")
    history, warnings = _between_closes(view, index, first, last)
    terms = view.facts.series[index].event
    if isinstance(terms, ExternalIndex):
        raise Refused(f"{index} is an external index, so the ledger does not know what moves it", code="no_result")
    if by != "security" and not (isinstance(terms, PriceIndex) or terms.traits.dividends):
        warnings.append(f"{index} is split into its underlying and its own terms; for the {by}, ask of its underlying")
    points, dividends = defaultdict[str, list[float]](list), defaultdict[str, list[float]](list)
    for part in parts(view.market, view.store([index]), index, history):
        for name, figures in _grouped(view.facts, part, by):
            points[name] += figures
            dividends[name] += figures if part.kind == "dividend" else ()
    start = None if terms.traits.additive else float(history.level[0])
    rows = (
        Contribution(
            name, total, start and 100 * total / start, math.fsum(dividends[name]) if dividends[name] else None
        )
        for name, figures in points.items()
        for total in [math.fsum(figures)]
    )
    return Table(Contribution, sorted(rows, key=lambda row: (-row.points, row.name)), view.warnings + warnings)


def _between_closes(view: View, index: str, first: date | None, last: date | None) -> tuple[History, list[str]]:
    """A series' levels from one close to another, and what a reader should know of those two."""
    status, calendar = view.store(view.named([index])).statuses[index], view.market.calendar(index)
    days, warnings = [], []
    for asked, default in ((first, status.first_day), (last, status.last_day)):
        days.append(day := calendar.on_or_before(asked) if asked else default or date.min)
        store = view.require_level(index, day)
        warnings += [f"{calendar.name} was closed on {asked}, so the close of {day} is used"] * (day != (asked or day))
    history = store.history(index, days[0]).between(*days)
    if len(history) == 1:
        warnings.append(f"--from and --to are both the close of {days[0]}; for that day's move, start a day earlier")
    for day, level in dict(zip(days, history.level[[0, -1]].tolist(), strict=True)).items():
        warnings += [standing[1]] if (standing := published_otherwise(view.market, index, day, level)) else ()
    return history, warnings


def _grouped(facts: Facts, part: Part, by: str) -> Iterator[tuple[str, list[float]]]:
    """A part's points by name. A company that changes its group counts in each for the days that it was in it."""
    if by == "security" or part.kind not in ("security", "dividend"):
        yield f"({part.name})" if part.kind == "term" else part.name, [math.fsum(part.points)]
        return
    changes = [each.event.day for cls in (CompanyData, SecurityChange) for each in facts.about(cls, part.name)]
    cuts = part.days.searchsorted(sorted(day.toordinal() for day in changes if day))
    for days, points in zip(np.split(part.days, cuts), np.split(part.points, cuts), strict=True):
        if len(days):
            day = day_of(days[0])
            group = facts.security_on(part.name, day).country if by == "country" else sector_of(facts, part.name, day)
            yield group, [math.fsum(points)]


def sector_of(facts: Facts, security: str, day: date) -> str:
    """A company's `sector` or, without one, its ICB sector. Ruling: the first that is stated also serves before."""
    data = [fact.event for fact in facts.about(CompanyData, security)]
    stated = [(each.date, each.sector) for each in data if each.sector]
    stated = stated or [(each.date, each.icb[:_ICB_SECTOR]) for each in data if each.icb]
    return next((name for since, name in reversed(stated) if since <= day), stated[0][1] if stated else NO_SECTOR)
