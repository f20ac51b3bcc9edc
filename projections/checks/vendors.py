"""The vendors' disagreements that bear on the next close, with the points at stake."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from attrs import evolve
from indexledger.ledger.checks.findings import Finding
from indexledger.ledger.checks.vendors import Disagreement, disagreements
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.events.market import QUOTED, Fixings, Prices, Publication, Quoted
from indexledger.ledger.events.policies import SourcePolicy
from indexledger.ledger.index.valuation import Valuation, Valuer
from indexledger.ledger.market_data.exchange_rates import CLOSING
from indexledger.ledger.values.calendars import DAY, LATEST
from indexledger.projections.checks.due import DueLevels, weight_of
from indexledger.projections.checks.moves import converted, joins


def disputed(due: DueLevels) -> Iterator[Finding]:
    """Those of the days that are due, and of earlier days whose values have come since the last publication."""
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
    everything = due.histories.keys() == facts.series.keys()
    for each in found:
        if (sized := _sized(due, each)) or everything or each.kind is Fixings:
            yield sized or each.finding


def _since_publication(due: DueLevels, first: date) -> Iterator[Quoted]:
    source = due.market.facts.source
    for publication in source.latest(Publication.TYPE, 1):
        changes = source.changes(publication.seq, min(first - DAY, due.through))
        yield from (each.after for each in changes if isinstance(each.after, Quoted) and each.after.vendor)


def _sized(due: DueLevels, found: Disagreement) -> Finding | None:
    finding, facts = found.finding, due.market.facts
    indices = [name for name in due.histories if isinstance(facts.series[name].event, PriceIndex)]
    if found.kind is Prices:
        if sized := due.sized(finding, indices, partial(_mispriced, found)):
            return sized
        joining = (joins(due, [name], found.name, found.day, due.market.calendar(name)) for name in indices)
        return evolve(finding, index=index) if (index := next(filter(None, joining), None)) else None
    if found.kind is Fixings:
        return due.sized(finding, indices, partial(converted, finding, found.ratio)) if found.field == CLOSING else None
    if not any(terms.index == found.name for name in due.histories for terms in facts.lineage(name)):
        return None
    share = 1 - 1 / found.ratio
    return evolve(finding, index=found.name, points=share * next(iter(found.values.values())), share=abs(share))


def _mispriced(found: Disagreement, valuer: Valuer, valuation: Valuation) -> float:
    return weight_of([found.name], valuation) * (1 - 1 / found.ratio)
