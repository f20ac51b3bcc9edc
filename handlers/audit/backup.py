"""A copy of a ledger that is in use: of one instant, verified, and whole or absent."""

import os
from pathlib import Path

from indexledger.handlers.audit import lifecycle
from indexledger.handlers.audit.verification import verify_copy
from indexledger.handlers.results.journal import Head
from indexledger.handlers.results.output.files import draft_of, sync_folder
from indexledger.ledger.journal.database import MEMORY, Database
from indexledger.ledger.journal.sqlite_file import SQLiteFile
from indexledger.ledger.values.errors import Fault, Refused
from indexledger.projections.replay.progress import Progress


def backup(database: Database, path: str | os.PathLike[str], progress: Progress) -> Head:
    """Copies the journal and replays it, so that damage to the stored projections is not carried over."""
    name, target = os.fspath(path), Path(path).absolute()
    if "://" in name or name == MEMORY:
        raise Refused("a backup is a SQLite file; `export` and `restore` move a ledger to PostgreSQL")
    if any(os.path.lexists(f"{target}{ending}") for ending in ("", "-wal")):
        raise Refused(Fault("exists, and a backup is never written over anything", name, code="exists"))
    if not target.parent.is_dir():
        raise Refused(Fault(f"cannot be written: there is no folder {Path(path).parent}", name, code="file_error"))
    copy = SQLiteFile(draft_of(target))
    copy.is_scratch = True
    try:
        # No one may read it who cannot read the ledger. A server's rights have no match in a file's.
        copy.path.touch(
            database.path.stat().st_mode & 0o666 | 0o600
            if isinstance(database, SQLiteFile) and database.path.is_file()
            else 0o600
        )
        lifecycle.copy(database, copy, progress)
        found = verify_copy(copy, progress)
        # An older edition's open difference is the ledger's true state, and wants a backup all the more.
        if faults := [check.detail for check in found.checks if not check.ok and check.check != "edition"]:
            raise Refused(
                *faults,
                "the ledger does not pass `indexledger verify`, so no backup was made; `export` writes it as it is",
                code="damaged",
            )
        copy.path.rename(target)
        sync_folder(target.parent)
    except OSError as error:
        raise Refused(Fault(f"cannot be written: {error.strerror}", name, code="file_error")) from None
    finally:
        for ending in ("", "-wal", "-shm"):
            Path(f"{copy.path}{ending}").unlink(missing_ok=True)
    return found.head
