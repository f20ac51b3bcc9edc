"""The vendors' disagreements that bear on the next close, with the points at stake."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from attrs import evolve
from indexledger.ledger.checks.findings import Finding
from indexledger.ledger.checks.vendors import Disagreement, disagreements
from indexledger.ledger.events.indices import PriceIndex, Review
from indexledger.ledger.events.market import QUOTED, Fixings, Prices, Publication, Quoted
from indexledger.ledger.events.policies import SourcePolicy
from indexledger.ledger.index.valuation import Valuation, Valuer
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.values.calendars import DAY, LATEST
from indexledger.projections.checks.due import DueLevels, weight_of
from indexledger.projections.checks.moves import converted, joins


def disputed(due: DueLevels) -> Iterator[Finding]:
    """Vendors' disagreements on the days due, and on earlier days whose values came after the last publication."""
    facts = due.market.facts
    if not facts.all(SourcePolicy):  # then no vendor counts
        return
    starts = (
        due.market.calendar(name).back_from(each.first_day, 1) + DAY for name, each in due.histories.items() if each
    )
    first = min(starts, default=LATEST)
    batches = (fact.event for cls in QUOTED for fact in facts.source.select(cls.TYPE, first, due.through, None))
    found = list(disagreements(due.market, batches, first, due.through))
    for batch in () if due.again else _since_publication(due, first):
        late = disagreements(due.market, [batch], batch.day, min(batch.last_day, first - DAY))
        found += (each for each in late if each.name in batch.names and batch.vendor in each.values)
    found += _carried_into_a_base(due, first)
    everything = due.histories.keys() == facts.series.keys()
    for each in {(each.kind, each.field, each.day, each.name): each for each in found}.values():
        if (sized := at_stake(due, each)) or everything or each.kind is Fixings:
            yield sized or each.finding


def _carried_into_a_base(due: DueLevels, before: date) -> Iterator[Disagreement]:
    """Those on an earlier day's close that an index's first level is struck on."""
    market, carried = due.market, set[tuple[date, str]]()
    for name, history in due.price_indices.items():
        if (base := due.store.statuses[name].first_day) and base == history.first_day:
            for code in due.store.checkpoints([name], base)[name].composition.securities:
                if (close := market.closes.last(code, base)) and close.day < before:
                    carried.add((close.day, code))
    for day in sorted({day for day, _ in carried}):
        batches = (fact.event for fact in market.facts.source.select(Prices.TYPE, day, day, None))
        yield from (each for each in disagreements(market, batches, day, day) if (day, each.name) in carried)


def _since_publication(due: DueLevels, first: date) -> Iterator[Quoted]:
    source = due.market.facts.source
    for publication in source.latest(Publication.TYPE, 1):
        changes = source.changes(publication.seq, min(first - DAY, due.through))
        yield from (each.after for each in changes if isinstance(each.after, Quoted) and each.after.vendor)


def at_stake(due: DueLevels, found: Disagreement) -> Finding | None:
    """A disagreement's finding, sized in the series that it bears on most, or None if it bears on none."""
    finding, facts = found.finding, due.market.facts
    indices = [name for name in due.histories if isinstance(facts.series[name].event, PriceIndex)]
    if found.kind is Prices:
        if sized := due.sized(finding, indices, partial(_mispriced, found)):
            return sized
        joining = (joins(due, [name], found.name, found.day, due.market.calendar(name)) for name in indices)
        index = next(filter(None, joining), None) or _weighted_on(due, indices, found)
        return evolve(finding, index=index) if index else None
    if found.kind is Fixings:
        return due.sized(finding, indices, partial(converted, finding, found.ratio)) if found.field == CLOSING else None
    if not any(terms.index == found.name for name in due.histories for terms in facts.lineage(name)):
        return None
    share = 1 - 1 / found.ratio
    return evolve(finding, index=found.name, points=share * next(iter(found.values.values())), share=abs(share))


def _weighted_on(due: DueLevels, indices: list[str], found: Disagreement) -> str | None:
    """An index whose base, or one of whose coming reviews, can rest on a close."""
    facts, statuses = due.market.facts, due.store.statuses
    for review in (fact.event for fact in facts.between(Review, found.day, subjects=indices)):
        if found.name in review.constituents and review.stated_at <= due.through:
            return review.index
    later = {name: base for name in indices if (base := statuses[name].first_day) and base > found.day}
    held = (name for name, base in later.items() if found.name in due.store.checkpoints([name], base)[name].composition)
    return next(held, None)


def _mispriced(found: Disagreement, valuer: Valuer, valuation: Valuation) -> float:
    return weight_of([found.name], valuation) * (1 - 1 / found.ratio)
