"""Everything that indices share, built from the facts on first use."""

from functools import cached_property

from attrs import frozen
from indexledger.ledger.actions.adjusted_prices import AdjustedPrices
from indexledger.ledger.actions.ordinary_dividend import Dividends
from indexledger.ledger.events.indices import Judgement, PriceIndex
from indexledger.ledger.events.market import ExternalLevels, InterestRates
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.valuation import Valuer
from indexledger.ledger.market_data.closes import Closes
from indexledger.ledger.market_data.exchange_rates import ExchangeRates
from indexledger.ledger.market_data.quotes import Quotes
from indexledger.ledger.rulebooks.treatments import AEX, RULEBOOKS
from indexledger.ledger.values.calendars import WEEKDAYS, Calendar


@frozen
class Pricing:
    """The market as an index sees it: in its currency, on its calendar, under its book and judgements."""

    valuer: Valuer
    dividends: Dividends

    @property
    def prices(self) -> AdjustedPrices:
        return self.valuer.prices


class Market:
    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.closes = Closes(facts)
        self.rates = ExchangeRates(facts.source)
        self.interest = Quotes(facts.source, InterestRates, "rate")
        self.external = Quotes(facts.source, ExternalLevels, "level")
        self._books: dict[tuple[str, str, str], AdjustedPrices] = {}
        self._pricings: dict[tuple[AdjustedPrices, str], Pricing] = {}

    def calendar(self, index: str) -> Calendar:
        return self.facts.calendar(self.facts.root(index).calendar)

    def pricing(self, terms: PriceIndex) -> Pricing:
        judged = terms.index if self.facts.about(Judgement, terms.index) else ""
        prices = self.adjusted_prices(terms.calendar, terms.rulebook, judged)
        if (prices, terms.currency) not in self._pricings:
            self._pricings[prices, terms.currency] = Pricing(
                Valuer(prices, terms.currency), Dividends(prices, terms.currency)
            )
        return self._pricings[prices, terms.currency]

    def adjusted_prices(self, calendar: str, rulebook: str, judged: str = "") -> AdjustedPrices:
        """`judged` names the index whose judgements apply, if any."""
        key = calendar, rulebook, judged
        if key not in self._books:
            days, book = self.facts.calendar(calendar), RULEBOOKS[rulebook]
            judgements = self.facts.about(Judgement, judged)
            self._books[key] = AdjustedPrices(self.facts, days, book, judgements, self.closes, self.rates)
        return self._books[key]

    @cached_property
    def plain_prices(self) -> AdjustedPrices:
        """For checks on input, which concern no one index."""
        return self.adjusted_prices(WEEKDAYS, AEX.name)
