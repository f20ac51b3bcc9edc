"""What an index holds on any day, from the facts alone. It follows shares and not values, so it needs few prices."""

from datetime import date

from indexledger.ledger.actions.share_changes import carry, go_ex, take_out_leavers
from indexledger.ledger.events.indices import Review
from indexledger.ledger.index.constituent_changes import alter
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST, day_of
from indexledger.ledger.values.composition import Composition


class Holdings:
    """An ineligible child that stays through a review is left out, as no one who asks has a use for it."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self._streams: dict[str, IndexStream] = {}

    def stream(self, index: str) -> IndexStream:
        if index not in self._streams:
            self._streams[index] = IndexStream.of(
                index, self.market, self.market.facts.between(Review, subjects=[index])
            )
        return self._streams[index]

    def assume(self, review: Review) -> None:
        """Takes a review as recorded, in place of any other of its night."""
        stream = self.stream(review.index)
        stream.reviews[stream.pricing.prices.calendar.after(review.after_close)] = [Fact("", 0, review)]

    def on(self, index: str, day: date) -> Composition:
        """The composition at a day's close."""
        return self._through(self.stream(index), day, LATEST)

    def announced(self, index: str, day: date, by: date) -> Composition:
        """The composition on a day, going by the recorded reviews and by other events dated up to `by`."""
        return self._through(self.stream(index), day, by)

    def _through(self, stream: IndexStream, day: date, dated_by: date) -> Composition:
        index, prices = stream.terms.index, stream.pricing.prices
        prices = prices if dated_by >= day else prices.dated_by(dated_by)
        if review := stream.review(max((night for night in stream.reviews if night <= day), default=EARLIEST)):
            since = prices.calendar.on_or_before(review.event.after_close)
            stated = stream.pricing.valuer.in_shares(review.event.constituents, review.event.stated_at)
            held = carry(index, stated, review.event.stated_at, since, prices)
        elif stream.terms.constituents and day >= prices.calendar.on_or_before(stream.terms.base_date):
            since, held = stream.base()
        else:
            return Composition()
        for night in map(day_of, prices.calendar.between(since + DAY, day)):
            changed = any(fact.event.after_close <= dated_by for fact in stream.changes.get(night, ()))
            if changed or held.ineligible or prices.schedule.touched(night):
                closed_with = self._closed_with(stream, held, since, night) if changed and review else held
                held, departures = take_out_leavers(index, held, night, prices)
                held = alter(stream, held, closed_with, departures, night)[0] if changed else held
                held, _ = go_ex(held, night, prices)
        return held

    def _closed_with(self, stream: IndexStream, held: Composition, reviewed_on: date, night: date) -> Composition:
        """On a review's own night, that is the composition before it."""
        first = night == stream.pricing.prices.calendar.after(reviewed_on)
        return self._through(stream, reviewed_on, LATEST) if first else held
