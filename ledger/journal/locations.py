"""Which database a path or a URL means."""

import os
import re
from pathlib import Path

from indexledger.ledger.journal.database import MEMORY, Database
from indexledger.ledger.journal.memory import Memory
from indexledger.ledger.journal.postgresql import PostgreSQL
from indexledger.ledger.journal.sqlite_file import SQLiteFile

# Whatever could hold a password counts as a URL, however it is mistyped, and so is never printed as a path.
_URL = re.compile(
    r"(?i)\bpassword\s*=|^\W*(jdbc:)?postgres(ql)?(:|//)|[a-z][\w+.-]+:?//.*@|[a-z][\w+.-]+://|\w\w:[^/\\].*@"
)


def database_at(location: str | os.PathLike[str]) -> Database:
    where = os.fspath(location)
    if where == MEMORY:
        return Memory()
    if where.startswith("sqlite:///"):
        return SQLiteFile(Path(where.removeprefix("sqlite:///")))
    if _URL.search(where) and not os.path.isfile(where):  # noqa: PTH113, as a long URL is too long a path
        return PostgreSQL(where)
    return SQLiteFile(Path(where).expanduser())
