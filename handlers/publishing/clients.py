"""Which series each client may have."""

import re
from collections.abc import Callable, Collection, Iterator
from datetime import date

from indexledger.handlers.reading.view import UnknownName, View
from indexledger.ledger.events.policies import Client
from indexledger.ledger.facts import Facts
from indexledger.ledger.values.calendars import LATEST
from indexledger.ledger.values.errors import nearest, some


def require_client(facts: Facts, client: str) -> None:
    if not facts.about(Client, client):
        known = {fact.event.client for fact in facts.all(Client)}
        raise UnknownName(f"there is no client {client}{nearest(client, known) or '; append a client event first'}")


def series_of(facts: Facts, client: str, day: date) -> frozenset[str]:
    in_force = [fact.event for fact in facts.about(Client, client) if (fact.event.date or day) <= day]
    return frozenset(in_force[-1].indices if in_force else ())


def concerning(facts: Facts, client: str, today: date) -> Callable[[str, date], bool]:
    """Whose corrections a client is told of. Ruling: a series that it has today, and the days on which it had one."""
    now = series_of(facts, client, today)
    return lambda name, day: name in now or name in series_of(facts, client, day)


def disclosures(view: View, wording: str, settled: Collection[str]) -> Iterator[str]:
    """Warns of the series and securities that a wording would name to a client who has none of them."""
    facts = view.facts
    series, securities = (_named(wording, names) for names in (facts.series, facts.securities))
    store = view.store(list(facts.series) if securities else ())
    holders = {code: set(store.holders(code)) for code in securities}
    for client in sorted({fact.event.client for fact in facts.all(Client)}):
        own = series_of(facts, client, view.next_day or LATEST)
        others = [name for name in series if name not in own]
        others += [code for code in securities if own.isdisjoint(holders[code])]
        if others and not own.isdisjoint(settled):
            yield f"the wording goes to {client}, and names {some(others)}, which that client does not have"


def _named(text: str, names: Collection[str]) -> list[str]:
    return [name for name in names if name in text and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)]
