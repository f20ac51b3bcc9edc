"""The levels that the next close would publish."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Sequence
from datetime import date
from functools import cached_property
from typing import Self

from attrs import evolve, frozen
from indexledger.ledger.checks.findings import Finding
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.index.market import Market, Pricing
from indexledger.ledger.index.valuation import Valuation, Valuer
from indexledger.ledger.values.calendars import EARLIEST, LATEST
from indexledger.ledger.values.numbers import total
from indexledger.projections.stored.history import History
from indexledger.projections.stored.store import Store


@frozen(slots=False)
class DueLevels:
    """The unpublished levels of some series. `through` is the last day asked for, which not all may reach."""

    market: Market
    store: Store
    histories: dict[str, History]
    through: date
    again: bool = False

    @classmethod
    def of(
        cls, market: Market, store: Store, names: Sequence[str], through: date | None, *, again: bool = False
    ) -> Self:
        """The levels due, by default up to the last day with closes. `again` looks at a published day by itself."""
        through = through or max((store.statuses[name].last_day or EARLIEST for name in names), default=EARLIEST)
        by_day = defaultdict(list)
        for name in names:
            since = store.due_since(name)
            by_day[min(since, through) if again else since].append(name)
        histories: dict[str, History] = {}
        for since, group in by_day.items():
            store.load(group, since)
            histories |= {name: store.history(name, since).between(since, through) for name in group}
        return cls(market, store, dict(sorted(histories.items())), through, again)

    @cached_property
    def price_indices(self) -> dict[str, History]:
        series = self.market.facts.series
        return {
            name: each for name, each in self.histories.items() if each and isinstance(series[name].event, PriceIndex)
        }

    def pricing(self, index: str) -> Pricing:
        terms = self.market.facts.series[index].event
        assert isinstance(terms, PriceIndex)
        return self.market.pricing(terms)

    def sized(self, finding: Finding, names: Iterable[str], by: Callable[[Valuer, Valuation], float]) -> Finding | None:
        """A finding with its size in the index that it moves most, or None.

        `by` gives that size as a part of the level.
        """
        found, day = [], finding.day
        statuses = ((name, self.store.statuses[name]) for name in names)
        names = [
            name
            for name, each in statuses
            if (each.first_day or LATEST) <= day <= min(each.last_day or day, self.through)
        ]
        for name, night in self.store.checkpoints(names, day).items():
            if finding.subject in night.composition or finding.subject not in self.market.facts.securities:
                valuer = self.pricing(name).valuer
                if share := by(valuer, valuation := valuer.on(night.composition, day)):
                    found.append((abs(share), share * float(total(valuation.values[0])) / night.divisor, name))
        if not found:
            return None
        share, points, index = max(found)
        return evolve(finding, index=index, points=points, share=share)


def weight_of(codes: Container[str], valuation: Valuation) -> float:
    values = valuation.values[0]
    return float(values[[code in codes for code in valuation.composition.securities]].sum() / values.sum())
