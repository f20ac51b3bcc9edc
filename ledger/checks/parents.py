"""Constituents that have left every index of their family's universe between reviews."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import cache

from indexledger.ledger.checks.findings import Finding
from indexledger.ledger.events.selection import Family
from indexledger.ledger.index.holdings import Holdings
from indexledger.ledger.index.market import Market
from indexledger.ledger.values.calendars import DAY
from indexledger.ledger.values.errors import Incalculable, some


def outside_their_universe(market: Market, held: Mapping[str, tuple[date, frozenset[str]]]) -> Iterator[Finding]:
    """`held` has each index's last close and its members then. A company that was never in a parent has not left."""
    holdings = Holdings(market)
    members = cache(lambda index, day: holdings.on(index, day).members)
    for family in (fact.event for fact in market.facts.all(Family) if fact.event.universe):
        for index in (index for index in family.indices if index in held):
            day, codes = held[index]
            with suppress(Incalculable):  # a parent has stopped, and says why
                outside = codes.difference(*(members(parent, day) for parent in family.universe))
                for night in _nights(holdings, index, day, family) if outside else ():
                    left = {
                        code for code in outside if any(code in members(each, night - DAY) for each in family.universe)
                    }
                    yield from (_finding(index, code, night, family) for code in sorted(left))
                    if not (outside := outside - left):
                        break


def _nights(holdings: Holdings, index: str, day: date, family: Family) -> list[date]:
    """The nights since an index's last review in which a parent can have lost a member, the latest first."""
    reviewed = [night for night in holdings.stream(index).reviews if night <= day]
    since = max(reviewed, default=holdings.market.base_day(index))
    nights = set[date]()
    for stream in map(holdings.stream, family.universe):
        nights |= {*stream.own_nights, *stream.pricing.prices.schedule.exits}
    return sorted((night for night in nights if since < night <= day), reverse=True)


def _finding(index: str, code: str, day: date, family: Family) -> Finding:
    detail = f"{index} holds {code}, which left {some(family.universe)}, its universe, on {day}"
    remedy = f"record a removal with index={index}, or acknowledge that it stays until the next review"
    return Finding("left its universe", day, code, detail, remedy, index=index)
