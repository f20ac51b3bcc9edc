"""Spreads a replay over processes. Indices are independent given the facts, so the bits are those of one process.

A worker is a fork that already has the facts. It reaches no database: it sends its rows to the caller, who stores them.
"""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any, NoReturn, cast

from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.index.market import Market
from indexledger.ledger.values.errors import Refused
from indexledger.projections.replay.progress import Progress
from indexledger.projections.replay.projector import Projector
from indexledger.projections.stored.history import Standing
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.sql import chunks
from indexledger.projections.stored.store import Gathered, GatheringStore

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


@contextmanager
def in_workers(
    market: Market, register: Register, published: Standings, workers: int, progress: Progress
) -> Iterator[Iterator[tuple[Gathered, Standings]]]:
    """The results of the series that need nothing but the facts, as they come. One worker means none."""
    if workers == 1:
        yield iter(())
        return
    roots = sorted(name for name, fact in market.facts.series.items() if isinstance(fact.event, PriceIndex))
    work = partial(_without_the_database, market, register, published)
    first = work(roots[:1])  # which fills the caches that all share, once and before they are copied

    def results(coming: Iterable[_Results]) -> Iterator[tuple[Gathered, Standings]]:
        for done, each in enumerate(chain([first], coming)):
            progress("Calculating", max(done - 1, 0) * _AT_A_TIME, len(roots))
            yield from [each] if each else ()

    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start, (work,)) as pool:
        try:
            yield results(pool.map(_replay, chunks(roots[1:], _AT_A_TIME)))
        except BrokenProcessPool:
            raise Refused(
                "a worker process died, perhaps for want of memory, and nothing was changed; try --workers 1",
                code="unavailable",
            ) from None
        finally:
            pool.shutdown(cancel_futures=True)


def _without_the_database(market: Market, register: Register, published: Standings, roots: Sequence[str]) -> _Results:
    connection, register.connection = register.connection, cast(Any, _NoConnection())
    try:
        store = GatheringStore(register.connection)
        standings = Projector(market, store).replay(roots, published)
        return store.gathered(), standings
    except _NeedsTheDatabase:
        return None
    finally:
        register.connection = connection


def _start(work: Callable[[Sequence[str]], _Results]) -> None:
    global _work
    _work = work
    threading.Thread(target=_end_with_the_caller, daemon=True).start()


def _end_with_the_caller() -> None:
    """Ends this worker when its caller dies. The caller's connection and lock would otherwise live on here."""
    if caller := multiprocessing.parent_process():
        caller.join()
        os._exit(1)


def _replay(roots: Sequence[str]) -> _Results:
    return _work(roots)
