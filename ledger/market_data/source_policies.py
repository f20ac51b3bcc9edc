"""Whose value counts. Ruling: the operator's own, or else that of the first vendor in the policy that has one."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

from indexledger.ledger.events.policies import SourcePolicy
from indexledger.ledger.source import Source
from indexledger.ledger.values.calendars import DAY, EARLIEST

_NONE = SourcePolicy(vendors=())


class SourcePolicies:
    """The policies for one kind of data."""

    def __init__(self, source: Source, kind: str) -> None:
        self._source, self._kind = source, kind

    def __bool__(self) -> bool:
        return bool(self._policies)

    @cached_property
    def _policies(self) -> list[SourcePolicy]:
        """Of those in force on a day, the last counts: one that names the kind outranks a general one."""
        every = (fact.event for fact in self._source.select(SourcePolicy.TYPE, None, None, None))
        bearing = (each for each in every if each.kind in (None, self._kind))
        return sorted(bearing, key=lambda each: (each.kind is not None, each.date or EARLIEST))

    def on(self, day: date) -> SourcePolicy:
        return next((each for each in reversed(self._policies) if (each.date or day) <= day), _NONE)

    def periods(self, first: date, last: date) -> Iterator[tuple[date, date, SourcePolicy]]:
        """A run of days, cut where the policy can change."""
        starts = sorted({first, *(each.date for each in self._policies if each.date and first < each.date <= last)})
        for start, following in zip(starts, [*starts[1:], last + DAY], strict=True):
            yield start, following - DAY, self.on(start)
