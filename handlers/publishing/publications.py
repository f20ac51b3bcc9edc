"""What `close` and `rerun` share: levels as publication entries."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.market import Publication
from indexledger.ledger.index.precision import Precision
from indexledger.ledger.values.calendars import day_of
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.numbers import Floats, Ints

_FIELDS = "level", "divisor", "basis", "decimals"
Figures = tuple[Ints, Floats, Floats, Floats]
"""Days, and for each the level, the divisor and the basis to record."""


def publications(figures: Mapping[str, Figures], precision: Precision) -> Iterator[Publication]:
    """The publication entries for some figures, one for each calendar year."""
    every_day = np.unique(np.concatenate([days for days, *_ in figures.values()])) if figures else np.empty(0, np.int64)
    years = np.array([day_of(day).year for day in every_day])
    for year in np.unique(years):
        days = every_day[years == year]
        spans = {name: slice(*own.searchsorted((days[0], days[-1] + 1))) for name, (own, *_) in sorted(figures.items())}
        names = tuple(name for name, span in spans.items() if span.start < span.stop)
        values = np.full((len(_FIELDS), len(days), len(names)), np.nan)
        for column, name in enumerate(names):
            own, (level, *others) = figures[name][0][spans[name]], (each[spans[name]] for each in figures[name][1:])
            decimals = np.where(np.isfinite(level), precision.decimals(name, own, level), np.nan)
            values[:, days.searchsorted(own), column] = level, *others, decimals
        values = values[:-1] if np.isnan(values[-1]).all() else values
        yield Publication(
            days=tuple(map(day_of, days)), names=names, fields=_FIELDS[: len(values)], values=values, edition=EDITION
        )


def record_published(writer: Writer, events: Sequence[Event]) -> None:
    last = writer.view.register.last_of(Publication.TYPE)
    if events and last and last.event.edition > EDITION:
        raise Refused(
            f"entry {last.seq} was published under edition {last.event.edition} of the calculation, "
            f"and this version of indexledger has edition {EDITION}; upgrade it",
            code="newer_version",
        )
    writer.own([(event, None) for event in events])
