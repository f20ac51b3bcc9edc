"""Delimited text as a feed. A file's position is its count of lines and their hash."""

import csv
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from hashlib import sha256
from operator import itemgetter
from pathlib import Path
from typing import Any

from indexledger.handlers.files.market_data.layouts import TICKS
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.files.sheets.sheets import DELIMITERS, HEADER_WITHIN, tidy
from indexledger.handlers.files.tables.dates import looks_like_date
from indexledger.handlers.files.tables.decimals import Decimals
from indexledger.handlers.files.tables.headings import key
from indexledger.handlers.files.tables.zones import without_zone, zone_in
from indexledger.handlers.live.feeds import BARE_TIME, Arrival, TickRow
from indexledger.handlers.live.lines import Lines
from indexledger.ledger.events.fields import LONGEST_TEXT
from indexledger.ledger.events.market import Mark
from indexledger.ledger.source import Fact
from indexledger.ledger.values.errors import Fault, Refused, some

_OPENING_ROWS = 5_000
_DATE = "date"


class TextFeed:
    endless = False

    def __init__(self, lines: Callable[[], Lines], options: ReadOptions, tell: Callable[[str], None]) -> None:
        if unknown := [field for field in options.columns if field not in (*TICKS.fields, _DATE)]:
            raise Refused(f"--column: {some(unknown)} is not one of {', '.join((_DATE, *TICKS.fields))}")
        self._open, self._options, self._tell = lines, options, tell
        self._lines, self._read, self._skipped = lines(), _Read(), 0
        self.resumes = self._lines.is_file
        self.name = Path(self._lines.name).name if self.resumes else "a pipe"
        self._layout: _TextLayout | None = None
        self._decimal: str | None = options.decimal
        self._has_prices = False

    def resume(self, marks: Sequence[Fact[Mark]]) -> None:
        """A file is known by its content, so it may have grown or been renamed."""
        last = {fact.event.feed: fact for fact in marks if ":" in fact.event.position and self.resumes}
        counts = {feed: int(fact.event.position.partition(":")[0]) for feed, fact in last.items()}
        found = self._positions(set(counts.values()))
        matching = [feed for feed, fact in last.items() if fact.event.position in found]
        if self.name in last and self.name not in matching:
            cause = (
                f"its first {counts[self.name]:,} lines are not those read up to entry {last[self.name].seq}, "
                "so a trade could be lost or counted twice; put them back, or give only the new trades, in a file of "
                "another name. `withdraw ticks` takes back one that was read wrongly"
            )
            raise Refused(Fault(cause, self._lines.name, code="conflict"))
        self._skipped = max((counts[feed] for feed in matching), default=0)

    def _positions(self, counts: set[int]) -> set[str]:
        if not counts:
            return set()
        lines, found, read = self._open(), set[str](), _Read()
        while read.count < max(counts) and not lines.ended:
            read = read.then(lines.read())
            found |= {read.position(at - read.before) for at in sorted(counts) if read.before < at <= read.count}
        lines.close()
        return found

    def read(self) -> Arrival:
        self._read = read = self._read.then(lines := self._lines.read())
        before = read.before
        if self._lines.ends_unfinished:
            self._tell(f"{self._lines.name}, line {read.count}: has no line end, and is taken to be whole")
        above = 0 if self._layout else self._find_layout(lines, before)
        if not (layout := self._layout):
            return Arrival(drained=self._lines.is_drained, ended=self._lines.ended)
        if not self._has_prices:
            self._settle_decimal(layout, layout.rows(lines[above : above + _OPENING_ROWS]))
        first = min(max(above, self._skipped - before), len(lines))
        return Arrival(
            layout.rows(lines[first:]),
            lambda count: read.position(first + count) if self.resumes and lines[first:] else "",
            lambda row: f"{self._lines.name}, line {before + first + row + 1}",
            self._lines.is_drained,
            self._lines.ended,
            layout.zone,
            self._decimal,
        )

    def _find_layout(self, lines: list[str], before: int) -> int:
        """Returns how many of the lines come before the trades."""
        for at, line in enumerate(lines[: HEADER_WITHIN - before]):
            if layout := _TextLayout.of(line, self._options):
                self._layout = layout
                if layout.unread:
                    self._tell(f"{self._lines.name}: {some(layout.unread.values())}: not read")
                return at + bool(layout.header)
            if line.strip() and not line.lstrip('"').lower().startswith(("sep=", "#")):
                self._tell(f"{self._lines.name}, line {before + at + 1}: is above the header, and is not read")
        if self._read.count >= HEADER_WITHIN or (self._lines.ended and (self._read.count or self.resumes)):
            expected = "headings such as time,security,price; --column time=HEADING names another"
            raise Refused(
                Fault(f"has no header row: expected {expected}" if self._read.count else "is empty", self._lines.name)
            )
        return len(lines)

    def _settle_decimal(self, layout: "_TextLayout", rows: list[TickRow]) -> None:
        """By the opening rows, so that a restart reads the file alike. If they leave it open, each price must tell."""
        prices, usual = [row[2].strip() for row in rows if not isinstance(row, str)], "." * (layout.delimiter == ",")
        self._has_prices = bool(prices)
        if prices and (usual or not "".join(prices).isdecimal()):
            with suppress(Refused):
                self._decimal = Decimals.of(prices, self._options.decimal, usual or None, str).mark
            self._decimal = self._decimal or usual or None

    def close(self) -> None:
        self._lines.close()


