"""Whose trade a tick is, by what the ledger holds when it comes."""

from collections.abc import Collection
from datetime import date

from indexledger.handlers.files.sheets.sheets import tidy
from indexledger.handlers.imports.datasets import dataset
from indexledger.handlers.imports.naming import Naming, Selection
from indexledger.handlers.reading.view import viewing
from indexledger.ledger.events import fields
from indexledger.ledger.events.market import Mark
from indexledger.ledger.journal.database import Database

_MOST_KEPT = 100_000


class TickNames:
    """Remembers each answer until anything but a mark is recorded."""

    def __init__(self, database: Database, day: date) -> None:
        self._database, self._day, self._as_of = database, day, 0
        self._found: dict[str, str | ValueError] = {}

    def __call__(self, names: Collection[str]) -> dict[str, str | ValueError]:
        with viewing(self._database) as view:
            if view.register.has_other_than(Mark.TYPE, self._as_of) or len(self._found) > _MOST_KEPT:
                self._found.clear()
            self._as_of = view.seq
            naming = Naming(view.market, dataset("ticks"), Selection())
            for name in (name for name in names if name not in self._found):
                try:
                    self._found[name] = naming.find(fields.code(tidy(name)), self._day)
                except ValueError as error:
                    self._found[name] = error.with_traceback(None)
        return {name: self._found[name] for name in names}
