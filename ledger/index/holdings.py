"""What an index holds on any day, from the facts alone. It follows shares and not values, so it needs few prices."""

from datetime import date

from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.share_changes import carry, go_ex, take_out_leavers
from indexledger.ledger.events.actions import SpinOff
from indexledger.ledger.events.indices import Review
from indexledger.ledger.index.constituent_changes import alter
from indexledger.ledger.index.divisor_adjustment import DivisorAdjustment
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.reviewed import reviewed
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST, day_of, quarter_of, quarter_start
from indexledger.ledger.values.composition import Composition

_A_YEAR = 366 * DAY


class Holdings:
    def __init__(self, market: Market) -> None:
        self.market = market
        self._streams: dict[str, IndexStream] = {}
        self._whole: set[str] = set()

    def stream(self, index: str, since: date = EARLIEST) -> IndexStream:
        """An index's stream. It has the last review that took effect by a day, and all later ones."""
        stream = self._streams.get(index)
        if stream is None and since > EARLIEST + _A_YEAR:  # twenty years of reviews take long to read
            stream = self._load(index, quarter_start(quarter_of(since) - 2))
        if stream is None or not (index in self._whole or any(night <= since for night in stream.reviews)):
            stream = self._load(index, None)
            self._whole.add(index)
        return stream

    def _load(self, index: str, first: date | None) -> IndexStream:
        reviews = self.market.facts.between(Review, first, subjects=[index])
        self._streams[index] = IndexStream.of(index, self.market, reviews)
        return self._streams[index]

    def assume(self, review: Review) -> None:
        """Takes a review as recorded, in place of any other of its night."""
        stream = self.stream(review.index)
        stream.reviews[stream.pricing.prices.calendar.after(review.after_close)] = [Fact("", 0, review)]

    def forget(self, review: Fact[Review]) -> None:
        """Takes a review as not recorded."""
        reviews = self.stream(review.event.index).reviews
        for night in [night for night, facts in reviews.items() if any(fact.id == review.id for fact in facts)]:
            del reviews[night]

    def reviewed(self, review: Review) -> Composition:
        """The composition that a review puts in place, before that night's constituent changes and ex-date actions."""
        stream = IndexStream.of(review.index, self.market, ())
        calendar, prices = stream.pricing.prices.calendar, stream.pricing.prices
        cum = calendar.on_or_before(review.after_close)
        live = self.on(review.index, cum) if _awaits_a_child(review, cum, prices) else Composition()
        return _reviewed(stream, review, live or stream.pending(review, cum), calendar.after(cum))

    def on(self, index: str, day: date) -> Composition:
        """The composition at a day's close."""
        return self._through(self.stream(index, day), day, LATEST)

    def announced(self, index: str, day: date, by: date) -> Composition:
        """The composition on a day, going by the recorded reviews and by other events dated up to `by`."""
        return self._through(self.stream(index, day), day, by)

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
            closed_with, first = held, review and night in stream.reviews
            if review and first and dated_by >= night and (changed or _awaits_a_child(review.event, since, prices)):
                closed_with = self.on(index, since) or held  # or else this review starts the index
                held = _reviewed(stream, review.event, closed_with, night)
            elif changed or held.ineligible or prices.schedule.touched(night):
                held, _ = take_out_leavers(index, held, night, prices)
                held = held.without_ineligible() if review and first and review.event.drawn_from is not None else held
            else:
                continue
            held, _ = go_ex(alter(stream, held, closed_with, night)[0] if changed else held, night, prices)
        return held


def _awaits_a_child(review: Review, cum: date, prices: AdjustedPrices) -> bool:
    """Whether a review may have to keep a child. Only then does it matter what the index held before."""
    spun_off = ((code, item) for code, items in prices.schedule.handing_to.items() for item in items if item.day <= cum)
    return review.drawn_from is not None and any(
        isinstance(item.action, SpinOff) and not prices.closes.has_any(code, item.action.ex_date, cum)
        for code, item in spun_off
    )


def _reviewed(stream: IndexStream, review: Review, closed_with: Composition, night: date) -> Composition:
    live, _ = take_out_leavers(review.index, closed_with, night, stream.pricing.prices)
    return reviewed(stream, review, live, DivisorAdjustment(stream.pricing, night))
