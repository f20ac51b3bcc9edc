"""Reviews that are outdated, or due and not recorded. A write, `agenda` and `close` all ask here."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cache

from attrs import evolve
from indexledger.ledger.checks.findings import Finding
from indexledger.ledger.checks.typed_reviews import conflicts
from indexledger.ledger.events.actions import Action, Dividend, DividendTrueUp, Reorganisation
from indexledger.ledger.events.base import Event, Reach
from indexledger.ledger.events.indices import ConstituentChange, Judgement, PriceIndex, Review
from indexledger.ledger.events.market import Batch, Publication
from indexledger.ledger.events.reference import MarketClosure
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.events.selection import Family, Revision, StatedFigure
from indexledger.ledger.facts import Facts, by_subject
from indexledger.ledger.index.market import Market
from indexledger.ledger.reviews.companies import SelectionData
from indexledger.ledger.reviews.dividend_yield import DIVIDEND_YIELD
from indexledger.ledger.reviews.drawing import draw
from indexledger.ledger.reviews.timetable import dates_behind, month_behind, unrecorded
from indexledger.ledger.rulebooks.builtin import BUILT_IN
from indexledger.ledger.source import Change, Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST, LATEST
from indexledger.ledger.values.errors import Incalculable, Refused, some
from indexledger.ledger.values.numbers import ONE

_LONGEST_WINDOW = 1_500 * DAY  # which holds the 999 trading days of the longest figure
_USUAL_WINDOW = 700 * DAY  # and this the year before the last annual review
_STALE_SHARES = 31 * DAY
_WEEK, _QUARTER = 7 * DAY, 92 * DAY
_Draw = Mapping[str, Review] | str
"""The reviews, or why there are none."""


class ReviewChecks:
    """Finds outdated and missing reviews. Of a family's drawn ones it names the first, as the rest follow from it."""

    def __init__(self, market: Market) -> None:
        self._market, self._facts, self._data = market, market.facts, SelectionData(market)
        self._named: set[str] = set()
        self._draw, self._since = cache(self._drawn), cache(self._events_since)
        self._published_past = cache(self._publication)

    def outdated_by(self, changes: Sequence[Change]) -> Iterator[Finding]:
        """The reviews that one write's changes outdate."""
        events = self._bearing(changes)
        for_typed = [event for event in events if Reach.TYPED_REVIEWS in event.REACH]
        if events and self._facts.family_of:
            since = min(_dated(event) for event in events) - _WEEK
            for fact in self._facts.between(Review, since, subjects=self._facts.family_of):
                yield from self._redrawn(fact, events)
        if for_typed:
            actions = [event for event in for_typed if isinstance(event, Action)]
            touched = {name for action in actions for name in action.named("security")}
            restated = {event.subject for event in for_typed if not isinstance(event, Action)}
            restated |= set(self._facts.series if any(isinstance(e, RulebookVersion) for e in for_typed) else ())
            splits = [change.after for change in changes if isinstance(change.after, Reorganisation)]
            written = {change.id for change in changes}
            for fact in self._facts.between(Review, min(_dated(event) for event in for_typed) - _WEEK):
                if fact.event.index in restated or touched & fact.event.constituents.members:
                    yield from self._typed(fact, () if fact.id in written else splits)

    def before_publishing(self, firsts: Mapping[str, date], last: date) -> Iterator[Finding]:
        """The missing and outdated reviews that bear on each index's unpublished days."""
        for family in dict.fromkeys(self._facts.family_of[index] for index in firsts if index in self._facts.family_of):
            indices = [index for index in family.indices if index in firsts]
            for due in unrecorded(family, self._market, min(map(firsts.__getitem__, indices)) - DAY, last, indices):
                month, effective = due.dates.month, due.dates.effective
                detail = (
                    f"the {month} review of {some(due.indices)}, due after the close of {effective}, is not recorded"
                )
                remedy = f"run `indexledger review {family.family} --month {month} --commit`"
                yield Finding("review not recorded", effective, family.family, detail, remedy)
        for index, reviews in self._since_the_last(firsts).items():
            for fact in reviews[max(sum(fact.event.after_close < firsts[index] for fact in reviews) - 1, 0) :]:
                day = fact.event.after_close
                yield from self.drawn_otherwise(fact)
                # One that has been published past was looked at then, so only a later entry can have changed that.
                seen_at = self._published_past(day) if day + _WEEK < firsts[index] else None
                if seen_at is None or any(Reach.TYPED_REVIEWS in e.REACH for e in self._since(seen_at, day)):
                    yield from self._typed(fact, ())

    def _since_the_last(self, firsts: Mapping[str, date]) -> dict[str, list[Fact[Review]]]:
        """Each index's reviews, back to the last before its first day if that is within a year. Most are quarterly."""
        earliest = min(firsts.values(), default=LATEST)
        found = by_subject(self._facts.between(Review, earliest - _QUARTER, subjects=firsts))
        rest = [index for index in firsts if index not in found or found[index][0].event.after_close >= firsts[index]]
        return found | by_subject(self._facts.between(Review, earliest - 366 * DAY, subjects=rest))

    def drawn_otherwise(self, fact: Fact[Review]) -> Iterator[Finding]:
        """A finding if the entries since a review was drawn would change its draw."""
        if fact.event.drawn_from is not None:
            yield from self._redrawn(fact, self._since(fact.event.drawn_from, fact.event.after_close + _WEEK))

    def _publication(self, after_close: date) -> int | None:
        found = self._facts.source.select(Publication.TYPE, after_close + DAY, after_close + _WEEK, None)
        return found[0].seq if found else None

    def _events_since(self, seq: int, dated_by: date) -> list[Event]:
        return self._bearing(self._facts.source.changes(seq, dated_by))

    def _bearing(self, changes: Iterable[Change]) -> list[Event]:
        """The changed events that can alter a draw. An ordinary dividend can only if it is judged, or yields count."""
        judged = {fact.event.action for fact in self._facts.all(Judgement)}
        yields = any(DIVIDEND_YIELD in fact.event.named_figures for fact in self._facts.all(RulebookVersion))
        return [
            event
            for change in changes
            for event in (change.before, change.after)
            if event
            and Reach.DRAWS in event.REACH
            and event.reaches_from
            and (yields or change.id in judged or not isinstance(event, Dividend | DividendTrueUp))
        ]

    def _redrawn(self, fact: Fact[Review], since: Sequence[Event]) -> Iterator[Finding]:
        """Draws a review again and compares. A difference that it had when recorded is the operator's own."""
        review, family = fact.event, self._facts.family_of.get(fact.event.index)
        if review.drawn_from is None or family is None or family.family in self._named:
            return
        month = month_behind(review, family, self._market)
        if not any(_reaches(event, review, family, month) for event in since):
            return
        now = _of_index(self._draw(family.family, month, None), review.index)
        if now == evolve(review, drawn_from=0) or now == _of_index(
            self._draw(family.family, month, review.drawn_from), review.index
        ):
            return
        self._named.add(family.family)
        change = f"is refused ({now})" if isinstance(now, str) else _difference(review, now)
        detail = f"the {month} review of {review.index} is outdated: drawn again, it {change}"
        remedy = f"run `indexledger review {family.family} --month {month} --commit --reason WHY`"
        if not dates_behind(review, family, self._market):
            remedy = f"cancel {fact.id}, and that night's reviews of the family's other indices"
        yield Finding("review outdated", review.after_close, review.index, detail, remedy, entry=fact.id)

    def _drawn(self, family: str, month: str, known_at: int | None) -> _Draw:
        data = self._data if known_at is None else SelectionData(Market(Facts(self._facts.source.at(known_at))))
        try:
            terms = data.market.facts.about(Family, family)
            drawn = draw(terms[0].event, month, data) if terms else None
            return {index: drawn.event(index, 0) for index in drawn.compositions} if drawn else {}
        except (Refused, Incalculable) as problem:
            return str(problem).splitlines()[0]

    def _typed(self, fact: Fact[Review], late: Iterable[Reorganisation]) -> Iterator[Finding]:
        """Checks a typed review. `late` are actions just recorded, which its author may not have known of."""
        review, stated = fact.event, fact.event.constituents
        if review.drawn_from is not None and not self._is_amended_by_hand(fact):
            return
        found: list[str] = []
        with suppress(Incalculable):  # the index stops there, and says why
            found += conflicts(fact, self._data.holdings)
            for action in (each for each in late if each.security in stated and stated[each.security].shares):
                lately = review.stated_at - _STALE_SHARES < action.ex_date <= review.stated_at
                if lately and action.security not in self._data.holdings.on(review.index, action.ex_date):
                    found.append(
                        f"its shares of {action.security} may be from before the {action.TYPE} of {action.ex_date}"
                    )
        if found:
            why = "; ".join(dict.fromkeys(found))
            detail = f"the review of {review.index} after the close of {review.after_close} is outdated: {why}"
            remedy = f"amend the constituents of {fact.id}, or its shares_as_of to the close that they are stated at"
            yield Finding("review outdated", review.after_close, review.index, detail, remedy, entry=fact.id)

    def _is_amended_by_hand(self, fact: Fact[Review]) -> bool:
        first = self._facts.source.at(fact.seq).find(fact.id)
        redrawn = first is not None and getattr(first.event, "drawn_from", None) != fact.event.drawn_from
        return first is not None and first.event != fact.event and not redrawn


