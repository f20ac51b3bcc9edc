"""What queries and commands return. A row's fields are the columns that the command line prints."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import Annotated, Any, Generic, TypeVar, get_args, get_type_hints, overload

from attrs import Factory, fields, frozen

from handlers.extras import need
from handlers.files.report import Reading

R = TypeVar("R")


@frozen
class Places:
    """The decimals that a table for people shows of a number."""

    count: int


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
        plain: dict[object, type] = {
            Fraction: float,
            **{kind: kind for kind in (float, int, bool, dt.date, dt.datetime)},
        }
        return {
            name: next((plain[option] for option in (kind, *get_args(kind)) if option in plain), str)
            for name, kind in get_type_hints(self.row_type).items()
        }

    def places(self) -> dict[str, int]:
        hints = get_type_hints(self.row_type, include_extras=True)
        return {name: kind.__metadata__[0].count for name, kind in hints.items() if hasattr(kind, "__metadata__")}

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
        kinds = {float: "float64", dt.date: "datetime64[s]"}
        return frame.astype({name: kinds[kind] for name, kind in self.types().items() if kind in kinds})

    def to_polars(self) -> Any:
        polars = need("polars", "to_polars", "polars")
        schema = {name: kind for name, kind in self.types().items() if kind is not dt.datetime}
        return polars.DataFrame(self.to_columns(), schema_overrides=schema)


@frozen
class Head:
    """The journal's last entry. Its hash vouches for every entry before it."""

    seq: int
    hash: str
    recorded_at: dt.datetime | None


@frozen
class Level:
    date: dt.date
    index: str
    level: Annotated[float, Places(2)]
    divisor: Annotated[float | None, Places(6)]
    notes: tuple[str, ...] = ()


@frozen
class Position:
    """`price` is in `currency`, and `exchange_rate` converts it to the index's."""

    security: str
    shares: Annotated[Fraction, Places(0)]
    free_float: Annotated[Fraction, Places(2)]
    capping: Annotated[Fraction, Places(4)]
    price: Annotated[float, Places(4)]
    weight: Annotated[float, Places(6)]
    currency: str
    exchange_rate: Annotated[float, Places(6)]
    stale: bool
    name: str | None


@frozen
class DivisorChange:
    """`date` is the first day on the new divisor, which was set after the close of `after_close`."""

    date: dt.date
    old_divisor: Annotated[float, Places(6)]
    new_divisor: Annotated[float, Places(6)]
    causes: tuple[str, ...]
    after_close: dt.date
    entries: tuple[str, ...]


@frozen
class Step:
    """One step from the previous close to this one. The `points` add up to the change in the level."""

    step: str
    security: str | None
    detail: str
    value: Annotated[float | None, Places(6)]
    points: Annotated[float | None, Places(6)]
    entries: tuple[str, ...]
    clause: str | None


@frozen
class LogEntry:
    """`status` is `standing`, `amended` or `cancelled`."""

    seq: int
    recorded_at: dt.datetime
    actor: str
    type: str
    id: str
    date: dt.date | None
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
    date: dt.date | None
    level: Annotated[float | None, Places(2)]
    change_percent: Annotated[float | None, Places(2)]
    published_through: dt.date | None
    differs_from: dt.date | None
    notes: tuple[str, ...]


@frozen
class Difference:
    """`causes` are the entries since the last publication that reach this series by this day."""

    date: dt.date
    index: str
    published: Annotated[float | None, Places(4)]
    recalculated: Annotated[float | None, Places(4)]
    difference_bp: Annotated[float | None, Places(4)]
    causes: tuple[str, ...]


@frozen
class Notice:
    seq: int
    recorded_at: dt.datetime
    actor: str
    index: str
    first: dt.date
    last: dt.date
    decision: str
    proposed: str | None
    grounds: str
    entries: tuple[str, ...]
    notice: str


@frozen
class Break:
    date: dt.date
    ours: Annotated[float | None, Places(4)]
    theirs: Annotated[float | None, Places(4)]
    difference: Annotated[float | None, Places(4)]
    begins: bool
    entries: tuple[str, ...]


@frozen
class Due:
    date: dt.date
    what: str
    subject: str
    detail: str
    entry: str


