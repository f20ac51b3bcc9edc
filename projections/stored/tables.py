"""The projections' tables. They are never migrated: when VERSION changes they are rebuilt from the journal."""

from indexledger.ledger.journal.schema import SEQ
from indexledger.ledger.values.edition import EDITION
from sqlalchemy import BigInteger, Boolean, Column, Date, Double, Index, Integer, LargeBinary, MetaData, Table, Text

_LAYOUT = 4
VERSION = f"{_LAYOUT}.{EDITION}"
"""What the stored projections were made by. `_LAYOUT` rises with every change to these tables or to their notes."""

metadata = MetaData()

# A row for each entry. It holds the version of an event that the entry brought about: the event itself,
# or what an amendment or cancellation made of it. That version stands from `seq` until `until`.
register = Table(
    "projection_register",
    metadata,
    Column("seq", SEQ, primary_key=True, autoincrement=False),
    Column("id", Text, nullable=False),
    Column("type", Text, nullable=False),
    Column("recorded_at", Text, nullable=False),
    Column("actor", Text, nullable=False),
    Column("origin", SEQ, nullable=False),
    Column("until", SEQ),
    Column("standing_type", Text),
    Column("subject", Text, nullable=False),
    Column("first_day", Date),
    Column("last_day", Date),
    Column("amended_payload", Text),
    Index("projection_register_by_id", "id", unique=True),
    Index("projection_register_by_origin", "origin"),
    Index("projection_register_by_day", "standing_type", "last_day"),
    Index("projection_register_by_subject", "subject", "standing_type"),
)
Index("projection_register_by_end", register.c.until, sqlite_where=register.c.until.is_not(None))

series = Table(
    "projection_series",
    metadata,
    Column("series", Text, primary_key=True),
    Column("first_day", Date),
    Column("last_day", Date),
    Column("stopped", Text),
    Column("ended", Boolean, nullable=False),
    Column("levels_checksum", BigInteger, nullable=False),
    Column("nights_checksum", BigInteger, nullable=False),
)

levels = Table(
    "projection_levels",
    metadata,
    Column("series", Text, primary_key=True),
    Column("quarter", Integer, primary_key=True, autoincrement=False),
    Column("width", Integer, nullable=False),
    Column("notes", Text),
    Column("numbers", LargeBinary, nullable=False),
    Column("checksum_before", BigInteger, nullable=False),
)

# The divisor history and the holdings. The last row on or before a day is also that day's checkpoint.
nights = Table(
    "projection_nights",
    metadata,
    Column("series", Text, primary_key=True),
    Column("day", Date, primary_key=True),
    Column("old_divisor", Double),
    Column("divisor", Double, nullable=False),
    Column("adjustments", Text, nullable=False),
    Column("composition", Text, nullable=False),
    Column("checksum_before", BigInteger, nullable=False),
)

standing = Table(
    "projection_standing",
    metadata,
    Column("series", Text, primary_key=True),
    Column("published_through", Date, nullable=False),
    Column("differs_from", Date),
)

# Of the register's rows, by their standing type and the quarter of their last day.
checksums = Table(
    "projection_checksums",
    metadata,
    Column("type", Text, primary_key=True),
    Column("quarter", Integer, primary_key=True, autoincrement=False),
    Column("checksum", BigInteger, nullable=False),
)

CALCULATED = (series, levels, nights, standing)
