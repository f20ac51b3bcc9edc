"""Operations on arrays of millions, where NumPy's own would copy or hash without need."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from indexledger.ledger.values.numbers import Flags, Ints
from numpy.typing import NDArray

T = TypeVar("T", bound=np.generic)


def picked(values: NDArray[T], rows: Ints) -> NDArray[T]:
    """The values in some rows, which ascend. If those are all the rows, it is the same array."""
    return values if len(rows) == len(values) else values[rows]


def joined(parts: Sequence[NDArray[T]]) -> NDArray[T]:
    """Arrays end to end. A single one is not copied."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def among(values: Ints, others: Ints) -> Flags:
    """Whether each value is one of the others. `np.isin` would take half a second and 100 MB for a million."""
    ordered = np.sort(others)
    return ordered.searchsorted(values) < ordered.searchsorted(values, "right")


def distinct(values: Ints) -> tuple[Ints, Ints]:
    """The distinct values in order, and each value's place among them. They must lie close together."""
    least = values.min()
    present = np.bincount(offsets := values - least) > 0
    return np.flatnonzero(present) + least, (present.cumsum() - 1)[offsets]
