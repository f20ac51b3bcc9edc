"""Drops every projection and replays the journal."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import chain
from typing import NamedTuple

from indexledger.ledger.events.actions import DividendTrueUp
from indexledger.ledger.events.authority import ApprovalPolicy, Signer
from indexledger.ledger.events.indices import PriceIndex
from indexledger.ledger.events.market import Publication
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.market import Market
from indexledger.ledger.journal.entry import Entry
from indexledger.ledger.journal.schema import put_setting
from indexledger.ledger.journal.store import Journal
from indexledger.projections.replay.progress import Progress, silent
from indexledger.projections.replay.projector import Projector
from indexledger.projections.replay.workers import in_workers, worker_count
from indexledger.projections.stored import tables
from indexledger.projections.stored.checksums import store_sums
from indexledger.projections.stored.grants import keeping_grants
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.register_check import Part, sums_of
from indexledger.projections.stored.registrar import Registrar
from indexledger.projections.stored.sql import insert_rows
from indexledger.projections.stored.standings import after_publishing
from indexledger.projections.stored.store import Store, scratch_connection
from indexledger.projections.stored.truncation import require_whole
from sqlalchemy import Connection, Index, inspect
from sqlalchemy.schema import CreateTable


class Replayed(NamedTuple):
    """A replayed journal. `register` has every entry parsed, and `signed` says whether any concerns signers."""

    register: Register
    signed: bool


def rebuild(
    connection: Connection, progress: Progress = silent, *, same_tables: bool = False, workers: int | None = None
) -> Replayed:
    """Replays the journal into empty tables. It refuses a broken chain, as nothing built on that could be trusted."""
    require_whole(connection)
    later = _clear(connection, same_tables)
    register, signed = Register(connection), False
    head = register.head()

    def pages() -> Iterator[list[Entry]]:
        nonlocal signed
        for page in Journal(connection).pages():
            progress("Reading the journal", page[0].seq - 1, head)
            signed = signed or any("signer" in record or "approval" in record for _, record in page)
            yield page

    rows, source = Registrar(register).read_all(chain.from_iterable(pages()))

    sums = Counter[Part]()

    @cache  # so that it runs once
    def store_register() -> None:
        insert_rows(connection, tables.register, rows)
        sums.update(sums_of(rows))
        for index in later:
            index.create(connection)

    _replay(Market(Facts(source)), register, store_register, progress, workers)
    store_sums(connection, sums)
    return Replayed(register, signed or any(type_ in (Signer.TYPE, ApprovalPolicy.TYPE) for type_, _ in sums))


def _replay(
    market: Market, register: Register, store_register: Callable[[], None], progress: Progress, workers: int | None
) -> None:
    """Calculates every series. The register is stored while the workers run, since they do not need it."""
    batches = (fact.event for fact in market.facts.source.select(Publication.TYPE, None, None, None))
    store, (standings, _) = Store(register.connection), after_publishing(market.published, {}, batches)
    market.published.basis.keep_all()
    if (indices := len(market.facts.all(PriceIndex))) > 1:
        market.closes.keep_all()
    for true_up in market.facts.all(DividendTrueUp):  # which looks back through the journal, as no worker can
        store_register()
        market.true_ups.candidates(true_up)
    with in_workers(market, register, standings, worker_count(workers, indices), progress) as results:
        store_register()
        for gathered, compared in results:
            store.take_in(gathered)
            standings.update(compared)
    rest = market.facts.series.keys() - store.statuses.keys()
    store.set_standings(standings | Projector(market, store, progress).replay(rest, standings))


def _clear(connection: Connection, same_tables: bool) -> list[Index]:
    """Leaves empty tables. Returns the indexes that are still to be made, which is quicker once they are full."""
    present = set(inspect(connection).get_table_names()) & tables.metadata.tables.keys()
    if same_tables and present == set(tables.metadata.tables) and connection.dialect.name == "postgresql":
        for table in tables.metadata.sorted_tables:  # a reader would see a table that is made anew as empty
            connection.execute(table.delete())
        return []
    with keeping_grants(connection, tables.metadata.tables, like=tables.register.name):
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
