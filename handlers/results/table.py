"""A table of typed rows."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from operator import attrgetter
from typing import Any, Generic, TypeVar, get_args, get_type_hints, overload

from attrs import fields
from indexledger.handlers.extras import need

R = TypeVar("R")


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
        from indexledger.handlers.results.output.prompt import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from indexledger.handlers.results.output.prompt import as_html

        return as_html(self)

    @property
    def columns(self) -> list[str]:
        return [column.name for column in fields(self.row_type)]  # type: ignore[arg-type]

    def column(self, name: str) -> list[Any]:
        """One column's values, as the rows hold them."""
        return list(map(attrgetter(name), self._rows))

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
            values = self.column(name)
            if kind is str and any(isinstance(value, tuple) for value in values[:1]):
                values = ["; ".join(value) for value in values]
            elif kind is float and set(map(type, values)) != {float}:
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


class ColumnTable(Table[R]):
    """A table that is given by column. Its rows are made when first read, since a file of millions needs none."""

    def __init__(self, row_type: type[R], columns: Sequence[list[Any]], warnings: Iterable[str] = ()) -> None:
        self.row_type, self.warnings = row_type, tuple(warnings)
        self._columns = dict(zip(self.columns, columns, strict=True))

    @cached_property
    def _rows(self) -> list[R]:  # type: ignore[override]
        return list(map(self.row_type, *self._columns.values()))

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def column(self, name: str) -> list[Any]:
        return list(self._columns[name])
