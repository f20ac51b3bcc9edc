"""An index's own events, under the nights that they fall in."""

from collections.abc import Iterable
from datetime import date
from functools import cached_property
from typing import TypeVar

from attrs import frozen
from indexledger.ledger.actions.share_changes import carry
from indexledger.ledger.events.corrections import Absorption
from indexledger.ledger.events.indices import ConstituentChange, PriceIndex, Review
from indexledger.ledger.index.market import Market, Pricing
from indexledger.ledger.index.precision import Precision
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import EARLIEST, Calendar
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.errors import Incalculable

E = TypeVar("E", Review, ConstituentChange, Absorption)


@frozen(slots=False)
class IndexStream:
    id: str
    terms: PriceIndex
    pricing: Pricing
    precision: Precision
    reviews: dict[date, list[Fact[Review]]]
    changes: dict[date, list[Fact[ConstituentChange]]]
    absorptions: dict[date, list[Fact[Absorption]]]

    @classmethod
    def of(cls, index: str, market: Market, reviews: Iterable[Fact[Review]]) -> "IndexStream":
        """An index's stream. `reviews` need cover only the days that the stream will be used for."""
        definition = market.facts.series[index]
        assert isinstance(definition.event, PriceIndex)
        pricing = market.pricing(definition.event)
        calendar = pricing.prices.calendar
        return cls(
            definition.id,
            definition.event,
            pricing,
            market.precision,
            _by_night(reviews, calendar),
            _by_night(market.facts.about(ConstituentChange, index), calendar),
            _by_night(market.published.settlements.absorptions(index), calendar),
        )

    @cached_property
    def own_nights(self) -> list[date]:
        return sorted({*self.reviews, *self.changes, *self.absorptions})

    def base(self) -> tuple[date, Composition]:
        """The first close, and what it is struck on.

        Rulings: a base date on a closed day means the close before, and an index with no constituents starts at the
        close that its first review takes effect after.
        """
        calendar = self.pricing.prices.calendar
        if self.terms.constituents:
            day = calendar.on_or_before(self.terms.base_date)
            return day, self.pricing.valuer.in_shares(self.terms.constituents, day)
        if not (first := self.review(min(self.reviews, default=EARLIEST))):
            raise Incalculable("it has no constituents until its first review is recorded")
        day = calendar.on_or_before(first.event.after_close)
        return day, self.pending(first.event, day)

    def review(self, day: date) -> Fact[Review] | None:
        due = self.reviews.get(day, [])
        if len(due) > 1:
            raise Incalculable(f"reviews {due[0].id} and {due[1].id} both take effect on {day}; cancel one")
        return due[0] if due else None

    def pending(self, review: Review, through: date) -> Composition:
        """A review's composition at a close, after the actions since it was stated (CALC 1.7)."""
        stated = self.pricing.valuer.in_shares(review.constituents, review.stated_at)
        return carry(self.terms.index, stated, review.stated_at, through, self.pricing.prices)


def _by_night(facts: Iterable[Fact[E]], calendar: Calendar) -> dict[date, list[Fact[E]]]:
    nights: dict[date, list[Fact[E]]] = {}
    for fact in facts:
        if calendar.first < fact.event.after_close < calendar.last_open:
            nights.setdefault(calendar.after(fact.event.after_close), []).append(fact)
    return nights
