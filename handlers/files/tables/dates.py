"""Dates as people write them. The order of day and month is decided for a whole file, never row by row."""

import re
import unicodedata
from collections.abc import Callable, Collection
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from attrs import frozen
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.sheets.sheets import Cell
from indexledger.handlers.files.tables.zones import UNIVERSAL, given_zone, zone_in, zone_named
from indexledger.ledger.events import fields
from indexledger.ledger.events.fields import quoted
from indexledger.ledger.values.errors import Fault, Refused

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# English, Dutch, French, German, Italian, Portuguese and Spanish.
_MONTHS = (
    "january januari janvier januar gennaio janeiro enero",
    "february februari fevrier februar febbraio fevereiro febrero",
    "march maart mars marz mrt mrz marzo marco",
    "april avril aprile abril",
    "may mei mai maggio maio mayo",
    "june juni juin giugno junho junio",
    "july juli juillet luglio julho julio",
    "august augustus aout agosto",
    "september septembre settembre setembro septiembre",
    "october oktober octobre ottobre outubro octubre",
    "november novembre novembro noviembre",
    "december decembre dezember dicembre dezembro diciembre",
)
_CLOCK = re.compile(
    r"(?:[ ,]+|T)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([AP]M)? "
    r"?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?|[A-Z]{2,4})?$",
    re.IGNORECASE | re.ASCII,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.IGNORECASE)
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/.]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?", re.ASCII)
_NAMED = re.compile(
    r"(?:(\d{1,4})(?:st|nd|rd|th|er)?[-/. ]*)?([a-z]{3,9})[-/., ]*(\d{1,4})(?:(?:st|nd|rd|th)?[-/., ]+(\d{2,4}))?",
    re.ASCII,
)
_SERIAL = re.compile(r"\d{5}([.,]\d+)?", re.ASCII)
# Seconds since 1970, or thousandths, millionths or billionths of them. What starts with a year may be YYYYMMDDHH.
_SINCE_1970 = re.compile(r"(?!(?:19|20)\d\d[01]\d[0-3]\d)(\d{9,10})((?:\d{3}){0,3})(?:\.(\d+))?", re.ASCII)
_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_EPOCH_1904 = datetime(1904, 1, 1)  # noqa: DTZ001
_PERIOD = re.compile(r"[^\W\d]{3,9}[-/. ]*\d{4}|\d{4}[-/ ]?([^\W\d]{3,9}|[QSWM]\d\d?)|\d{4}[-/]\d\d|\d\d?[-/.]\d{4}")
_CENTURY_PIVOT = 69


@frozen
class Dates:
    """Reads the dates of one file. `zone` is the exchange's, and `stated` the one that the heading names."""

    order: str | None
    zone: ZoneInfo | None
    description: str
    from_1904: bool = False
    from_1970: bool = False
    stated: str = ""

    @classmethod
    def of(
        cls,
        cells: Collection[Cell],
        options: ReadOptions,
        locate: Callable[[Cell], str],
        known: str | None = None,
        *,
        from_1904: bool = False,
        heading: str = "",
    ) -> "Dates":
        """Settles the order from all of a file's dates. `known` is the order that its layout always has."""
        readings = {cell: found for cell in cells if isinstance(cell, str) and (found := _readings(_split(cell)[0]))}
        order = options.date_order or (known if readings else None) or _only_order(readings, locate)
        _refuse_half_converted(cells, readings, locate)
        zone = given_zone(options.timezone)
        sample = next((cell for cell in cells if cell != ""), "")
        description = ORDERS[order] if order and readings else f"as in {sample}" if sample else "absent"
        if not zone and re.search(r":\d\d ?[+-]\d\d", str(sample)):
            description += ", taken as the exchange's own time (--timezone converts them)"
        if from_1904 and any(type(cell) in (int, float) and _SERIAL.fullmatch(str(cell)) for cell in cells):
            description += ", counted from 1904 as the workbook does"
        from_1970 = sample != "" and all(cell == "" or _SINCE_1970.fullmatch(str(cell)) for cell in cells)
        description += ", counted from 1970 in UTC" * from_1970
        return cls(order, zone, description, from_1904, from_1970, zone_in(heading))

    def day(self, cell: Cell) -> date:
        """The day as written. An offset shifts it only if the exchange's zone is given."""
        moment = self.stamp(cell)
        if moment.utcoffset() == timedelta(0) and moment.time() in (time(22), time(23)) and not self.zone:
            raise ValueError(f"{quoted(cell)} may be midnight of the next day at the exchange; give --timezone")
        return fields.day(moment.date())

    def moment(self, cell: Cell) -> datetime:
        """A day and time at the exchange."""
        counted = self.from_1970 or not isinstance(cell, str) or _SERIAL.fullmatch(cell)
        if type(cell) is date or not (counted or _CLOCK.search(str(cell))):
            self.day(cell)
            raise ValueError(f"{quoted(cell)} has no time of day")
        moment = self.stamp(cell)
        if moment.utcoffset() == timedelta(0) and not self.zone:
            raise ValueError(f"{quoted(cell)} is in UTC, and ticks are in the exchange's time; give --timezone")
        fields.day(moment.date())
        return moment.replace(tzinfo=None)

    def zone_of(self, cell: Cell) -> str:
        """The zone or offset that the file gives a time in, or nothing."""
        if not isinstance(cell, str):
            return self.stated if isinstance(cell, datetime) and not cell.tzinfo else ""
        return (clock[6] or self.stated).upper() if (clock := _split(cell)[1]) else ""

    def stamp(self, cell: Cell) -> datetime:
        """The time in the exchange's zone if that is given, and else as written."""
        if cell == "":
            raise ValueError("is empty")
        if self.from_1904 and isinstance(cell, str) and _SERIAL.fullmatch(cell):
            raise ValueError(f"{quoted(cell)} is text in a workbook that counts days from 1904; make it a date cell")
        named = self.zone_of(cell)
        try:
            moment = self._parse(cell)
            if moment and named and (self.zone or not named.isalpha() or named in UNIVERSAL):
                moment = moment.replace(tzinfo=zone_named(named, moment, self.zone))
            moment = moment and (moment.astimezone(self.zone) if self.zone and moment.tzinfo else moment)
        except (ValueError, OverflowError):
            moment = None
        if moment and named and self.zone and not moment.tzinfo:
            raise ValueError(
                f"{quoted(cell)}: {named} is no zone that is known for sure; write an offset, as in +05:30"
            )
        if moment is None and _PERIOD.fullmatch(str(cell)):
            raise ValueError(f"{quoted(cell)} has no day; the ledger needs daily values, each with its date")
        if moment is None:
            read_as = f" ({ORDERS[self.order]})" if self.order else ""
            raise ValueError(f"{quoted(cell)} is not a date{read_as}; YYYY-MM-DD is always understood")
        return moment

    def _parse(self, cell: Cell) -> datetime | None:
        if isinstance(cell, date):
            return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        text = str(cell)
        if self.from_1970 and (counted := _SINCE_1970.fullmatch(text)):
            micro = int((counted[2] + (counted[3] or "")).ljust(6, "0")[:6])
            return datetime.fromtimestamp(int(counted[1]), UTC).replace(microsecond=micro)
        if _SERIAL.fullmatch(text):
            epoch = _EPOCH_1904 if self.from_1904 else _EXCEL_EPOCH
            return epoch + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400, 3))
        text, clock = _split(text)
        if readings := _readings(text):
            day = readings.get(self.order or "") if self.order else min(readings.values())
        else:
            day = _unambiguous(text)
        return datetime.combine(day, _time(clock) if clock else time()) if day else None


