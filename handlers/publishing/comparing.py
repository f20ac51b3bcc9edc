"""The levels known at one entry against those known at a later one."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from attrs import astuple
from indexledger.handlers.publishing.differences import difference_rows
from indexledger.handlers.reading.entries import entries_at
from indexledger.handlers.reading.view import View, resolve_known_at
from indexledger.handlers.results.corrections import Comparison, Revised
from indexledger.handlers.results.table import Table
from indexledger.ledger.values.errors import Refused
from indexledger.projections.corrections.causes import reaches
from indexledger.projections.stored.standings import differs, spread
from indexledger.projections.stored.store import scratch_store


def compare(view: View, since: int | str | date, indices: Sequence[str]) -> Comparison:
    """The levels that have changed since an earlier entry. Days that have been added since are no difference."""
    earlier, names = resolve_known_at(view.register, view.register.head(), since, "--since"), view.named(indices)
    if earlier > view.seq:
        raise Refused(f"--since: entry {earlier} comes after entry {view.seq}, which it is compared with")
    now = view.store(names)
    causes = list(reaches(view.register.changes(earlier, view.seq), view.market, now, names))
    ids = {seq: entry.id for seq, entry in view.register.entries([cause.seq for cause in causes]).items()}
    by_id = {ids[cause.seq]: cause.reaches for cause in causes}
    rows: list[Revised] = []
    with scratch_store() as scratch:
        then = View(view.register, earlier, scratch, view.progress)
        reached = sorted({name for cause in causes for name in cause.reaches} & then.facts.series.keys())
        store = then.store(reached)
        for name in reached:
            if old := store.history(name):
                new = now.history(name)
                days = np.arange(min([*old.days[:1], *new.days[:1]]), old.days[-1] + 1)
                before, after = spread(old, days, old.level), spread(new, days, new.level)
                found = difference_rows(name, days, differs(after, before), before, after, by_id)
                rows += (Revised(*astuple(row, recurse=False)) for row in found)
    named = {id_ for row in rows for id_ in row.causes}
    levels = Table(Revised, sorted(rows, key=lambda row: (row.date, row.index)), view.warnings)
    return Comparison(earlier, levels, entries_at(view, sorted(seq for seq, id_ in ids.items() if id_ in named)))
