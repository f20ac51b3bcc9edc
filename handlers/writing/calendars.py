"""Trading calendars from the `exchange_calendars` library, as events to record."""

from datetime import date
from functools import cache

from indexledger.ledger.events.reference import TradingCalendar
from indexledger.ledger.values.calendars import Calendar, day_of

LIBRARY = "exchange_calendars"
# Fixed, because the library's own range moves with today's date.
_FIRST, _LAST = date(1970, 1, 1), date(2070, 12, 31)


@cache
def published_calendar(name: str) -> tuple[TradingCalendar, str] | None:
    """The calendar and where it came from, or None if the library has no such exchange."""
    import exchange_calendars as library

    if name not in library.get_calendar_names():
        return None
    kind = type(library.get_calendar(name))
    earliest, latest = kind.bound_min(), kind.bound_max()
    first, last = (max(_FIRST, earliest.date()) if earliest else _FIRST, min(_LAST, latest.date()) if latest else _LAST)
    exchange = library.get_calendar(name, start=first.isoformat(), end=last.isoformat())
    sessions, weekdays = set(exchange.sessions.date), set(map(day_of, Calendar().between(first, last)))
    opens, closes = exchange.open_times[-1][1], exchange.close_times[-1][1]
    hours = {"opens": opens, "closes": closes} if opens < closes else {}
    closed, opened = tuple(sorted(weekdays - sessions)), tuple(sorted(sessions - weekdays))
    ends = exchange.closes[exchange.early_closes].dt.tz_convert(exchange.tz)
    early = tuple(f"{session:%Y-%m-%d} {end:%H:%M}" for session, end in ends.items()) if hours else ()
    calendar = TradingCalendar(
        calendar=name, first=first, last=last, closed=closed, opened=opened, early_closes=early, **hours
    )
    return calendar, f"{LIBRARY} {library.__version__}"
