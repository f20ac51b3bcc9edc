"""The entries that one series rests on in a period: their standing terms, without who wrote them or why."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date
from itertools import permutations, starmap
from typing import Any

import numpy as np
from indexledger.handlers.audit.evidence.coverage import Coverage
from indexledger.handlers.audit.evidence.workings import Workings
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.actions.succession import WHEN_ISSUED, has_yet_to_trade, origin
from indexledger.ledger.events.actions import Merger, Resumption, SpinOff, Suspension
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Absorption
from indexledger.ledger.events.derived import ConfirmedClose, DerivedIndex, ParameterChange
from indexledger.ledger.events.indices import Cessation, ConstituentChange, PriceIndex, Review
from indexledger.ledger.events.market import (
    WITHDRAWN,
    Batch,
    ExternalLevels,
    Fixings,
    InterestRates,
    Prices,
    Publication,
)
from indexledger.ledger.events.payloads import to_payload
from indexledger.ledger.events.policies import PublicationPolicy, SourcePolicy
from indexledger.ledger.events.reference import (
    MarketClosure,
    Security,
    SecurityChange,
    TradingCalendar,
    WithholdingRate,
)
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.market_data.exchange_rates import DOLLAR, EURO, FIXINGS, major, pair_name
from indexledger.ledger.market_data.quotes import Quotes, vendor_of
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST

RATES_LOOK_BACK = 14 * DAY
_A_MONTH = 31 * DAY


def pairs_among(currencies: Iterable[str]) -> list[str]:
    """The names of the rates that a conversion can use. It may go through the euro or the dollar."""
    majors = {major(each)[0] for each in currencies}
    return sorted(starmap(pair_name, permutations(majors | {EURO, DOLLAR}, 2))) if len(majors) > 1 else []


class Extract:
    """`spells` has, for each security, the runs of days on which its price counts."""

    def __init__(self, covered: Coverage, found: Workings | None) -> None:
        self._covered, self._market, self._facts = covered, covered.view.market, covered.view.facts
        self.spells: dict[str, set[tuple[date, date]]] = defaultdict(set)
        self._ids = {self._facts.series[name].id for name in covered.names}
        self._done: set[tuple[str, date, date, bool, bool]] = set()
        if found:
            self._prices = self._market.pricing(found.index).prices
            self._follow_the_index(found)

    def has_close(self, security: str, day: date) -> bool:
        return any(first <= day <= last for first, last in self.spells.get(security, ()))

    def _follow_the_index(self, found: Workings) -> None:
        covered, calendar, name = self._covered, self._prices.calendar, found.index.index
        runs: dict[str, list[list[date]]] = defaultdict(list)
        for row in found.holdings:
            own, since = runs[row.security], row.date if row.date == covered.first else calendar.before(row.date)
            if own and own[-1][1] == since:
                own[-1][1] = row.date
            else:
                own.append([since, row.date])
        for code, own in runs.items():
            for since, until in own:
                self._need(code, since, until if until == covered.last else calendar.after(until), held=True)
        cited = found.cited
        self._ids |= cited | {each.fact.id for each in found.true_ups}
        for made in found.adjustments:
            if made.security and made.security not in runs:  # it joined and left in one night
                self._need(made.security, calendar.before(made.date), made.date, held=True)
        reviews = self._facts.between(Review, subjects=[name])
        self._ids |= {fact.id for fact in reviews[:1] if not found.index.constituents}  # which gives the base date
        for id_, _, review in reviews:
            if id_ in cited or (id_ in self._ids and self._market.base_day(name) == covered.first):
                night = min(calendar.after(review.after_close), covered.last)
                for code in review.constituents.securities:
                    self._need(code, calendar.on_or_before(review.stated_at), night, held=True, onward=True)
        for id_, _, change in self._facts.about(ConstituentChange, name):
            if covered.first <= change.after_close < covered.last:
                self._ids.add(id_)
                self._need(
                    change.security,
                    calendar.on_or_before(change.after_close),
                    calendar.after(change.after_close),
                    held=True,
                )

    def _need(self, code: str, first: date, last: date, *, held: bool = False, onward: bool = False) -> None:
        """Takes in a security's price over some days, and the actions that bear on it.

        Bids and removals bear only on what is `held`. With `onward`, the companies that come out of it are held too.
        """
        if (key := (code, first, last, held, onward)) in self._done:
            return
        self._done.add(key)
        schedule, calendar, since = self._prices.schedule, self._prices.calendar, first
        if has_yet_to_trade(code, first, self._prices):
            handing = schedule.handing_to[code]
            giving = (schedule.estimates.get(code), origin(code, self._prices))  # its first price, and its first shares
            for item in (item for item in handing if item.day <= last and item.day in [e.day for e in giving if e]):
                self._ids.update(item.entries)
                since = min(since, calendar.back_from(item.day, WHEN_ISSUED + 1))
        if close := self._market.closes.last(code, since):
            since = close.day
        self.spells[code].add((since, last))
        nights = schedule.ex_actions(code, since)
        items = [item for night, due in nights.items() if since < night <= last for item in due]
        items += [item for item in schedule.exits_of.get(code, ()) if held and first < item.day <= last]
        for item in items:
            self._take(item, last if onward else item.day, onward)

    def _take(self, item: ScheduledAction, until: date, onward: bool) -> None:
        action, calendar = item.action, self._prices.calendar
        if not item.applies_to(self._covered.root.index):
            return
        self._ids.update(item.entries)
        cum = calendar.before(item.day)
        if isinstance(action, SpinOff):
            self._need(action.child, cum, until, held=onward, onward=onward)
        elif isinstance(action, Merger) and action.acquirer:
            self._need(action.acquirer, cum, until, held=True, onward=onward)
            self._need(action.acquirer, min(cum, action.announced or cum), cum)
        elif action.TYPE == "self_tender":  # which is tested on the close before the cum day's
            self._need(action.security, calendar.before(cum), cum)

    def entries(self) -> list[dict[str, Any]]:
        events = {
            fact.seq: fact for fact in (*map(self._facts.source.find, self._ids), *self._standing_terms()) if fact
        }
        found = [_entry(fact) for fact in events.values()] + list(self._values(events.values()))
        return sorted(found, key=lambda entry: entry["seq"])

    def _standing_terms(self) -> Iterator[Fact[Any]]:
        covered, facts, root = self._covered, self._facts, self._covered.root
        codes = list(self.spells)
        countries = {facts.securities[code].country for code in codes}
        countries |= {
            fact.event.country for fact in facts.between(SecurityChange, subjects=codes) if fact.event.country
        }
        books = [root.rulebook] if isinstance(root, PriceIndex) else []
        for book in books:
            books += {each.event.extends or book for each in facts.about(RulebookVersion, book)} - set(books)
        about: dict[type[Event], Collection[str] | None] = {}
        about |= dict.fromkeys((TradingCalendar, MarketClosure), (root.calendar,))
        about |= dict.fromkeys((Security, SecurityChange, Suspension, Resumption), codes)
        about |= dict.fromkeys((ParameterChange, ConfirmedClose, Cessation), covered.names)
        about |= {RulebookVersion: books, PublicationPolicy: [*covered.names, ""], WithholdingRate: countries}
        about[SourcePolicy] = None  # all of them
        for cls, subjects in about.items():
            every = facts.between(cls, subjects=subjects)
            lasting = cls in (MarketClosure, RulebookVersion)  # which can bear on earlier days
            yield from (fact for fact in every if lasting or (fact.event.day or EARLIEST) <= covered.last)
        for name in covered.names:
            absorbed: list[Fact[Absorption]] = self._market.published.settlements.absorptions(name)
            yield from (fact for fact in absorbed if covered.since - _A_MONTH <= fact.event.after_close < covered.last)

    def _values(self, events: Iterable[Fact[Any]]) -> Iterator[dict[str, Any]]:
        covered, facts, terms = self._covered, self._facts, [fact.event for fact in events]
        first = min([covered.since, *(since for spells in self.spells.values() for since, _ in spells)])
        currencies = [getattr(each, name, None) for each in terms for name in ("currency", "hedge_currency")]
        rates = {name for each in terms if isinstance(each, DerivedIndex | ParameterChange) for name in each.rate_names}
        earliest = min([first, *(each.announced or first for each in terms if isinstance(each, Merger))])
        yield from self._counting(Prices, ["close"], self.spells, first, self.has_close)
        yield from self._counting(Fixings, FIXINGS, pairs_among(filter(None, currencies)), earliest - RATES_LOOK_BACK)
        yield from self._counting(InterestRates, ["rate"], rates, covered.first)
        if not isinstance(covered.root, PriceIndex):  # its first level gives the base date
            base = self._market.external.first(covered.root.index, EARLIEST)
            yield from self._counting(
                ExternalLevels, ["level"], [covered.root.index], covered.first, also=base and base.day
            )
        for fact in facts.source.select(Publication.TYPE, since := covered.since, covered.last, None):
            for entry in _part_of(fact, fact.event.fields, lambda *key: since <= key[2] <= covered.last, covered.names):
                yield entry | {"recorded_at": covered.view.register.entry_at(fact.seq).record["recorded_at"]}

    def _counting(
        self,
        cls: type[Batch],
        fields: Collection[str],
        names: Collection[str],
        first: date,
        wanted: Callable[[str, date], bool] | None = None,
        also: date | None = None,
    ) -> Iterator[dict[str, Any]]:
        """The values that count up to the last day, from the last known one on `first`, each in its own entry."""
        source, last = self._facts.source, self._covered.last
        quotes = {field: Quotes(source, cls, field) for field in fields}
        since = {
            (field, name): known.day if not wanted and (known := each.last(name, first)) else first
            for field, each in quotes.items()
            for name in names
        }
        taken: set[tuple[str, str, date]] = set()
        start = min([*since.values(), also or first])
        for fact in reversed(source.select(cls.TYPE, start, last, None) if names else []):

            def counts(field: str, name: str, day: date, vendor: str | None = vendor_of(fact.event)) -> bool:
                inside = wanted(name, day) if wanted else since[field, name] <= day <= last or day == also
                if not inside or (field, name, day) in taken or quotes[field].whose(name, day) != vendor:
                    return False
                taken.add((field, name, day))
                return True

            yield from _part_of(fact, fields, counts, names)


def _entry(fact: Fact[Any]) -> dict[str, Any]:
    return {"seq": fact.seq, "id": fact.id, "type": fact.event.TYPE, "payload": to_payload(fact.event)}


def _part_of(
    fact: Fact[Batch], fields: Collection[str], keep: Callable[[str, str, date], bool], names: Collection[str]
) -> Iterator[dict[str, Any]]:
    """A batch with only some of its values, unless that leaves none."""
    batch, kept = fact.event, dict[tuple[Any, ...], float | str]()
    columns = [at for at, name in enumerate(batch.names) if name in names]
    for layer, row, column in np.argwhere(~np.isnan(batch.values[:, :, columns])).tolist():
        field, day, name = batch.fields[layer], batch.days[row], batch.names[columns[column]]
        if field in fields and keep(field, name, day):
            value = batch.values.item(layer, row, columns[column])
            kept[field, day, name] = "withdrawn" if value == WITHDRAWN else value
    if kept:
        own_fields, days, own_names = (sorted({key[at] for key in kept}) for at in range(3))
        entry = _entry(fact)
        entry["payload"] |= {"fields": own_fields, "days": list(map(str, days)), "names": own_names}
        yield entry | {"values": [[[kept.get((f, d, n)) for n in own_names] for d in days] for f in own_fields]}
