"""What a write did, or would do."""

import datetime as dt
from typing import Annotated

from attrs import Factory, frozen
from indexledger.handlers.files.tables.report import Reading
from indexledger.handlers.results.journal import Head
from indexledger.handlers.results.output.text import inert
from indexledger.handlers.results.table import Table
from indexledger.ledger.values.numbers import Places


@frozen
class Recorded:
    seq: int
    type: str
    id: str


@frozen
class Impact:
    """What a write does to a series, on its last changed day, or in a night that is still to come."""

    index: str
    date: dt.date | None
    days_changed: int
    first_changed: dt.date | None
    level_before: Annotated[float | None, Places(4)]
    level_after: Annotated[float | None, Places(4)]
    divisor_before: Annotated[float | None, Places(6)]
    divisor_after: Annotated[float | None, Places(6)]
    note: str


@frozen
class LevelToPublish:
    """The last of the `days` that a write would publish for a series. A `level` of None withdraws that day."""

    index: str
    date: dt.date
    level: Annotated[float | None, Places(2)]
    in_place_of: Annotated[float | None, Places(2)]
    days: int


@frozen(kw_only=True, repr=False)
class Receipt:
    """The outcome of a write.

    After a dry run, `recorded` is what would have been, and `impact`, `levels` and `terms` are filled.
    """

    recorded: Table[Recorded]
    head: Head
    summary: str
    dry_run: bool = False
    warnings: tuple[str, ...] = ()
    readings: tuple[Reading, ...] = ()
    impact: Table[Impact] = Factory(lambda: Table(Impact))
    # Dividends and splits found in price files, as an event file to check. They are never recorded.
    proposed_events: str = ""
    # The id of the proposal that holds the write, if it awaits a second signer.
    proposal: str | None = None
    levels: Table[LevelToPublish] = Factory(lambda: Table(LevelToPublish))
    # The first entries, each in one line.
    terms: tuple[str, ...] = ()

    def __repr__(self) -> str:
        outcome = f"Dry run: {self.summary}" if self.dry_run else f"{self.summary}; the head is entry {self.head.seq}"
        return "\n".join(
            [
                inert(outcome),
                *(f"warning: {inert(each)}" for each in self.warnings),
                *[repr(self.impact)] * self.dry_run,
            ]
        )
