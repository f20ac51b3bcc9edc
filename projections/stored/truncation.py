"""The register's sign that the journal has lost its last entries."""

from collections.abc import Sequence
from datetime import UTC, datetime

from indexledger.ledger.journal.schema import journal, put_setting, settings
from indexledger.ledger.values.errors import Refused
from indexledger.projections.stored import tables
from sqlalchemy import Connection, func, select

LOST = "lost"
"""The setting that tells of every loss that has been accepted."""


class Truncated(Refused):
    """The journal has lost its last entries."""

    CODE = "damaged"


def reached(connection: Connection) -> tuple[int, int]:
    """The last entry of the journal, and the last that the register knows of."""
    last = connection.scalar(select(func.max(journal.c.id))) or 0
    if not connection.dialect.has_table(connection, tables.register.name):
        return last, 0
    registered = connection.scalar(select(func.max(tables.register.c.seq))) or 0
    if registered > last and (connection.scalar(select(func.count()).select_from(tables.register)) or 0) <= last:
        return last, -1  # a row has lost its number, and the journal nothing
    return last, registered


def require_whole(connection: Connection) -> bool:
    """Refuses a journal that has lost its end. Otherwise says whether the register has all of it."""
    head, registered = reached(connection)
    if registered > head:
        raise Truncated(
            f"{_loss(head, registered)}, so it has been truncated; restore a backup or an export that has it, "
            "or go on without it by `indexledger rebuild --accept-loss`"
        )
    return registered == head


def losses(connection: Connection, where: str) -> list[str]:
    """The notes of the losses so far, accepted or not. Every copy of a ledger takes them along."""
    head, registered = reached(connection)
    return settings(connection, where).get(LOST, "").splitlines() + [_loss(head, registered, "ended")] * (
        registered > head
    )


def note_losses(connection: Connection, notes: Sequence[str]) -> None:
    if notes:
        put_setting(connection, LOST, "\n".join(notes))


def accept_loss(connection: Connection, where: str, actor: str, reason: str | None) -> None:
    """Lets a rebuild go ahead, and leaves a note that `verify` shows from then on."""
    head, registered = reached(connection)
    if registered > head:
        *earlier, note = losses(connection, where)
        note += f"; this was accepted on {datetime.now(UTC).date()} by {actor}" + (f": {reason}" if reason else "")
        note_losses(connection, [*earlier, " ".join(note.split())])  # each note is one line
        connection.execute(tables.register.delete().where(tables.register.c.seq > head))


def _loss(head: int, registered: int, verb: str = "ends") -> str:
    return f"the journal {verb} at entry {head}, but entry {registered} was once recorded"
