"""Everything that indices share, built from the facts on first use."""

import math
from collections import defaultdict
from collections.abc import Set
from datetime import date
from functools import cached_property

import numpy as np
from attrs import Factory, frozen
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.ordinary_dividend import Dividends
from indexledger.ledger.actions.true_ups import TrueUps
from indexledger.ledger.events.indices import Judgement, PriceIndex, Review
from indexledger.ledger.events.market import ExternalLevels, InterestRates, Prices
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.adjustments import ValuedEffect
from indexledger.ledger.index.published import Published
from indexledger.ledger.index.valuation import Valuer
from indexledger.ledger.market_data.closes import Closes
from indexledger.ledger.market_data.exchange_rates import ExchangeRates
from indexledger.ledger.market_data.quotes import Quotes
from indexledger.ledger.market_data.ticks import TickHistory
from indexledger.ledger.rulebooks.builtin import AEX
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import EARLIEST, LATEST, WEEKDAYS, Calendar


@frozen
class Pricing:
    """The market as an index sees it: in its currency, on its calendar, under its book and judgements."""

    valuer: Valuer
    dividends: Dividends
    valued: dict[str, ValuedEffect] = Factory(dict)  # by the action's id

    @property
    def prices(self) -> AdjustedPrices:
        return self.valuer.prices


class Market:
    """Prices, rates and published levels. For the series in `restating`, published closes are taken as restated."""

    def __init__(self, facts: Facts, restating: Set[str] = frozenset()) -> None:
        self.facts, self.restating = facts, restating
        self.published = Published(facts)
        self.precision = self.published.precision
        self.true_ups = TrueUps(facts)
        self.ticks = TickHistory(facts)
        self.closes = Closes(facts)
        self.rates = ExchangeRates(facts.source)
        self.volume, self.turnover = (Quotes(facts.source, Prices, field) for field in ("volume", "turnover"))
        self.interest = Quotes(facts.source, InterestRates, "rate")
        self.external = Quotes(facts.source, ExternalLevels, "level")
        self._books: dict[tuple[str, str, str], AdjustedPrices] = {}
        self._pricings: dict[tuple[AdjustedPrices, str], Pricing] = {}

    def calendar(self, index: str) -> Calendar:
        return self.facts.calendar(self.facts.root(index).calendar)

    def base_day(self, index: str) -> date:
        """The day of a series' first close, as far as that is known. Levels imported for earlier days are inherited."""
        root, day = self.facts.root(index), self.facts.base_date(index) or self.facts.series[index].event.day or LATEST
        if day == EARLIEST and (first := self.external.first(root.index, EARLIEST)):
            day = first.day
        calendar = self.facts.calendar(root.calendar)
        return calendar.on_or_before(day) if calendar.first < day <= calendar.last else day

    def calendars_of(self, security: str) -> list[str]:
        """The calendars of the indices that name a security or, if none does, of all indices."""
        in_use = self.calendars_in_use
        return sorted(self.calendars_by_security.get(security, in_use) if len(in_use) > 1 else in_use)

    @cached_property
    def calendars_in_use(self) -> set[str]:
        return {fact.event.calendar for fact in self.facts.all(PriceIndex)} or {WEEKDAYS}

    @cached_property
    def calendars_by_security(self) -> dict[str, set[str]]:
        followed = defaultdict(set)
        stated: list[Fact[PriceIndex | Review]] = [*self.facts.all(PriceIndex), *self.facts.all(Review)]
        for fact in stated:
            for security in fact.event.constituents.securities:
                followed[security].add(self.facts.root(fact.event.index).calendar)
        return followed

    def standing_close(self, index: str, day: date, calculated: float) -> float:
        """The level that stands published for a day, or else the calculated one as it would be published."""
        days = np.array([day.toordinal()])
        if index in self.restating:
            return float(self.published.restated(index, days, np.array([calculated]))[0])
        published = float(self.published.level.on(days, [index])[0, 0])
        return (
            float(self.precision.published(index, days, np.array([calculated]))[0])
            if math.isnan(published)
            else published
        )

    def pricing(self, terms: PriceIndex) -> Pricing:
        judged = terms.index if self.facts.about(Judgement, terms.index) else ""
        prices = self.adjusted_prices(terms.calendar, terms.rulebook, judged)
        if (prices, terms.currency) not in self._pricings:
            self._pricings[prices, terms.currency] = Pricing(
                Valuer(prices, terms.currency), Dividends(prices, terms.currency)
            )
        return self._pricings[prices, terms.currency]

    def adjusted_prices(self, calendar: str, rulebook: str, judged: str = "") -> AdjustedPrices:
        """The prices under a calendar and a book, with the judgements of the index `judged`, if any."""
        key = calendar, rulebook, judged
        if key not in self._books:
            days = self.facts.calendar(calendar)
            judgements = self.facts.about(Judgement, judged)
            self._books[key] = AdjustedPrices(self.facts, days, rulebook, judgements, self.closes, self.rates)
        return self._books[key]

    @cached_property
    def plain_prices(self) -> AdjustedPrices:
        """Prices on weekdays and without judgements, for validating input that concerns no one index."""
        return self.adjusted_prices(WEEKDAYS, AEX.name)