@frozen
class IntradayLevel:
    time: dt.datetime
    level: Annotated[float, Places(2)]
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
    date: dt.date | None
    days_changed: int
    first_changed: dt.date | None
    level_before: Annotated[float | None, Places(4)]
    level_after: Annotated[float | None, Places(4)]
    divisor_before: Annotated[float | None, Places(6)]
    divisor_after: Annotated[float | None, Places(6)]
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
    impact: Table[Impact] = Factory(lambda: Table(Impact))
    # Dividends and splits found in price files, as an event file to check. They are never recorded.
    proposed_events: str = ""


@frozen
class Proposal:
    """The policy's view of an index and the series built on it. `decision` is None if a person must decide."""

    index: str
    series: tuple[str, ...]
    first: dt.date
    last: dt.date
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
class ReviewLine:
    """As of the close of the announcement date. `status` is `final` or `preliminary`."""

    index: str
    security: str
    shares: Annotated[Fraction, Places(0)]
    free_float: Annotated[Fraction, Places(2)]
    capping: Annotated[Fraction, Places(4)]
    weight: Annotated[float, Places(6)]
    weight_before: Annotated[float | None, Places(6)]
    change: str
    status: str
    month: str


@frozen
class ReviewChange:
    """`turnover` is one-way: half the sum of the changes in weight."""

    month: str
    index: str
    constituents: int
    joiners: tuple[str, ...]
    leavers: tuple[str, ...]
    leavers_with_weights: tuple[str, ...]
    turnover: Annotated[float, Places(4)]
    recorded: str


@frozen(kw_only=True)
class Candidate:
    """A company of the universe, and the clause that let it in or kept it out. Money is in euros."""

    security: str
    rank: int | None
    index_before: str | None
    index: str | None
    free_float: Annotated[float | None, Places(2)] = None
    capitalisation: Annotated[float | None, Places(0)] = None
    velocity: Annotated[float | None, Places(4)] = None
    turnover: Annotated[float | None, Places(0)] = None
    volatility: Annotated[float | None, Places(4)] = None
    esg_score: Annotated[float | None, Places(1)] = None
    clause: str
    reason: str


@frozen(kw_only=True)
class ReviewProposal:
    """Reading with `known_at=drawn_from` draws it again."""

    family: str
    month: str
    cut_off: dt.date
    weighting: dt.date
    announcement: dt.date
    effective: dt.date
    preliminary: bool
    drawn_from: int
    constituents: Table[ReviewLine]
    changes: Table[ReviewChange]
    universe: Table[Candidate]
    receipt: Receipt | None = None


@frozen
class ReviewRecord:
    """`family` and `drawn_from` are set if the review was drawn by the ledger, and not typed in."""

    after_close: dt.date
    index: str
    family: str | None
    month: str
    constituents: int
    drawn_from: int | None
    entry: str


@frozen
class Listing:
    security: str
    name: str | None
    ticker: str | None
    isin: str | None
    currency: str
    country: str
    market: str | None
    listed: dt.date | None


@frozen
class SecurityStep:
    """What happened to a security in an index, in the night before `date`."""

    date: dt.date
    index: str
    step: str
    detail: str
    entries: tuple[str, ...]
    clause: str


@frozen
class Revised:
    date: dt.date
    index: str
    before: Annotated[float | None, Places(4)]
    after: Annotated[float | None, Places(4)]
    difference_bp: Annotated[float | None, Places(4)]
    causes: tuple[str, ...]


@frozen
class Comparison:
    """The levels known at entry `since` that have changed, and the entries that changed them."""

    since: int
    levels: Table[Revised]
    causes: Table[LogEntry]


@frozen(kw_only=True)
class CatalogueEntry:
    """`flag` says where the rule book's table contradicts itself."""

    mnemonic: str
    name: str
    isin: str
    book: str
    kind: str
    underlying: str | None
    base_date: dt.date
    base_level: Annotated[Fraction, Places(2)]
    factor: int | None
    threshold: Annotated[Fraction | None, Places(2)]
    on_threshold: str | None
    flag: str | None


@frozen
class Verification:
    checks: Table[Check]
    head: Head
    # The first entry at fault, where the fault lies in the journal.
    first_bad_entry: int | None = None

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)
