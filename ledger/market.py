"""Everything that indices share, built from the facts on first use."""

from functools import cached_property

from attrs import frozen

from ledger.calendars import WEEKDAYS, Calendar
from ledger.closes import Closes
from ledger.dividends import Dividends
from ledger.events.indices import Judgement, PriceIndex
from ledger.events.market import ExternalLevels, InterestRates
from ledger.exchange import ExchangeRates
from ledger.facts import Facts
from ledger.prices import PriceBook
from ledger.quotes import Quotes
from ledger.rulebooks import AEX, RULEBOOKS
from ledger.valuation import Valuer


@frozen
class Desk:
    """The market as an index sees it: in its currency, on its calendar, under its book and judgements."""

    valuer: Valuer
    dividends: Dividends

    @property
    def prices(self) -> PriceBook:
        return self.valuer.prices


class Market:
    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.closes = Closes(facts)
        self.rates = ExchangeRates(facts.source)
        self.interest = Quotes(facts.source, InterestRates, "rate")
        self.external = Quotes(facts.source, ExternalLevels, "level")
        self._books: dict[tuple[str, str, str], PriceBook] = {}
        self._desks: dict[tuple[PriceBook, str], Desk] = {}

    def calendar(self, index: str) -> Calendar:
        return self.facts.calendar(self.facts.root(index).calendar)

    def desk(self, terms: PriceIndex) -> Desk:
        judged = terms.index if self.facts.about(Judgement, terms.index) else ""
        prices = self.price_book(terms.calendar, terms.rulebook, judged)
        if (prices, terms.currency) not in self._desks:
            self._desks[prices, terms.currency] = Desk(
                Valuer(prices, terms.currency), Dividends(prices, terms.currency)
            )
        return self._desks[prices, terms.currency]

    def price_book(self, calendar: str, rulebook: str, judged: str = "") -> PriceBook:
        """`judged` names the index whose judgements apply, if any."""
        key = calendar, rulebook, judged
        if key not in self._books:
            days, book = self.facts.calendar(calendar), RULEBOOKS[rulebook]
            judgements = self.facts.about(Judgement, judged)
            self._books[key] = PriceBook(self.facts, days, book, judgements, self.closes, self.rates)
        return self._books[key]

    @cached_property
    def plain_prices(self) -> PriceBook:
        """For checks on input, which concern no one index."""
        return self.price_book(WEEKDAYS, AEX.name)