class _Read:
    """The lines of one read, which come after so many `before`, and the hash of all up to any of them."""

    def __init__(self, lines: Sequence[str] = (), before: int = 0, so_far: Any = None) -> None:
        self._lines, self.before, self.count = lines, before, before + len(lines)
        self._hashes = {0: so_far or sha256()}

    def then(self, lines: Sequence[str]) -> "_Read":
        return _Read(lines, self.count, self._hash(len(self._lines)))

    def position(self, count: int) -> str:
        return f"{self.before + count}:{self._hash(count).hexdigest()[:16]}"

    def _hash(self, count: int) -> Any:
        nearest = max(at for at in self._hashes if at <= count)
        self._hashes[count] = found = self._hashes[nearest].copy()
        found.update("\n".join([*self._lines[nearest:count], ""]).encode(errors="replace"))
        return found


class _TextLayout:
    """Which cells of a line are the time, the name and the price."""

    def __init__(
        self,
        delimiter: str,
        columns: Sequence[int],
        header: str = "",
        headings: Sequence[str] = (),
        day: int | None = None,
    ) -> None:
        self.delimiter, self.header, self._picked, self._day = delimiter, header, itemgetter(*columns), day
        self._least, self._width = max(columns) + 1, len(headings) or len(columns)
        self.zone = zone_in(headings[columns[0]]) if headings else ""
        self.unread = {at: heading for at, heading in enumerate(headings) if heading and at not in (*columns, day)}
        self._wanted: Callable[[list[str]], TickRow] = self._dated if self.unread or day is not None else self._picked

    @classmethod
    def of(cls, line: str, options: ReadOptions) -> "_TextLayout | None":
        """The layout that a header gives. Without one, a line of three cells is read in the usual order."""
        usual = zip(TICKS.fields, (TICKS.times, TICKS.names, TICKS.values[TICKS.value]), strict=True)
        wanted = [(key(options.columns[field]),) if field in options.columns else keys for field, keys in usual]
        for delimiter in DELIMITERS:
            cells = [str(tidy(cell)) for cell in _cells(line, delimiter) or ()]
            found = {
                name: at for at, cell in reversed([*enumerate(cells)]) for name in (key(without_zone(cell)), key(cell))
            }
            columns = [next((found[name] for name in keys if name in found), -1) for keys in wanted]
            if min(columns) >= 0:
                day = found.get(key(options.columns.get(_DATE, _DATE)))
                if day is None and _DATE in options.columns:
                    raise Refused(f"--column: there is no column headed {options.columns[_DATE]}")
                return cls(delimiter, columns, line, cells, None if day in columns else day)
            if len(cells) == len(wanted) and ":" in cells[0] and looks_like_date(cells[0]):
                return cls(delimiter, range(len(cells)))
        return None

    def rows(self, lines: list[str]) -> list[TickRow]:
        wanted, width, delimiter, header = self._wanted, self._width, self.delimiter, self.header
        return [
            wanted(cells)
            if len(cells := line.split(delimiter)) == width and '"' not in line and line != header and cells[0]
            else self._unusual(line)
            for line in lines
        ]

    def _unusual(self, line: str) -> TickRow:
        if not line.strip(f' "{self.delimiter}') or line.startswith("#") or line.lstrip("\ufeff") == self.header:
            return ""
        if (cells := _cells(line, self.delimiter)) is None:
            return "is too long, or has a quote that is not closed"
        if len(cells) < self._least or any(map(str.strip, cells[self._width :])):
            return f"has {'fewer' if len(cells) < self._least else 'more'} cells than the {self._width} expected"
        return self._wanted(cells)

    def _dated(self, cells: list[str]) -> TickRow:
        """A time alone is taken for one of the live day, so a date in another column must not be overlooked."""
        time, name, price = self._picked(cells)
        if not BARE_TIME.match(time := time.strip()):
            return time, name, price
        if self._day is not None:
            day = "".join(cells[self._day : self._day + 1]).strip()
            return (f"{day} {time}", name, price) if day else "date: is empty"
        for at, heading in self.unread.items():
            if at < len(cells) and _may_be_a_date(heading, cells[at]):
                return f"has a time alone, and {heading} may be its day; if so, give --column date=HEADING"
        return time, name, price


@lru_cache(maxsize=1024)
def _may_be_a_date(heading: str, cell: str) -> bool:
    """Digits alone are more likely a volume or an id, unless the heading says otherwise."""
    cell = cell.strip()
    return (not cell.isdecimal() or _DATE in key(heading)) and looks_like_date(cell)


def _cells(line: str, delimiter: str) -> list[str] | None:
    """A line by itself, so that a stray quote swallows no others."""
    if len(line) > LONGEST_TEXT or line.count('"') % 2:
        return None
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return None
