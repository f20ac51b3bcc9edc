"""What an index holds over many days and nights, as one table, so that they are valued in one array operation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from indexledger.ledger.values.columns import Columns
from indexledger.ledger.values.composition import Composition
from indexledger.ledger.values.numbers import Flags, Floats, Ints


class Weightings(NamedTuple):
    """A row for each composition and a column for each security in any of them, in the order of their codes.

    `numbers` are the securities' places among all that are declared. One that is not held has a weighting of 0, which
    changes no bit of a sum. `held` is None if all are held throughout.
    """

    securities: tuple[str, ...]
    numbers: Ints
    table: Floats
    held: Flags | None

    @classmethod
    def of(cls, compositions: Sequence[Composition], declared: Columns) -> "Weightings":
        first, weightings = compositions[0], [each.weightings for each in compositions]
        if all(each.securities == first.securities for each in compositions):
            return cls(first.securities, first.numbers(declared), np.array(weightings), None)
        every = np.concatenate([each.numbers(declared) for each in compositions])
        numbers = np.bincount(every).nonzero()[0]
        columns = np.empty(numbers[-1] + 1, np.int64)
        columns[numbers] = np.arange(len(numbers))
        cells = np.arange(len(weightings)).repeat(list(map(len, weightings))) * len(numbers) + columns.take(every)
        table, held = np.zeros((len(weightings), len(numbers))), np.zeros((len(weightings), len(numbers)), bool)
        table.put(cells, np.concatenate(weightings))
        held.put(cells, True)
        return cls(tuple(map(declared.names.__getitem__, numbers.tolist())), numbers, table, held)
