"""Finds the settlements whose difference a write has taken away again, by whatever entry."""

from collections.abc import Iterator, Mapping
from datetime import date

from indexledger.ledger.events.corrections import Lapse
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.published import Published
from indexledger.projections.stored.standings import comparison, differs
from indexledger.projections.stored.store import Store


def lapses(market: Market, store: Store, redone: Mapping[str, date]) -> Iterator[Lapse]:
    settlements = market.published.settlements
    for name, start in sorted(redone.items()):
        for fact in settlements.left_standing(name):
            made = fact.event
            if start > made.last or settlements.lapses_from(fact, name):
                continue
            now = comparison(market.published, store, name, made.first)
            before = Published(Facts(market.facts.source.at(fact.seq))).basis_of(name, now.days)
            before, basis, published, calculated = (
                market.precision.published(name, now.days, each)
                for each in (before, now.basis, now.published, now.calculated)
            )
            settled = (now.days <= made.last.toordinal()) & differs(basis, before) & differs(basis, published)
            back = ~differs(calculated, before) | ~differs(calculated, published)
            if settled.any() and back[settled].all():
                yield Lapse(index=name, settlement=fact.seq, first=made.first)
