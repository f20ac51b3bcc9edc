"""What the browser's charts are drawn from."""

from collections import defaultdict
from collections.abc import Sequence
from html import escape
from typing import Any

from indexledger.handlers.results.levels import DivisorChange, IntradayLevel, Level
from indexledger.handlers.web.rendering import Links


def _label(text: str) -> str:
    """The chart library reads tags in labels, and %{...} in hover text."""
    return escape(text, quote=False).replace("%{", "%&#123;")


def history_chart(
    index: str, levels: Sequence[Level], shown: Sequence[str], nights: Sequence[DivisorChange], links: Links
) -> dict[str, Any]:
    lines: dict[str, dict[str, float]] = defaultdict(dict, {name: {} for name in shown})
    for row in levels:
        lines[row.index][row.date.isoformat()] = row.level
    marked = [night for night in nights if night.date.isoformat() in lines[index]]
    return {
        "lines": [
            {
                "name": _label(name),
                "x": list(line),
                "y": list(line.values()),
                "shown": name in shown,
                "link": links("day", "DAY", index=name),
            }
            for name, line in lines.items()
        ],
        "markers": {
            "x": [night.date.isoformat() for night in marked],
            "y": [lines[index][night.date.isoformat()] for night in marked],
            "text": ["<br>".join(_label(cause[:90]) for cause in night.causes[:6]) for night in marked],
            "link": links("day", "DAY", index=index),
        },
    }


def intraday_chart(index: str, levels: Sequence[IntradayLevel]) -> dict[str, Any]:
    times, figures = [row.time.isoformat() for row in levels], [row.level for row in levels]
    return {
        "lines": [
            {"name": _label(index), "x": times, "y": figures, "text": [row.status for row in levels], "shown": True}
        ]
    }
