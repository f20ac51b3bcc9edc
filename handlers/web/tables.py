"""Every table as CSV and JSON, at `/api/NAME.csv` and `/api/NAME.json`."""

import datetime as dt
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from fastapi import APIRouter, Query, Request, Response
from indexledger.handlers.approvals import proposals as approvals
from indexledger.handlers.publishing import agenda as agendas
from indexledger.handlers.publishing import differences, findings
from indexledger.handlers.reading import explaining, inputs, journal
from indexledger.handlers.reading import holdings as compositions
from indexledger.handlers.reading import intraday as ticks
from indexledger.handlers.reading import levels as history
from indexledger.handlers.reading import securities as listings
from indexledger.handlers.reading.overview import summaries
from indexledger.handlers.reading.periods import period
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.audit import AwaitedApproval, ImportedValue, PublishedLevel, SignerKey
from indexledger.handlers.results.corrections import Difference, Notice, Revised
from indexledger.handlers.results.evening import FindingRow
from indexledger.handlers.results.journal import Head, LogEntry
from indexledger.handlers.results.levels import DivisorChange, Due, IntradayLevel, Level, Position, SeriesSummary
from indexledger.handlers.results.output.formats import FORMATS
from indexledger.handlers.results.reference import Listing, SecurityStep
from indexledger.handlers.results.reviews import Candidate, ReviewChange, ReviewLine, ReviewRecord, Rule
from indexledger.handlers.results.table import Table
from indexledger.handlers.reviews import pro_forma as reviews
from indexledger.handlers.reviews import rulebooks
from indexledger.projections.explanation import Step

router = APIRouter(prefix="/api")
TABLES: dict[str, str] = {}

Indices = Annotated[list[str] | None, Query(description="Default: all series")]
From = Annotated[str | None, Query(alias="from", description="YYYY-MM-DD")]
To = Annotated[str | None, Query(alias="to", description="YYYY-MM-DD")]
On = Annotated[dt.date, Query(description="YYYY-MM-DD")]
_KnownAt = Annotated[str | None, Query(description="An entry's seq or an instant. Default: the last entry")]
_MEDIA = {"csv": "text/csv; charset=utf-8", "json": "application/json"}
_JSON_TYPES = {float: "number", int: "integer", bool: "boolean"}


def table(query: Callable[..., Table[Any]]) -> None:
    """Serves a query under its own name. Its parameters, after the view, are those of the URL."""

    def respond(request: Request, format: Literal["csv", "json"], known_at: _KnownAt = None, **given: Any) -> Response:
        with request.app.state.views.at(known_at) as view:
            return Response(
                FORMATS[format](query(view, **given)), media_type=_MEDIA[format], headers={"X-Known-At": str(view.seq)}
            )

    own, wanted = (list(inspect.signature(each).parameters.values()) for each in (respond, query))
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own[:2], *wanted[1:], own[2])]
    respond.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    name, summary = query.__name__, query.__doc__ or ""
    content = {_MEDIA["json"]: {"schema": _schema(get_args(get_type_hints(query)["return"])[0])}, "text/csv": {}}
    router.add_api_route(
        f"/{name}.{{format}}", respond, summary=summary, operation_id=name, responses={200: {"content": content}}
    )
    TABLES[name] = summary


def _schema(row_type: type) -> dict[str, Any]:
    hints, properties = get_type_hints(row_type), dict[str, Any]()
    for name, kind in Table(row_type).types().items():
        if get_origin(hints[name]) is tuple:
            properties[name] = {"type": "array", "items": {"type": "string"}}
        else:
            plain = _JSON_TYPES.get(kind, "string")
            properties[name] = {"type": [plain, "null"] if type(None) in get_args(hints[name]) else plain}
    return {"type": "array", "items": {"type": "object", "properties": properties, "required": list(properties)}}


@table
def series(view: View, index: Indices = None) -> Table[SeriesSummary]:
    """Every series: its last level, and how far it is published"""
    return summaries(view, index or ())


@table
def levels(
    view: View, index: Indices = None, start: From = None, end: To = None, published: bool = False
) -> Table[Level]:
    """Level history, as calculated or as published"""
    return (history.published_levels if published else history.levels)(view, index or (), *period(start, end))


