"""Reference data: securities, tax rates and trading calendars."""

import datetime as dt
from typing import Annotated

import attrs
from attrs import frozen
from indexledger.ledger.events import fields
from indexledger.ledger.events.base import Event, Problems, Reach, stated
from indexledger.ledger.events.fields import (
    CalendarName,
    Code,
    Country,
    Currency,
    Day,
    Days,
    Isin,
    Mic,
    Rate,
    SecurityCode,
    Text,
    Time,
    as_fraction,
    list_of,
)
from indexledger.ledger.values.calendars import EURONEXT_HOURS, WEEKDAYS


def _early_close(raw: object) -> str:
    on, _, at = fields.text(raw).partition(" ")
    return f"{fields.day(on)} {fields.time_of_day(at):%H:%M}"


@frozen(kw_only=True)
class Security(Event):
    """Declares a listed line of shares. Its code never changes."""

    TYPE, ABOUT, KEY = "security", "security", ("security",)
    REACH = Reach.HOLDERS | Reach.DRAWS

    security: Code
    currency: Currency
    country: Country
    name: Text | None = None
    isin: Isin | None = None
    ticker: Code | None = None
    listed: Day | None = None
    market: Mic | None = None


@frozen(kw_only=True)
class SecurityChange(Event):
    """A new name, identifier, country, main listing or currency, from `date` on."""

    TYPE, ABOUT, DATED = "security_change", "security", "date"
    KEY, PARTIAL = ("security", "date"), True
    REACH = Reach.HOLDERS | Reach.DRAWS

    security: SecurityCode
    date: Day
    name: Text | None = None
    isin: Isin | None = None
    ticker: Code | None = None
    country: Country | None = None
    market: Mic | None = None
    currency: Currency | None = None
    listed: Day | None = None

    def problems(self) -> Problems:
        if not stated(self, besides=("security", "date")):
            yield "", "changes nothing; give a name, isin, ticker, country, market, currency or listed"


@frozen(kw_only=True)
class WithholdingRate(Event):
    """The tax withheld from dividends of a country's companies, from `date` on (CALC 4.3)."""

    TYPE, ABOUT, DATED, KEY = "withholding_rate", "country", "date", ("country", "date")
    REACH = Reach.ALL_SERIES

    country: Country
    date: Day
    rate: Rate = attrs.field(converter=as_fraction)


@frozen(kw_only=True)
class TradingCalendar(Event):
    """A market's trading days: weekdays, less `closed`, plus `opened`. Recorded for you on first use."""

    TYPE, ABOUT, KEY = "calendar", "calendar", ("calendar",)
    REACH = Reach.SERIES_ON_ITS_CALENDAR | Reach.DRAWS

    calendar: CalendarName
    first: Day
    last: Day
    closed: Days = ()
    opened: Days = ()
    opens: Time = EURONEXT_HOURS[0]
    closes: Time = EURONEXT_HOURS[1]
    early_closes: Annotated[tuple[str, ...], list_of(_early_close, "a list such as 2024-12-24 14:05")] = ()

    def problems(self) -> Problems:
        if self.calendar == WEEKDAYS:
            yield "calendar", "weekdays is built in; give another name, or append a market_closure"
        if self.last <= self.first:
            yield "last", f"must be after first, {self.first}"
        if self.closes <= self.opens:
            yield "closes", f"must be after opens, {self.opens}"


@frozen(kw_only=True)
class MarketClosure(Event):
    """A day on which a market was to trade and did not."""

    TYPE, ABOUT, DATED, KEY = "market_closure", "calendar", "date", ("calendar", "date")
    REACH = Reach.SERIES_ON_ITS_CALENDAR | Reach.DRAWS

    calendar: CalendarName
    date: Day


@frozen(kw_only=True)
class TradingHours(Event):
    """Other hours for a market: on one `date`, `since` a day, or always. Ticks outside them do not count."""

    TYPE, ABOUT, KEY = "trading_hours", "calendar", ("calendar", "date", "since")
    REACH = Reach.SERIES_ON_ITS_CALENDAR
    calendar: CalendarName
    date: Day | None = None
    since: Day | None = None
    opens: Time | None = None
    closes: Time | None = None

    @property
    def day(self) -> dt.date | None:
        return self.date or self.since

    def problems(self) -> Problems:
        if self.date and self.since:
            yield "since", "does not go with date, which is one day alone"
        if self.opens is None and self.closes is None:
            yield "", "changes nothing; give opens or closes"
        if self.opens is not None and self.closes is not None and self.closes <= self.opens:
            yield "closes", f"must be after opens, {self.opens}"
