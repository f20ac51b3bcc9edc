"""What is due: actions to come, review dates, suspensions to reassess, and notices that wait."""

from collections.abc import Iterator
from datetime import date

from indexledger.handlers.publishing.findings import unacknowledged
from indexledger.handlers.reading.entries import terms
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.levels import Due
from indexledger.handlers.results.table import Table
from indexledger.ledger.checks.notices import waiting_notices
from indexledger.ledger.checks.reviews import ReviewChecks
from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.events.actions import Merger, Reassessment, Removal, Suspension
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.events.selection import Family
from indexledger.ledger.reviews.timetable import timetable
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import some

_REASSESS_WITHIN = 5  # AEX 6.2.2, ESG 5.1.2


def agenda(view: View, first: date | None, last: date) -> Table[Due]:
    """What is due in a period. It starts by default after the last closes, so it does not depend on the clock."""
    first = first or view.next_day or EARLIEST
    rows = [
        *_to_come(view, first, last),
        *_review_dates(view, first, last),
        *_review_findings(view, first),
        *(due for due in (*_suspensions(view, first), *_waiting(view, first)) if due.date <= last),
    ]
    return Table(Due, sorted(rows, key=lambda due: (due.date, due.what, due.subject, due.entry)), view.warnings)


def _to_come(view: View, first: date, last: date) -> Iterator[Due]:
    """Every dated event, and the bids that are pending."""
    for cls in APPENDABLE.values():
        # What happens after the last close, or after the next for a bid, is still to come.
        lag = 4 * DAY if cls is Merger else DAY if cls.DATED == "after_close" else 0 * DAY
        for fact in view.facts.between(cls, max(first - lag, EARLIEST)):
            if (day := fact.event.last_day) and day <= last:
                yield Due(day, cls.TYPE, fact.event.subject, terms(fact.event), fact.id)
    for id_, _, bid in view.facts.all(Merger):
        if bid.is_pending and (since := bid.announced or first) <= last:
            yield Due(since, "pending bid", bid.security, f"{terms(bid)}; amend it with accepted or lapsed", id_)


def _review_dates(view: View, first: date, last: date) -> Iterator[Due]:
    """The families' review dates. A period without an end takes in the year to come."""
    for fact in view.facts.all(Family):
        family = fact.event
        start = max(first, view.facts.series[family.indices[0]].event.day or first)
        end = start + 365 * DAY if last == LATEST else last
        for dates in timetable(family, start, min(end + 366 * DAY, LATEST), view.market):
            steps = {
                "cut-off": dates.cut_off,
                "weighting": dates.weighting,
                "announcement": dates.announcement,
                "effective": dates.effective,
            }
            for step, day in steps.items():
                if start <= day <= end and not (step == "weighting" and day == dates.announcement):
                    yield Due(
                        day,
                        f"review {step}",
                        family.family,
                        f"the {dates.month} review of {some(family.indices)}",
                        fact.id,
                    )


def _suspensions(view: View, day: date) -> Iterator[Due]:
    """The suspensions to reassess, overdue ones too, while an index holds the security."""
    facts = view.facts
    current = {
        code: start for code, periods in view.market.closes.suspensions.items() for start, end in periods if day < end
    }
    indices = [fact.event for fact in facts.all(PriceIndex)] if current else []
    held = view.store([terms.index for terms in indices]).checkpoints([terms.index for terms in indices], day)
    for security, start in current.items():
        removals = [fact.event for fact in facts.about(Removal, security) if fact.event.after_close >= start]
        holders = [
            each.index
            for each in indices
            if security in (held[each.index].composition if each.index in held else each.constituents)
            and not any(removal.index in (None, each.index) for removal in removals)
        ]
        if not holders:
            continue
        due = min(view.market.calendar(index).shift(start, _REASSESS_WITHIN) for index in holders)
        entry = next(fact.id for fact in facts.about(Suspension, security) if fact.event.date == start)
        for fact in facts.about(Reassessment, security):
            if fact.event.date >= start:
                due, entry = fact.event.next_date, fact.id
        detail = (
            f"{'overdue: ' if due < day else ''}suspended since {start}, held by {some(holders)}; "
            "append a removal or a reassessment"
        )
        yield Due(due, "reassess suspension", security, detail, entry)


def _waiting(view: View, first: date) -> Iterator[Due]:
    for each in unacknowledged(view, waiting_notices(view.facts)):
        day = first if each.day == EARLIEST else each.day
        remedy = f"{each.remedy}; `indexledger acknowledge {each.id}` takes it off"
        yield Due(day, each.kind, each.subject, f"{'overdue: ' * (day < first)}{each.detail}; {remedy}", each.entry)


def _review_findings(view: View, first: date) -> Iterator[Due]:
    """The reviews that are outdated or missing. A review is due from its announcement."""
    indices = [fact.event.index for fact in view.facts.all(PriceIndex)]
    standings = view.store((), published=True).standings
    firsts = {
        name: min(first, standings[name].published_through + DAY) if name in standings else first for name in indices
    }
    announced = [
        dates.effective
        for fact in view.facts.all(Family)
        for dates in timetable(fact.event, first, min(first + 92 * DAY, LATEST), view.market)
        if dates.announcement < first
    ]
    for finding in unacknowledged(
        view, ReviewChecks(view.market).before_publishing(firsts, max([first - DAY, *announced]))
    ):
        yield Due(finding.day, finding.kind, finding.subject, str(finding), finding.entry)
