"""Drops every projection and replays the journal."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from indexledger.ledger.events.authority import ApprovalPolicy, Signer
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.journal.entry import Entry
from indexledger.ledger.journal.schema import put_setting
from indexledger.ledger.journal.store import Journal
from indexledger.projections.replay.progress import Progress, silent
from indexledger.projections.replay.projector import Projector
from indexledger.projections.replay.workers import replay_in_workers, worker_count
from indexledger.projections.stored import tables
from indexledger.projections.stored.prefetched import Prefetched
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.store import Store, scratch_connection
from sqlalchemy import Connection, Index, inspect
from sqlalchemy.schema import CreateTable


class Replayed(NamedTuple):
    """`register` has every entry parsed already. `signed` says whether any entry concerns signers."""

    register: Register
    signed: bool


def rebuild(
    connection: Connection, progress: Progress = silent, *, same_tables: bool = False, workers: int | None = None
) -> Replayed:
    """Refuses a journal whose chain is broken, since nothing built on it could be trusted."""
    later = _clear(connection, same_tables)
    register, signed = Register(connection), False
    head = register.head()

    def recorded() -> Iterator[tuple[Entry, Event]]:
        nonlocal signed
        for seq, entry in enumerate(Journal(connection).entries(), 1):
            signed = signed or "signer" in entry.record or "approval" in entry.record
            yield entry, entry.event()
            if seq % 1_000 == 0:
                progress("Reading the journal", seq, head)

    changes = register.enter(recorded(), later)
    market, store = Market(Facts(Prefetched.of(register, head))), Store(connection)
    if (count := worker_count(workers, len(market.facts.all(PriceIndex)))) > 1:
        replay_in_workers(market, register, store, count, progress)
    Projector(market, store, progress).replay_all(changes)
    return Replayed(register, signed or bool(register.with_corrections((Signer.TYPE, ApprovalPolicy.TYPE), head)))


def _clear(connection: Connection, same_tables: bool) -> list[Index]:
    """Leaves empty tables. Returns the indexes that are still to be made, which is quicker once they are full."""
    present = set(inspect(connection).get_table_names()) & tables.metadata.tables.keys()
    if same_tables and present == set(tables.metadata.tables) and connection.dialect.name == "postgresql":
        for table in tables.metadata.sorted_tables:  # a reader would see a table that is made anew as empty
            connection.execute(table.delete())
        return []
    for name in present:
        connection.exec_driver_sql(f"DROP TABLE {connection.dialect.identifier_preparer.quote(name)}")
    for table in tables.metadata.sorted_tables:
        connection.execute(CreateTable(table))
    put_setting(connection, "projections", tables.VERSION)
    return sorted(tables.register.indexes, key=lambda index: str(index.name))


@contextmanager
def rebuilt_copy(
    connection: Connection, progress: Progress = silent, through: int | None = None, workers: int | None = None
) -> Iterator[Replayed]:
    """A private copy of the journal with fresh projections. It needs no right to write to the ledger."""
    with scratch_connection() as scratch:
        Journal(scratch).copy(Journal(connection), through)
        yield rebuild(scratch, progress, workers=workers)
