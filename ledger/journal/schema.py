"""The two tables that last: the journal, and the format that it is in."""

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    select,
)

from ledger.errors import Refused

FORMAT = 1
JOURNAL = "journal"

SEQ = BigInteger().with_variant(Integer(), "sqlite")

meta = Table(
    "indexledger",
    MetaData(),
    Column("key", Text, primary_key=True),
    Column("value", Text, nullable=False),
)

# The event store creates and fills this table. It is described again so that a read need not import the store.
journal = Table(
    JOURNAL,
    MetaData(),
    Column("id", SEQ, primary_key=True, autoincrement=False),
    Column("originator_version", SEQ),
    Column("topic", Text),
    Column("state", LargeBinary),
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
        raise Refused(f"{where} holds no ledger; `indexledger init` creates one")
    found = {row.key: row.value for row in connection.execute(select(meta))}
    stored = found.get("format", "")
    if not stored.isdecimal():
        raise Refused(f"{where} is damaged: it does not say which format it is in")
    if int(stored) > FORMAT:
        raise Refused(
            f"{where} is in format {stored}, from a newer version of indexledger; "
            f"this version reads up to format {FORMAT}, so upgrade it"
        )
    return found


def put_setting(connection: Connection, key: str, value: object) -> None:
    connection.execute(meta.delete().where(meta.c.key == key))
    connection.execute(meta.insert().values(key=key, value=str(value)))
