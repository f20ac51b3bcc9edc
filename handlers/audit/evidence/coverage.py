"""Which series and days a pack is of, and what it states because its check cannot recompute it."""

import math
from datetime import date
from typing import Self

from attrs import frozen
from indexledger.handlers.reading.view import View
from indexledger.ledger.events.corrections import Absorption
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.events.indices import ExternalIndex, PriceIndex
from indexledger.ledger.values.calendars import EARLIEST, day_of
from indexledger.ledger.values.errors import Refused, some
from indexledger.ledger.values.notes import Remark
from indexledger.projections.derived.formulas import FORMULAS
from indexledger.projections.derived.inherited import first_inherited, with_inherited
from indexledger.projections.stored.store import Store


@frozen
class Coverage:
    """`names` has each series after its underlying: all that share `root` or, for an extract, those under `series`."""

    view: View
    store: Store
    series: str
    root: PriceIndex | ExternalIndex
    names: list[str]
    first: date
    last: date
    is_extract: bool

    @classmethod
    def of(cls, view: View, name: str, first: date, last: date, is_extract: bool, *, exactly: bool = False) -> Self:
        """Unless the days are meant `exactly`, it starts at the close before, so that the first night is in it too."""
        root = view.facts.root(*view.named([name]))
        lineage = [terms.index for terms in reversed(view.facts.lineage(name))]
        names = lineage if is_extract else view.facts.with_dependants(root.index)
        store = view.store(names, published=True)
        history = store.history(root.index)
        if not (days := history.between(first, last)):
            has = f"it has levels from {history.first_day} to {history.last_day}" if history else "it has none yet"
            raise Refused(f"{root.index} has no levels in this period; {has}", code="no_result")
        if is_extract and not store.history(name, first).between(first, last):
            raise Refused(f"{name} has no levels in this period", code="no_result")
        if differing := store.differing(names, days.last_day):
            raise Refused(
                f"published levels of {some(differing)} differ from the calculated ones; "
                "`indexledger rerun` comes first, or give --known-at",
                code="open_difference",
            )
        first = day_of(history.days[max(history.position(days.first_day) - (not exactly), 0)])
        return cls(view, store, name, root, names, first, days.last_day, is_extract)

    @property
    def since(self) -> date:
        """The first day that any formula looks back to."""
        kinds = (self.view.facts.series[name].event for name in self.names)
        back = max((FORMULAS[each.kind].lookback for each in kinds if isinstance(each, DerivedIndex)), default=1)
        return self.view.market.calendar(self.root.index).back_from(self.first, back - 1)

    def stated(self) -> dict[str, object]:
        market, priced = self.view.market, isinstance(self.root, PriceIndex)
        held = self.store.checkpoints([self.root.index], self.first).values() if priced else ()
        standing = {fact.id for name in self.names for fact in market.published.settlements.absorptions(name)}
        recorded = [] if self.is_extract else market.facts.between(Absorption, None, self.last, self.names)
        return {
            "awaited": {
                child.security: [str(child.ex_date), child.entry]
                for each in held
                for child in each.composition.ineligible
            },
            "lapsed": [fact.id for fact in recorded if fact.id not in standing],
            "from_trades": {name: days for name in self.names if (days := self._from_trades(name))},
            "earlier_levels": {name: self._earlier(name) for name in self.names if self._needs_earlier(name)},
        }

    def _needs_earlier(self, name: str) -> bool:
        """Whether a formula looks back, a missing level may be carried, or inherited levels lie within the period."""
        market = self.view.market
        inherits = first_inherited(market, name) is not None and self.first < market.base_day(name)
        return inherits or self.since < self.first or (name == self.root.index and isinstance(self.root, ExternalIndex))

    def _from_trades(self, name: str) -> list[str]:
        """The days of a reset, and those on which an external index closed on its last tick."""
        notes, ticks = self.store.history(name, self.first).between(self.first, self.last).notes, self.view.market.ticks
        days = {note.day for note in notes if note.remark is Remark.RESET}
        if name == self.root.index and isinstance(self.root, ExternalIndex):
            stale = (note.day for note in notes if note.remark is Remark.STALE)
            days |= {day for day in stale if len(ticks.on(day, self.root.calendar).named(name))}
        return sorted(map(str, days))

    def _earlier(self, name: str) -> list[tuple[str, float, float | None]]:
        """Each day, level and previous close up to the series' first in the pack, inherited ones too."""
        history, begins = self.store.history(name, self.since), self.store.statuses[name].first_day or EARLIEST
        if self.since < begins:
            history = with_inherited(self.view.market, name, history, self.since)
        history = history.between(self.since, min(max(self.first, begins), self.last))
        if not history.before(begins) and self.first <= begins:  # nothing leads up to its base
            return []
        columns = zip(history.days, history.level.tolist(), history.previous.tolist(), strict=True)
        return [(str(day_of(day)), level, None if math.isnan(last) else last) for day, level, last in columns]
