"""Brings stored results up to date. A rebuild, a new day and a correction all come through here."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial

import numpy as np
from attrs import evolve
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.events.indices import Cessation, ExternalIndex, PriceIndex, Review
from indexledger.ledger.facts import by_subject
from indexledger.ledger.index.market import Market
from indexledger.ledger.index.stream import IndexStream
from indexledger.ledger.source import Change, Fact
from indexledger.ledger.values.calendars import DAY, EARLIEST
from indexledger.ledger.values.errors import Incalculable
from indexledger.projections.derived.series import Derivation
from indexledger.projections.replay import scope
from indexledger.projections.replay.intraday import paths_of
from indexledger.projections.replay.progress import Progress, silent
from indexledger.projections.replay.roots import resume, run_external, run_price_index
from indexledger.projections.replay.true_ups import true_ups, with_true_ups
from indexledger.projections.stored.history import Run, Standing, Status
from indexledger.projections.stored.sql import chunks
from indexledger.projections.stored.standings import compared, update_standings
from indexledger.projections.stored.store import Store

# How many roots are taken at a time. Long histories want memory, and short ones few queries.
_INDEX_DAYS, _FEWEST = 100_000, 20


class Projector:
    def __init__(self, market: Market, store: Store, progress: Progress = silent) -> None:
        self._market, self._facts, self._store, self._progress = market, market.facts, store, progress

    def update(self, changes: Sequence[Change]) -> dict[str, date]:
        """Recalculates what the changes touch, and says from which day for each series."""
        dropped = self._store.keep_only(self._facts.series)
        redone = self.run(scope.starts(changes, self._market, self._store))
        update_standings(self._market.published, self._store, redone | dict.fromkeys(dropped, EARLIEST), changes)
        return redone

    def replay(self, names: Iterable[str], published: Mapping[str, Standing]) -> dict[str, Standing]:
        """Calculates series that the store lacks from their base, and compares each with its published levels."""
        found: dict[str, Standing] = {}
        for group in self._groups(dict.fromkeys(names, EARLIEST)):
            found |= compared(self._market.published, self._store, published, group)
        return found

    def run(self, starts: Mapping[str, date], only: Collection[str] | None = None) -> dict[str, date]:
        """Recalculates each series from its day, and then all that is built on it (or `only` those)."""
        return {name: day for group in self._groups(starts, only) for name, day in group.items()}

    def _groups(self, starts: Mapping[str, date], only: Collection[str] | None = None) -> Iterator[dict[str, date]]:
        """Does what `run` does for a group of roots at a time. A group's results stay loaded until the next."""
        facts, done = self._facts, 0
        # A journal cut off in the middle of a write can hold a series whose underlying is still to come.
        roots = sorted({facts.lineage(name)[-1].index for name in starts if name in facts.series})
        priced = self._market.closes.span
        days = (priced[1] - min(starts.values())).days if priced and starts else 0
        for group in chunks(roots, max(_INDEX_DAYS // max(days, 100), _FEWEST)):
            self._progress("Calculating", done, len(roots))
            reviews, redone = self._prepare([root for root in group if root in starts], starts), dict[str, date]()
            for name in (name for root in group for name in facts.with_dependants(root)):
                underlying = getattr(facts.series[name].event, "underlying", "")
                due = [day for day in (starts.get(name), redone.get(underlying)) if day]
                if due and (only is None or name in only):
                    redone[name] = self._redo(name, self._start(name, min(due)), reviews.get(name, []))
            yield redone
            self._store.flush()
            done += len(group)
        self._progress("Calculating", len(roots), len(roots))
        self._store.flush()

    def _start(self, name: str, day: date) -> date:
        """The day after a stored close from which to go on, or EARLIEST to begin at the base."""
        status = self._store.statuses.get(name)
        base_date = self._facts.series[name].event.day or EARLIEST
        if status is None or status.first_day is None or status.last_day is None:
            return EARLIEST
        return EARLIEST if day <= max(status.first_day, base_date) else min(day, status.last_day + DAY)

    def _prepare(self, roots: list[str], starts: Mapping[str, date]) -> dict[str, list[Fact[Review]]]:
        """Loads in a few queries what some roots need to carry on from a stored close, and returns their reviews."""
        by_close = defaultdict(list)
        for root in roots:
            if (start := self._start(root, starts[root])) > EARLIEST:
                by_close[self._market.calendar(root).before(start)].append(root)
        reviews: dict[str, list[Fact[Review]]] = {}
        for close, names in by_close.items():
            reviews |= by_subject(self._facts.between(Review, close, subjects=names))
            self._store.load([built for name in names for built in self._facts.with_dependants(name)], close)
            self._store.checkpoints(names, close)
        return reviews

    def _redo(self, name: str, start: date, reviews: list[Fact[Review]]) -> date:
        old = self._store.statuses.get(name, Status())
        try:
            run = self._calculate(name, start, reviews)
        except Incalculable as problem:
            run = Run(stopped=str(problem))
        is_root = not isinstance(self._facts.series[name].event, DerivedIndex)
        if is_root and not run.history and old.last_day and EARLIEST < start <= old.last_day:
            # Its last closes are gone, and with them perhaps the stale days that led up to them.
            return self._redo(name, EARLIEST, [])
        for cessation in self._facts.about(Cessation, name):
            run = run.ceasing(cessation.event.after_close, self._market.calendar(name), start)
        first_day = last_day = None
        if start > EARLIEST:
            first_day, last_day = old.first_day, self._market.calendar(name).before(start)
        if run.history:
            first_day, last_day = first_day or run.history.first_day, run.history.last_day
        self._store.replace(name, start, run.history, run.nights, Status(first_day, last_day, run.stopped, run.ended))
        return start

    def _calculate(self, name: str, start: date, reviews: list[Fact[Review]]) -> Run:
        terms = self._facts.series[name].event
        if isinstance(terms, DerivedIndex):
            return Derivation(terms, self._market, self._store).closes(
                start, partial(paths_of, self._market, self._store)
            )
        close, level = None, np.nan
        if start > EARLIEST:
            close = self._market.calendar(name).before(start)
            history = self._store.history(name, close)
            level = history.level[history.position(close)]
        if isinstance(terms, ExternalIndex):
            return run_external(terms, self._market, start, level)
        assert isinstance(terms, PriceIndex)
        stream = IndexStream.of(name, self._market, reviews if close else self._facts.between(Review, subjects=[name]))
        run = run_price_index(stream, resume(self._store, name, close) if close else None, level)
        if not run.history:
            return run
        first, last = run.history.first_day, run.history.last_day
        found = true_ups(self._market, self._store, name, first, last, (first, run.nights))
        return evolve(run, history=with_true_ups(run.history, found))
