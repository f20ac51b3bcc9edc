"""Spreads a replay over processes. Indices are independent given the facts, so the bits are those of one process.

A worker is a fork that already has the facts. It reaches no database: it sends its rows to the caller, who stores them.
"""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, NoReturn, cast

from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.index.market import Market
from indexledger.ledger.values.errors import Refused
from indexledger.projections.replay.progress import Progress
from indexledger.projections.replay.projector import Projector
from indexledger.projections.stored.history import Standing
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.sql import chunks
from indexledger.projections.stored.store import Gathered, GatheringStore, Store

_AT_A_TIME = 10
_PAYS_FROM = 40  # price indices
_MOST = 4  # beyond which storing the rows is what takes the time
Standings = dict[str, Standing]
_Results = tuple[Gathered, Standings] | None
_work: Callable[[Sequence[str]], _Results]


class _NeedsTheDatabase(BaseException):
    """A series that looks back through the journal, or at stored nights, is left to the caller."""


class _NoConnection:
    def __getattr__(self, name: str) -> NoReturn:
        raise _NeedsTheDatabase


def worker_count(wanted: int | None, indices: int) -> int:
    if wanted is not None and wanted < 1:
        raise Refused("--workers: give 1 or more")
    # Elsewhere than on Linux, or beside other threads, a fork is not safe.
    if sys.platform != "linux" or threading.active_count() > 1 or multiprocessing.current_process().daemon:
        return 1
    return wanted or (min(len(os.sched_getaffinity(0)), _MOST) if indices >= _PAYS_FROM else 1)


def replay_in_workers(
    market: Market, register: Register, store: Store, published: Standings, workers: int, progress: Progress
) -> Standings:
    """Fills an empty store with the series that need nothing but the facts, and returns their standings."""
    roots = sorted(name for name, fact in market.facts.series.items() if isinstance(fact.event, PriceIndex))
    # The first one fills the caches that all share, once and before they are copied.
    standings = Projector(market, store).replay(roots[:1], published)
    groups, context = list(chunks(roots[1:], _AT_A_TIME)), multiprocessing.get_context("fork")
    with ProcessPoolExecutor(workers, context, _start, (market, register, published)) as pool:
        try:
            for done, results in enumerate(pool.map(_replay, groups)):
                progress("Calculating", done * _AT_A_TIME, len(roots))
                if results:
                    store.take_in(results[0])
                    standings |= results[1]
        except BrokenProcessPool:
            raise Refused(
                "a worker process died, perhaps for want of memory, and nothing was changed; try --workers 1"
            ) from None
        finally:
            pool.shutdown(cancel_futures=True)
    return standings


def _start(market: Market, register: Register, published: Standings) -> None:
    global _work
    inherited, register.connection = register.connection, cast(Any, _NoConnection())
    threading.Thread(target=_end_with_the_caller, args=(inherited,), daemon=True).start()

    def work(roots: Sequence[str]) -> _Results:
        store = GatheringStore(register.connection)
        try:
            standings = Projector(market, store).replay(roots, published)
        except _NeedsTheDatabase:
            return None
        return store.gathered(), standings

    _work = work


def _end_with_the_caller(inherited: object) -> None:
    """Or a killed caller's connection, and its lock, would live on here. It is held so that nothing closes it."""
    if caller := multiprocessing.parent_process():
        caller.join()
        os._exit(1)


def _replay(roots: Sequence[str]) -> _Results:
    return _work(roots)
