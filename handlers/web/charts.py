"""The charts of the web view."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from indexledger.handlers.reports.drawings import line_chart
from indexledger.handlers.reports.rendering import Links
from indexledger.handlers.results.levels import DivisorChange, IntradayLevel, Level


def history_chart(index: str, levels: Sequence[Level], nights: Sequence[DivisorChange], links: Links) -> str:
    """A chart of levels, with a dot on each close that follows a night with adjustments."""
    lines: dict[str, dict[date, float]] = defaultdict(dict, {index: {}})
    for row in levels:
        lines[row.index][row.date] = row.level
    marked = [night for night in nights if night.date in lines[index]]
    return line_chart(
        {name: list(line.items()) for name, line in lines.items()},
        {"Adjustments": [(night.date, lines[index][night.date]) for night in marked]} if marked else None,
        height=400,
        links=[
            (links("day", night.date, index=index), "\n".join([str(night.date), *night.causes[:6]])) for night in marked
        ],
    )


def intraday_chart(index: str, levels: Sequence[IntradayLevel]) -> str:
    return line_chart({index: [(row.time, row.level) for row in levels]})
