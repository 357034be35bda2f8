"""How much is stored, found out without loading it."""

from sqlalchemy import func, select

from fcam_store.store import Store
from fcam_store.tables import jobs


def count_jobs(store: Store, batch_id: str) -> int:
    with store.read() as db:
        return db.execute(select(func.count()).where(jobs.c.batch_id == batch_id)).scalar_one()
