"""The charts of printed reports, as SVG that needs no script."""

from collections.abc import Mapping, Sequence
from datetime import date
from operator import itemgetter

from indexledger.handlers.extras import need
from indexledger.handlers.results.output.text import inert

pygal = need("pygal", "a report", "indexledger[web]")
_STYLE = pygal.style.Style(
    background="transparent",
    plot_background="transparent",
    colors=("#1d4f91", "#c2570c", "#2b7a4b", "#7b3f98", "#8a6d00", "#55606e"),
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
_MOST_POINTS = 1_000  # as many as a chart is wide
Points = Sequence[tuple[date, float]]


def line_chart(
    lines: Mapping[str, Points],
    marks: Mapping[str, Points] | None = None,
    *,
    height: int = 340,
    form: str = "{:,.6g}",
    from_zero: bool = False,
) -> str:
    """`marks` are drawn as dots. Names are set as text, so they cannot become markup."""
    days = sorted({day for points in lines.values() for day, _ in points})
    chart = pygal.DateLine(
        x_value_formatter=lambda day: f"{day:%Y-%m-%d}",
        style=_STYLE,
        width=1000,
        height=height,
        js=[],
        legend_at_bottom=True,
        legend_at_bottom_columns=4,
        truncate_legend=-1,
        truncate_label=-1,
        show_x_guides=False,
        max_scale=height // 35,
        include_x_axis=from_zero,
        value_formatter=form.format,
    )
    chart.x_labels = list(dict.fromkeys(days[len(days) * step // 6] for step in range(6))) if days else None
    for name, points in lines.items():
        chart.add(inert(name), _thinned(points), show_dots=len(points) == 1 or 1 < len(days) <= 50)
    for name, points in (marks or {}).items():
        chart.add(inert(name), list(points), stroke=False, dots_size=3.5)
    drawing = chart.render_tree()
    for parent in list(drawing.iter()):
        parent[:] = [
            child for child in parent if isinstance(child.tag, str) and child.tag not in ("script", "desc", "title")
        ]
    markup: str = pygal.etree.etree.tostring(drawing, encoding="unicode")
    return markup


def _thinned(points: Points) -> list[tuple[date, float]]:
    """The lowest and the highest of each run of points, so that no spike is lost."""
    size = -(-2 * len(points) // _MOST_POINTS)
    if size <= 2:
        return list(points)
    runs = (points[at : at + size] for at in range(0, len(points), size))
    return sorted({points[0], points[-1], *(pick(run, key=itemgetter(1)) for run in runs for pick in (min, max))})
