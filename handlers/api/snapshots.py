"""A ledger held at one entry, so that all the reads of one page agree."""

from collections import OrderedDict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from copy import copy
from threading import RLock

from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.reading.view import View, viewing
from indexledger.projections.stored.store import Store, scratch_store

_KEPT = 6


class Snapshots:
    """Keeps the last few replays, since what was known at an entry never changes."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._lock = ledger, RLock()
        self._replays: OrderedDict[str, tuple[ExitStack, Store]] = OrderedDict()

    @contextmanager
    def at(self, known_at: str | None) -> Iterator[tuple[Ledger, View]]:
        with viewing(self._ledger._database, known_at or None) as view, ExitStack() as stack:
            replay = None
            if view.replays and view.seq != view.register.head():
                stack.enter_context(self._lock)  # a replay's store serves one request at a time
                replay = self._replay(view.head().hash)
            snapshot = copy(self._ledger)
            # A replay outlasts the request, and any rebuild, so it must not rest on damaged rows.
            snapshot._view = view.using(replay).checked() if replay else view.using(None)
            yield snapshot, snapshot._view

    def _replay(self, key: str) -> Store:
        if key not in self._replays:
            stack = ExitStack()
            self._replays[key] = stack, stack.enter_context(scratch_store())
        self._replays.move_to_end(key)
        if len(self._replays) > _KEPT:
            self._replays.popitem(last=False)[1][0].close()
        return self._replays[key][1]

    def close(self) -> None:
        with self._lock:
            while self._replays:
                self._replays.popitem()[1][0].close()
