"""What was doubtful about past closes when they were made, even if it has been put right since."""

from collections.abc import Iterator, Sequence
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from indexledger.ledger.checks.findings import Finding
from indexledger.ledger.checks.vendors import Disagreement, disagreements
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.events.indices import ExternalIndex, PriceIndex
from indexledger.ledger.events.market import QUOTED, Publication, Quoted
from indexledger.ledger.events.policies import SourcePolicy
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.market_data.quotes import versions
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import EARLIEST, LATEST
from indexledger.ledger.values.notes import Remark
from indexledger.projections.checks.due import DueLevels, weight_of
from indexledger.projections.checks.missing import without_a_close
from indexledger.projections.checks.vendors import at_stake
from indexledger.projections.stored.history import History
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.store import Store


class StaleClose(NamedTuple):
    """A constituent, or an external index, without a value of the day. `seq` is the entry that published it."""

    day: date
    series: str
    name: str
    weight: float | None
    seq: int | None


def stale_closes(
    market: Market,
    store: Store,
    first: date,
    last: date,
    publications: Sequence[Fact[Publication]],
    with_a_reason: Sequence[Fact[Publication]],
) -> Iterator[StaleClose]:
    """The stale closes that a level was published on, and those that today's calculation still uses."""
    facts, found = market.facts, dict[tuple[date, str, str], StaleClose]()
    roots = [name for name, fact in facts.series.items() if not isinstance(fact.event, DerivedIndex)]
    for fact in with_a_reason:
        then = Market(Facts(facts.source.at(fact.seq)))
        for each in versions([fact], "level", roots, first, last):
            for stale in _stale(market, then, store, each.name, each.day, fact.seq):
                found.setdefault(stale[:3], stale)
    store.load(roots, first)
    for name in roots:
        for note in store.history(name, first).between(first, last).notes:
            if note.remark is Remark.STALE:
                seqs = (each.seq for each in versions(publications, "level", [name], note.day, note.day))
                for stale in _stale(market, market, store, name, note.day, max(seqs, default=None)):
                    found.setdefault(stale[:3], stale)
    return iter(found.values())


def _stale(market: Market, then: Market, store: Store, index: str, day: date, seq: int | None) -> Iterator[StaleClose]:
    terms, status = market.facts.series[index].event, store.statuses[index]
    if isinstance(terms, ExternalIndex):
        if not (known := then.external.last(index, day)) or known.day < day:
            yield StaleClose(day, index, index, None, seq)
    elif isinstance(terms, PriceIndex) and (status.first_day or LATEST) <= day <= (status.last_day or EARLIEST):
        held = store.checkpoints([index], day)[index].composition
        for code in without_a_close(then, held.securities, day):
            yield StaleClose(day, index, code, weight_of([code], market.pricing(terms).valuer.on(held, day)), seq)


def past_disagreements(
    market: Market, store: Store, register: Register, seq: int, first: date, last: date
) -> Iterator[tuple[Finding, int, bool]]:
    """Each disagreement that has stood on a period's values, with the entry that raised it and whether it stands."""
    source, policies = market.facts.source, market.facts.all(SourcePolicy)
    recorded: list[Fact[Quoted]] = [
        fact
        for cls in (QUOTED if policies else ())
        for fact in (*source.select(cls.TYPE, first, last, None), *register.cancelled(cls.TYPE, seq))
        if fact.event.vendor
    ]
    raised = dict[tuple[object, ...], tuple[Disagreement, int]]()
    for _, at, batch in sorted(recorded, key=attrgetter("seq")):
        then = Market(Facts(source.at(at)))
        for each in disagreements(then, [batch], max(first, batch.day), min(last, batch.last_day)):
            raised.setdefault(_place(each), (each, at))
    standing = {_place(each): each for each in disagreements(market, (fact.event for fact in recorded), first, last)}
    for place, each in standing.items():  # a later policy can raise one too
        raised.setdefault(place, (each, max(fact.seq for fact in policies)))
    due = DueLevels(market, store, dict.fromkeys(market.facts.series, History()), last)
    for place, (each, at) in raised.items():
        each = standing.get(place, each)
        yield at_stake(due, each) or each.finding, at, place in standing


def _place(found: Disagreement) -> tuple[object, ...]:
    return found.kind, found.field, found.day, found.name
