"""Keeps other roles' rights on PostgreSQL, where they go with a table that is dropped."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, text

_GRANTS = text("""
    SELECT privilege_type, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, is_grantable
    FROM pg_class, aclexplode(relacl) WHERE pg_class.oid = to_regclass(:name)
""")
_OWNER = text("SELECT relowner::regrole::text FROM pg_class WHERE oid = to_regclass(:name)")


@contextmanager
def keeping_grants(connection: Connection, names: Collection[str], like: str) -> Iterator[None]:
    """Gives tables that are made anew their owner and their grants again. One that is new gets those of `like`."""
    if connection.dialect.name != "postgresql":
        yield
        return
    owners = {name: connection.scalar(_OWNER, {"name": name}) for name in names}
    grants = {name: connection.execute(_GRANTS, {"name": name if owners[name] else like}).all() for name in names}
    yield
    for name in names:
        statements = [
            f"GRANT {right} ON {name} TO {role}{' WITH GRANT OPTION' * passes_on}"
            for right, role, passes_on in grants[name]
        ]
        if (owner := owners[name] or owners[like]) not in (None, connection.scalar(_OWNER, {"name": name})):
            statements.append(f"ALTER TABLE {name} OWNER TO {owner}")
        for statement in statements:
            connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
