"""From a feed's rows to trades. A row that is no trade of the day is counted, reported and left."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import numpy as np
from indexledger.handlers.files.sheets.sheets import tidy
from indexledger.handlers.files.tables.dates import ORDERS, Dates
from indexledger.handlers.files.tables.decimals import Decimals
from indexledger.handlers.live.feeds import Arrival
from indexledger.ledger.events import fields
from indexledger.ledger.market_data.ticks import Tape, seconds
from indexledger.ledger.values.errors import Refused
from indexledger.ledger.values.numbers import Ints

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
        self, day: date, zone: Callable[[], ZoneInfo | None], lookup: Lookup, tell: Callable[[str], None]
    ) -> None:
        self._day, self._zone, self._lookup, self._tell = day, zone, lookup, tell
        self.skipped, self._told = Counter[str](), {kind: set[str]() for kind in (MALFORMED, UNKNOWN, OTHER_DAY)}

    def read(self, arrival: Arrival) -> tuple[Tape, Ints]:
        """The trades in the order of their coming, and the row of each."""
        rows, times, names, prices = list[int](), list[float](), list[int](), list[float]()
        given, stamps, plain = dict[str, int](), dict[str, float](), arrival.decimal == "."
        for at, row in enumerate(arrival.rows):
            if isinstance(row, str):
                self._skip(MALFORMED, arrival.place(at), row)
                continue
            stamp, name, price = row
            try:
                when = stamps.get(stamp) or stamps.setdefault(stamp, self._time(stamp, arrival.zone))
                usual = plain and _PLAIN_NUMBER(price) and (value := float(price))
                prices.append(value if usual else _price(price, arrival.decimal))
            except ValueError as error:
                self._skip(OTHER_DAY if isinstance(error, _OfAnotherDay) else MALFORMED, arrival.place(at), str(error))
                continue
            rows.append(at)
            times.append(when)
            names.append(given.setdefault(name, len(given)))
        found = self._lookup(given) if given else {}
        codes = tuple(sorted({code for code in found.values() if isinstance(code, str)}))
        position: dict[object, int] = {code: at for at, code in enumerate(codes)}
        own, spelled = np.array([position.get(found[name], -1) for name in given], np.int64)[names], list(given)
        for at in np.flatnonzero(own < 0).tolist():
            self._skip(UNKNOWN, arrival.place(rows[at]), str(found[spelled[names[at]]]))
        own_times = np.array(times, np.float64)
        tape = Tape(codes, own, own_times, own_times, np.array(prices, np.float64))
        return tape[own >= 0], np.array(rows, np.int64).compress(own >= 0)

    def _time(self, stamp: str, stated: str) -> float:
        try:
            moment = datetime.fromisoformat(stamp)
            is_plain = not (moment.tzinfo or stated) and ":" in stamp
        except ValueError:
            is_plain = False
        if not is_plain:
            moment = self._unusual_time(str(tidy(stamp)), stated)
        if moment.date() != self._day:
            raise _OfAnotherDay(f"is of {moment.date()}, and this is the live day of {self._day}")
        return seconds(moment)

    def _unusual_time(self, stamp: str, stated: str) -> datetime:
        """Any that `import ticks` reads, or a time alone. The day that is being served settles the order of a date."""
        with suppress(ValueError):
            if stamp[2:3] == ":" and time.fromisoformat(stamp):
                stamp = f"{self._day}T{stamp}"
        readings, problem = [], ValueError()
        for order in ORDERS:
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


def _price(text: str, decimal: str | None) -> float:
    cell = tidy(text)
    try:
        price = fields.number(Decimals.of([cell], decimal, None, lambda _: "").plain(cell))
    except (ValueError, Refused) as error:
        raise ValueError(f"price: {error}") from None
    if price <= 0:
        raise ValueError(f"price: {fields.quoted(cell)} is not above zero")
    return float(price)
