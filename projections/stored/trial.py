"""Results that are worked out to be looked at, on top of stored ones that stay as they are."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date

from indexledger.ledger.index.adjustments import Night
from indexledger.ledger.values.calendars import DAY, EARLIEST
from indexledger.projections.stored.history import History, Standing, Status
from indexledger.projections.stored.store import Store


class TrialStore(Store):
    def __init__(self, stored: Store) -> None:
        super().__init__(stored.connection)
        self._stored = stored
        self.statuses, self.standings = dict(stored.statuses), dict(stored.standings)
        self._histories: dict[str, tuple[date, History]] = {}
        self._nights: dict[str, list[Night]] = {}

    def history(self, name: str, since: date = EARLIEST) -> History:
        if name not in self._histories:
            return self._stored.history(name, since)
        start, own = self._histories[name]
        return self._stored.history(name, since).before(start) + own if start > EARLIEST else own

    def load(self, names: Iterable[str], since: date) -> None:
        self._stored.load(names, since)

    def checkpoints(self, names: Collection[str], day: date) -> dict[str, Night]:
        starts = {name: self._histories[name][0] for name in names if name in self._histories}
        found = self._stored.checkpoints([name for name in names if name not in starts], day)
        for name, start in starts.items():
            found |= self._stored.checkpoints([name], min(day, start - DAY)) if start > EARLIEST else {}
        return found | {name: night for name in starts for night in self._nights[name] if night.day <= day}

    def replace(self, name: str, start: date, history: History, nights: Sequence[Night], status: Status) -> None:
        kept = [night for night in self._nights.get(name, ()) if night.day < start]
        first, own = self._histories.get(name, (start, History()))
        self._histories[name] = min(first, start), own.before(start) + history
        self._nights[name], self.statuses[name] = [*kept, *nights], status

    def _drop(self, name: str) -> None:
        del self.statuses[name]

    def set_standings(self, standings: dict[str, Standing]) -> None:
        self.standings.update(standings)

    def flush(self) -> None:
        """Nothing is written."""
