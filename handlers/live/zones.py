"""The time zone that one `live` serves, and the calendars that are in it."""

from collections.abc import Collection, Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from attrs import frozen
from indexledger.handlers.files.tables.zones import given_zone
from indexledger.handlers.reading.view import View
from indexledger.handlers.writing.calendars import published_zone
from indexledger.ledger.values.errors import Refused, some


@frozen(slots=False)
class ServedZone:
    """Calendars whose clocks agree on a day, and the ledger's others, which are `elsewhere`.

    A calendar of one's own has no zone but the one that is `given`.
    """

    calendars: tuple[str, ...]
    elsewhere: tuple[str, ...]
    given: ZoneInfo | None

    @cached_property
    def zone(self) -> ZoneInfo | None:
        return self.given or next(filter(None, map(published_zone, self.calendars)), None)

    @classmethod
    def of(cls, view: View, names: Sequence[str], day: date, timezone: str | None) -> "ServedZone":
        given = given_zone(timezone)
        in_use, wanted = (_calendars(view, each) for each in (view.facts.series, names or view.facts.series))
        earlier = {(fact.event.calendars, fact.event.elsewhere) for fact in view.market.ticks.marks(day)}
        every = in_use.union(*(served for served, _ in earlier))
        if len(every) < 2:  # which spares loading the library
            return cls(tuple(sorted(every)), (), given)
        offsets = {name: _offset(zone, day) for name in every if (zone := published_zone(name))}
        own, is_alone = {offsets[name] for name in wanted & offsets.keys()}, len(set(offsets.values())) < 2
        if len(own) > 1 and given and not names and _offset(given, day) in own:
            own, wanted = {_offset(given, day)}, set()
        if len(own) > 1:
            zones = some(f"{name} in {published_zone(name)}" for name in sorted(wanted & offsets.keys()))
            raise Refused(
                f"one `live` serves the series of one time zone, and these have {zones}; "
                f"name the series of one{', or give its --timezone' * (not names)}, and run another for the rest",
                code="ambiguous",
            )
        own = own or ({_offset(given, day)} if given else set())
        served = every if is_alone and not given else wanted | {name for name, at in offsets.items() if at in own}
        for calendars, elsewhere in earlier:  # a restart carries on the day's earlier run in its zone
            if served - set(elsewhere) and {offsets[name] for name in calendars if name in offsets} <= own:
                served = served | set(calendars)
        return cls(tuple(sorted(served)), tuple(sorted(every - served)), given)


def _calendars(view: View, names: Collection[str]) -> set[str]:
    return {view.facts.root(name).calendar for name in names}


def _offset(zone: ZoneInfo, day: date) -> timedelta | None:
    return datetime.combine(day, time(12), zone).utcoffset()
