"""Charts. The page holds a table of the levels, and `static/chart.js` draws that table with Plotly."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from importlib.resources import files
from typing import NamedTuple, TypeVar

from attrs import frozen
from fastapi import APIRouter
from fastapi.responses import FileResponse
from indexledger.handlers.results.levels import DivisorChange, IntradayLevel, Level
from indexledger.handlers.web.links import Links

router = APIRouter(include_in_schema=False)
_CAUSES_SHOWN = 4
Row = TypeVar("Row", Level, IntradayLevel)


@router.get("/static/plotly.js")
def plotly() -> FileResponse:
    """The browser's half of the library, which its Python package ships."""
    script = files("plotly") / "package_data" / "plotly.min.js"
    return FileResponse(str(script), media_type="text/javascript", headers={"Cache-Control": "private, max-age=86400"})


class Point(NamedTuple):
    """A day or a mark, with each series' level. One that `is_marked` gets a dot."""

    at: date
    levels: Sequence[float | None]
    address: str | None = None
    notes: Sequence[str] = ()
    is_marked: bool = False


@frozen
class Chart:
    """`bases` are the levels that are drawn as 100, on the day or mark `based_at`, if the series are rebased."""

    names: Sequence[str]
    points: Sequence[Point]
    bases: Sequence[float] = ()
    based_at: date | None = None

    @classmethod
    def of(cls, names: Sequence[str], points: Sequence[Point], rebased: bool) -> "Chart":
        """Rebases at the first point that all the series have. Dividend points can be zero, and cannot be rebased."""
        first = next((point for point in points if None not in point.levels), None)
        if rebased and len(names) > 1 and first and all(bases := [level or 0 for level in first.levels]):
            return cls(names, points, bases, first.at)
        return cls(names, points)

    def drawn(self, column: int, level: float) -> float:
        return 100 * level / self.bases[column] if self.bases else float(level)


def history_chart(
    names: Sequence[str], levels: Iterable[Level], nights: Iterable[DivisorChange], links: Links, rebased: bool
) -> Chart:
    """A dot marks each close of the first series that follows a night with adjustments."""
    causes, points = {night.date: night.causes for night in nights}, []
    for day, rows in _by_moment((row.date, row) for row in levels).items():
        own, night = rows.get(names[0]), causes.get(day, ())
        more = [f"and {len(night) - _CAUSES_SHOWN} more"] * (len(night) > _CAUSES_SHOWN)
        notes = [*night[:_CAUSES_SHOWN], *more, *(own.notes if own else ())]
        points.append(Point(day, _levels(names, rows), links.day(names[0], day), notes, bool(own and night)))
    return Chart.of(names, points, rebased)


def intraday_chart(names: Sequence[str], levels: Iterable[IntradayLevel]) -> Chart:
    """A dot marks each change in the first series' status."""
    points, status = [], ""
    for time, rows in _by_moment((row.time, row) for row in levels).items():
        before, status = status, rows[names[0]].status if names[0] in rows else status
        points.append(Point(time, _levels(names, rows), None, [status], status != before))
    return Chart.of(names, points, rebased=True)


def _by_moment(rows: Iterable[tuple[date, Row]]) -> dict[date, dict[str, Row]]:
    found: dict[date, dict[str, Row]] = defaultdict(dict)
    for moment, row in rows:
        found[moment][row.index] = row
    return found


def _levels(names: Sequence[str], rows: Mapping[str, Level | IntradayLevel]) -> list[float | None]:
    return [rows[name].level if name in rows else None for name in names]
