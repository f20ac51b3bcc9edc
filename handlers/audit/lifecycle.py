"""Creating a ledger, empty or from an export, and rebuilding its projections."""

from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from pathlib import Path

from indexledger.handlers.reading.view import View, is_current
from indexledger.handlers.results.journal import Head
from indexledger.handlers.writing.request import Request
from indexledger.ledger.journal.database import Database
from indexledger.ledger.journal.entry import Entry
from indexledger.ledger.journal.schema import FORMAT, JOURNAL, meta, put_setting, settings
from indexledger.ledger.journal.sqlite_file import SQLiteFile
from indexledger.ledger.journal.store import Journal
from indexledger.ledger.values.errors import Refused
from indexledger.projections.replay import rebuild as replay
from indexledger.projections.replay.memory import collector_paused
from indexledger.projections.replay.progress import Progress
from indexledger.projections.signatures import check_signatures
from indexledger.projections.stored import tables
from indexledger.projections.stored.truncation import accept_loss, losses, note_losses
from sqlalchemy import inspect


class Exists(Refused):
    """There is a ledger in that place already."""

    CODE = "exists"


def create(
    database: Database, progress: Progress, entries: Iterable[Entry] | None = None, lost: Sequence[str] = ()
) -> None:
    """Creates a ledger. The `entries` of an export may also go into one that exists and is still empty."""
    made_here = isinstance(database, SQLiteFile) and not database.path.exists()
    try:
        with database.writing(creating=True) as connection:
            present, journal = set(inspect(connection).get_table_names()), Journal(connection)
            if meta.name in present:
                made_here = False
                if entries is None or journal.last():
                    raise Exists(f"{database.name} is a ledger already; it is left as it is")
                settings(connection, database.name)
                put_setting(connection, "format", FORMAT)
            elif present and (isinstance(database, SQLiteFile) or present & {JOURNAL, *tables.metadata.tables}):
                raise Refused(f"{database.name} holds other data; choose another place for the ledger", code="exists")
            else:
                journal.create()
            journal.put(entries or ())
            note_losses(connection, lost)
            register, signed = replay.rebuild(connection, progress)
            if signed and not database.is_fork:
                check_signatures(register, journal.entries())
            database.commit(connection)
    except BaseException:
        if (
            made_here
            and isinstance(database, SQLiteFile)
            and database.path.exists()
            and not Path(f"{database.path}-wal").exists()
        ):
            database.path.unlink()
        raise


@collector_paused()
def rebuild(database: Database, progress: Progress, workers: int | None, accepting_loss: Request | None = None) -> Head:
    with database.writing() as connection:
        if accepting_loss:
            accept_loss(connection, database.name, accepting_loss.actor, accepting_loss.reason)
        same_tables = settings(connection, database.name).get("projections") == tables.VERSION
        register, _ = replay.rebuild(connection, progress, same_tables=same_tables, workers=workers)
        head = View(register, register.head()).head()
        database.commit(connection)
    return head


def copy(source: Database, target: Database, progress: Progress, through: int | None = None) -> None:
    """The journal as of one instant, checked against the chain, with projections of its own."""
    with source.reading() as connection:
        lost = losses(connection, source.name)
    with closing(_entries_of(source, through)) as entries:
        create(target, progress, entries, lost)


def _entries_of(database: Database, through: int | None) -> Generator[Entry, None, None]:
    with database.reading() as connection:
        is_current(connection, database.name)  # refuses a journal that has lost its end
        yield from Journal(connection).entries(through)
