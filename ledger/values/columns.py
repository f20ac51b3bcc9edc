"""Names, and their places in an array."""

from collections.abc import Sequence
from itertools import repeat

import numpy as np
from indexledger.ledger.values.numbers import Ints


class Columns:
    """Where each name is in an array. An unknown name is at -1."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names, self.at = names, dict(zip(names, range(len(names)), strict=True))
        self._of_others: dict[Columns, Ints] = {}

    def find(self, names: Sequence[str]) -> Ints:
        return np.fromiter(map(self.at.get, names, repeat(-1)), np.int64, len(names))

    def of(self, other: "Columns") -> Ints:
        """Maps another array's columns to these. A last element of -1 stands for an unknown name."""
        if other not in self._of_others:
            self._of_others[other] = np.append(self.find(other.names), -1)
        return self._of_others[other]

    def places(self, names: Sequence[str]) -> slice | Ints:
        """The columns of some names, as a slice if they stand side by side, since a slice is quicker to take."""
        start = self.at.get(names[0], 0) if names else 0
        run = slice(start, start + len(names))
        return run if self.names[run] == tuple(names) else self.find(names)