def looks_like_date(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date)
    text = _split(cell)[0]
    try:
        return bool(_NUMERIC.fullmatch(text) or _unambiguous(text))
    except ValueError:
        return False


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    text = _WEEKDAY.sub("", " ".join(text[:100].split()))
    clock = _CLOCK.search(text)
    return text[: clock.start()] if clock else text, clock


def _time(clock: re.Match[str]) -> time:
    hour, minute, second, fraction, half, _ = clock.groups()
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    return time(hours, int(minute), int(second or 0), int((fraction or "").ljust(6, "0")[:6]))


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return int(digits) + (0 if len(digits) == 4 else 1900 if int(digits) >= _CENTURY_PIVOT else 2000)


def _readings(text: str) -> dict[str, date]:
    """The day that an all-digit date would be in each order. Empty if it starts with a full year."""
    if not (match := _NUMERIC.fullmatch(text)) or len(match[1]) > 2:
        return {}
    first, _, second, third = match.groups()
    readings = {}
    for order, (year, month, day) in (
        ("dmy", (third, second, first)),
        ("mdy", (third, first, second)),
        ("ymd", (first, second, third)),
    ):
        try:
            readings[order] = date(_year(year), int(month), int(day))
        except ValueError:
            continue
    return readings


def _unambiguous(text: str) -> date | None:
    if (match := _NUMERIC.fullmatch(text)) and len(match[1]) == 4:
        return date(int(match[1]), int(match[3]), int(match[4]))
    if re.fullmatch(r"\d{8}", text, re.ASCII):
        return date(int(text[:4]), int(text[4:6]), int(text[6:]))
    plain = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    if not (match := _NAMED.fullmatch(plain)):
        return None
    before, name, after, last = match.groups()
    months = {number for number, names in enumerate(_MONTHS, 1) if any(full.startswith(name) for full in names.split())}
    if len(months) != 1 or bool(before) == bool(last):
        return None
    day, year = (after, last) if last else (after, before) if len(before) == 4 else (before, after)
    return date(_year(year), months.pop(), int(day))


def _only_order(readings: dict[str, dict[str, date]], locate: Callable[[Cell], str]) -> str | None:
    possible = list(ORDERS)
    deciding = ""
    for text, days in readings.items():
        if not (left := [order for order in possible if order in days]):
            cause = (
                f"{quoted(text)} cannot be {ORDERS[possible[0]]}, as {quoted(deciding)} is; "
                "write all dates in one order"
            )
            raise Refused(Fault(cause, locate(text)))
        possible, deciding = left, text if left != possible else deciding
    for text, days in readings.items():
        if len({days[order] for order in possible}) > 1:
            choices = " or ".join(f"{days[order]} (--date-order {order})" for order in possible)
            raise Refused(
                Fault(
                    f"{quoted(text)} is ambiguous, and no date in the file settles it: {choices}",
                    locate(text),
                    code="ambiguous",
                )
            )
    return possible[0] if readings else None


def _refuse_half_converted(
    cells: Collection[Cell], readings: dict[str, dict[str, date]], locate: Callable[[Cell], str]
) -> None:
    """Refuses dates of which a spreadsheet has converted some, in the wrong order, and left the rest as text."""
    converted = [cell for cell in cells if isinstance(cell, date)]
    swappable = [cell for cell in converted if cell.day != cell.month]
    if readings and swappable and all(cell.day <= 12 for cell in converted):
        cause = (
            f"{swappable[0]:%Y-%m-%d} is a date cell while {quoted(next(iter(readings)))} is text, so the "
            "spreadsheet may have swapped day and month; make the whole column dates, or all text"
        )
        raise Refused(Fault(cause, locate(swappable[0])))
