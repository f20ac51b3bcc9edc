"""Which series a write can have changed, and from which day. Erring early costs time and nothing else."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from functools import cache, partial

from indexledger.ledger.events.actions import Action, DividendTrueUp, Merger, Reassessment, SpinOff, TradingStatus
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Absorption, Lapse, Settlement
from indexledger.ledger.events.derived import ConfirmedClose, DerivedIndex, ParameterChange
from indexledger.ledger.events.indices import (
    Cessation,
    ConstituentChange,
    ExternalIndex,
    Judgement,
    PriceIndex,
    Review,
    Series,
)
from indexledger.ledger.events.market import ExternalLevels, Fixings, InterestRates, Prices, Publication, Ticks
from indexledger.ledger.events.reference import (
    MarketClosure,
    Security,
    SecurityChange,
    TradingCalendar,
    TradingHours,
    WithholdingRate,
)
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.facts import Facts, by_subject
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.settlements import RESTATE
from indexledger.ledger.source import Change
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.projections.derived.leverage import splitting
from indexledger.projections.stored.store import Store


class Earliest(dict[str, date]):
    """The earliest day noted for each name."""

    def note(self, names: Iterable[str], day: date) -> None:
        for name in names:
            if day < self.get(name, LATEST + DAY):
                self[name] = day


def reach(changes: Collection[Change], facts: Facts) -> tuple[Earliest, Earliest]:
    """The series that the changes touch directly, and the securities through which they touch others."""
    series, securities, may_split = Earliest(), Earliest(), cache(partial(splitting, facts))
    judged: dict[str, list[str]] = defaultdict(list)
    for judgement in facts.all(Judgement):
        judged[judgement.event.action] += [judgement.event.index]
    for change in changes:
        series.note(judged.get(change.id, ()), EARLIEST)
        for event in filter(None, (change.before, change.after)):
            if isinstance(event, Publication):
                series.note(may_split().intersection(event.names), event.day)
            elif not (isinstance(event, Security) and change.before is None):
                _note(event, facts, series, securities)
    _follow_links(securities, facts)
    return series, securities


def _note(event: Event, facts: Facts, series: Earliest, securities: Earliest) -> None:
    day = event.day or EARLIEST
    match event:
        case Reassessment() | Merger(day=None):
            pass
        case DividendTrueUp():
            securities.note([event.security], event.ex_date)  # whoever held it then
        case Action() | TradingStatus() | SecurityChange() | Security():
            named = (name for _, kind, name in event.references() if kind == "security")
            securities.note((event.subject, *named), day)
        case Prices():
            securities.note(event.names, day)
        case Series() | Judgement():
            series.note([event.index], EARLIEST)
        case RulebookVersion():
            series.note((fact.event.index for fact in facts.all(PriceIndex)), EARLIEST)
        case Review() if any(not fact.event.constituents for fact in facts.about(PriceIndex, event.index)):
            series.note([event.index], day - 14 * DAY)  # it may be the one that starts the index, at the close before
        case (
            Review() | ConstituentChange() | ParameterChange() | ConfirmedClose() | Absorption() | Lapse() | Cessation()
        ):
            series.note([event.index], day)
        case ExternalLevels():
            series.note(event.names, day)
        case Fixings() | WithholdingRate():
            series.note(facts.series, day)
        case InterestRates() | Ticks():
            series.note((fact.event.index for fact in facts.all(DerivedIndex) if fact.event.interest), day)
            series.note((fact.event.index for fact in facts.all(ExternalIndex) if fact.event.index in event.names), day)
        case TradingCalendar() | MarketClosure() | TradingHours():
            roots = (fact.event for fact in facts.series.values())
            on_it = (
                r.index for r in roots if isinstance(r, PriceIndex | ExternalIndex) and r.calendar == event.calendar
            )
            series.note(on_it, day)


def _note_settlements(changes: Collection[Change], facts: Facts, series: Earliest) -> None:
    """A settlement that left levels standing may lapse with any change that is dated in or before its period."""
    events = (event for change in changes for event in (change.before, change.after) if event)
    dated = [event.day or EARLIEST for event in events if not isinstance(event, Publication | Settlement)]
    for settlement in (fact.event for fact in facts.all(Settlement)) if dated else ():
        if settlement.decision != RESTATE and min(dated) <= settlement.last:
            series.note(settlement.series, settlement.first)


def _follow_links(securities: Earliest, facts: Facts) -> None:
    """A child or an acquirer matters to every index that holds the parent or the target."""
    if not securities:
        return
    leads_to = defaultdict(list)
    links = [(fact.event.child, fact.event.security) for fact in facts.all(SpinOff)]
    links += [(fact.event.acquirer, fact.event.security) for fact in facts.all(Merger) if fact.event.acquirer]
    for judgement in facts.all(Judgement):
        if judgement.event.right and (action := facts.source.find(judgement.event.action)):
            links.append((judgement.event.right, action.event.subject))
    for newcomer, holder in links:
        leads_to[newcomer].append(holder)
    queue = list(securities)
    for security in queue:
        later = [holder for holder in leads_to[security] if securities.get(holder, LATEST + DAY) > securities[security]]
        securities.note(later, securities[security])
        queue += later


def starts(
    changes: Collection[Change],
    market: Market,
    store: Store,
    among: Collection[str] | None = None,
    *,
    lapses: bool = True,
) -> Earliest:
    """The first day to recalculate, for each series that the changes touch (or each `among` some)."""
    facts = market.facts
    series, securities = reach(changes, facts)
    if lapses:
        _note_settlements(changes, facts, series)
    if not securities:
        return series
    earliest = min(securities.values())
    by_close = defaultdict(list)
    for index in (fact.event.index for fact in facts.all(PriceIndex) if among is None or fact.event.index in among):
        status = store.statuses.get(index)
        if status is None or status.first_day is None or status.last_day is None:
            series.note([index], EARLIEST)
        elif series.get(index, LATEST) > earliest:
            by_close[max(status.first_day, min(earliest - DAY, status.last_day))].append(index)
    for close, indices in by_close.items():
        checkpoints = store.checkpoints(indices, close)
        # A review dated on a closed day takes effect later than it is dated.
        reviews = by_subject(facts.between(Review, _trading_day(market, indices, close), subjects=indices))
        for index in indices:
            coming = (review.event.constituents.securities for review in reviews.get(index, ()))
            joiners = (fact.event.security for fact in facts.about(ConstituentChange, index))
            members = set(checkpoints[index].composition.securities).union(joiners, *coming)
            if touched := members & securities.keys():
                series.note([index], min(securities[security] for security in touched))
    return series


def _trading_day(market: Market, indices: list[str], day: date) -> date:
    calendars = {market.calendar(index) for index in indices}
    return min(calendar.on_or_before(day) for calendar in calendars)
