"""`UPDATE ... RETURNING`, also on a SQLite before 3.35, as RHEL 8 and 9 have it."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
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
    if db.dialect.update_returning:
        return db.execute(_returning(change, names), terms).all()
    # A transaction of SQLite's has the database to itself, so nothing changes between these.
    ids = db.scalars(select(table.c.id).where(change.whereclause), terms).all()
    db.execute(change, terms)
    chunks = (ids[start : start + IDS_A_QUERY] for start in range(0, len(ids), IDS_A_QUERY))
    queries = (select(*table.c[names]).where(table.c.id.in_(chunk)) for chunk in chunks)
    return [row for query in queries for row in db.execute(query)]


@lru_cache(maxsize=16)
def _returning(change: Update, names: tuple[str, ...]) -> Update:
    """Building a statement costs more than running it, so those that recur are kept."""
    return change.returning(*change.table.c[names])
