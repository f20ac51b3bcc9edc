"""The pages of one series: its history, and one of its days."""

from contextlib import suppress
from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse
from indexledger.handlers.publishing.correction_notices import notices
from indexledger.handlers.reading.explaining import neighbours
from indexledger.handlers.reading.levels import provenance
from indexledger.handlers.reading.periods import one_day, optional_day
from indexledger.handlers.reading.published import published_otherwise
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.corrections import Notice
from indexledger.handlers.web import charts
from indexledger.handlers.web.page import Page, opened
from indexledger.handlers.web.parameters import From, To
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.events.market import Publication
from indexledger.ledger.market_data.quotes import versions
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import Refused

router = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)
_MOST_BESIDE = 5  # as many as there are colours to tell apart
Beside = Annotated[list[str] | None, Query(alias="with", max_length=_MOST_BESIDE)]
_PERIODS = {"Month": 31, "Quarter": 92, "Year": 366, "Five years": 1827, "All": 0}


@router.get("/index")
def index(
    request: Request,
    name: str,
    on: str = "",
    days: Annotated[int, Query(ge=0, le=36_600)] = _PERIODS["Year"],
    start: From = "",
    end: To = "",
    beside: Beside = None,
    scale: Literal["rebased", "levels"] = "rebased",
) -> HTMLResponse:
    """The chart's period is `from` to `to`, or else the last `days`, where 0 is all."""
    with opened(request) as page:
        ledger, facts = page.ledger, page.view.facts
        names = page.view.named([name, *(beside or ())])
        (summary,), root = ledger.series(name), facts.root(name)
        context: dict[str, Any] = dict.fromkeys(("chart", "holdings", "divisors", "problem"))
        day, priced = one_day(on, "on") if on else summary.date, isinstance(root, PriceIndex)
        if priced:
            context["divisors"] = ledger.divisors(name)
            try:
                context["holdings"] = day and ledger.holdings(root.index, day)
            except Refused as refusal:
                context["problem"] = refusal.as_written
        first, last = optional_day(start, "--from"), optional_day(end, "--to")
        if summary.date:
            first = first if start or end or not days else max(summary.date - days * DAY, EARLIEST)
            history = ledger.levels(*names, start=first, end=last)
            nights = ledger.divisors(name, start=first, end=last, every_night=True) if priced else ()
            context["chart"] = charts.history_chart(names, history, nights, page.link, scale == "rebased")
        context |= {"first": first, "last": last, "days": None if start or end else days, "periods": _PERIODS}
        related = dict.fromkeys([*(each.index for each in facts.lineage(name)), *facts.with_dependants(root.index)])
        context |= {"most_beside": _MOST_BESIDE, "related": [each for each in related if each not in names]}
        context |= {"summary": summary, "root": root, "definition": facts.series[name], "every": sorted(facts.series)}
        context |= {"provenance": [line for each in names for line in provenance(page.view.market, each)]}
        no_such_day = on and context["problem"] and not (summary.date and ledger.levels(name, start=day, end=day))
        currency = facts.currency_of(name)
        return page.show("index.html", 400 if no_such_day else 200, day=day, scale=scale, currency=currency, **context)


@router.get("/day/{on}")
def day(request: Request, on: str, index: str, beside: Beside = None, start: From = "", end: To = "") -> HTMLResponse:
    """`from` and `to` are the times that the chart is enlarged to, which only its script reads."""
    with opened(request) as page:
        ledger, when, names = page.ledger, one_day(on, "the day"), page.view.named([index, *(beside or ())])
        context: dict[str, Any] = {"steps": (steps := ledger.explain(index, when)), "chart": None}
        for drawn in (names, [index]):
            with suppress(Refused):  # most days have no ticks
                context["chart"] = context["chart"] or charts.intraday_chart(drawn, ledger.intraday(drawn, when))
        context["before"], context["after"] = neighbours(page.view, index, when)
        context["published"] = ledger.levels(index, start=when, end=when, published=True)
        context["is_priced"] = isinstance(page.view.facts.root(index), PriceIndex)
        context["underlying"] = getattr(page.view.facts.series[index].event, "underlying", None)
        context |= _corrections(page, index, when, steps[-1].value or 0)
        return page.show("day.html", index=index, day=when, **context)


def _corrections(page: Page, index: str, day: date, level: float) -> dict[str, Any]:
    """The day's open difference, and the settlements that cover it."""
    standing = page.view.store([index], published=True).standings.get(index)
    may_be_open = standing and standing.differs_from and standing.differs_from <= day
    made = page.view.market.published.settlements
    differences = page.ledger.rerun(index).differences if may_be_open else ()
    return {
        "differs": bool(published_otherwise(page.view.market, index, day, level)),
        "difference": next((row for row in differences if (row.index, row.date) == (index, day)), None),
        "settlements": _settlements(page.view, index, day),
        "lapsed": {each.seq for each in made.left_standing(index) if (made.lapses_from(each, index) or LATEST) <= day},
    }


def _settlements(view: View, index: str, day: date) -> list[Notice]:
    """A settlement covers several series, and concerns this day of this one only if a publication of it follows."""
    batches = view.facts.source.select(Publication.TYPE, day, day, None)
    seqs = {each.seq for field in ("level", "basis") for each in versions(batches, field, {index}, day, day)}
    every = list(notices(view, index))
    ends = [*(each.seq for each in every[1:]), view.seq + 1]
    covering = ((each, end) for each, end in zip(every, ends, strict=False) if each.first <= day <= each.last)
    return [each for each, end in covering if any(each.seq < seq < end for seq in seqs)]
