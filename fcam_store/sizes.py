"""How much is stored, found out without loading it."""

from typing import Any

from sqlalchemy import JSON, Select, Text, cast, func, select

from fcam_store.store import Store
from fcam_store.tables import batches, jobs


def json_bytes(store: Store, query: Select[*tuple[Any, ...]]) -> int:
    """The length of the JSON that `query` would return, which is what is slow to load."""
    rows = query.subquery()
    texts = (column for column in rows.c if isinstance(column.type, JSON))
    sums = select(*(func.sum(func.length(cast(column, Text))) for column in texts))
    with store.read() as db:
        return sum(n_bytes or 0 for n_bytes in db.execute(sums).one())


def batch_page(
    query: Select[*tuple[Any, ...]], owner: str, after: int | None, limit: int, search: str | None
) -> Select[*tuple[Any, ...]]:
    """Newest first. `after` is a batch's `seq`."""
    page = query.where(batches.c.owner == owner).order_by(batches.c.seq.desc()).limit(limit)
    if search:
        page = page.where(batches.c.name.icontains(search, autoescape=True))
    return page if after is None else page.where(batches.c.seq < after)


def batch_page_bytes(
    store: Store, owner: str, after: int | None, limit: int, search: str | None = None
) -> int:
    return json_bytes(store, batch_page(select(batches), owner, after, limit, search))


def count_jobs(store: Store, batch_id: str) -> int:
    with store.read() as db:
        return db.execute(select(func.count()).where(jobs.c.batch_id == batch_id)).scalar_one()
