"""`UPDATE ... RETURNING`, also on a SQLite before 3.35, as RHEL 8 and 9 have it."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, Table, Update, select

IDS_A_QUERY = 500
"""Those versions take 999 parameters at most."""


def update_returning(
    db: Connection, change: Update, *names: str, terms: Mapping[str, Any] | None = None
) -> Sequence[Row[*tuple[Any, ...]]]:
    """Make the change, and return these columns of the rows that it changed."""
    table = change.table
    assert isinstance(table, Table) and change.whereclause is not None
    columns = [table.c[name] for name in names]
    if db.dialect.update_returning:
        return db.execute(change.returning(*columns), terms).all()
    # A transaction of SQLite's has the database to itself, so nothing changes between these.
    ids = db.scalars(select(table.c.id).where(change.whereclause), terms).all()
    db.execute(change, terms)
    chunks = (ids[start : start + IDS_A_QUERY] for start in range(0, len(ids), IDS_A_QUERY))
    queries = (select(*columns).where(table.c.id.in_(chunk)) for chunk in chunks)
    return [row for query in queries for row in db.execute(query)]
