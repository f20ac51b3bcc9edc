"""Trading calendars from the `exchange_calendars` library, as events to record."""

from collections.abc import Iterator
from datetime import date, time
from functools import cache
from zoneinfo import ZoneInfo

from indexledger.handlers.reading.view import View
from indexledger.ledger.events.reference import TradingCalendar, TradingHours
from indexledger.ledger.values.calendars import WEEKDAYS, Calendar, day_of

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


@cache
def published_zone(calendar: str) -> ZoneInfo | None:
    """The exchange's time zone, or None for a calendar that is not the library's."""
    if calendar == WEEKDAYS:
        return None
    import exchange_calendars as library

    return ZoneInfo(str(library.get_calendar(calendar).tz)) if calendar in library.get_calendar_names() else None


def half_days(view: View, days: set[date]) -> Iterator[tuple[TradingHours, None]]:
    """The early closes that a format 1 calendar lacks. Each is recorded with its day's first ticks."""
    for _, seq, calendar in view.facts.all(TradingCalendar) if days else ():
        source = view.register.entries([seq])[seq].record["source"] or ""
        if (
            not calendar.early_closes
            and source.startswith(LIBRARY)
            and (found := published_calendar(calendar.calendar))
        ):
            stated = {fact.event.date for fact in view.facts.about(TradingHours, calendar.calendar)}
            for on, at in map(str.split, found[0].early_closes):
                if (day := date.fromisoformat(on)) in days - stated:
                    yield TradingHours(calendar=calendar.calendar, date=day, closes=time.fromisoformat(at)), None
