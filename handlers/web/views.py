"""Opens the ledger for a request, and keeps recent replays: what was known at an entry never changes."""

from collections import OrderedDict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import RLock

from indexledger.handlers.reading.view import View, viewing
from indexledger.ledger.journal.database import Database
from indexledger.projections.stored.store import Store, scratch_store

_KEPT = 6


class Views:
    def __init__(self, database: Database) -> None:
        self.database = database
        self._replays: OrderedDict[str, tuple[ExitStack, Store]] = OrderedDict()
        self._lock = RLock()

    @contextmanager
    def at(self, known_at: str | None) -> Iterator[View]:
        with viewing(self.database, known_at or None) as view:
            if not view.replays or view.seq == view.register.head():
                yield view.using(None)
                return
            with self._lock:  # a replay's store serves one request at a time
                yield view.using(self._replay(view.head().hash))

    def _replay(self, key: str) -> Store:
        if key not in self._replays:
            stack = ExitStack()
            self._replays[key] = stack, stack.enter_context(scratch_store())
        self._replays.move_to_end(key)
        if len(self._replays) > _KEPT:
            self._replays.popitem(last=False)[1][0].close()
        return self._replays[key][1]