@table
def holdings(view: View, index: str, on: On, open: bool = False) -> Table[Position]:
    """The composition that a day's close was struck on, or that it opens on"""
    return compositions.holdings(view, index, on, open)


@table
def divisors(view: View, index: str, start: From = None, end: To = None, all: bool = False) -> Table[DivisorChange]:
    """Divisor changes with their causes, or all nights with adjustments"""
    return history.divisors(view, index, *period(start, end), all)


@table
def explain(view: View, index: str, on: On) -> Table[Step]:
    """The arithmetic from the previous close to this one"""
    return explaining.explain(view, index, on)


@table
def intraday(view: View, index: str, on: On) -> Table[IntradayLevel]:
    """A day's 15-second levels"""
    return ticks.intraday(view, index, on)


@table
def log(
    view: View,
    security: str | None = None,
    index: str | None = None,
    type: str | None = None,
    actor: str | None = None,
    id: str | None = None,
    start: From = None,
    end: To = None,
) -> Table[LogEntry]:
    """The journal"""
    return journal.log(
        view, journal.Filter.of(security=security, index=index, types=type, actor=actor, id=id, start=start, end=end)
    )


@table
def head(view: View) -> Table[Head]:
    """The last entry"""
    return Table(Head, [view.head()])


@table
def securities(view: View) -> Table[Listing]:
    """Every security"""
    return listings.securities(view)


@table
def security(view: View, security: str) -> Table[SecurityStep]:
    """A security's history across indices"""
    return listings.security_history(view, security)


@table
def rerun(view: View, index: Indices = None) -> Table[Difference]:
    """Open differences between published and recalculated levels"""
    return differences.rerun(view, differences.decided_cases(view, index or ())).differences


@table
def compare(view: View, since: str, index: Indices = None) -> Table[Revised]:
    """Levels as known at an earlier point, against those at known_at"""
    return differences.compare(view, since, index or ()).levels


@table
def notices(view: View) -> Table[Notice]:
    """Settlements with their correction notices"""
    return differences.notices(view)


@table
def recorded_reviews(view: View) -> Table[ReviewRecord]:
    """Recorded reviews"""
    return reviews.recorded(view)


@table
def review(view: View, family: str, month: str) -> Table[ReviewLine]:
    """A review's constituents and weights"""
    return reviews.review(view, family, month).constituents


@table
def review_changes(view: View, family: str, month: str) -> Table[ReviewChange]:
    """A review's joiners, leavers and turnover"""
    return reviews.review(view, family, month).changes


@table
def review_universe(view: View, family: str, month: str) -> Table[Candidate]:
    """Every company of a review's universe, with its reason"""
    return reviews.review(view, family, month).universe


@table
def agenda(view: View, start: From = None, end: To = None) -> Table[Due]:
    """What is due"""
    first, last = period(start, end)
    return agendas.agenda(view, first if start else None, last)


@table
def rulebook(view: View, name: str, on: dt.date | None = None, since: dt.date | None = None) -> Table[Rule]:
    """A rule book as in force on a day, or what has changed since another"""
    return rulebooks.rules(view, name, on, since)


@table
def publications(view: View, index: str, on: str | None = None) -> Table[PublishedLevel]:
    """Every level ever published, and which stands"""
    return inputs.publications(view, index, *period(on, on))


@table
def show(
    view: View,
    kind: str = "prices",
    of: Annotated[list[str] | None, Query(description="Default: all names")] = None,
    start: From = None,
    end: To = None,
    all: bool = False,
) -> Table[ImportedValue]:
    """Imported prices, fx, rates, levels or ticks, each with its entry"""
    return inputs.imported(view, kind, of or (), *period(start, end), all)


@table
def check(view: View, index: Indices = None, on: dt.date | None = None, all: bool = False) -> Table[FindingRow]:
    """What is doubtful about the next close"""
    return findings.check(view, index or (), on, all)


@table
def proposals(view: View) -> Table[AwaitedApproval]:
    """What awaits a second signer"""
    return approvals.proposals(view)


@table
def signers(view: View) -> Table[SignerKey]:
    """Every key that an actor has had"""
    return approvals.signers(view)
