"""What queries and commands return. A row's fields are the columns that the command line prints."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from fractions import Fraction
from operator import attrgetter
from typing import Any, Generic, TypeVar, get_args, overload

from attrs import field, fields, frozen

from handlers.extras import need
from handlers.files.report import Reading

R = TypeVar("R")


def figure(places: int, default: Any = ...) -> Any:
    """A number, and the decimals that a table for people shows of it."""
    metadata = {"places": places}
    return field(metadata=metadata) if default is ... else field(default=default, metadata=metadata)


class Table(Sequence[R], Generic[R]):
    """Typed rows. `warnings` holds what the reader should know, such as why a series stops."""

    def __init__(self, row_type: type[R], rows: Iterable[R] = (), warnings: Iterable[str] = ()) -> None:
        self.row_type, self._rows, self.warnings = row_type, list(rows), tuple(warnings)

    @overload
    def __getitem__(self, at: int) -> R: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[R]: ...
    def __getitem__(self, at: int | slice) -> R | Sequence[R]:
        return self._rows[at]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[R]:
        return iter(self._rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and (self.row_type, self._rows) == (other.row_type, other._rows)

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} {self.row_type.__name__}: {', '.join(self.columns)}>"

    @property
    def columns(self) -> list[str]:
        return [column.name for column in fields(self.row_type)]  # type: ignore[arg-type]

    def types(self) -> dict[str, type]:
        """The type of each column in `to_columns`."""
        declared = {column.name: column.type for column in fields(self.row_type)}  # type: ignore[arg-type]
        plain = {Fraction: float, float: float, int: int, bool: bool, date: date, datetime: datetime}
        return {
            name: next((plain[option] for option in (kind, *get_args(kind)) if option in plain), str)
            for name, kind in declared.items()
        }

    def to_columns(self) -> dict[str, list[Any]]:
        """Plain values by column: fractions become floats, and lists become text."""
        columns = {}
        for name, kind in self.types().items():
            values = list(map(attrgetter(name), self._rows))
            if kind is str and any(isinstance(value, tuple) for value in values[:1]):
                values = ["; ".join(value) for value in values]
            elif kind is float:
                values = [value if value is None else float(value) for value in values]
            columns[name] = values
        return columns

    def to_pandas(self) -> Any:
        pandas = need("pandas", "to_pandas", "pandas")
        frame = pandas.DataFrame(self.to_columns())
        kinds = {float: "float64", date: "datetime64[s]"}
        return frame.astype({name: kinds[kind] for name, kind in self.types().items() if kind in kinds})

    def to_polars(self) -> Any:
        polars = need("polars", "to_polars", "polars")
        schema = {name: kind for name, kind in self.types().items() if kind is not datetime}
        return polars.DataFrame(self.to_columns(), schema_overrides=schema)


@frozen
class Head:
    """The journal's last entry. Its hash vouches for every entry before it."""

    seq: int
    hash: str
    recorded_at: datetime | None


@frozen
class Level:
    date: date
    index: str
    level: float = figure(2)
    divisor: float | None = figure(6)
    notes: tuple[str, ...] = ()


@frozen
class Position:
    """`price` is in `currency`, and `exchange_rate` converts it to the index's."""

    security: str
    shares: Fraction = figure(0)
    free_float: Fraction = figure(2)
    capping: Fraction = figure(4)
    price: float = figure(4)
    weight: float = figure(6)
    currency: str
    exchange_rate: float = figure(6)
    stale: bool
    name: str | None


@frozen
class DivisorChange:
    """`date` is the first day on the new divisor, which was set after the close of `after_close`."""

    date: date
    old_divisor: float = figure(6)
    new_divisor: float = figure(6)
    causes: tuple[str, ...]
    after_close: date
    entries: tuple[str, ...]


@frozen
class Step:
    """One step from the previous close to this one. The `points` add up to the change in the level."""

    step: str
    security: str | None
    detail: str
    value: float | None = figure(6)
    points: float | None = figure(6)
    entries: tuple[str, ...]
    clause: str | None


@frozen
class LogEntry:
    """`status` is `standing`, `amended` or `cancelled`."""

    seq: int
    recorded_at: datetime
    actor: str
    type: str
    id: str
    date: date | None
    status: str
    terms: str
    reason: str | None
    source: str | None
    file: str | None
    file_sha256: str | None
    hash: str


@frozen
class SeriesSummary:
    index: str
    kind: str
    name: str | None
    underlying: str | None
    date: date | None
    level: float | None = figure(2)
    change_percent: float | None = figure(2)
    published_through: date | None
    differs_from: date | None
    notes: tuple[str, ...]


@frozen
class Difference:
    """`causes` are the entries since the last publication that reach this series by this day."""

    date: date
    index: str
    published: float | None = figure(4)
    recalculated: float | None = figure(4)
    difference_bp: float | None = figure(4)
    causes: tuple[str, ...]


@frozen
class Notice:
    seq: int
    recorded_at: datetime
    actor: str
    index: str
    first: date
    last: date
    decision: str
    proposed: str | None
    grounds: str
    entries: tuple[str, ...]
    notice: str


@frozen
class Break:
    date: date
    ours: float | None = figure(4)
    theirs: float | None = figure(4)
    difference: float | None = figure(4)
    begins: bool
    entries: tuple[str, ...]


@frozen
class Due:
    date: date
    what: str
    subject: str
    detail: str
    entry: str


@frozen
class IntradayLevel:
    time: datetime
    level: float = figure(2)
    status: str


@frozen
class Check:
    check: str
    ok: bool
    detail: str


@frozen
class Recorded:
    seq: int
    type: str
    id: str


@frozen
class Impact:
    """What a write does to a series, on its last changed day, or in a night that is still to come."""

    index: str
    date: date | None
    days_changed: int
    first_changed: date | None
    level_before: float | None = figure(4)
    level_after: float | None = figure(4)
    divisor_before: float | None = figure(6)
    divisor_after: float | None = figure(6)
    note: str


@frozen(kw_only=True)
class Receipt:
    """The outcome of a write. After a dry run, `recorded` is what would have been, and `impact` is filled."""

    recorded: Table[Recorded]
    head: Head
    summary: str
    dry_run: bool = False
    warnings: tuple[str, ...] = ()
    readings: tuple[Reading, ...] = ()
    impact: Table[Impact] = Table(Impact)
    # Dividends and splits found in price files, as an event file to check. They are never recorded.
    proposed_events: str = ""


@frozen
class Proposal:
    """The policy's view of an index and the series built on it. `decision` is None if a person must decide."""

    index: str
    series: tuple[str, ...]
    first: date
    last: date
    decision: str | None
    grounds: str
    causes: Table[LogEntry]


@frozen(kw_only=True)
class Rerun:
    differences: Table[Difference]
    proposals: tuple[Proposal, ...]
    notices: tuple[str, ...] = ()
    receipt: Receipt | None = None


@frozen
class Verification:
    checks: Table[Check]
    head: Head
    # The first entry at fault, where the fault lies in the journal.
    first_bad_entry: int | None = None

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)
