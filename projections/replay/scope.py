"""Which series a write can have changed, and from which day. Erring early costs time and nothing else."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from datetime import date
from functools import cached_property

from attrs import frozen
from indexledger.ledger.events import subtypes
from indexledger.ledger.events.actions import Action, Dividend, DividendTrueUp
from indexledger.ledger.events.base import Event, Reach
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.events.indices import ConstituentChange, ExternalIndex, Judgement, PriceIndex, Review
from indexledger.ledger.events.market import Publication, Ticks
from indexledger.ledger.events.reference import MarketClosure, Security
from indexledger.ledger.facts import Facts, by_subject
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.settlements import RESTATE
from indexledger.ledger.source import Change
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import Incalculable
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
    series, securities, reached = Earliest(), Earliest(), _Reached(facts)
    judged = defaultdict(list)
    for judgement in facts.all(Judgement):
        judged[judgement.event.action].append(judgement.event.index)
    for change in changes:
        series.note(judged.get(change.id, ()), EARLIEST)
        for event in filter(None, (change.before, change.after)):
            # Nothing can hold a security before it is declared.
            if (day := event.reaches_from) is None or (isinstance(event, Security) and change.before is None):
                continue
            if calendar := _may_move_a_base(event, facts):
                with suppress(Incalculable):  # the calendar is gone, or begins later
                    day = min(day, facts.calendar(calendar).before(day))
            for true_up in facts.about(DividendTrueUp, event.subject) if isinstance(event, Dividend) else ():
                if change.before or true_up.event.date >= day:  # it may now belong to another dividend
                    series.note(reached.series(true_up.event), true_up.event.date)
            securities.note(event.named("security") if Reach.HOLDERS in event.REACH else (), day)
            series.note(reached.series(event), day)
    _follow_links(securities, facts)
    return series, securities


def _may_move_a_base(event: Event, facts: Facts) -> str | None:
    """The calendar, if an event can move a series' first close, which may be on the trading day before the event's."""
    if isinstance(event, Review):
        return next((f.event.calendar for f in facts.about(PriceIndex, event.index) if not f.event.constituents), None)
    return event.calendar if isinstance(event, MarketClosure) else None


@frozen(slots=False)
class _Reached:
    facts: Facts

    @cached_property
    def _may_split(self) -> set[str]:
        return splitting(self.facts)

    def series(self, event: Event) -> Iterator[str]:
        """The series that an event reaches other than through a security."""
        facts, reach = self.facts, event.REACH
        if Reach.NAMED_SERIES in reach:
            named = event.named("index")
            # Ticks name securities too, whose codes may also be those of the ledger's own series.
            yield from (n for n in named if facts.about(ExternalIndex, n)) if isinstance(event, Ticks) else named
        if Reach.LEVEL_SPLITS in reach:
            yield from self._may_split.intersection(event.named("index"))
        if Reach.ITS_SERIES_OR_ALL in reach:
            yield from [event.subject] if event.subject else facts.series
        if Reach.ALL_SERIES in reach:
            yield from facts.series
        if Reach.ALL_PRICE_INDICES in reach:
            yield from (fact.event.index for fact in facts.all(PriceIndex))
        if Reach.SERIES_WITH_INTEREST in reach:
            yield from (fact.event.index for fact in facts.all(DerivedIndex) if fact.event.interest)
        if Reach.SERIES_ON_ITS_CALENDAR in reach:
            yield from (name for name, fact in facts.series.items() if fact.event.mentions("calendar", event.subject))


def _note_settlements(changes: Collection[Change], facts: Facts, series: Earliest) -> None:
    """Notes the series whose `forward` or `absorb` may lapse: any change dated up to its end can undo it."""
    events = (event for change in changes for event in (change.before, change.after) if event)
    dated = [event.day or EARLIEST for event in events if not isinstance(event, Publication | Settlement)]
    for settlement in (fact.event for fact in facts.all(Settlement)) if dated else ():
        if settlement.decision != RESTATE and min(dated) <= settlement.last:
            series.note(settlement.series, settlement.first)


def _follow_links(securities: Earliest, facts: Facts) -> None:
    """Adds the parent or target of each touched child or acquirer, since its holders receive those shares."""
    if not securities:
        return
    leads_to = defaultdict(list)
    actions = (fact.event for cls in subtypes(Action) if cls.names_another_security() for fact in facts.all(cls))
    links = [(other, action.security) for action in actions for other in action.named("security")]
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
