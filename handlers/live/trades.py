"""From a feed's rows to trades. A row that is no trade of the day is counted, reported and left."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import date, datetime
from functools import cache
from itertools import compress, repeat
from operator import itemgetter
from zoneinfo import ZoneInfo

import numpy as np
from indexledger.handlers.files.sheets.sheets import tidy
from indexledger.handlers.files.tables.dates import ORDERS, Dates
from indexledger.handlers.files.tables.decimals import Decimals
from indexledger.handlers.live.feeds import BARE_TIME, Arrival
from indexledger.ledger.events import fields
from indexledger.ledger.market_data.ticks import Tape, seconds, seconds_of
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.numbers import Floats, Ints

MALFORMED, UNKNOWN, OTHER_DAY = "malformed", "of an unknown name", "of another day"
_TOLD_OF_EACH_KIND = 20
_PLAIN_NUMBER = re.compile(r"[0-9]{1,15}(?:\.[0-9]{1,20})?").fullmatch

Lookup = Callable[[Collection[str]], dict[str, str | ValueError]]
"""The ledger's own name for each of some names, or why there is none."""


class _OfAnotherDay(ValueError):
    pass


class TradeReader:
    """`skipped` counts the rows of each kind that were left."""

    def __init__(
        self,
        day: date,
        order: str | None,
        zone: Callable[[], ZoneInfo | None],
        lookup: Lookup,
        tell: Callable[[str], None],
    ) -> None:
        self._orders = [order] if order else ORDERS
        self._day, self._zone, self._lookup, self._tell = day, zone, lookup, tell
        self.skipped, self._told = Counter[str](), {kind: set[str]() for kind in (MALFORMED, UNKNOWN, OTHER_DAY)}

    def read(self, arrival: Arrival) -> tuple[Tape, Ints]:
        """The trades in the order of their coming, and the row of each."""
        cells = [("", "", "") if type(row) is str else row for row in arrival.rows]
        stamps, names, spelled = (list(map(itemgetter(at), cells)) for at in range(3))
        times, prices = self._plain_times(stamps, arrival.zone), _plain_prices(spelled, arrival.decimal)
        is_read, time_of = (prices > 0) & (times >= 0), cache(self._time)
        for at in np.flatnonzero(~is_read).tolist():
            try:
                if isinstance(row := arrival.rows[at], str):
                    raise ValueError(row)
                times[at] = times[at] if times[at] >= 0 else time_of(stamps[at], arrival.zone)
                prices[at], is_read[at] = prices[at] if prices[at] > 0 else _price(spelled[at], arrival.decimal), True
            except ValueError as error:
                self._skip(OTHER_DAY if isinstance(error, _OfAnotherDay) else MALFORMED, arrival.place(at), str(error))
        found = self._lookup(set(compress(names, is_read.tolist()))) if is_read.any() else {}
        codes = tuple(sorted({code for code in found.values() if isinstance(code, str)}))
        position: dict[object, int] = {code: at for at, code in enumerate(codes)}
        numbered = {name: position.get(code, -1) for name, code in found.items()}
        own = np.fromiter(map(numbered.get, names, repeat(-1)), np.int64, len(names))
        for at in np.flatnonzero(is_read & (own < 0)).tolist():
            self._skip(UNKNOWN, arrival.place(at), str(found[names[at]]))
        rows = np.flatnonzero(is_read & (own >= 0))
        return Tape(codes, own, times, times, prices)[rows], rows

    def _plain_times(self, stamps: list[str], stated: str) -> Floats:
        """Those that are written in the usual way, and NaN for the others."""
        is_plain = re.compile(rf"{self._day}[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{{1,9}})?", re.ASCII).fullmatch
        plain, times = [not stated and bool(is_plain(each)) for each in stamps], np.full(len(stamps), np.nan)
        since = np.array(list(compress(stamps, plain)), "datetime64[us]") - np.datetime64(self._day)
        times[np.array(plain, bool)] = seconds_of(since.astype(np.int64))
        return times

    def _time(self, stamp: str, stated: str) -> float:
        moment = self._unusual_time(str(tidy(stamp)), stated)
        if moment.date() != self._day:
            raise _OfAnotherDay(f"is of {moment.date()}, and this is the live day of {self._day}")
        return seconds(moment)

    def _unusual_time(self, stamp: str, stated: str) -> datetime:
        """Any that `import ticks` reads, or a time alone.

        Unless it is given, the live day settles the order of a date.
        """
        if BARE_TIME.match(stamp):
            stamp = f"{self._day} {stamp}"
        with suppress(ValueError):
            if ":" in stamp and not (stated or (moment := datetime.fromisoformat(stamp)).tzinfo):
                return moment
        readings, problem = [], ValueError()
        for order in self._orders:
            dates = Dates(order, self._zone(), "", from_1970=bool(re.match("[0-9]{9}", stamp)), stated=stated)
            try:
                readings.append(dates.moment(stamp))
            except ValueError as error:
                problem = problem if problem.args else error
            if readings and readings[-1].date() == self._day:
                return readings[-1]
        if readings:
            return readings[0]
        raise ValueError(f"time: {problem}")

    def _skip(self, kind: str, place: str, cause: str) -> None:
        if not cause:
            return
        self.skipped[kind] += 1
        if cause not in (told := self._told[kind]) and len(told) < _TOLD_OF_EACH_KIND:
            told.add(cause)
            more = f" Further ticks that are {kind} are only counted." * (len(told) == _TOLD_OF_EACH_KIND)
            self._tell(f"{place}: {cause}; skipped.{more}".removesuffix("."))


def _plain_prices(spelled: list[str], decimal: str | None) -> Floats:
    """Those that are written in the usual way, and 0 for the others."""
    return np.array([float(each) if decimal == "." and _PLAIN_NUMBER(each) else 0 for each in spelled], np.float64)


def _price(text: str, decimal: str | None) -> float:
    cell = tidy(text)
    try:
        price = fields.number(Decimals.of([cell], decimal, None, lambda _: "").plain(cell))
    except (ValueError, Refused) as error:
        raise ValueError(f"price: {error}") from None
    if price <= 0:
        raise ValueError(f"price: {fields.quoted(cell)} is not above zero")
    return float(price)
