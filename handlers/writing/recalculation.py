"""The stored results during a write, and what its author should hear about them."""

from collections.abc import Iterator, Sequence

from indexledger.handlers.reading.levels import why_it_stops
from indexledger.ledger.checks.reviews import ReviewChecks
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.index.market import Market
from indexledger.ledger.source import Change
from indexledger.ledger.values.errors import capped, some
from indexledger.ledger.values.notes import Remark
from indexledger.projections.replay.progress import Progress
from indexledger.projections.replay.projector import Projector
from indexledger.projections.replay.scope import Earliest
from indexledger.projections.stored.store import Store


class Recalculation:
    """Keeps a store up to date with a write's changes. `redone` has the first recalculated day of each series."""

    def __init__(self, store: Store) -> None:
        self.store, self.redone, self._done = store, Earliest(), 0
        self._stopped = {name: status.stopped for name, status in store.statuses.items()}
        self._differed = {name: standing.differs_from for name, standing in store.standings.items()}

    def update(self, market: Market, changes: Sequence[Change], progress: Progress) -> bool:
        """Recalculates for those of the changes that are new, and says whether there were any."""
        new, self._done = changes[self._done :], len(changes)
        for name, day in Projector(market, self.store, progress).update(new).items() if new else ():
            self.redone.note([name], day)
        return bool(new)

    def warnings(self, market: Market, changes: Sequence[Change], dry_run: bool = False) -> Iterator[str]:
        yield from self._stops(market) if changes else ()
        standings = sorted(self.store.standings.items())
        if opened := [name for name, each in standings if each.differs_from not in (None, self._differed.get(name))]:
            yield (
                f"published levels of {some(opened)} {'would' if dry_run else 'now'} differ from the calculated ones; "
                "`indexledger rerun` shows and settles them"
            )
        for terms in (fact.event for fact in market.facts.all(DerivedIndex)) if self.redone else ():
            if terms.traits.leveraged and (start := self.redone.get(terms.index)):
                for note in self.store.history(terms.index, start).notes:
                    if note.remark in (Remark.FLOOR, Remark.NOT_SUSPENDED) and note.day >= start:
                        yield f"{terms.index}, {note.day}: {note.text}"
        yield from capped(map(str, ReviewChecks(market).outdated_by(changes)))

    def _stops(self, market: Market) -> Iterator[str]:
        """The series that have newly stopped, for a reason of their own."""
        for name, status in self.store.statuses.items():
            if status.stopped and status.stopped != self._stopped.get(name):
                below = self.store.statuses.get(getattr(market.facts.series[name].event, "underlying", ""))
                own = not (below and below.stopped and below.last_day == status.last_day)
                # Before any prices are in, having no levels is no news.
                if own and (status.last_day or (market.closes.span and market.facts.base_date(name))):
                    yield why_it_stops(name, status)
