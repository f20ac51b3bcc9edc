"""Doubts about a file's times: a zone that is not converted, or days that start the evening before."""

from calendar import FRIDAY, SUNDAY
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta
from itertools import islice

from indexledger.handlers.files.sheets.sheets import Cell
from indexledger.handlers.files.tables.dates import Dates
from indexledger.handlers.files.tables.tables import Column, SheetTable
from indexledger.ledger.events.fields import quoted
from indexledger.ledger.values.errors import Fault, some

_FIRST_MIDNIGHT = time(11)  # New Zealand's, in UTC
_EVENING = time(17)  # when the currency market's day turns, in New York


def check_zones(table: SheetTable, column: Column, dates: Dates) -> None:
    """Warns of ticks that are taken as written, though they name a zone, or have more offsets than a region does."""
    zones = set() if dates.zone else set(map(dates.zone_of, column.distinct)) - {""}
    if any(zone.replace("/", "").replace("_", "").isalpha() for zone in zones) or (
        len(zones) > 1 and _has_two_offsets_in_a_day(column, dates)
    ):
        table.warnings.append(
            f"{table.sheet.name}: its times are in {some(sorted(zones))}, and are taken as the exchange's own; "
            "--timezone converts them"
        )


def _has_two_offsets_in_a_day(column: Column, dates: Dates) -> bool:
    offsets = {(at.date(), at.utcoffset()) for _, at in _stamps(column, dates)}
    return len(offsets) > len({day for day, _ in offsets})


def check_evenings(table: SheetTable, column: Column, dates: Dates) -> None:
    """Doubts daily bars that may be stamped with their start. Such a week runs from Sunday to Thursday."""
    for cell, at in islice(_stamps(column, dates), 1) if dates.zone else ():
        if at.tzinfo and (in_utc := at.astimezone(UTC)).time() == time() and at.date() < in_utc.date():
            doubt = f"{quoted(cell)} is midnight in UTC, and is taken as of {at.date()}, the evening before"
            table.warnings.append(f"{table.locate(cell)}: {doubt}; if it names its own day, leave out --timezone")
            return
    late = {
        at.weekday(): (cell, at)
        for cell, at in _stamps(column, dates)
        if at.time() >= (_FIRST_MIDNIGHT if _is_utc(at, dates) else _EVENING)
    }
    if not late or FRIDAY in late:
        return
    cell, at = late.get(SUNDAY) or next(iter(late.values()))
    doubt = f"{quoted(cell)} may be the start of the next day's bar"
    if SUNDAY in late and _is_utc(at, dates):
        cause = f"{doubt}, as it is a Sunday; give the --timezone in which that day has begun"
        table.faults.append(Fault(cause, table.locate(cell), column.heading, "ambiguous"))
    elif SUNDAY in late or (_is_utc(at, dates) and not at.minute % 30 and not at.second):
        advice = "if it is, give the --timezone in which that day has begun, or write the dates alone"
        table.warnings.append(f"{table.locate(cell)}: {doubt}, and is taken as of {at.date()}; {advice}")


def _is_utc(at: datetime, dates: Dates) -> bool:
    return not dates.zone and at.utcoffset() == timedelta(0)


def _stamps(column: Column, dates: Dates) -> Iterator[tuple[Cell, datetime]]:
    for cell in column.distinct:
        if dates.from_1970 or ":" in str(cell):
            with suppress(ValueError):  # its row has a fault already
                yield cell, dates.stamp(cell)
