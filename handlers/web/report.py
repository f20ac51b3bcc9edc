"""One self-contained page on an index and a period, without scripts, that prints well."""

from collections.abc import Sequence
from datetime import date
from importlib.resources import files
from typing import Any

import pygal
from indexledger.handlers.queries import differences, journal, levels
from indexledger.handlers.queries.overview import summaries
from indexledger.handlers.results.corrections import Notice
from indexledger.handlers.results.levels import DivisorChange, Level
from indexledger.handlers.results.table import Table
from indexledger.handlers.view import View
from indexledger.handlers.web.rendering import Links, render
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.values.errors import Refused


def report(view: View, index: str, first: date, last: date) -> str:
    history = levels.levels(view, [index], first, last)
    if not history:
        raise Refused(*history.warnings, f"{index} has no levels in that period")
    first, last, root = history[0].date, history[-1].date, view.facts.root(index)
    priced = isinstance(root, PriceIndex)
    nights: Any = levels.divisors(view, index, first, last, every_night=True) if priced else ()
    concerning = [row for row in differences.notices(view, index) if row.first <= last and first <= row.last]
    return render(
        "report.html",
        style=files(__package__).joinpath("static", "style.css").read_text(encoding="utf-8"),
        link=Links(None),
        summary=summaries(view, [index])[0],
        head=view.head(),
        history=history,
        chart=_chart(history, nights),
        divisors=levels.divisors(view, index, first, last, every_night=False) if priced else None,
        holdings=levels.holdings(view, root.index, last) if priced else None,
        entries=journal.applied(view, index, first, last),
        notices=Table(Notice, concerning),
    )


def _chart(history: Sequence[Level], nights: Sequence[DivisorChange]) -> str:
    """It holds dates and numbers only, so no user's text reaches the drawing."""
    style = pygal.style.Style(
        background="transparent",
        plot_background="transparent",
        colors=("#1d4f91", "#c2570c"),
        foreground="#55606e",
        foreground_strong="#55606e",
        foreground_subtle="#d5dae1",
        guide_stroke_color="#e3e7ec",
        major_guide_stroke_color="#e3e7ec",
        guide_stroke_dasharray="none",
        major_guide_stroke_dasharray="none",
        stroke_width=1.5,
        font_family="system-ui, sans-serif",
        label_font_size=12,
        major_label_font_size=12,
        legend_font_size=12,
        opacity=1,
    )
    chart = pygal.DateLine(
        style=style,
        width=1000,
        height=340,
        js=[],
        legend_at_bottom=True,
        legend_at_bottom_columns=2,
        truncate_legend=-1,
        truncate_label=-1,
        show_x_guides=False,
    )
    chart.x_labels = [history[len(history) * step // 6].date for step in range(6)]
    chart.add("Level", [(row.date, row.level) for row in history], show_dots=len(history) == 1)
    marked = {night.date for night in nights}
    chart.add(
        "After a night with adjustments",
        [(row.date, row.level) for row in history if row.date in marked],
        stroke=False,
        dots_size=3.5,
    )
    drawing = chart.render_tree()
    for parent in list(drawing.iter()):
        parent[:] = [
            child for child in parent if isinstance(child.tag, str) and child.tag not in ("script", "desc", "title")
        ]
    markup: str = pygal.etree.etree.tostring(drawing, encoding="unicode")
    return markup
