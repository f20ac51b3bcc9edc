"""Self-contained pages, without scripts, that print well."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from importlib.resources import files
from typing import Any

from indexledger.handlers.publishing import differences
from indexledger.handlers.reading import holdings as compositions
from indexledger.handlers.reading import journal, levels
from indexledger.handlers.reading.overview import summaries
from indexledger.handlers.reading.view import View
from indexledger.handlers.reports.drawings import line_chart
from indexledger.handlers.reports.rendering import Links, templates_of
from indexledger.handlers.results.corrections import Notice
from indexledger.handlers.results.levels import DivisorChange, Level
from indexledger.handlers.results.reviews import Backtest, BacktestPeriod
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.values.errors import Refused


def report(view: View, index: str, first: date, last: date) -> str:
    history = levels.levels(view, [index], first, last)
    if not history:
        raise Refused(*history.warnings, f"{index} has no levels in that period", code="no_result")
    first, last, root = history[0].date, history[-1].date, view.facts.root(index)
    priced = isinstance(root, PriceIndex) and last >= view.market.base_day(root.index)
    nights: Any = levels.divisors(view, index, first, last, every_night=True) if priced else ()
    concerning = [row for row in differences.notices(view, index) if row.first <= last and first <= row.last]
    return _render(
        "report.html",
        summary=summaries(view, [index])[0],
        head=view.head(),
        history=history,
        chart=_chart(history, nights),
        provenance=list(levels.provenance(view.market, index)),
        divisors=levels.divisors(view, index, first, last, every_night=False) if priced else None,
        holdings=compositions.holdings(view, root.index, last) if priced else None,
        entries=journal.applied(view, index, first, last),
        notices=Table(Notice, concerning),
    )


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
    return templates_of().get_template(template).render(context, style=style, link=Links(None))


def _chart(history: Sequence[Level], nights: Sequence[DivisorChange]) -> str:
    points, marked = [(row.date, row.level) for row in history], {night.date for night in nights}
    return line_chart(
        {"Level": points}, {"After a night with adjustments": [each for each in points if each[0] in marked]}
    )
