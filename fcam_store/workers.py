"""Which workers are alive. Each says so at intervals, and is forgotten when it stops."""

from dataclasses import dataclass

from sqlalchemy import Connection, delete, func, insert, select, update

from fcam_store.store import Store
from fcam_store.tables import now, workers

_ALIVE = workers.c.expires_at > now()


@dataclass(frozen=True)
class LiveWorker:
    host: str
    slots: int
    compiling: bool


def announce(store: Store, worker_id: str, worker: LiveWorker) -> int:
    """Returns how many workers are alive."""
    values = {"expires_at": now() + store.config.lease_s / 2, **vars(worker)}
    with store.write() as db:
        if not db.execute(update(workers).where(workers.c.id == worker_id).values(values)).rowcount:
            dead = select(workers.c.id).where(~_ALIVE).with_for_update(skip_locked=True)
            db.execute(delete(workers).where(workers.c.id.in_(dead.correlate(None))))
            db.execute(insert(workers).values(id=worker_id, **values))
        return db.execute(select(func.count()).where(_ALIVE)).scalar_one()


def withdraw(store: Store, worker_id: str) -> None:
    with store.write() as db:
        db.execute(delete(workers).where(workers.c.id == worker_id))


def live_workers(store: Store) -> list[LiveWorker]:
    with store.read() as db:
        rows = db.execute(select(*workers.c["host", "slots", "compiling"]).where(_ALIVE))
        return [LiveWorker(*row) for row in rows]


def count_slots(db: Connection) -> int:
    return db.execute(select(func.sum(workers.c.slots)).where(_ALIVE)).scalar() or 0
