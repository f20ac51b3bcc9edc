"""Drops every projection and replays the journal."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, inspect

from ledger.facts import Facts
from ledger.journal.chain import checked_entries
from ledger.journal.schema import put_setting
from ledger.journal.store import Journal
from ledger.market import Market
from projections import tables
from projections.progress import Progress, silent
from projections.projector import Projector
from projections.register import Register
from projections.store import Store, scratch_connection


def rebuild(connection: Connection, progress: Progress = silent, *, same_tables: bool = False) -> Register:
    """Refuses a journal whose chain is broken, since nothing built on it could be trusted."""
    if same_tables and _present(connection) == set(tables.metadata.tables):
        # Emptied, not dropped, so that readers keep their view of the old rows.
        for table in tables.metadata.sorted_tables:
            connection.execute(table.delete())
    else:
        for name in _present(connection):
            connection.exec_driver_sql(f"DROP TABLE {connection.dialect.identifier_preparer.quote(name)}")
        tables.metadata.create_all(connection, checkfirst=False)
        put_setting(connection, "projections", tables.VERSION)
    register = Register(connection)
    head, recorded = register.head(), []
    for entry in checked_entries(Journal(connection).rows()):
        recorded.append((entry, entry.event()))
        if entry.seq % 1_000 == 0:
            progress("Reading the journal", entry.seq, head)
    changes = register.enter(recorded)
    del recorded
    Projector(Market(Facts(register.at(head))), Store(connection), progress).replay_all(changes)
    return register


@contextmanager
def rebuilt_copy(
    connection: Connection, progress: Progress = silent, through: int | None = None
) -> Iterator[Connection]:
    """A private copy of the journal with fresh projections. It needs no right to write to the ledger."""
    with scratch_connection() as scratch:
        copy = Journal(scratch)
        copy.create()
        copy.put(checked_entries(Journal(connection).rows(through)))
        rebuild(scratch, progress)
        yield scratch


def _present(connection: Connection) -> set[str]:
    return {name for name in inspect(connection).get_table_names() if name.startswith("projection_")}
