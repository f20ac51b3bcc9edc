"""Correction notices as clients are told them: of their own series, and without reasons, sources or actors."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from operator import attrgetter

import numpy as np
from indexledger.handlers.publishing.clients import concerning, require_client
from indexledger.handlers.publishing.correction_notices import notice
from indexledger.handlers.publishing.differences import difference_rows, to_decimals
from indexledger.handlers.reading.view import View
from indexledger.handlers.results.corrections import Difference, Notice
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.events.market import WITHDRAWN, Publication
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.published import Published
from indexledger.ledger.index.settlements import RESTATE
from indexledger.ledger.market_data.quotes import versions
from indexledger.ledger.source import Fact
from indexledger.ledger.values.calendars import LATEST
from indexledger.projections.stored.standings import differs

PLAIN_WORDING = "The calculation, or an input to it, has been corrected."


def client_notices(view: View, client: str) -> Table[Notice]:
    facts = view.facts
    require_client(facts, client)
    span = facts.source.span(Publication.TYPE)
    rows = notices_for(view, facts.all(Settlement), concerning(facts, client, span[1] if span else LATEST))
    return Table(Notice, rows, view.warnings)


def notices_for(
    view: View, settlements: Iterable[Fact[Settlement]], may_have: Callable[[str, date], bool]
) -> list[Notice]:
    """The notices of some settlements, for a reader who may have only some series on some days."""
    found = []
    for fact in sorted(settlements, key=attrgetter("seq")):
        made = fact.event
        if not (rows := [row for row in settled_levels(view, fact) if may_have(row.index, row.date)]):
            continue
        series = [name for name in made.series if any(row.index == name for row in rows)]
        period, recorded_at = (rows[0].date, rows[-1].date), view.register.entry_at(fact.seq).recorded_at
        causes = [made.wording or PLAIN_WORDING]
        text = notice(view.facts, recorded_at.date(), series, period, causes, made.decision, None, rows)
        found.append(Notice(fact.seq, recorded_at, "", series[0], *period, made.decision, None, "", (), text))
    return found


def settled_levels(view: View, settlement: Fact[Settlement]) -> list[Difference]:
    """The levels that a settlement found wrong, as published before it and as it recalculated them."""
    return sorted(_settled_levels(view, settlement), key=attrgetter("date", "index"))


def _settled_levels(view: View, settlement: Fact[Settlement]) -> Iterator[Difference]:
    made, source = settlement.event, view.facts.source
    before = Published(Facts(source.at(settlement.seq - 1)))
    later = (fact for fact in source.select(Publication.TYPE, made.first, made.last, None) if fact.seq > settlement.seq)
    own = [fact for fact in later if view.market.published.settlements.behind(fact.seq).seq == settlement.seq]
    recorded: dict[str, dict[int, float]] = {name: {} for name in made.series}
    for each in versions(own, "level" if made.decision == RESTATE else "basis", recorded, made.first, made.last):
        recorded[each.name].setdefault(each.day.toordinal(), np.nan if each.value == WITHDRAWN else each.value)
    for name, levels in recorded.items():
        # Its later days are those of an ordinary close, if another series was published further.
        through = last.day.toordinal() if (last := before.level.last(name, LATEST)) else 0
        if not (settled := sorted(each for each in levels.items() if each[0] <= through)):
            continue
        days, new = (np.array(column) for column in zip(*settled, strict=True))
        old = before.level.on(days, [name])[:, 0]
        changed = differs(new, old)
        if made.decision != RESTATE:  # what it recorded is the new basis
            changed, new = differs(new, before.basis_of(name, days)), before.restated(name, days, new)
        rows = difference_rows(name, days, changed & differs(new, old), old, new, {})
        yield from (to_decimals(before.precision, row) for row in rows)
