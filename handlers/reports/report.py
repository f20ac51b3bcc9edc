"""Self-contained pages, without scripts, that print well."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from importlib.resources import files
from typing import Annotated, Any

from attrs import frozen
from indexledger.handlers.publishing import correction_notices
from indexledger.handlers.publishing.oversight import KINDS
from indexledger.handlers.reading import holdings as compositions
from indexledger.handlers.reading import levels
from indexledger.handlers.reading.applied import applied
from indexledger.handlers.reading.attribution import NO_SECTOR, attribution, sector_of
from indexledger.handlers.reading.overview import summaries
from indexledger.handlers.reading.view import View
from indexledger.handlers.reports.drawings import line_chart
from indexledger.handlers.reports.rendering import Text, templates_of
from indexledger.handlers.results.corrections import Notice
from indexledger.handlers.results.levels import DivisorChange, Level, Position
from indexledger.handlers.results.periods import Contribution, OversightItem
from indexledger.handlers.results.reviews import Backtest, BacktestPeriod
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.values.calendars import EARLIEST, LATEST
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.numbers import Places
from indexledger.projections.performance import growth, performance
from indexledger.projections.stored.history import History

_MOVERS = 12


@frozen
class SectorWeight:
    sector: str
    constituents: int
    weight: Annotated[float, Places(4)]


def report(view: View, index: str, first: date, last: date) -> str:
    history = levels.levels(view, [index], first, last)
    if not history:
        raise Refused(*history.warnings, f"{index} has no levels in that period", code="no_result")
    first, last, root = history[0].date, history[-1].date, view.facts.root(index)
    priced = isinstance(root, PriceIndex) and last >= view.market.base_day(root.index)
    nights: Any = levels.divisors(view, index, first, last, every_night=True) if priced else ()
    concerning = [row for row in correction_notices.notices(view, index) if row.first <= last and first <= row.last]
    held = compositions.holdings(view, root.index, last) if priced else None
    calculated = view.store([index]).history(index, first).between(first, last)
    additive, external = view.facts.series[index].event.traits.additive, root.index == index and not priced
    return _render(
        "report.html",
        summary=summaries(view, [index])[0],
        head=view.head(),
        history=history,
        chart=_chart(history, nights),
        provenance=list(levels.provenance(view.market, index)),
        divisors=levels.divisors(view, index, first, last, every_night=False) if priced else None,
        holdings=held,
        sectors=_weights_by_sector(view, held or (), last),
        performance=performance(calculated, None) if len(calculated) > 1 and not additive else None,
        period_return=growth(calculated)[-1] - 1 if not additive else None,
        is_rescaled=(calculated.previous[1:] != calculated.level[:-1]).any(),
        measured_from=calculated.first_day if calculated else None,
        movers=_movers(view, index, calculated) if len(calculated) > 1 and not external else None,
        entries=applied(view, index, first, last),
        notices=Table(Notice, concerning),
    )


def _movers(view: View, index: str, history: History) -> Table[Contribution]:
    """The largest contributions, and all the others in one row, so that they still add up to the change."""
    found = attribution(view, index, history.first_day, history.last_day, "security")
    if len(found) <= _MOVERS + 1:
        return found
    largest = sorted(found, key=lambda row: -abs(row.points))[:_MOVERS]
    rest = [row for row in found if row not in largest]
    percent, paid = (math.fsum(getattr(row, name) or 0 for row in rest) or None for name in ("percent", "dividends"))
    others = Contribution(f"({len(rest):,} others)", math.fsum(row.points for row in rest), percent, paid)
    return Table(Contribution, [*(row for row in found if row in largest), others], found.warnings)


def _weights_by_sector(view: View, held: Sequence[Position], day: date) -> Table[SectorWeight]:
    """Empty if no constituent has a sector."""
    weights = defaultdict(list)
    for row in held:
        weights[sector_of(view.facts, row.security, day)].append(row.weight)
    rows = [SectorWeight(name, len(each), math.fsum(each)) for name, each in weights.items()]
    return Table(SectorWeight, sorted(rows, key=lambda row: -row.weight) if weights.keys() - {NO_SECTOR} else ())


def oversight_report(view: View, items: Table[OversightItem], first: date, last: date) -> str:
    kinds = {kind: Table(OversightItem, (row for row in items if row.kind == kind)) for kind in KINDS}
    period = f"{'the start' if first == EARLIEST else first} to {'the end' if last == LATEST else last}"
    return _render("oversight.html", head=view.head(), period=period, kinds=kinds, warnings=items.warnings)


def backtest_report(tested: Backtest) -> str:
    levels: dict[str, list[tuple[date, float]]] = defaultdict(list)
    for row in tested.levels:
        levels[row.index].append((row.date, row.level))
    periods = [row for row in tested.summary if row.month != "all"]
    effective = {each.month: each.effective for each in tested.reviews}

    def by_review(column: str, form: str) -> str:
        lines = defaultdict(list)
        for row in (row for row in periods if getattr(row, column) is not None):
            lines[row.index].append((effective[row.month], getattr(row, column)))
        return line_chart(lines, height=220, form=form, from_zero=True) if lines else ""

    charts = {
        "Levels, from 100": line_chart(
            {name: [(day, 100 * level / line[0][1]) for day, level in line] for name, line in levels.items()}
        ),
        "One-way turnover at each review": by_review("turnover", "{:.1%}"),
        "Largest weight at each review": by_review("largest_weight", "{:.2%}"),
        "Constituents at each review": by_review("constituents", "{:g}"),
    }
    return _render(
        "backtest.html",
        tested=tested,
        whole=Table(BacktestPeriod, (row for row in tested.summary if row.month == "all")),
        periods=Table(BacktestPeriod, periods, tested.summary.warnings),
        charts=charts,
    )


def _render(template: str, **context: Any) -> str:
    style = files(__package__).joinpath("static", "style.css").read_text(encoding="utf-8")
    return templates_of().get_template(template).render(context, style=style, link=Text())


def _chart(history: Sequence[Level], nights: Sequence[DivisorChange]) -> str:
    points, marked = [(row.date, row.level) for row in history], {night.date for night in nights}
    return line_chart(
        {"Level": points}, {"After a night with adjustments": [each for each in points if each[0] in marked]}
    )
