"""The two tables that last: the journal, and the format that it is in."""

from typing import Any
from uuid import UUID

from indexledger.ledger.values.errors import Refused
from sqlalchemy import (
    BINARY,
    BigInteger,
    Column,
    Connection,
    Dialect,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    Uuid,
    select,
)
from sqlalchemy.types import TypeEngine

FORMAT = 3
JOURNAL = "journal"

SEQ = BigInteger().with_variant(Integer(), "sqlite")

meta = Table("indexledger", MetaData(), Column("key", Text, primary_key=True), Column("value", Text, nullable=False))


class _StreamId(TypeDecorator[UUID]):
    """PostgreSQL's own type, or sixteen bytes."""

    impl, cache_ok = BINARY(16), True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        return dialect.type_descriptor(BINARY(16) if dialect.name == "sqlite" else Uuid())

    def process_bind_param(self, value: UUID | None, dialect: Dialect) -> UUID | bytes | None:
        return value.bytes if value and dialect.name == "sqlite" else value

    def process_result_value(self, value: Any, dialect: Dialect) -> UUID:
        return value if isinstance(value, UUID) else UUID(bytes=value)


# The columns are those of `eventsourcing`'s stored events.
journal = Table(
    JOURNAL,
    MetaData(),
    Column("id", SEQ, primary_key=True, autoincrement=False),
    Column("originator_id", _StreamId, nullable=False),
    Column("originator_version", SEQ, nullable=False),
    Column("topic", Text, nullable=False),
    Column("state", LargeBinary, nullable=False),
    Index("journal_aggregate_idx", "originator_id", "originator_version", unique=True),
)

STATE = journal.c.state.cast(LargeBinary)
"""As bytes, even if someone has put text there."""

_REFUSAL = "the journal is append-only"
GUARDS = {
    "sqlite": [
        f"CREATE TRIGGER journal_no_update BEFORE UPDATE ON journal BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END",
        f"CREATE TRIGGER journal_no_delete BEFORE DELETE ON journal BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END",
        # INSERT OR REPLACE deletes a row without firing the trigger above.
        "CREATE TRIGGER journal_no_replace BEFORE INSERT ON journal WHEN EXISTS (SELECT 1 FROM journal "
        "WHERE id = NEW.id) OR EXISTS (SELECT 1 FROM journal WHERE originator_id = NEW.originator_id "
        f"AND originator_version = NEW.originator_version) BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END",
    ],
    "postgresql": [
        "CREATE OR REPLACE FUNCTION journal_refuse() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$",
        "CREATE TRIGGER journal_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON journal "
        "FOR EACH STATEMENT EXECUTE FUNCTION journal_refuse()",
    ],
}


def settings(connection: Connection, where: str) -> dict[str, str]:
    """The ledger's `format` and other settings. Refuses what is no ledger, or a newer one."""
    if not connection.dialect.has_table(connection, meta.name):
        raise Refused(f"{where} holds no ledger; `indexledger init` creates one", code="no_ledger")
    found = {row.key: str(row.value) for row in connection.execute(select(meta))}
    stored = found.get("format", "")
    if not stored.isdecimal():
        raise Refused(f"{where} is damaged: it does not say which format it is in", code="damaged")
    if int(stored) > FORMAT:
        raise Refused(
            f"{where} is in format {stored}, from a newer version of indexledger; "
            f"this version reads up to format {FORMAT}, so upgrade it",
            code="newer_version",
        )
    return found


def put_setting(connection: Connection, key: str, value: object) -> None:
    connection.execute(meta.delete().where(meta.c.key == key))
    connection.execute(meta.insert().values(key=key, value=str(value)))
