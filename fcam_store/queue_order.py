"""The order in which queued jobs run: by `turn`, then by arrival.

Single jobs, and jobs that were interrupted, go FIRST. A batch's jobs take consecutive turns from
the one being served when it arrives, so batches run interleaved and a small one is soon done.
A job that waits for the others of its batch has no turn: see `sharing`.
"""

from sqlalchemy import Connection, func, select

from fcam_store.tables import jobs

FIRST, WAITING = -1, 2**62

_READY = (jobs.c.status == "queued") & (jobs.c.turn < WAITING)
QUEUED_IN_ORDER = select(jobs.c.id).where(_READY).order_by(jobs.c.turn, jobs.c.seq)


def current_turn(db: Connection) -> int:
    lowest = select(func.min(jobs.c.turn)).where(_READY, jobs.c.turn > FIRST)
    return db.execute(lowest).scalar() or 0