def _reaches(event: Event, review: Review, family: Family, month: str) -> bool:
    """Whether an event could change a review's draw. Nothing dated after the announcement can."""
    day = event.day or EARLIEST
    if isinstance(event, Revision | StatedFigure):
        return event.family == family.family and event.month <= month
    if isinstance(event, Review | ConstituentChange):
        own = event.index in family.indices and day < review.stated_at
        return own or (event.index in family.universe and day <= review.after_close + _WEEK)
    if isinstance(event, Batch):
        window = _USUAL_WINDOW if family.rulebook in BUILT_IN else _LONGEST_WINDOW
        return review.stated_at - window <= event.last_day and day <= review.stated_at
    if isinstance(event, PriceIndex | Judgement):
        return event.index in (*family.indices, *family.universe)
    return day <= (review.after_close if isinstance(event, MarketClosure | RulebookVersion) else review.stated_at)


def _dated(event: Event) -> date:
    """The earliest day that an event concerns. A judgement can move an action from any day."""
    return EARLIEST if isinstance(event, Judgement) else event.day or EARLIEST


def _of_index(drawn: _Draw, index: str) -> Review | str:
    return drawn if isinstance(drawn, str) else drawn.get(index, f"{index} is not in the family")


def _difference(old: Review, new: Review) -> str:
    if (old.after_close, old.stated_at) != (new.after_close, new.stated_at):
        return f"is announced on {new.stated_at} and takes effect after {new.after_close}"
    recorded, drawn = old.constituents, new.constituents
    altered = [code for code in sorted(recorded.members & drawn.members) if recorded[code] != drawn[code]]
    altered.sort(key=lambda code: -abs(math.log(drawn[code].weighting / (recorded[code].weighting or ONE))))
    parts = {
        "takes in": sorted(drawn.members - recorded.members),
        "leaves out": sorted(recorded.members - drawn.members),
        "has other figures for": altered,
    }
    return " and ".join(f"{verb} {some(codes, 4)}" for verb, codes in parts.items() if codes)
